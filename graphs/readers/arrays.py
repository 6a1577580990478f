"""Graphs as named arrays: .npz and .mat files, and PyTorch Geometric's Data."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from commgym._common.checks import check_choice
from commgym.graphs.listing import Labels, Listing, Reading
from commgym.graphs.readers.limits import check_declared_nodes
from commgym.graphs.readers.matrix import list_matrix
from commgym.graphs.readers.values import checked_weights, tell_of_unused

Arrays = Mapping[str, Any]  # numpy arrays and scipy's sparse ones

_ADJACENCY = ("adj", "adjacency", "network", "a", "w")
_EDGES = ("edge_index", "edges")
_WEIGHTS = ("edge_weight", "edge_weights", "weights")
_FEATURES = ("attr", "x", "features", "node_features", "attributes", "fea", "attr_matrix")
_LABELS = ("labels", "y", "label", "node_labels", "group", "gnd", "class")


def list_arrays(arrays: Arrays, size: int, reading: Reading) -> Listing:
    """`size` is that of the source in bytes, which limits the nodes that it may declare."""
    name = _graph_name(arrays, reading)
    if name.lower() in _EDGES:
        listing = _list_pairs(arrays, name, size, reading)
    else:
        check_declared_nodes(max(arrays[name].shape, default=0), size, reading, None)
        listing = list_matrix(arrays[name], reading)
    others = {key: array for key, array in arrays.items() if key != name}
    if features := _chosen(others, reading.features, _FEATURES):
        listing.features = _by_node(others[features], len(listing.nodes))
    if labels := _chosen(others, reading.truth, _LABELS):
        listing.labels = _labels(others[labels], labels, len(listing.nodes), reading)
    if getattr(arrays.get("node_names"), "shape", None) == (len(listing.nodes),):
        listing.node_data = [{"name": node} for node in arrays["node_names"].tolist()]
    return listing


def feature_array(arrays: Arrays, name: str | None, reading: Reading) -> Any:
    """The matrix in a file of features."""
    name = name or (next(iter(arrays)) if len(arrays) == 1 else _chosen(arrays, None, _FEATURES))
    if name is None or name not in arrays:
        raise reading.fault(f"choose one of the arrays {_listed(arrays)} with features='FILE:ARRAY'")
    return arrays[name]


def _chosen(arrays: Arrays, asked: Any, usual: tuple[str, ...]) -> str | None:
    """The array that an option names. Without the option, the one that has a usual name."""
    if asked is not None:
        return asked if isinstance(asked, str) and asked in arrays else None
    return next((name for known in usual for name in arrays if name.lower() == known), None)


def _listed(arrays: Arrays) -> str:
    return ", ".join(f"{name[:30]!r} {array.shape}" for name, array in list(arrays.items())[:8]) or "(none)"


def _graph_name(arrays: Arrays, reading: Reading) -> str:
    if reading.sheet is not None:
        return check_choice("array", reading.sheet, arrays)
    matrices = [name for name, array in arrays.items() if array.ndim == 2]
    squares = [name for name in matrices if arrays[name].shape[0] == arrays[name].shape[1] > 1]
    named = [name for name in arrays if name.lower() in _EDGES or name.lower() in _ADJACENCY]
    candidates = named or squares or matrices
    if len(candidates) != 1:
        if not candidates:
            raise reading.fault(
                f"it has no adjacency matrix or edge_index among its arrays {_listed(arrays)}"
            )
        raise reading.fault(
            f"it has the arrays {_listed(arrays)}; choose one, as with sheet={candidates[0]!r}"
        )
    return candidates[0]


def _list_pairs(arrays: Arrays, name: str, size: int, reading: Reading) -> Listing:
    pairs = arrays[name] if name.lower() == "edge_index" else arrays[name].T
    pairs = pairs.T if pairs.ndim == 2 and pairs.shape[0] != 2 else pairs
    whole = isinstance(pairs, np.ndarray) and pairs.dtype.kind in "iu"
    if not whole or pairs.ndim != 2 or len(pairs) != 2:
        raise reading.fault(
            f"{name} must hold pairs of whole numbers, not {pairs.dtype} of shape {pairs.shape}"
        )
    by_node = _chosen(arrays, None, _FEATURES)
    if "num_nodes" in arrays and arrays["num_nodes"].size == 1:
        count = int(arrays["num_nodes"].item())
    else:
        count = arrays[by_node].shape[0] if by_node else int(pairs.max(initial=0)) + 1
    check_declared_nodes(count, size, reading, None)
    if pairs.size and not 0 <= pairs.min() <= pairs.max() < count:
        raise reading.fault(f"{name} has node numbers outside 0 to {count - 1}")
    sources, targets = pairs.astype(np.int32)
    listing = Listing(list(range(count)), sources, targets)
    by_edge = {
        key: array.ravel()
        for key, array in arrays.items()
        if array.shape in ((len(sources),), (len(sources), 1)) and array.dtype.kind in "biuf"
    }
    if reading.weight not in (None, "auto", "weight", "count"):
        check_choice("edge attribute", reading.weight, by_edge)
    key = _chosen(by_edge, None if reading.weight in ("auto", "weight") else reading.weight or "", _WEIGHTS)
    if key is not None:
        listing.weights = checked_weights(by_edge[key].astype(np.float64), reading, "edge {}".format)
    else:
        tell_of_unused([key for key in by_edge if key.startswith("edge")], reading)
    there, back = (first.astype(np.int64) * count + second for first, second in (pairs, pairs[::-1]))
    listing.directed = name == "edge_index" and not np.array_equal(np.sort(there), np.sort(back))
    return listing


def _by_node(array: Any, count: int) -> Any:
    """MATLAB often has the nodes in the columns."""
    return array.T if array.ndim == 2 and array.shape[0] != count == array.shape[1] else array


def _labels(array: Any, name: str, count: int, reading: Reading) -> Labels | None:
    """A label for each node, or a column of flags for each group."""
    array = _by_node(array, count)
    fault = None
    if array.shape[:1] != (count,) or array.ndim > 2:
        fault = "has no row for each node"
    elif array.ndim == 2 and array.shape[1] > 1:
        nodes, groups = array.nonzero()
        if len(np.unique(nodes)) == len(nodes):
            return Labels(nodes.astype(np.int32), groups.tolist())
        fault = "gives nodes several groups"
    else:
        values = (array if isinstance(array, np.ndarray) else array.toarray()).ravel()
        if values.dtype.kind != "f":
            return Labels(np.arange(count, dtype=np.int32), values.tolist())
        known = np.flatnonzero(np.isfinite(values)).astype(np.int32)
        if not (values[known] % 1).any():
            return Labels(known, list(map(int, values[known])))
        fault = "holds fractions"
    if reading.truth is not None:
        raise reading.fault(f"{name!r} {fault}, so it cannot be the truth")
    reading.note(f"{name!r} {fault}, so it is not the truth")
    return None
