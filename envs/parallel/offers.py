"""What every node may do in the next step."""

import numpy as np
from numpy.typing import NDArray

from commgym._common.arrays import Ints, Longs
from commgym._common.jit import inline, lean_kernel, unsigned
from commgym.envs.parallel.state import ParallelState, merge_row, row_of, unpin_parallel
from commgym.partitions.links import clear_links, gather_links, prefetch_edges
from commgym.partitions.offers import make_offer
from commgym.partitions.random import below
from commgym.partitions.state import merge_gain


@lean_kernel
def offer_all(pin: Longs, members: Ints, starts: Longs) -> int:
    """Fill the rows, given the communities as `group_members` lists them. Returns the gains evaluated."""
    state = unpin_parallel(pin)
    round_, evaluations = state.round, 0
    for turn, node in enumerate(round_.queue):
        round_.cursor[0].head = turn
        evaluations += make_offer(round_)
        first = node * (merge_row(state) + 1)
        for row in range(len(round_.rows)):
            state.rows[np.uint64(first + row)] = round_.rows[row]
        row_of(state, node, merge_row(state)).available = False
    for community in range(len(starts) - 1):
        if starts[community + 1] - starts[community] > 1:  # a lone node merges by moving
            evaluations += _offer_merge(state, community, members, starts[community], starts[community + 1])
    return evaluations


def masks_by_layout(candidates: int) -> NDArray[np.int8]:
    """Every mask that a node can have. Its layout is 4 x the communities listed + 2 x alone + merge."""
    layouts = np.arange(4 * (candidates + 1))[:, None]
    flags = np.arange(candidates + 1) <= layouts // 4, layouts // 2 % 2, layouts % 2
    return np.hstack(flags).astype(np.int8)


@lean_kernel
def find_layouts(pin: Longs, layouts: Longs) -> None:
    state = unpin_parallel(pin)
    merge = merge_row(state)
    for node in state.round.queue:
        layout = 2 * row_of(state, node, merge - 1).available + row_of(state, node, merge).available
        for row in range(1, merge - 1):
            layout += 4 * row_of(state, node, row).available
        layouts[node] = layout


@inline
def _offer_merge(state: ParallelState, community: int, members: Ints, first: int, end: int) -> int:
    """Offer the community's best merge to one of its nodes, drawn at random.

    If every node could call for it, a policy that explores would never let a large community last.
    """
    graph, partition, links = state.round.graph, state.round.partition, state.round.links
    count, last = 0, len(members) - 1
    for turn in range(first, end):
        prefetch_edges(graph, members[min(turn + 4, last)], members[min(turn + 8, last)])
        count = gather_links(graph, partition.labels, unsigned(members[turn]), links, count)
    best, best_gain, evaluations = -1, -np.inf, 0
    for position in range(unsigned(count)):
        other = unsigned(links.touched[position])
        if other != community:
            gain = merge_gain(partition, community, other, links.weight[other])
            evaluations += 1
            best = other if gain > best_gain else best
            best_gain = gain if gain > best_gain else best_gain
    if best >= 0:
        chosen = members[first + below(state.round.random, end - first)]
        entry = row_of(state, chosen, merge_row(state))
        entry.community, entry.link, entry.gain, entry.available = best, links.weight[best], best_gain, True
    clear_links(links, count)
    return evaluations
