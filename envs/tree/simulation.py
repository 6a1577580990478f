"""Steps b and c of Hamzaoui et al.'s algorithm: a half-greedy walk, then a greedy reassignment."""

import math
from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Ints
from commgym._common.jit import inline, lean_kernel
from commgym.envs.work import Work
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.offers import STAY, Round, best_row, climb, make_offer
from commgym.partitions.playing import UNLIMITED, Budget
from commgym.partitions.random import RandomState, below, uniform
from commgym.partitions.state import ALONE, TIE, apply_move, move_node
from commgym.partitions.traversal import Traversal

MOST_MOVES = 1_000_000  # a walk keeps a trail of its moves
_MOVES_PER_UNIT, _FEWEST_MOVES = 2, 2000


class Rules(NamedTuple):
    moves: int | None  # the paper's cpt; None follows the size of the graph
    greed: float  # its p
    reassign: float
    as_printed: bool = False  # neighbours are drawn evenly, and a greedy move always goes to one


class Simulation(NamedTuple):
    labels: Ints
    modularity: float
    value: float  # of the objective
    evaluations: int


def simulate(
    graph: Snapshot,
    labels: Ints,
    random: RandomState,
    *,
    objective: Objective,
    threshold: float,
    rules: Rules,
    levels: int,
    meter: Budget = UNLIMITED,
) -> Simulation:
    """Move the nodes, or the blocks that are `levels` coarser. The result is never worse than `labels`."""
    work = Work(meter)
    traversal = Traversal(graph, labels, random, objective=objective, sweeps=1, multilevel=levels > 0)
    coarsen(traversal, levels, work)
    walk(traversal, rules, threshold, work)
    # The queue is shuffled, so its first units are a random sample.
    cursor = traversal.round.cursor
    cursor["head"] = cursor["revisits_left"] = 0
    cursor["waiting"] = math.ceil(rules.reassign * len(traversal.round.queue))
    take_best_moves(traversal, math.inf, work)
    return Simulation(traversal.labels, traversal.modularity, traversal.value, work.evaluations)


def coarsen(traversal: Traversal, levels: int, work: Work) -> None:
    for _ in range(levels):
        coarser = traversal.advance()
        work.charge(traversal.block_evaluations)
        if not coarser or work.exhausted:
            return


def take_best_moves(traversal: Traversal, quota: float, work: Work) -> None:
    """Play the round greedily until it ends, or `quota` more evaluations are spent."""
    limit = work.evaluations + quota
    while not (traversal.round_over or work.exhausted) and work.evaluations < limit:
        work.charge(climb(traversal.round, int(min(work.allowance(), limit - work.evaluations))))


def walk(traversal: Traversal, rules: Rules, threshold: float, work: Work) -> None:
    """Move random units until the value has risen by `threshold`. Ends on the best partition met."""
    round_, best = traversal.round, traversal.value
    moves = rules.moves or min(max(_MOVES_PER_UNIT * len(round_.queue), _FEWEST_MOVES), MOST_MOVES)
    trail, since_best, goal = np.empty((moves, 2), np.int32), 0, best + threshold
    while moves and not work.exhausted:
        evaluations, moves, since_best, best = _walk(
            round_, rules.greed, rules.as_printed, trail, moves, since_best, best, goal, work.allowance()
        )
        work.charge(evaluations)
    _go_back(round_, trail[:since_best])


@lean_kernel
def _walk(
    round_: Round,
    greed: float,
    as_printed: bool,
    trail: Ints,
    moves: int,
    since_best: int,
    best: float,
    goal: float,
    allowance: int,
) -> tuple[int, int, int, float]:
    """Returns the gains evaluated, and `moves`, `since_best` and `best` to go on from."""
    graph, partition = round_.graph, round_.partition
    totals, evaluations = partition.totals[0], 0
    while moves and evaluations < allowance:
        moves -= 1
        unit = round_.queue[below(round_.random, len(round_.queue))]
        source = partition.labels[unit]
        if graph.offsets[unit] == graph.offsets[unit + 1]:
            evaluations += 1
        elif uniform(round_.random) < greed:
            evaluations += take_best_move(round_, unit, as_printed)
        else:
            evaluations += 1
            target = partition.labels[_random_neighbour(graph, unit, round_.random, as_printed)]
            if target != source:
                move_node(graph, partition, unit, target)
        if totals.value > best + TIE:
            best, since_best = totals.value, 0
            if best >= goal:
                moves = 0
        elif partition.labels[unit] != source:
            trail[since_best, 0], trail[since_best, 1] = unit, source
            since_best += 1
    return evaluations, moves, since_best, best


@lean_kernel
def _go_back(round_: Round, trail: Ints) -> None:
    # Empty communities wait on a stack, so in reverse order a unit that goes alone gets its old number back.
    for step in range(len(trail) - 1, -1, -1):
        unit, source = trail[step, 0], trail[step, 1]
        occupied = round_.partition.communities[source].units > 0
        move_node(round_.graph, round_.partition, unit, source if occupied else ALONE)


@inline
def take_best_move(round_: Round, unit: int, to_neighbour: bool) -> int:
    """Offer a unit out of turn. With `to_neighbour` it ends beside one. Returns the gains evaluated."""
    rows, head = round_.rows, round_.cursor[0].head
    in_turn, round_.queue[head] = round_.queue[head], unit
    evaluations = make_offer(round_)
    best = best_row(round_)
    if to_neighbour:
        best = 1 if rows[1].available and (rows[1].gain > 0 or rows[STAY].link == 0) else STAY
    apply_move(round_.graph, round_.partition, unit, rows[best].community, rows[best].link, rows[STAY].link)
    round_.queue[head] = in_turn
    return evaluations


@inline
def _random_neighbour(graph: Snapshot, node: int, random: RandomState, evenly: bool) -> int:
    """A neighbour of a node that has one, drawn evenly or in proportion to the edge's weight."""
    edge, last = graph.offsets[node], graph.offsets[node + 1] - 1
    if evenly:
        return int(graph.neighbours[edge + below(random, last + 1 - edge)])
    weight_left = uniform(random) * (graph.strength[node] - 2.0 * graph.loops[node])
    while edge < last and weight_left >= graph.weights[edge]:
        weight_left -= graph.weights[edge]
        edge += 1
    return int(graph.neighbours[edge])
