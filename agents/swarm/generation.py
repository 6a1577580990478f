"""The steps of a generation that all three swarms share."""

from commgym._common.jit import inline
from commgym.agents.swarm.novelty import archive, reinsert
from commgym.agents.swarm.operators import best_trial, take_trial
from commgym.agents.swarm.state import SwarmState, copy_row, fitness, rank_members
from commgym.partitions.random import below, uniform
from commgym.partitions.state import TIE


@inline
def draw_velocity(swarm: SwarmState, reach: int) -> int:
    """A whole number from 1 to `reach`; 1 if that is 0."""
    return 1 + below(swarm.random, reach)


@inline
def fitter(first: float, second: float) -> bool:
    return first > second + TIE


@inline
def fly(swarm: SwarmState, member: int, origin: int, trials: int, bar: float) -> bool:
    """Make the best of `trials` trials from the row `origin`, with the member's operator.

    An outcome fitter than `bar` replaces the member, and then this returns True. The loser is archived.
    """
    solutions, clock = swarm.solutions, swarm.clock[0]
    gain = best_trial(swarm, origin, swarm.operators[member], min(trials, len(swarm.nodes)))
    accepted = fitter(fitness(solutions, origin) + gain, bar)
    if not (accepted or clock.reinserting):
        return False
    outcome = member
    if clock.reinserting:  # other generations' archives would be overwritten unread
        place = archive(swarm, member, member if accepted else origin)
        outcome = member if accepted else place
    if accepted and origin != member:
        copy_row(solutions, origin, member)
    take_trial(swarm, outcome)
    _challenge_leader(swarm, member)
    return accepted


@inline
def begin_turn(swarm: SwarmState) -> int:
    """Returns the turn's number within its generation."""
    clock = swarm.clock[0]
    if clock.turn == 0:
        rank_members(swarm.solutions, swarm.ranking)
        clock.reinserting = uniform(swarm.random) < swarm.novelty_probability
    return int(clock.turn)


@inline
def end_turn(swarm: SwarmState, turns: int) -> None:
    """Go on to the next of a generation's `turns`, or end the generation."""
    solutions, clock = swarm.solutions, swarm.clock[0]
    clock.turn += 1
    if clock.turn < turns:
        return
    clock.turn = 0
    clock.generation += 1
    if clock.reinserting:
        rank_members(solutions, swarm.ranking)
        reinsert(solutions, swarm.operators, swarm.ranking, swarm.reinsertions, swarm.scores)
        for member in range(swarm.size):
            _challenge_leader(swarm, member)


@inline
def due(swarm: SwarmState, generations: int, evaluations: int) -> bool:
    """Whether the search has yet to reach both counts."""
    return bool(swarm.clock[0].generation < generations and swarm.clock[0].evaluations < evaluations)


@inline
def _challenge_leader(swarm: SwarmState, member: int) -> None:
    if fitness(swarm.solutions, member) > fitness(swarm.solutions, swarm.clock[0].leader):
        swarm.clock[0].leader = member
