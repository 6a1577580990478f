"""How dense a partition is inside and between its groups, relative to a graph without groups."""

import math

import numpy as np

from commgym._common.arrays import Ints
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.blocks import aggregate


def densities(graph: Snapshot, labels: Ints) -> tuple[float, float]:
    """Inside and between. Both are above 0, as if there were one more edge, placed at random."""
    groups = aggregate(graph, labels, labels.max() + 1)
    chance = min(float(np.sum((groups.strength / graph.volume) ** 2)), 1 - 1e-9)
    ends = len(graph.neighbours)
    inside = (ends * (2 * groups.loops.sum() / graph.volume) + 2 * chance) / (ends + 2)
    return inside / chance, max(1 - inside, 1e-12) / (1 - chance)


def background(graph: Snapshot, labels: Ints) -> float:
    """The density between groups. Below this resolution, modularity gains by merging them all."""
    return densities(graph, labels)[1]


def fitted_resolution(graph: Snapshot, labels: Ints) -> float:
    """The resolution at which modularity is the likelihood of planted groups this dense (Newman, 2016)."""
    inside, between = densities(graph, labels)
    return (inside - between) / math.log(inside / between) if inside > 1.001 * between else 1.0
