"""NMI or AMI with the ground truth, kept up to date move by move."""

from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints, Longs, Records, record_type
from commgym._common.jit import inline, lean_kernel
from commgym.partitions.blocks import group_members
from commgym.partitions.chance import expected_cells, n_log_n
from commgym.partitions.pair_table import Table, claim_slot, new_table, release_slot

# Each is the sum of n log n over counts of labelled nodes. `chance` is the mean of `cells` when shuffled.
SUMS = record_type([(name, np.float64) for name in ("cells", "communities", "groups", "chance")])


class Agreement(NamedTuple):
    """The table of communities by true groups."""

    groups: Ints  # of the labelled nodes, sorted by unit
    starts: Longs  # unit u holds groups[starts[u]:starts[u + 1]]
    community_sizes: Longs
    cells: Table  # the nodes in each community and group
    sums: Records  # one of SUMS
    group_sizes: Longs  # each size once, and then how many groups have it
    chance_by_size: Floats  # a community's part of `chance`, or -1 until it is needed; empty for NMI


def new_agreement(truth: Ints, unit_of: Ints | None, unit_labels: Ints, adjusted: bool = False) -> Agreement:
    """`unit_of` gives each node's block, or is None if the units are the nodes."""
    units = np.arange(len(truth), dtype=np.int32) if unit_of is None else unit_of
    members, starts = group_members(np.where(truth >= 0, units, np.int32(-1)), len(unit_labels))
    group_sizes = np.unique(truth[members], return_counts=True)[1]
    agreement = Agreement(
        truth[members],
        starts,
        np.zeros(len(truth), np.int64),
        new_table(len(members)),
        np.array([(0.0, 0.0, (group_sizes * np.log(group_sizes)).sum(), 0.0)], SUMS),
        np.concatenate(np.unique(group_sizes, return_counts=True)),
        np.full((len(members) + 1) * adjusted, -1.0),
    )
    _count_all(agreement, unit_labels)
    return agreement


def no_agreement() -> Agreement:
    """A stand-in of the right type, for kernels that will not read it."""
    longs = np.zeros(0, np.int64)
    return Agreement(np.zeros(0, np.int32), longs, longs, new_table(0), np.zeros(1, SUMS), longs, np.zeros(0))


@inline
def running_agreement(agreement: Agreement) -> float:
    """AMI if the agreement is `adjusted`, or else NMI; 0 if no node is labelled."""
    total, sums = len(agreement.groups), agreement.sums[0]
    if total == 0:
        return 0.0
    sides = sums.communities + sums.groups
    # Both scores place `cells` between a baseline and the most that it can be.
    baseline = sums.chance if len(agreement.chance_by_size) else sides - n_log_n(total)
    room = sides / 2 - baseline
    if room < 0.1:  # only equal, trivial sides leave no room: any others leave log 2 or more
        return 1.0
    return float((sums.cells - baseline) / room)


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
    sums, first, end = agreement.sums[0], agreement.starts[unit], agreement.starts[unit + 1]
    if first == end:
        return
    before = agreement.community_sizes[community]
    after = agreement.community_sizes[community] = before + change * (end - first)
    sums.communities += n_log_n(after) - n_log_n(before)
    if len(agreement.chance_by_size):
        sums.chance += _chance(agreement, after) - _chance(agreement, before)
    for member in range(first, end):
        slot = claim_slot(agreement.cells, community, agreement.groups[member])
        count = agreement.cells.values[slot] + change
        agreement.cells.values[slot] = count
        sums.cells += n_log_n(count) - n_log_n(count - change)
        if count == 0:
            release_slot(agreement.cells, slot)


@inline
def _chance(agreement: Agreement, size: int) -> float:
    if agreement.chance_by_size[size] < 0:
        sizes, half = agreement.group_sizes, len(agreement.group_sizes) // 2
        agreement.chance_by_size[size] = expected_cells(
            size, sizes[:half], sizes[half:], len(agreement.groups)
        )
    return float(agreement.chance_by_size[size])
