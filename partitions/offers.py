"""Offering units (nodes, or blocks of them) one at a time, each with a short list of places to go."""

from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Bools, Floats, Ints, Records, record_type
from commgym._common.jit import inline, lean_kernel, unsigned
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.links import Links, clear_links, gather_links, prefetch_edges
from commgym.partitions.objectives.terms import has_terms, linked_gains, unit_gain
from commgym.partitions.random import RandomState, shuffle
from commgym.partitions.state import ALONE, Partition, apply_move, least_gain, modularity_gain, move_gain

STAY = 0  # the first row of an offer; the last one leaves alone, and those between join a community

ROW = record_type(
    [("gain", np.float64), ("link", np.float64), ("community", np.int32), ("available", np.bool_)], align=True
)
CURSOR = record_type(
    [
        ("head", np.int64),  # where the offered unit stands in the queue
        ("waiting", np.int64),  # units in the queue, the offered one included; 0 when the round is over
        ("passes_left", np.int64),  # further passes over all units
        ("revisits_left", np.int64),  # how often a unit may still be queued because a neighbour moved
        ("clock", np.int64),  # first offers of a node that the snapshot has left
        ("clock_floor", np.int64),  # the clock stops here until the next round over nodes
        ("clock_scale", np.float64),  # 1 over the clock's start
    ]
)


class Round(NamedTuple):
    """Passes over the units of one graph."""

    graph: Snapshot
    partition: Partition
    queue: Ints  # a ring
    queued: Bools
    cursor: Records  # one of CURSOR
    rows: Records  # of ROW: the current offer
    links: Links
    gains: Floats  # scratch space, in the order of `links.touched`
    random: RandomState


@inline
def offered_unit(round_: Round) -> int:
    return unsigned(round_.queue[unsigned(round_.cursor[0].head)])


@inline
def coming_unit(round_: Round, ahead: int) -> int:
    """The unit that is probably offered so many steps from now. Only good enough for prefetching."""
    return unsigned(round_.queue[unsigned(min(round_.cursor[0].head + ahead, len(round_.queue) - 1))])


@inline
def time_left(round_: Round) -> float:
    return float(round_.cursor[0].clock * round_.cursor[0].clock_scale)


@inline
def open_offer(round_: Round) -> int:
    """Fill the rows, with the neighbouring communities in falling order of gain.

    Leaves the unit's links gathered, and returns their count for `clear_links`.
    """
    graph, partition, links, rows = round_.graph, round_.partition, round_.links, round_.rows
    unit = offered_unit(round_)
    own = partition.labels[unit]
    count = gather_links(graph, partition.labels, unit, links, 0)
    own_link = links.weight[own]
    last = len(rows) - 1
    set_row(rows, STAY, own, own_link, 0.0)
    gains = round_.gains
    if has_terms(partition.terms):
        listed = min(linked_gains(partition.terms, unit, own, links, count, gains), last - 1)
    else:
        _modularity_gains(round_, unit, count)
        listed = min(count - (own_link > 0), last - 1)
    # One scan for each row, which needs no branches, is quicker than one pass of insertions.
    for row in range(1, listed + 1):
        best, best_gain = unsigned(0), -np.inf
        for position in range(unsigned(count)):
            best = position if gains[position] > best_gain else best
            best_gain = gains[position] if gains[position] > best_gain else best_gain
        gains[best] = -np.inf
        set_row(rows, row, links.touched[best], links.weight[unsigned(links.touched[best])], best_gain)
    for row in range(listed + 1, last + 1):
        rows[row].available = False
        rows[row].gain = -np.inf
    if partition.communities[own].units > 1:
        set_row(rows, last, ALONE, 0.0, move_gain(graph, partition, unit, ALONE, 0.0, own_link))
        rows[last].available = rows[last].gain > -np.inf
    if has_terms(partition.terms) and count == (own_link > 0):
        _list_unlinked(round_, unit, own_link)
    return count


@inline
def _modularity_gains(round_: Round, unit: int, count: int) -> None:
    partition, links, strength = round_.partition, round_.links, round_.graph.strength[unit]
    own = partition.labels[unit]
    own_link, own_volume = links.weight[own], partition.communities[own].volume - strength
    links.weight[own] = -np.inf  # ranks the unit's own community last, without a branch
    for position in range(unsigned(count)):
        community = unsigned(links.touched[position])
        link_change = links.weight[community] - own_link
        volume_change = partition.communities[community].volume - own_volume
        round_.gains[position] = modularity_gain(
            strength, link_change, volume_change, partition.resolution, partition.scale
        )
    links.weight[own] = own_link


@inline
def _list_unlinked(round_: Round, unit: int, own_link: float) -> None:
    """Some objectives charge for each community. A unit with no neighbouring one may join the next unit's."""
    labels, after = round_.partition.labels, (round_.cursor[0].head + 1) % len(round_.queue)
    target = labels[round_.queue[after]]
    if target != labels[unit]:
        gain = unit_gain(round_.partition.terms, unit, labels[unit], target, 0.0, own_link)
        if gain > 0:
            set_row(round_.rows, 1, target, 0.0, gain)


@inline
def make_offer(round_: Round) -> int:
    """Fill the rows. Returns the number of gains evaluated: one per community linked, and one for alone."""
    count = open_offer(round_)
    clear_links(round_.links, count)
    return count + 1


@inline
def set_row(rows: Records, row: int, community: int, link: float, gain: float) -> None:
    entry = rows[unsigned(row)]
    entry.community, entry.link, entry.gain, entry.available = community, link, gain, True


@inline
def best_row(round_: Round) -> int:
    """The row with the highest gain; STAY unless that is more than a rounding error."""
    rows = round_.rows
    best = 1 if rows[1].gain >= rows[len(rows) - 1].gain else len(rows) - 1
    least = least_gain(round_.graph.strength[offered_unit(round_)], round_.partition.scale)
    return best if rows[best].gain > least else STAY


@inline
def take_row(round_: Round, row: int) -> None:
    """Move the offered unit as the row says, if it is available, and turn to the next unit."""
    cursor, entry = round_.cursor[0], round_.rows[row]
    unit = offered_unit(round_)
    round_.queued[unit] = False
    cursor.head = cursor.head + 1 if cursor.head + 1 < len(round_.queue) else 0
    cursor.waiting -= 1
    cursor.clock = max(cursor.clock - 1, cursor.clock_floor)
    if row != STAY and entry.available:
        apply_move(round_.graph, round_.partition, unit, entry.community, entry.link, round_.rows[STAY].link)
        if cursor.revisits_left > 0:
            _queue_neighbours(round_, unit)
    if cursor.waiting == 0 and cursor.passes_left > 0:
        cursor.passes_left -= 1
        cursor.waiting = len(round_.queue)
        shuffle(round_.random, round_.queue)


@inline
def _queue_neighbours(round_: Round, unit: int) -> None:
    """Only the neighbours outside the unit's new community may now want to move."""
    graph, labels, cursor = round_.graph, round_.partition.labels, round_.cursor[0]
    for edge in range(np.uint64(graph.offsets[unit]), np.uint64(graph.offsets[unit + 1])):
        neighbour = unsigned(graph.neighbours[edge])
        if not round_.queued[neighbour] and labels[neighbour] != labels[unit] and cursor.revisits_left > 0:
            tail = cursor.head + cursor.waiting
            round_.queue[tail if tail < len(round_.queue) else tail - len(round_.queue)] = neighbour
            round_.queued[neighbour] = True
            cursor.waiting += 1
            cursor.revisits_left -= 1


@lean_kernel
def shuffle_queue(random: RandomState, queue: Ints) -> None:
    shuffle(random, queue)


@lean_kernel
def climb(round_: Round, allowance: int) -> int:
    """Take the best row until the round or the allowance of evaluations ends. Returns those spent."""
    evaluations = 0
    while round_.cursor[0].waiting > 0 and evaluations < allowance:
        prefetch_edges(round_.graph, coming_unit(round_, 4), coming_unit(round_, 8))
        evaluations += make_offer(round_)
        take_row(round_, best_row(round_))
    return evaluations
