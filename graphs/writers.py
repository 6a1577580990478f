"""Writing a partition with the user's ids: CSV, JSON, and GraphML or GEXF for Gephi."""

import csv
import datetime
import itertools
import json
import math
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from commgym._common.arrays import Ints
from commgym._common.files import replacing
from commgym._common.spreadsheets import no_formula
from commgym.graphs.network import Network
from commgym.graphs.snapshot import edge_list

FORMAT_VERSION = 1
SUFFIXES = (".csv", ".json", ".graphml", ".gexf")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def check_output(path: str | os.PathLike[str], network: Network | None = None) -> None:
    """Raise the ValueError that writing there would, so that a long run can fail before it starts."""
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"cannot write {target}: its name must end in one of {', '.join(SUFFIXES)}")
    if target.is_dir():
        raise ValueError(f"cannot write {target}: it is a folder")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {target}: there is no folder {target.parent}")
    if not os.access(target.resolve().parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise ValueError(f"cannot write {target}: permission denied")
    if network is None or suffix == ".json":
        return
    ids = [str(node) for node in network.nodes]
    if len(set(ids)) < len(ids):
        raise ValueError(f"cannot write {target}: ids such as 1 and '1' are the same as text; write .json")
    if suffix != ".csv" and any(map(_NOT_IN_XML.search, ids)):
        raise ValueError(
            f"cannot write {target}: XML cannot hold the control characters in the ids; write .json"
        )


def write_partition(
    path: str | os.PathLike[str], network: Network, labels: ArrayLike, scores: Mapping[str, Any] | None = None
) -> None:
    """Write labels (snapshots x nodes, -1 where absent) in the format of the path's suffix.

    Only JSON holds the `scores`. A failure leaves any old file whole.
    """
    check_output(path, network)
    rows, suffix = _checked(network, labels), Path(path).suffix.lower()
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        if suffix == ".csv":
            # An id that starts like a comment is quoted, so that the file loads back.
            risky = any(str(node).lstrip().startswith(("#", "%", "//")) for node in network.nodes)
            quoting: Any = csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
            csv.writer(file, lineterminator="\n", quoting=quoting).writerows(_csv_rows(network, rows))
        elif suffix == ".json":
            file.write(json.dumps(partition_document(network, rows, scores), allow_nan=False) + "\n")
        elif suffix == ".graphml":
            _write_graphml(file.buffer, network, rows)
        else:
            file.writelines(f"{line}\n" for line in _gexf(network, rows))


def partition_document(
    network: Network, labels: ArrayLike, scores: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The partition as a dict that `json.dumps` takes. `communities` are those of the last snapshot."""
    rows = _checked(network, labels)
    nodes = [_plain(node) for node in network.nodes]
    members = defaultdict(list)
    for node, label in zip(nodes, rows[-1].tolist(), strict=True):
        members[label].append(node)
    return {
        "version": FORMAT_VERSION,
        "network": network.name,
        **_plain(scores or {}),
        "nodes": nodes,
        "times": _plain(network.times),
        "labels": rows.tolist(),
        "communities": [members[label] for label in sorted(members) if label >= 0],
    }


def _checked(network: Network, labels: ArrayLike) -> Ints:
    rows, shape = np.atleast_2d(labels), (len(network), len(network.nodes))
    if rows.shape != shape or rows.dtype.kind not in "iu":
        raise ValueError(f"labels must be whole numbers in an array of shape {shape}, not {rows.shape}")
    return rows


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value if isinstance(value, str | int | None) else str(value)


def _csv_rows(network: Network, labels: Ints) -> Iterator[list[Any]]:
    stream = len(network) > 1
    timed = stream and network.times is not None
    yield ["snapshot"] * stream + ["time"] * timed + ["node", "community"]
    for snapshot, (row, time) in enumerate(
        zip(labels.tolist(), network.times or range(len(network)), strict=True)
    ):
        when = [snapshot] * stream + [_plain(time)] * timed
        yield from (
            [*when, no_formula(str(node)), label]
            for node, label in zip(network.nodes, row, strict=True)
            if label >= 0
        )


def _edge_histories(network: Network) -> dict[tuple[int, int], dict[int, float]]:
    """The weight of each edge in each snapshot that has it."""
    histories: dict[tuple[int, int], dict[int, float]] = defaultdict(dict)
    for number, snapshot in enumerate(network.snapshots):
        for source, target, weight in zip(*(column.tolist() for column in edge_list(snapshot)), strict=True):
            histories[source, target][number] = weight
    return histories


def _write_graphml(file: Any, network: Network, labels: Ints) -> None:
    """GraphML has no time. A stream is the sum of its snapshots, with an attribute of labels for each."""
    import networkx as nx

    ids, rows = [str(node) for node in network.nodes], {"community": labels[-1]}
    if len(network) > 1:
        rows |= {f"community_{snapshot}": row for snapshot, row in enumerate(labels)}
    graph = nx.Graph(commgym_format_version=FORMAT_VERSION)
    for position, node in enumerate(ids):
        graph.add_node(node, **{key: np.int32(row[position]) for key, row in rows.items()})
    for (source, target), history in _edge_histories(network).items():
        graph.add_edge(ids[source], ids[target], weight=sum(history.values()))
    nx.write_graphml(graph, file, named_key_ids=True)


def _gexf(network: Network, labels: Ints) -> Iterator[str]:
    """In a stream, snapshot k is at time k.

    networkx's writer prints a weight that changes as a Python list, which no program reads. It also stamps
    each file with the day, so that one seed would give different files.
    """
    from xml.sax.saxutils import quoteattr

    stream = len(network) > 1
    mode = "dynamic" if stream else "static"
    ids = [quoteattr(str(node)) for node in network.nodes]
    content: Callable[[str, dict[int, Any]], str] = _timed_values if stream else _value
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    yield f"<meta><creator>commgym</creator><description>format version {FORMAT_VERSION}</description></meta>"
    yield f'<graph defaultedgetype="undirected" mode="{mode}" timeformat="double">'
    declared = '<attributes class="{}" mode="{}"><attribute id="{}" title="{}" type="{}"/></attributes>'
    yield declared.format("node", mode, "community", "community", "integer")
    if stream:
        yield declared.format("edge", mode, "weight", "Weight", "double")
    yield "<nodes>"
    for node, column in zip(ids, labels.T.tolist(), strict=True):
        history = {snapshot: label for snapshot, label in enumerate(column) if label >= 0}
        yield f"<node id={node} label={node}>{content('community', history) if history else ''}</node>"
    yield "</nodes><edges>"
    for number, ((source, target), values) in enumerate(_edge_histories(network).items()):
        edge = f'<edge id="{number}" source={ids[source]} target={ids[target]}'
        yield f"{edge}>{content('weight', values)}</edge>" if stream else f'{edge} weight="{values[0]!r}"/>'
    yield "</edges></graph></gexf>"


def _value(key: str, history: dict[int, Any]) -> str:
    return f'<attvalues><attvalue for="{key}" value="{history[0]!r}"/></attvalues>'


def _timed_values(key: str, history: dict[int, Any]) -> str:
    values = "".join(
        f'<attvalue for="{key}" value="{value!r}" start="{snapshot}" end="{snapshot}"/>'
        for snapshot, value in history.items()
    )
    runs = [[s for _, s in run] for _, run in itertools.groupby(enumerate(history), lambda at: at[1] - at[0])]
    spells = "".join(f'<spell start="{run[0]}" end="{run[-1]}"/>' for run in runs)
    return f"<attvalues>{values}</attvalues><spells>{spells}</spells>"
