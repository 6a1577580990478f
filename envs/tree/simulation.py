"""Steps b and c of Hamzaoui et al.'s algorithm: a half-greedy walk, then a greedy reassignment."""

import math
from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Ints
from commgym._common.jit import inline, lean_kernel
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.offers import STAY, Round, best_row, climb, make_offer
from commgym.partitions.random import RandomState, below, uniform
from commgym.partitions.state import ALONE, TIE, apply_move, move_node
from commgym.partitions.traversal import CHUNK, Traversal

MOST_MOVES = 1_000_000  # a walk is one compiled call, and must not hold up Ctrl-C
_MOVES_PER_UNIT, _FEWEST_MOVES = 2, 2000


class Rules(NamedTuple):
    moves: int | None  # the paper's cpt; None follows the size of the graph
    greed: float  # its p
    reassign: float


class Simulation(NamedTuple):
    labels: Ints
    modularity: float
    evaluations: int


def simulate(
    graph: Snapshot,
    labels: Ints,
    random: RandomState,
    *,
    resolution: float,
    threshold: float,
    rules: Rules,
    levels: int,
) -> Simulation:
    """Move the nodes, or the blocks that are `levels` coarser. The result is never worse than `labels`."""
    traversal = Traversal(graph, labels, random, resolution=resolution, sweeps=1, multilevel=levels > 0)
    evaluations = 0
    for _ in range(levels):
        coarser = traversal.advance()
        evaluations += traversal.block_evaluations
        if not coarser:
            break
    round_ = traversal.round
    moves = rules.moves or min(max(_MOVES_PER_UNIT * len(round_.queue), _FEWEST_MOVES), MOST_MOVES)
    evaluations += _walk(round_, rules.greed, threshold, np.empty((moves, 2), np.int32))
    _offer_first(round_, math.ceil(rules.reassign * len(round_.queue)))
    while not traversal.round_over:
        evaluations += climb(round_, CHUNK)
    return Simulation(traversal.labels, traversal.modularity, evaluations)


def _offer_first(round_: Round, count: int) -> None:
    """The queue is shuffled, so its first units are a random sample."""
    round_.cursor["head"] = round_.cursor["revisits_left"] = 0
    round_.cursor["waiting"] = count


@lean_kernel
def _walk(round_: Round, greed: float, threshold: float, trail: Ints) -> int:
    """Move random units until modularity has risen by `threshold`, or once for each row of `trail`.

    Ends on the best partition met. Returns the gains evaluated.
    """
    graph, partition, rows = round_.graph, round_.partition, round_.rows
    totals = partition.totals[0]
    best, goal = totals.modularity, totals.modularity + threshold
    evaluations = since_best = 0
    for _ in range(len(trail)):
        round_.cursor[0].head = below(round_.random, len(round_.queue))
        unit = round_.queue[round_.cursor[0].head]
        source = partition.labels[unit]
        if graph.offsets[unit] == graph.offsets[unit + 1]:
            evaluations += 1
        elif uniform(round_.random) < greed:
            evaluations += make_offer(round_)
            row = rows[best_row(round_)]
            apply_move(graph, partition, unit, row.community, row.link, rows[STAY].link)
        else:
            evaluations += 1
            target = partition.labels[_random_neighbour(graph, unit, round_.random)]
            if target != source:
                move_node(graph, partition, unit, target)
        if totals.modularity > best + TIE:
            best, since_best = totals.modularity, 0
            if best >= goal:
                break
        elif partition.labels[unit] != source:
            trail[since_best, 0], trail[since_best, 1] = unit, source
            since_best += 1
    # Empty communities wait on a stack, so in reverse order a unit that goes alone gets its old number back.
    for step in range(since_best - 1, -1, -1):
        unit, source = trail[step, 0], trail[step, 1]
        move_node(graph, partition, unit, source if partition.communities[source].units else ALONE)
    return evaluations


@inline
def _random_neighbour(graph: Snapshot, node: int, random: RandomState) -> int:
    """A neighbour of a node that has one, drawn in proportion to the edge's weight."""
    edge, last = graph.offsets[node], graph.offsets[node + 1] - 1
    weight_left = uniform(random) * (graph.strength[node] - 2.0 * graph.loops[node])
    while edge < last and weight_left >= graph.weights[edge]:
        weight_left -= graph.weights[edge]
        edge += 1
    return int(graph.neighbours[edge])
