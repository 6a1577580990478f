"""The graph of the co-association matrix, kept sparse.

The matrix joins every pair inside a community, which is quadratic. So a large community is joined by a few
random rings through its members instead. Each node keeps its strength, and each pair its expected weight.
"""

import math

import numpy as np

from commgym._common.arrays import Bools, Floats, Ints, Longs
from commgym._common.jit import lean_kernel
from commgym.envs.consensus.matrix import Coassociation
from commgym.graphs.snapshot import Snapshot, build_snapshot
from commgym.partitions.blocks import group_members
from commgym.partitions.random import RandomState, shuffle

_RINGS = 12  # shared between the partitions by weight
_FEW_PAIRS = 10_000  # up to this many, every pair is joined
_FAINT = 0.01  # of the newest partition's weight; fainter ones are left out


def whole_matrix_graph(matrix: Coassociation, seen: Bools) -> Snapshot:
    """Every entry of the nodes `seen` as an edge, as the paper has it. The diagonal becomes self-loops."""
    nodes = np.flatnonzero(seen)
    upper = np.triu(matrix.dense(nodes))
    upper[np.diag_indices(len(nodes))] /= 2  # a self-loop counts twice in a node's strength
    rows, columns = np.nonzero(upper)
    return build_snapshot(len(seen), nodes[rows], nodes[columns], upper[rows, columns], seen)


def matrix_graph(matrix: Coassociation, seen: Bools, threshold: float, random: RandomState) -> Snapshot:
    """The matrix without its diagonal, as a graph of the nodes `seen`.

    A pair needs to have been together for the share `threshold` of the weight since both were first seen.
    Otherwise modularity would join two small communities for good after one round that confused them.
    """
    layers = [layer for layer in matrix.layers() if layer[0] >= _FAINT * matrix.learning_rate]
    total = sum(weight for weight, _ in layers)
    groups = [group_members(labels, int(labels.max()) + 1) for _, labels in layers]
    sizes = [np.diff(starts) for _, starts in groups]
    exact = sum(int(size @ (size - 1)) // 2 for size in sizes) <= _FEW_PAIRS
    parts = []
    for (weight, _), (members, starts), size in zip(layers, groups, sizes, strict=True):
        rings = len(seen) if exact else math.ceil(_RINGS * weight / total)
        count = int(np.minimum(size * (size - 1) // 2, size * rings).sum())
        edges = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count)
        _join(members, starts, rings, weight, random, *edges)
        parts.append(edges)
    sources, targets, weights = map(np.concatenate, zip(*parts, strict=True))
    partitions = np.column_stack([labels for _, labels in layers])
    _prune(partitions, np.array([weight for weight, _ in layers]), threshold, sources, targets, weights)
    return build_snapshot(len(seen), sources, targets, weights, seen)


@lean_kernel
def _prune(
    partitions: Ints, importance: Floats, threshold: float, sources: Ints, targets: Ints, weights: Floats
) -> None:
    for edge in range(len(weights)):
        together = known = 0.0
        for age in range(len(importance)):
            ours, theirs = partitions[sources[edge], age], partitions[targets[edge], age]
            if ours >= 0 and theirs >= 0:
                known += importance[age]
                together += importance[age] * (ours == theirs)
        if together < threshold * known:
            weights[edge] = 0.0


@lean_kernel
def _join(
    members: Ints,
    starts: Longs,
    rings: int,
    weight: float,
    random: RandomState,
    sources: Ints,
    targets: Ints,
    weights: Floats,
) -> None:
    edge = 0
    for community in range(len(starts) - 1):
        group = members[starts[community] : starts[community + 1]]
        size = len(group)
        if size - 1 <= 2 * rings:
            for first in range(size):
                for second in range(first):
                    sources[edge], targets[edge], weights[edge] = group[first], group[second], weight / size
                    edge += 1
            continue
        share = weight * (size - 1) / (size * 2 * rings)
        for _ in range(rings):
            shuffle(random, group)
            for place in range(size):
                sources[edge], targets[edge], weights[edge] = group[place - 1], group[place], share
                edge += 1
