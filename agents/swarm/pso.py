"""The `pso` agent."""

from dataclasses import dataclass

import numpy as np

from commgym._common.arrays import Floats
from commgym._common.checks import check_number
from commgym._common.jit import lean_kernel
from commgym.agents.as_printed import check_as_printed
from commgym.agents.swarm.base import Swarm
from commgym.agents.swarm.generation import begin_turn, draw_velocity, due, end_turn, fly
from commgym.agents.swarm.state import SwarmState, distance, fitness


@dataclass(kw_only=True)
class ParticleSwarm(Swarm):
    """Particle swarm optimisation: the further a member is from the best, the more moves it tries."""

    inertia: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("inertia", self.inertia, 0, 1)
        check_as_printed(self, inertia=0)

    def _prepare(self) -> None:
        self._velocities = np.zeros(self.population)

    def _search(self, swarm: SwarmState, generations: int, evaluations: int) -> None:
        _drift(
            swarm, self._velocities, 0.0 if self.as_printed else float(self.inertia), generations, evaluations
        )


@lean_kernel
def _drift(swarm: SwarmState, velocities: Floats, inertia: float, generations: int, evaluations: int) -> None:
    while due(swarm, generations, evaluations):
        particle = begin_turn(swarm)
        # A particle only ever improves, so it is its own best, and the swarm's best alone pulls it.
        pull = draw_velocity(swarm, distance(swarm.solutions, particle, swarm.clock[0].leader))
        velocities[particle] = min(inertia * velocities[particle] + pull, len(swarm.nodes))
        fly(swarm, particle, particle, int(velocities[particle]), fitness(swarm.solutions, particle))
        end_turn(swarm, swarm.size)
