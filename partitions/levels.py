"""From one round of offers to the next: coarser blocks while any form, and then the nodes again."""

from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints, Records, record_type
from commgym._common.jit import inline, kernel, lean_kernel
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.blocks import aggregate, find_blocks, list_present, number_in_order
from commgym.partitions.objectives.terms import Terms, add_part, has_terms
from commgym.partitions.offers import Round, climb
from commgym.partitions.random import shuffle
from commgym.partitions.state import ALONE, Partition, apply_move, move_gain

REVISITS = 4  # per unit and round, so that a round ends whatever the policy does

PROGRESS = record_type(
    [
        ("sweeps_left", np.int64),  # that have not begun
        ("node_count", np.int64),  # present, but at least 1
        ("block_evaluations", np.int64),  # gains evaluated while forming the current blocks
        ("multilevel", np.bool_),
        ("over", np.bool_),
    ]
)


class Levels(NamedTuple):
    """What lasts through all the rounds on one snapshot."""

    graph: Snapshot  # of the nodes
    nodes: Records  # the nodes as the objective's units
    unit_of: Ints  # each node's unit in the current round; -1 if absent
    progress: Records  # one of PROGRESS


@lean_kernel
def begin_round(round_: Round, levels: Levels, of_nodes: bool) -> None:
    """Queue all the round's units. A round of nodes starts a sweep, or all of them if there are no blocks."""
    graph, progress, cursor = round_.graph, levels.progress[0], round_.cursor[0]
    for unit in range(len(graph.present)):
        round_.queued[unit] = graph.present[unit]
    round_.queue[0] = 0  # a snapshot with no nodes still takes a step: an absent node can only stay
    list_present(graph, round_.queue)
    shuffle(round_.random, round_.queue)
    sweeps = 0 if not of_nodes else 1 if progress.multilevel else progress.sweeps_left
    progress.sweeps_left -= sweeps
    cursor.head, cursor.waiting, cursor.passes_left = 0, len(round_.queue), max(sweeps - 1, 0)
    cursor.revisits_left = REVISITS * len(round_.queue) * progress.multilevel
    cursor.clock_floor = progress.sweeps_left * progress.node_count
    cursor.clock = cursor.clock_floor + sweeps * progress.node_count
    if of_nodes:
        for node in range(len(graph.present)):
            levels.unit_of[node] = node if graph.present[node] else -1


@kernel
def next_rounds(round_: Round, levels: Levels, allowance: int) -> tuple[Round, int]:
    """Begin the next round, unless the traversal is over. Then take best moves, up to the allowance.

    Returns the round that stands, and the gains evaluated.
    """
    progress, spent = levels.progress[0], 0
    while True:
        graph, partition = round_.graph, round_.partition
        blocks, count, progress.block_evaluations = find_blocks(graph, partition, round_.links, round_.random)
        unit_count = len(round_.queue) if graph.present[round_.queue[0]] else 0
        if count == unit_count:
            _separate(graph, partition)
            if has_terms(partition.terms):  # what is left together without an edge moves as one
                for unit in range(len(blocks)):
                    blocks[unit] = partition.labels[unit]
                count = number_in_order(blocks, np.empty(len(partition.communities), np.int32))
        coarser, units = count < unit_count, levels.nodes
        if coarser:
            graph, labels = aggregate(graph, blocks, count), np.empty(count, np.int32)
            units = np.zeros(count * has_terms(partition.terms), units.dtype)
            _merge_units(partition, blocks, graph.loops, levels.unit_of, labels, units)
        elif progress.sweeps_left == 0:
            progress.over = True
            return round_, spent
        else:
            graph, count, labels = levels.graph, progress.node_count, np.empty(len(levels.unit_of), np.int32)
            look_up(partition.labels, levels.unit_of, labels)
        _count_units(partition.communities, labels)
        _, communities, free, totals, resolution, scale, terms = partition
        terms = Terms(units, terms.communities, terms.sums)
        partition = Partition(labels, communities, free, totals, resolution, scale, terms)
        queue, queued = np.empty(count, np.int32), np.empty(len(labels), np.bool_)
        _, _, _, _, cursor, rows, links, gains, random = round_
        round_ = Round(graph, partition, queue, queued, cursor, rows, links, gains, random)
        begin_round(round_, levels, not coarser)
        spent += progress.block_evaluations
        if spent < allowance:
            spent += climb(round_, allowance - spent)
        if spent >= allowance:
            return round_, spent


@inline
def look_up(values: Ints, positions: Ints, out: Ints) -> None:
    """values[positions], where position -1 gives -1."""
    for index in range(len(positions)):
        out[index] = values[positions[index]] if positions[index] >= 0 else -1


@inline
def _merge_units(
    partition: Partition, blocks: Ints, loops: Floats, unit_of: Ints, labels: Ints, units: Records
) -> None:
    """Fill in the blocks' labels and the objective's units, and point the nodes at their blocks."""
    look_up(blocks, unit_of, unit_of)
    for unit in range(len(blocks)):
        if blocks[unit] >= 0:
            labels[blocks[unit]] = partition.labels[unit]
            if has_terms(partition.terms):
                add_part(units[blocks[unit]], partition.terms.units[unit], 0.0, 1)
                units[blocks[unit]].inner = loops[blocks[unit]]


@inline
def _count_units(communities: Records, labels: Ints) -> None:
    """The communities stay the same over other units, so no edge need be read."""
    for community in communities:
        community.units = 0
    for label in labels:
        if label >= 0:
            communities[label].units += 1


@inline
def _separate(graph: Snapshot, partition: Partition) -> None:
    """Put each unit alone unless that is a loss, given that no edge joins two units of one community."""
    for unit in range(len(partition.labels) - 1, -1, -1):
        if partition.labels[unit] < 0:
            continue
        if not has_terms(partition.terms) or move_gain(graph, partition, unit, ALONE, 0.0, 0.0) >= 0:
            apply_move(graph, partition, unit, ALONE, 0.0, 0.0)
