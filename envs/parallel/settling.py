"""How choices that were made at the same time take effect: one by one, each weighed again at its turn."""

import math

from commgym._common.arrays import Floats, Ints, Longs
from commgym._common.jit import inline, lean_kernel
from commgym.envs.moves.score_tracker import track_move, tracked_score
from commgym.envs.parallel.state import ParallelState, merge_row, row_of, unpin_parallel
from commgym.partitions.links import links_to_pair, prefetch_edges
from commgym.partitions.offers import STAY
from commgym.partitions.random import shuffle
from commgym.partitions.state import ALONE, apply_move, least_gain, merge_gain, move_gain, move_node

_ROUNDING = 1e-12  # of a node's strength: sums of its links that are this close are equal


@lean_kernel
def settle(pin: Longs, members: Ints, starts: Longs, choices: Longs, gains: Floats, shares: Floats) -> None:
    """Make the merges, and then the moves, each in a random order.

    Adds what each node's choice did to the objective to `gains`, and to the tracked score to `shares`.
    """
    state = unpin_parallel(pin)
    graph, partition = state.round.graph, state.round.partition
    state.merged[:] = False
    state.emptied[:] = False
    for node in state.round.queue:
        state.rested[node] += 1
    for merging in (True, False):
        movers = state.movers[: _draw_order(state, choices, merging)]
        last = len(movers) - 1
        for turn, node in enumerate(movers):
            prefetch_edges(graph, movers[min(turn + 4, last)], movers[min(turn + 8, last)])
            before = tracked_score(state.tracker, partition)
            if merging:
                own = row_of(state, node, STAY).community
                gains[node] = _merge(state, node, members[starts[own] : starts[own + 1]])
            else:
                gains[node] = _move(state, node, choices[node])
            shares[node] = tracked_score(state.tracker, partition) - before


@inline
def _draw_order(state: ParallelState, choices: Longs, merging: bool) -> int:
    """List in `movers` the nodes that chose an available merge, or else move. Returns their number."""
    count = 0
    for node in state.round.queue:
        row = choices[node]
        if row != STAY and (row == merge_row(state)) == merging and row_of(state, node, row).available:
            state.movers[count] = node
            count += 1
    shuffle(state.round.random, state.movers[:count])
    return count


@inline
def _move(state: ParallelState, node: int, row: int) -> float:
    graph, partition, offer = state.round.graph, state.round.partition, row_of(state, node, row)
    source, target = partition.labels[node], offer.community
    pointless = partition.communities[source].units == 1 if target == ALONE else state.emptied[target]
    if pointless or target == source:
        return 0.0
    target_link, own_link = links_to_pair(graph, partition.labels, node, target)
    least = least_gain(graph.strength[node], partition.scale)
    if move_gain(graph, partition, node, target, target_link, own_link) <= least:
        shown_lead = offer.link - row_of(state, node, STAY).link
        if offer.gain > least or target_link - own_link < shown_lead - _ROUNDING * graph.strength[node]:
            return 0.0
    gain = apply_move(graph, partition, node, target, target_link, own_link)
    _note_move(state, node, source)
    return gain


@inline
def _merge(state: ParallelState, proposer: int, members: Ints) -> float:
    graph, partition = state.round.graph, state.round.partition
    offer = row_of(state, proposer, merge_row(state))
    source, target = row_of(state, proposer, STAY).community, offer.community
    if state.merged[source] or state.emptied[target]:
        return 0.0
    link = offer.link
    if state.merged[target]:
        link = 0.0
        for node in members:
            link += links_to_pair(graph, partition.labels, node, target)[0]
    least = least_gain(partition.communities[source].volume, partition.scale)
    gain = merge_gain(partition, source, target, link)
    if gain == -math.inf or offer.gain > least >= gain:
        return 0.0
    state.merged[target] = True
    gain = 0.0
    for node in members:
        gain += move_node(graph, partition, node, target)
        _note_move(state, node, source)
    return gain


@inline
def _note_move(state: ParallelState, node: int, source: int) -> None:
    partition = state.round.partition
    if partition.labels[node] == source:  # a constraint barred it
        return
    track_move(state.tracker, node, source, partition.labels[node], 0.0)  # `best` is noted after the step
    state.rested[node] = 0
    if partition.communities[source].units == 0:
        state.emptied[source] = True  # a node that leaves alone may take its number
