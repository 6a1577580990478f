"""What two random partitions with given sizes share by chance (Vinh, Epps and Bailey, 2010)."""

import math

from commgym._common.arrays import Longs
from commgym._common.jit import inline, lean_kernel

_LARGE_OVERLAP = 1000  # from this mean on, a series takes the place of the sum; it is off by under 1e-6
_NEGLIGIBLE = 1e-18  # of the likeliest overlap's chance


@inline
def n_log_n(count: float) -> float:
    return count * math.log(count) if count > 1 else 0.0


@lean_kernel
def expected_cells(size: int, group_sizes: Longs, repeats: Longs, nodes: int) -> float:
    """The mean sum of n log n over the overlaps of a random community with all groups.

    `repeats` says how many groups have each of the `group_sizes`.
    """
    expected = 0.0
    for kind in range(len(group_sizes)):
        expected += repeats[kind] * _expected_cell(float(size), float(group_sizes[kind]), float(nodes))
    return expected


@inline
def _expected_cell(size: float, group: float, nodes: float) -> float:
    """An overlap is hypergeometric. Its chances follow from each other, outwards from the likeliest."""
    mean, rest = size * group / nodes, nodes - size - group
    if mean >= _LARGE_OVERLAP:
        variance = mean * (nodes - size) * (nodes - group) / (nodes * (nodes - 1))
        skew = variance * (nodes - 2 * size) * (nodes - 2 * group) / (nodes * (nodes - 2))
        return n_log_n(mean) + variance / (2 * mean) - skew / (6 * mean**2) + variance**2 / (4 * mean**3)
    likeliest = (size + 1) * (group + 1) // (nodes + 2)
    chances, total = 1.0, n_log_n(likeliest)
    for direction in (1.0, -1.0):
        shared, chance = likeliest, 1.0
        while chance > _NEGLIGIBLE:
            if direction > 0:
                chance *= (size - shared) * (group - shared) / ((shared + 1) * (rest + shared + 1))
            else:
                chance *= shared * (rest + shared) / ((size - shared + 1) * (group - shared + 1))
            shared += direction
            chances += chance
            total += chance * n_log_n(shared)
    return total / chances
