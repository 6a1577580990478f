"""To and from PyTorch Geometric, which is an optional extra."""

from typing import Any

import numpy as np

from commgym._common.arrays import Ints
from commgym._common.checks import require
from commgym.graphs.snapshot import Snapshot


def data_class() -> Any:
    require("torch_geometric", "pyg")
    from torch_geometric.data import Data

    return Data


def snapshot_data(graph: Snapshot, features: Any, truth: Ints | None) -> Any:
    """Each edge in both directions and each self-loop once, sorted by source and target."""
    make = data_class()
    import torch

    size, looped = len(graph.present), np.flatnonzero(graph.loops)
    sources = np.concatenate([np.repeat(np.arange(size), np.diff(graph.offsets)), looped])
    targets = np.concatenate([graph.neighbours, looped])
    order = np.lexsort((targets, sources))
    dense = features.astype(np.float32).toarray() if hasattr(features, "toarray") else features
    return make(
        x=None if dense is None else torch.tensor(dense, dtype=torch.float32),
        edge_index=torch.tensor(np.stack([sources[order], targets[order]]), dtype=torch.long),
        edge_weight=torch.tensor(np.append(graph.weights, graph.loops[looped])[order], dtype=torch.float32),
        y=None if truth is None else torch.tensor(truth, dtype=torch.long),
        num_nodes=size,
    )


def from_tensor(value: Any) -> Any:
    """A torch tensor as a numpy or scipy array, and any other value as it is."""
    if not (hasattr(value, "detach") and hasattr(value, "layout")):
        return value
    tensor = value.detach().cpu()
    if tensor.is_floating_point() and tensor.element_size() < 4:  # numpy has no bfloat16
        tensor = tensor.float()
    if "sparse" not in str(tensor.layout):
        return np.array(tensor.tolist()) if tensor.ndim == 0 else tensor.numpy().copy()
    from scipy import sparse

    cells = tensor.to_sparse_coo().coalesce()
    return sparse.csr_array((cells.values().numpy(), tuple(cells.indices().numpy())), tuple(cells.shape))
