"""Novelty search: solutions that lost their place come back if they are unlike the population."""

from commgym._common.arrays import Floats, Ints
from commgym._common.jit import inline, lean_kernel
from commgym.agents.swarm.operators import OPERATORS
from commgym.agents.swarm.state import Solutions, SwarmState, copy_row, distance
from commgym.partitions.random import below


@inline
def archive(swarm: SwarmState, member: int, row: int) -> int:
    """Copy a row to the member's place in the archive, with a random operator. Returns that place."""
    place = swarm.size + member
    copy_row(swarm.solutions, row, place)
    swarm.operators[place] = below(swarm.random, len(OPERATORS))
    return place


@inline
def reinsert(solutions: Solutions, operators: Ints, ranking: Ints, count: int, scores: Floats) -> None:
    """The `count` most novel solutions of the archive replace the last members of the ranking."""
    size = len(ranking)
    for place in range(size):
        scores[place] = _total_distance(solutions, size + place, size)
    for position in range(count):
        most_novel = 0
        for place in range(size):
            if scores[place] > scores[most_novel]:
                most_novel = place
        scores[most_novel] = -1.0
        weakest = ranking[size - 1 - position]
        copy_row(solutions, size + most_novel, weakest)
        operators[weakest] = operators[size + most_novel]


@lean_kernel
def diversity(solutions: Solutions, size: int) -> float:
    """The mean Hamming distance between two members."""
    total = 0
    for member in range(size):
        total += _total_distance(solutions, member, member)
    return 2 * total / (size * (size - 1))


@inline
def _total_distance(solutions: Solutions, row: int, members: int) -> int:
    total = 0
    for member in range(members):
        total += distance(solutions, row, member)
    return total
