"""Graphs whose nodes and edges carry named attributes: networkx, igraph, GML, GraphML and GEXF."""

import itertools
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from commgym._common.checks import unknown
from commgym.graphs.listing import Listing, Reading, shown
from commgym.graphs.readers.values import checked_weight, tell_of_unused

_NO_WEIGHT = re.compile(r"(?i)(^|[ _])(id|osmid|key|index|label|name|time|timestamp|year|start|end)$")


class Edge(NamedTuple):
    source: Hashable
    target: Hashable
    data: Mapping[str, Any]
    line: int | None = None


def positions_of(ids: Iterable[tuple[Any, int]], reading: Reading) -> dict[Any, int]:
    """Number the ids that a file declares, each given with its line."""
    positions: dict[Any, int] = {}
    for node, line in ids:
        if not isinstance(node, str):
            raise reading.fault("a node has no id", line)
        if node in positions:
            raise reading.fault(f"the node id {shown(node)} is declared twice", line)
        positions[node] = len(positions)
    return positions


def weight_key(attributes: Sequence[Mapping[str, Any]], reading: Reading) -> str | None:
    """The edge attribute that holds the weights."""
    names = [key for key in dict.fromkeys(itertools.chain.from_iterable(attributes)) if isinstance(key, str)]
    if reading.weight is None:
        return None
    wanted = "weight" if reading.weight == "auto" else reading.weight
    matches = [name for name in names if name == wanted] or [n for n in names if n.lower() == wanted.lower()]
    if matches:
        return matches[0]
    if wanted not in ("weight", "count"):
        raise reading.fault(str(unknown("edge attribute", wanted, names)))
    others = [name for name in names if not _NO_WEIGHT.search(name)]
    tell_of_unused(
        [name for name in others if _are_weights([data[name] for data in attributes if name in data])],
        reading,
    )
    return None


def list_edges(
    positions: Mapping[Hashable, int],
    edges: Sequence[Edge],
    node_data: Sequence[Mapping[str, Any]],
    reading: Reading,
) -> Listing:
    try:
        sources = np.array([positions[edge.source] for edge in edges], np.int32)
        targets = np.array([positions[edge.target] for edge in edges], np.int32)
    except KeyError as error:
        end = error.args[0]
        line = next(edge.line for edge in edges if end in edge[:2])
        cause = "lacks an end" if end is None else f"ends at {shown(end)}, which is not a declared node"
        raise reading.fault(f"an edge {cause}", line) from None
    listing = Listing(list(positions), sources, targets, node_data=node_data)
    key = weight_key([edge.data for edge in edges], reading) if edges else None
    if key is not None:
        reading.note("edges without a weight, taken as 1: {}", sum(key not in edge.data for edge in edges))
        listing.weights = np.array([_weight(edge, key, reading) for edge in edges], np.float64)
    return listing


def has_parallel_edges(listing: Listing) -> bool:
    """Whether edges repeat in the same direction, which makes a graph a multigraph."""
    pairs = listing.sources.astype(np.int64) * len(listing.nodes) + listing.targets
    return len(np.unique(pairs)) < len(pairs)


def _are_weights(values: list[Any]) -> bool:
    """Whether all are numbers, and they would change the graph."""
    try:
        return set(map(float, values)) != {1.0}
    except (TypeError, ValueError, OverflowError):
        return False


def _weight(edge: Edge, key: str, reading: Reading) -> float:
    value = edge.data.get(key, 1)
    if type(value) in (int, float) and 0 <= value < 1e300:
        return float(value)
    return checked_weight(value, reading, edge.line or f"edge {shown(edge[:2])}")
