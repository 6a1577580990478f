"""ParallelMove's observation for PyTorch Geometric."""

from collections.abc import Mapping
from typing import Any

from commgym._common.checks import require

_KEYS = ("x", "edge_index", "edge_weight", "candidates", "communities", "mask")


def to_pyg(observation: Any) -> Any:
    """An observation of ParallelMove as a `Data` that shares its arrays.

    It has `x`, `edge_index`, `edge_weight`, `candidates` and `mask`, and `community_index`: the observation's
    `communities`, as rows x nodes, so that a batch renumbers them as it does `edge_index`.

    A list of observations, or one from a vector environment, gives a `Batch`.
    """
    require("torch_geometric", "pyg")
    import torch
    from torch_geometric.data import Batch, Data

    if isinstance(observation, list | tuple) and observation and all(map(_has_keys, observation)):
        return Batch.from_data_list([to_pyg(each) for each in observation])
    if not _has_keys(observation):
        raise ValueError(
            f"to_pyg takes an observation of commgym/ParallelMove-v0, a dictionary of {', '.join(_KEYS)}, "
            f"or a list of them; not this {type(observation).__name__}. For a network, use network.to_pyg()"
        )
    if isinstance(observation["x"], tuple):
        copies = zip(*(observation[key] for key in _KEYS), strict=True)
        return to_pyg([dict(zip(_KEYS, arrays, strict=True)) for arrays in copies])
    tensors = {key: torch.from_numpy(observation[key]) for key in _KEYS}
    return Data(community_index=tensors.pop("communities").T, **tensors)


def _has_keys(observation: Any) -> bool:
    return isinstance(observation, Mapping) and all(key in observation for key in _KEYS)
