"""The four movement operators, and the best of Z trials of one.

Each takes one or three random nodes out of their communities. CE puts them in other communities that exist;
CC may also found new ones.
"""

import math

from commgym._common.arrays import Records
from commgym._common.jit import inline, unsigned
from commgym.agents.swarm.state import SwarmState, partition_of, repair_row
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.links import links_to_pair
from commgym.partitions.random import below
from commgym.partitions.state import ALONE, Partition, apply_move, move_gain

OPERATORS = CE1, CE3, CC1, CC3 = 0, 1, 2, 3
_TRIAL, _BEST = 0, 1  # the rows of `SwarmState.moves`


@inline
def best_trial(swarm: SwarmState, row: int, operator: int, trials: int) -> float:
    """Try the operator on a row, which is left as it was. Returns the best gain; `take_trial` makes it."""
    graph, partition, nodes = swarm.graph, partition_of(swarm, row), swarm.nodes
    trial, best = swarm.moves[_TRIAL], swarm.moves[_BEST]
    last = min(3 if operator in (CE3, CC3) else 1, len(nodes)) - 1
    clock, start, best_gain = swarm.clock[0], partition.totals[0].value, -math.inf
    trials = max(min(trials, (clock.limit - clock.evaluations) // (last + 1)), 1)
    for _ in range(trials):
        gain = 0.0
        for step in range(last + 1):
            place = step + below(swarm.random, len(nodes) - step)
            node = nodes[unsigned(place)]
            source, target = (
                partition.labels[unsigned(node)],
                _draw_target(swarm, row, node, operator >= CC1),
            )
            target_link, own_link = links_to_pair(graph, partition.labels, node, target)
            move = trial[step]
            move.node, move.source, move.target = node, source, target
            move.target_link, move.own_link = target_link, own_link
            if step < last:  # the later nodes' gains depend on this move
                nodes[place], nodes[step] = nodes[step], node  # so that it is not drawn again
                gain += apply_move(graph, partition, node, target, target_link, own_link)
            elif target != source:
                last_gain = move_gain(graph, partition, node, target, target_link, own_link)
                gain += last_gain if last_gain > -math.inf else 0.0  # a barred node stays
        _undo(graph, partition, trial, last)
        if gain > best_gain:
            best_gain = gain
            for step in range(last + 1):
                best[step] = trial[step]
    for step in range(last + 1, len(best)):
        best[step].target = best[step].source
    partition.totals[0].value = start  # exactly, whatever undoing has rounded
    clock.evaluations += trials * (last + 1)
    return best_gain


@inline
def take_trial(swarm: SwarmState, row: int) -> None:
    """Make the best trial's moves in the row that was tried, or in a copy of it."""
    partition, best = partition_of(swarm, row), swarm.moves[_BEST]
    for step in range(len(best)):
        move = best[step]
        if move.target != move.source:
            apply_move(swarm.graph, partition, move.node, move.target, move.target_link, move.own_link)
    repair_row(swarm.solutions, row, swarm.numbers)


@inline
def _draw_target(swarm: SwarmState, row: int, node: int, founding: bool) -> int:
    """Any other community, or ALONE if `founding`, with equal chances. Its own, if there is nowhere to go."""
    solutions, slot = swarm.solutions, unsigned(row)
    own, count = solutions.repaired[slot, unsigned(node)], solutions.counts[slot]
    if founding:
        number = below(swarm.random, count)
        if number == own:
            return ALONE
    else:
        number = (own + 1 + below(swarm.random, count - 1)) % count
    target = solutions.occupied[slot, unsigned(number)]
    emptied = solutions.communities[slot, unsigned(target)].units == 0  # by an earlier move of this trial
    return int(solutions.labels[row, node] if emptied else target)


@inline
def _undo(graph: Snapshot, partition: Partition, moves: Records, count: int) -> None:
    """Empty communities are a stack, so going backwards gives each its old number again."""
    for step in range(count - 1, -1, -1):
        move = moves[step]
        if partition.labels[move.node] != move.source:
            home = move.source if partition.communities[move.source].units else ALONE
            apply_move(graph, partition, move.node, home, move.own_link, move.target_link)
