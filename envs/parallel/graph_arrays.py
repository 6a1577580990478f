"""The parts of ParallelMove's observation that come from the network alone."""

import numpy as np

from commgym._common.arrays import Longs, Singles
from commgym.graphs.network import Network
from commgym.graphs.snapshot import Snapshot

_MOST_FEATURE_VALUES = 2**28  # a gigabyte in each observation
_SINGLE = np.finfo(np.float32)


def edge_arrays(graph: Snapshot) -> tuple[Longs, Singles]:
    """Each edge from both ends, sorted by the first; then each self-loop once."""
    looped = np.flatnonzero(graph.loops)
    index = np.empty((2, len(graph.neighbours) + len(looped)), np.int64)
    np.concatenate([np.repeat(np.arange(len(graph.loops)), np.diff(graph.offsets)), looped], out=index[0])
    np.concatenate([graph.neighbours, looped], out=index[1])
    weights = np.concatenate([graph.weights, graph.loops[looped]])
    return index, weights.clip(_SINGLE.tiny, _SINGLE.max).astype(np.float32)


def check_showable(network: Network) -> None:
    features = network.features
    if features is None:
        return
    remedy = "reduce them, or set observe_features=False"
    if features.shape[0] * features.shape[1] > _MOST_FEATURE_VALUES:
        nodes, columns = features.shape
        raise ValueError(
            f"{network.name}'s {nodes:,} x {columns:,} features would add 1 GB to each observation; {remedy}"
        )
    if features.dtype != np.float32 and abs(features).max() > _SINGLE.max:
        raise ValueError(f"{network.name}'s features are too large for an observation's float32; {remedy}")


def with_features(x: Singles, network: Network) -> Singles:
    """`x` with the network's features, if it has any, as further columns."""
    features = network.features
    if features is None:
        return x
    wide = np.zeros((len(x), x.shape[1] + features.shape[1]), np.float32)
    wide[:, : x.shape[1]] = x
    if isinstance(features, np.ndarray):
        wide[:, x.shape[1] :] = features
    else:
        entries = features.tocoo()
        wide[entries.row, x.shape[1] + entries.col] = entries.data
    return wide
