"""Kinds of simulation beside the paper's, to be played as arms. None makes a partition worse.

Each gets the same quota of evaluations, so that chance shares a budget evenly. Forming blocks costs extra.
"""

import math

import numpy as np

from commgym._common.arrays import Ints, Longs
from commgym._common.jit import inline, lean_kernel
from commgym.envs.tree.simulation import (
    MOST_MOVES,
    Rules,
    Simulation,
    coarsen,
    take_best_move,
    take_best_moves,
    walk,
)
from commgym.envs.work import Work
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.blocks import aggregate, group_members
from commgym.partitions.matching import renumber
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.offers import Round
from commgym.partitions.playing import Budget
from commgym.partitions.random import RandomState, below
from commgym.partitions.state import ALONE, TIE, move_node, singletons
from commgym.partitions.traversal import Traversal

KINDS = ("greedy-nodes", "random-nodes", "greedy-blocks", "random-blocks", "merge", "split")
_REFINING_PASSES, _SMALLEST_SPLIT = 2, 4


def simulate_kind(
    kind: str,
    graph: Snapshot,
    labels: Ints,
    random: RandomState,
    *,
    objective: Objective,
    levels: int,
    meter: Budget,
) -> Simulation:
    """`levels` says how much coarser than nodes the blocks are, for the kinds that move blocks."""
    work, quota = Work(meter), min(math.ceil(np.count_nonzero(graph.present) / 2), MOST_MOVES)
    units = np.arange(len(labels), dtype=np.int32)
    if kind == "merge" and quota:
        units = renumber(labels)
        count = int(units.max()) + 1
        graph, objective = aggregate(graph, units, count), objective.on_blocks(graph, units, count)
        labels = singletons(graph)
    blocks = kind.endswith("blocks")
    traversal = Traversal(graph, labels, random, objective=objective, sweeps=1, multilevel=blocks)
    coarsen(traversal, levels * blocks, work)
    if kind == "split":
        members, starts = group_members(labels, len(labels))
        while work.evaluations < quota and not work.exhausted:
            allowance = min(work.allowance(), quota - work.evaluations)
            work.charge(_split(traversal.round, labels, members, starts, np.empty_like(labels), allowance))
    elif kind.startswith("random"):
        walk(traversal, Rules(max(quota, 1), 0.0, 0.0), math.inf, work)
    else:
        take_best_moves(traversal, max(quota, work.evaluations), work)  # enough to pay for the blocks
    found = np.where(units < 0, np.int32(-1), traversal.labels[units])
    return Simulation(found, traversal.modularity, traversal.value, work.evaluations)


@lean_kernel
def _split(round_: Round, before: Ints, members: Ints, starts: Longs, half: Ints, allowance: int) -> int:
    """Cut random communities in two and refine the cut; put back those that gain nothing."""
    partition, evaluations = round_.partition, 0
    while evaluations < allowance:
        seed = members[below(round_.random, len(members))]
        group = members[starts[before[seed]] : starts[before[seed] + 1]]
        evaluations += 1
        if len(group) < _SMALLEST_SPLIT or not _is_whole(round_, group):
            continue
        value, community = partition.totals[0].value, partition.labels[seed]
        evaluations += _cut_off(round_, seed, half[: len(group) // 2])
        for _ in range(_REFINING_PASSES):
            for node in group:
                if evaluations < allowance + len(half):
                    evaluations += take_best_move(round_, node, False)
        if partition.totals[0].value <= value + TIE:
            _put_back(round_, group, community)
    return evaluations


@inline
def _put_back(round_: Round, group: Ints, community: int) -> None:
    """No other node has moved, so whoever is in `community` belongs to `group`."""
    graph, partition = round_.graph, round_.partition
    if partition.communities[community].units == 0:
        move_node(graph, partition, group[0], ALONE)
        community = partition.labels[group[0]]
    for node in group:
        move_node(graph, partition, node, community)


@inline
def _is_whole(round_: Round, group: Ints) -> bool:
    """Whether these nodes are still one community, and all of it."""
    labels, together = round_.partition.labels, 0
    for node in group:
        together += labels[node] == labels[group[0]]
    return bool(together == len(group) == round_.partition.communities[labels[group[0]]].units)


@inline
def _cut_off(round_: Round, seed: int, half: Ints) -> int:
    """Grow a new community from `seed`, breadth first, inside its old one. Returns the nodes moved."""
    graph, partition = round_.graph, round_.partition
    old = partition.labels[seed]
    move_node(graph, partition, seed, ALONE)
    half[0], turn, count = seed, 0, 1
    while turn < count < len(half):
        for edge in range(graph.offsets[half[turn]], graph.offsets[half[turn] + 1]):
            if partition.labels[graph.neighbours[edge]] == old and count < len(half):
                half[count] = graph.neighbours[edge]
                move_node(graph, partition, half[count], partition.labels[seed])
                count += 1
        turn += 1
    return count
