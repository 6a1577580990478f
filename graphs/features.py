"""Node features in all their forms, as a matrix in the order of the network's nodes."""

import itertools
import os
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from commgym._common.checks import unknown
from commgym.graphs.convert import is_instance
from commgym.graphs.listing import NodeData, Reading, shown
from commgym.graphs.network import Network, float_matrix
from commgym.graphs.node_ids import match_nodes
from commgym.graphs.pyg import from_tensor
from commgym.graphs.readers.files import as_utf8, is_array_file, is_binary_table, named_file, open_source
from commgym.graphs.readers.values import parse_json

Rows = tuple[Sequence[Hashable] | None, Any]  # the ids, if there are any, and a matrix


def attribute_names(features: Any) -> list[str] | None:
    """The node attributes that `features` names, as a list or as "age,height"."""
    if isinstance(features, str):
        return None if named_file(features) else [features]
    listed = isinstance(features, list | tuple) and features and all(isinstance(n, str) for n in features)
    return list(features) if listed else None


def resolve_features(features: Any, network: Network, reading: Reading, node_data: NodeData = ()) -> Any:
    if names := attribute_names(features):
        return _from_attributes(names, network, node_data, reading)
    if isinstance(features, str | os.PathLike):
        ids, matrix = _from_file(features, network, reading)
    elif is_instance(features, "pandas", "DataFrame", "Series"):
        from commgym.graphs.readers.tables.features import frame_features

        ids, matrix = frame_features(features, network, reading.about("features"))
    elif isinstance(features, Mapping):
        ids, matrix = list(features), _stacked(list(features), list(features.values()), reading)
    else:
        ids, matrix = None, from_tensor(features)
    matrix = float_matrix(matrix)
    return (
        _in_order(matrix, network, reading)
        if ids is None
        else _by_id(ids, matrix, network, node_data, reading)
    )


def _in_order(matrix: Any, network: Network, reading: Reading) -> Any:
    """Where the ids are the row numbers, as in any array of edges, a row belongs to its number."""
    rows = range(matrix.shape[0])
    if len(rows) == len(network.nodes) and network.nodes != list(rows) and set(network.nodes) == set(rows):
        reading.warn(
            "row i of features went to the node with the id i, although the nodes have another order"
        )
        return matrix[np.array(network.nodes, np.int64)]
    return matrix


def _by_id(
    ids: Sequence[Hashable], matrix: Any, network: Network, node_data: NodeData, reading: Reading
) -> Any:
    nodes = match_nodes("features", ids, network, node_data, reading)
    rows = np.flatnonzero(nodes >= 0)
    counts = np.bincount(nodes[rows], minlength=len(network.nodes))
    for faulty, fault in ((counts > 1, "several rows"), (counts == 0, "no row")):
        if faulty.any():
            first, more = network.nodes[int(faulty.argmax())], int(faulty.sum()) - 1
            raise reading.fault(
                f"features has {fault} for the node {shown(first)}" + f" and {more:,} more" * (more > 0)
            )
    reading.note("features of unknown nodes ignored: {}", len(ids) - len(rows))
    return matrix[rows[np.argsort(nodes[rows])]]


def _from_attributes(names: list[str], network: Network, node_data: NodeData, reading: Reading) -> Any:
    known = {str(key) for data in node_data for key in data}
    if len(names) == 1 and names[0] not in known:
        names = [name.strip() for name in names[0].split(",")]
    for name in names:
        if name not in known:
            advice = f" ({unknown('attribute', name, known)})" if known else ""
            raise reading.fault(f"features={name!r} is neither a file nor a node attribute{advice}")
        for node, data in zip(network.nodes, node_data, strict=True):
            if data.get(name) is None:
                raise reading.fault(
                    f"the node {shown(node)} has no attribute {name!r}, which features= names"
                )
    return np.hstack([_stacked(network.nodes, [data[name] for data in node_data], reading) for name in names])


def _stacked(ids: Sequence[Hashable], values: Sequence[Any], reading: Reading) -> Any:
    """A number or a vector for each node, as rows."""
    rows: list[Any] = []
    for node, value in zip(ids, values, strict=True):
        try:
            rows.append(np.asarray(from_tensor(value), np.float64).ravel())
        except (TypeError, ValueError, OverflowError):
            raise reading.fault(
                f"features must be numbers, but node {shown(node)} has {shown(value)}"
            ) from None
        if len(rows[-1]) != len(rows[0]):
            lengths = f"{len(rows[-1])} features, but node {shown(ids[0])} has {len(rows[0])}"
            raise reading.fault(f"node {shown(node)} has {lengths}")
    return np.array(rows)


def _from_file(features: Any, network: Network, reading: Reading) -> Rows:
    named = named_file(features)
    assert named is not None
    path, part = named
    reading = reading.about(str(path))
    content = open_source(path, reading).content
    if is_array_file(content):
        from commgym.graphs.readers.arrays import feature_array
        from commgym.graphs.readers.formats.array_files import read_arrays

        return None, feature_array(read_arrays(content, reading), part, reading)
    if not is_binary_table(content):
        content = as_utf8(content, reading)
        if re.match(rb'\s*(\{\s*"|\[\s*[\[\d-])', content):
            return _from_json(parse_json(content, reading), len(content), reading)
    from commgym.graphs.readers.tables.features import file_features

    labels = named_file(reading.truth)
    is_truth = labels is not None and labels[0].resolve() == path.resolve()
    return file_features(content, part, labels[1] or "" if labels and is_truth else None, network, reading)


def _from_json(document: Any, size: int, reading: Reading) -> Rows:
    """Vectors by node or in order. Lists of unequal length hold the numbers of the features that are 1."""
    from scipy import sparse

    if isinstance(document, list):
        return None, document
    ids, lists = list(document), list(document.values())
    ragged = all(isinstance(row, list) for row in lists) and len(set(map(len, lists))) > 1
    columns = list(itertools.chain.from_iterable(lists)) if ragged else []
    if not ragged or not all(type(column) is int and 0 <= column < 10_000_000 + size for column in columns):
        return ids, _stacked(ids, lists, reading)
    rows = np.repeat(np.arange(len(ids)), list(map(len, lists)))
    matrix = sparse.csr_array((np.ones(len(rows), np.bool_), (rows, columns)), (len(ids), max(columns) + 1))
    reading.note("each list of features taken as the columns that are 1")
    return ids, matrix
