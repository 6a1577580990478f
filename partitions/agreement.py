"""NMI with the ground truth, kept up to date move by move."""

import math
from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Ints, Longs, Records, record_type
from commgym._common.jit import inline, lean_kernel
from commgym.partitions.blocks import group_members
from commgym.partitions.pair_table import Table, claim_slot, new_table, release_slot

# Each is the sum of n log n over counts of labelled nodes.
SUMS = record_type([("cells", np.float64), ("communities", np.float64), ("groups", np.float64)])


class Agreement(NamedTuple):
    """The table of communities by true groups."""

    groups: Ints  # of the labelled nodes, sorted by unit
    starts: Longs  # unit u holds groups[starts[u]:starts[u + 1]]
    community_sizes: Longs
    cells: Table  # the nodes in each community and group
    sums: Records  # one of SUMS


def new_agreement(truth: Ints, unit_of: Ints | None, unit_labels: Ints) -> Agreement:
    """`unit_of` gives each node's block, or is None if the units are the nodes."""
    units = np.arange(len(truth), dtype=np.int32) if unit_of is None else unit_of
    members, starts = group_members(np.where(truth >= 0, units, np.int32(-1)), len(unit_labels))
    group_sizes = np.unique(truth[members], return_counts=True)[1]
    sums = np.array([(0.0, 0.0, (group_sizes * np.log(group_sizes)).sum())], SUMS)
    sizes = np.zeros(len(truth), np.int64)
    agreement = Agreement(truth[members], starts, sizes, new_table(len(members)), sums)
    _count_all(agreement, unit_labels)
    return agreement


def no_agreement() -> Agreement:
    """A stand-in of the right type, for kernels that will not read it."""
    longs = np.zeros(0, np.int64)
    return Agreement(np.zeros(0, np.int32), longs, longs, new_table(0), np.zeros(1, SUMS))


@inline
def running_nmi(agreement: Agreement) -> float:
    """0 if no node is labelled."""
    total, sums = len(agreement.groups), agreement.sums[0]
    if total == 0:
        return 0.0
    whole = _n_log_n(total)
    entropies = 2 * whole - sums.communities - sums.groups
    if entropies < 0.5:  # one community and one group: any real split gives 2 log 2 or more
        return 1.0
    return float(2 * (sums.cells - sums.communities - sums.groups + whole) / entropies)


@inline
def record_move(agreement: Agreement, unit: int, source: int, target: int) -> None:
    _count_unit(agreement, unit, source, -1)
    _count_unit(agreement, unit, target, 1)


@lean_kernel
def _count_all(agreement: Agreement, unit_labels: Ints) -> None:
    for unit in range(len(unit_labels)):
        _count_unit(agreement, unit, unit_labels[unit], 1)


@inline
def _count_unit(agreement: Agreement, unit: int, community: int, change: int) -> None:
    sums = agreement.sums[0]
    for member in range(agreement.starts[unit], agreement.starts[unit + 1]):
        size = agreement.community_sizes[community]
        agreement.community_sizes[community] = size + change
        sums.communities += _n_log_n(size + change) - _n_log_n(size)
        slot = claim_slot(agreement.cells, community, agreement.groups[member])
        count = agreement.cells.values[slot] + change
        agreement.cells.values[slot] = count
        sums.cells += _n_log_n(count) - _n_log_n(count - change)
        if count == 0:
            release_slot(agreement.cells, slot)


@inline
def _n_log_n(count: int) -> float:
    return count * math.log(count) if count > 1 else 0.0
