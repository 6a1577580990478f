"""The `bat` agent."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from commgym._common.arrays import Floats
from commgym._common.checks import check_flag, check_number
from commgym._common.jit import lean_kernel
from commgym.agents.as_printed import check_as_printed
from commgym.agents.swarm.base import Swarm
from commgym.agents.swarm.generation import begin_turn, draw_velocity, due, end_turn, fly
from commgym.agents.swarm.state import SwarmState, distance, fitness
from commgym.partitions.random import below, uniform

_LOUDNESS = 0.7, 1.0  # the ranges that each bat draws from
_PULSE_RATE = 0.0, 0.4
_ELITE_SHARE = 0.2


class Pulses(NamedTuple):
    loudness: Floats  # the chance of accepting a better solution
    pulse_rate: Floats  # the chance of not searching around one of the elite
    full_pulse_rate: Floats
    loudness_decay: float
    pulse_growth: float
    elite_search: bool  # the search near the best makes as many trials as there are nodes; else one


@dataclass(kw_only=True)
class Bat(Swarm):
    """The bat algorithm: a swarm whose members also search around the best of them."""

    loudness_decay: float = 0.98
    pulse_growth: float = 0.98
    elite_search: bool = True  # the best of many trials near one of the best, in place of one random step

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("loudness_decay", self.loudness_decay, 0, 1)
        check_number("pulse_growth", self.pulse_growth)
        check_flag("elite_search", self.elite_search)
        check_as_printed(self, elite_search=False)

    def _prepare(self) -> None:
        loudness = self.rng.uniform(*_LOUDNESS, self.population)
        pulse_rate = self.rng.uniform(*_PULSE_RATE, self.population)
        rates = float(self.loudness_decay), float(self.pulse_growth)
        elite_search = bool(self.elite_search and not self.as_printed)
        self._calls = Pulses(loudness, pulse_rate.copy(), pulse_rate, *rates, elite_search)

    def _search(self, swarm: SwarmState, generations: int, evaluations: int) -> None:
        _hunt(swarm, self._calls, generations, evaluations)


@lean_kernel
def _hunt(swarm: SwarmState, pulses: Pulses, generations: int, evaluations: int) -> None:
    clock, elite = swarm.clock[0], math.ceil(_ELITE_SHARE * swarm.size)
    while due(swarm, generations, evaluations):
        bat, searching = divmod(begin_turn(swarm), 2)  # its own flight, then perhaps a search near the best
        if not searching or uniform(swarm.random) >= pulses.pulse_rate[bat]:
            if searching:
                # It must beat the leader, or the elite's copies would soon fill the population.
                origin = swarm.ranking[below(swarm.random, elite)]
                rival, trials = clock.leader, len(swarm.nodes) if pulses.elite_search else 1
            else:
                origin = rival = bat
                trials = draw_velocity(swarm, distance(swarm.solutions, bat, clock.leader))
            loud = uniform(swarm.random) < pulses.loudness[bat]
            if fly(swarm, bat, origin, trials, fitness(swarm.solutions, rival) if loud else math.inf):
                pulses.loudness[bat] *= pulses.loudness_decay
                growth = 1 - math.exp(-pulses.pulse_growth * (clock.generation + 1))
                pulses.pulse_rate[bat] = pulses.full_pulse_rate[bat] * growth
        end_turn(swarm, 2 * swarm.size)
