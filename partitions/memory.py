"""Decayed sums of snapshots."""

import numpy as np

from commgym.graphs.snapshot import Snapshot, from_matrix, to_matrix
from commgym.partitions.objectives.objective import Objective

FORGOTTEN = 0.01  # of the newest snapshot's lightest edge; without a cut, degrees would grow for ever
_FAINTEST = 1e-300  # below this, a long run of empty snapshots would leave a sum too small to divide by


def remember(memory: Snapshot | None, graph: Snapshot, rate: float, forgotten: float = FORGOTTEN) -> Snapshot:
    """`graph` plus `rate` times `memory`, over the nodes of both."""
    if memory is None:
        return graph
    matrix = to_matrix(graph) + rate * to_matrix(memory)
    loops = graph.loops + rate * memory.loops
    cut = max(forgotten * graph.weights.min(), _FAINTEST) if len(graph.weights) else _FAINTEST
    matrix.data[matrix.data < cut] = loops[loops < _FAINTEST] = 0.0
    matrix.eliminate_zeros()
    return from_matrix(matrix, loops, graph.present | memory.present)


def among_present(memory: Snapshot, graph: Snapshot) -> Snapshot:
    """`memory` without the nodes that are absent from `graph`."""
    if np.array_equal(memory.present, graph.present):
        return memory
    matrix = to_matrix(memory).copy()
    matrix.data *= np.repeat(graph.present, np.diff(memory.offsets)) & graph.present[memory.neighbours]
    matrix.eliminate_zeros()
    return from_matrix(matrix, memory.loops * graph.present, graph.present)


def for_objective(memory: Snapshot, graph: Snapshot, objective: Objective) -> Snapshot:
    """`memory`, as heavy as `graph`: only modularity is blind to the scale of the weights."""
    if objective.is_modularity or not memory.volume or not graph.volume or memory is graph:
        return memory
    factor = graph.volume / memory.volume
    return memory._replace(
        weights=np.maximum(memory.weights * factor, _FAINTEST),
        loops=memory.loops * factor,
        strength=memory.strength * factor,
        volume=graph.volume,
    )
