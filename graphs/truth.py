"""Ground truth in all its forms, as an array of snapshots x nodes."""

import os
import sys
from collections.abc import Hashable, Mapping, Sequence, Set
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Ints
from commgym._common.checks import unknown
from commgym.graphs.convert import is_instance
from commgym.graphs.listing import Labels, NodeData, Reading, shown
from commgym.graphs.network import Network
from commgym.graphs.node_ids import match_nodes
from commgym.graphs.readers.files import Source, named_file, snapshot_files
from commgym.graphs.readers.tables.vocabulary import is_value
from commgym.graphs.readers.values import look_alikes


class _LabelFile(NamedTuple):
    file: Path | Source
    column: str | None


def resolve_truth(truth: Any, network: Network, reading: Reading, node_data: NodeData = ()) -> Ints:
    if _is_communities(truth, network):
        truth = [set(group) for group in truth]
    rows = _per_snapshot(truth, len(network), reading)
    if rows is None:
        labels = _labels(truth, network, reading, node_data)
        return spread_labels(labels, len(network), len(network.nodes), reading)
    if len(rows) != len(network):
        raise reading.fault(f"truth has {len(rows)} snapshots, but the network has {len(network)}")
    per_row = (_labels({} if row is None else row, network, reading, node_data) for row in rows)
    return np.concatenate([spread_labels(labels, 1, len(network.nodes), reading) for labels in per_row])


def _is_communities(truth: Any, network: Network) -> bool:
    """Whether lists of nodes stand for sets, as they cannot be the labels of each snapshot."""
    if not isinstance(truth, list | tuple) or not all(isinstance(row, list | tuple) for row in truth):
        return False
    if len(truth) == len(network) and all(len(row) == len(network.nodes) for row in truth):
        return False
    members = [node for row in truth for node in row]
    return all(isinstance(node, Hashable) for node in members) and len(
        set(members) & set(network.nodes)
    ) == len(members)


def _per_snapshot(truth: Any, length: int, reading: Reading) -> Sequence[Any] | None:
    """The truth of each snapshot, if it is given that way."""
    named = named_file(truth)
    if named is not None and (files := snapshot_files(named[0], reading.about(str(named[0])))) is not None:
        return [_LabelFile(file, named[1]) for file in files]
    if isinstance(truth, np.ndarray):
        return list(truth) if truth.ndim == 2 else None
    if not isinstance(truth, list | tuple):
        return None
    rows = [row for row in truth if row is not None]
    nested = rows and all(
        isinstance(row, Mapping | list | tuple | np.ndarray | os.PathLike)
        or is_instance(row, "pandas", "Series")
        or (len(truth) == length and named_file(row))
        for row in rows
    )
    return truth if nested else None


def _labels(truth: Any, network: Network, reading: Reading, node_data: NodeData) -> Labels:
    everyone = np.arange(len(network.nodes), dtype=np.int32)
    if isinstance(truth, str) and any(truth in data for data in node_data):
        given = (data.get(truth) for data in node_data)
        # networkx's LFR graphs give each node the set of its community.
        return Labels(everyone, [frozenset(value) if isinstance(value, set) else value for value in given])
    named = truth if isinstance(truth, _LabelFile) else named_file(truth)
    if named is not None or is_instance(truth, "pandas", "DataFrame"):
        from commgym.graphs.readers.tables.labels import read_labels

        source, column = named or (truth, None)
        origin = str(source) if named else "truth"
        ids, values, slots = read_labels(source, column, network, reading.about(origin))
        return _matched(ids, values, slots, network, reading, node_data)
    if isinstance(truth, str):
        attributes = {str(key) for data in node_data for key in data}
        advice = f" ({unknown('attribute', truth, attributes)})" if attributes else ""
        raise reading.fault(f"truth={truth!r} is neither a file nor a node attribute{advice}")
    if isinstance(truth, Mapping) or is_instance(truth, "pandas", "Series"):
        pairs = list(truth.items())
    elif not isinstance(truth, list | tuple | Set | range | np.ndarray) or getattr(truth, "ndim", 1) != 1:
        forms = "a node attribute, a file, a mapping, a list of sets or a label for each node"
        raise reading.fault(f"truth must be {forms}, not {shown(truth)}")
    elif all(isinstance(group, Set) for group in truth):
        groups: list[Any] = list(truth)
        pairs = [(node, number) for number, group in enumerate(groups) for node in group]
        if len(pairs) > len(dict(pairs)):
            raise reading.fault("the sets of truth overlap, but each node can have only one group")
    elif len(truth) == len(everyone):
        return Labels(everyone, list(truth))
    else:
        cause = f"truth has {len(truth)} labels for {len(everyone)} nodes (give communities as sets)"
        raise reading.fault(cause)
    ids, values = [node for node, _ in pairs], [value for _, value in pairs]
    return _matched(ids, values, None, network, reading, node_data)


def _matched(
    ids: Sequence[Hashable],
    values: Sequence[Any],
    slots: Ints | None,
    network: Network,
    reading: Reading,
    node_data: NodeData,
) -> Labels:
    nodes = match_nodes("truth", ids, network, node_data, reading)
    rows = np.flatnonzero(nodes >= 0)
    reading.note("labels of unknown nodes ignored: {}", len(ids) - len(rows))
    return Labels(nodes[rows], [values[row] for row in rows.tolist()], None if slots is None else slots[rows])


def spread_labels(labels: Labels, length: int, node_count: int, reading: Reading) -> Ints:
    try:
        distinct_labels = sorted(dict.fromkeys(labels.values), key=_natural)
    except TypeError:
        raise reading.fault("a label of truth must be one value, such as a number or a name") from None
    # Among numbers, NA is R's missing value. Among words it may be North America.
    words = {value for value in distinct_labels if isinstance(value, str) and value and not is_value(value)}
    missing = "NA" if words == {"NA"} else ""
    numbers = {value: -1 if str(value) == missing else _group(value, reading) for value in distinct_labels}
    if "NA" in words and not missing:
        reading.warn("the label 'NA' is a group (leave a label empty where it is unknown)")
    if twins := look_alikes([value for value in distinct_labels if isinstance(value, str)]):
        reading.warn(f"the labels {twins} are different groups")
    groups = np.array([numbers[value] for value in labels.values], np.int32)
    rows = np.flatnonzero(groups >= 0)
    cells = labels.nodes[rows].astype(np.int64)
    if labels.slots is not None:
        cells += labels.slots[rows].astype(np.int64) * node_count
    truth = np.full((1 if labels.slots is None else length, node_count), -1, np.int32)
    distinct, first = np.unique(cells, return_index=True)
    truth.flat[distinct] = groups[rows[first]]
    torn = len(np.unique(cells[truth.flat[cells] != groups[rows]]))
    reading.note("nodes with several labels in a snapshot, which keep the first: {}", torn)
    if torn and labels.slots is None:
        reading.warn("groups cannot overlap, so only a node's first label counts")
    return np.broadcast_to(truth, (length, node_count))


def _natural(value: Hashable) -> tuple[int, str]:
    """An order that rows cannot change, and in which the labels 0, 1, 2... keep their numbers."""
    text = str(value) if isinstance(value, str | int | float | np.generic) else ""
    return len(text) if text.isdecimal() else sys.maxsize, text


def _group(value: Hashable, reading: Reading) -> int:
    missing = value is None or str(value) in ("", "-1", "-1.0", "nan", "NaN", "<NA>", "NaT")
    return -1 if missing else reading.groups.setdefault(value, len(reading.groups))
