"""The `firefly` agent."""

import math
from dataclasses import dataclass
from typing import ClassVar

from commgym._common.checks import check_number
from commgym._common.jit import lean_kernel
from commgym.agents.swarm.base import Swarm
from commgym.agents.swarm.generation import begin_turn, draw_velocity, due, end_turn, fitter, fly
from commgym.agents.swarm.state import SwarmState, distance, fitness


@dataclass(kw_only=True)
class Firefly(Swarm):
    """The firefly algorithm: each member of a swarm moves once for every fitter one."""

    absorption: float = 1.0

    default_generations: ClassVar[int] = 50  # a generation has many more moves than the other swarms'

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("absorption", self.absorption)

    def _search(self, swarm: SwarmState, generations: int, evaluations: int) -> None:
        _attract(swarm, float(self.absorption), not self.as_printed, generations, evaluations)


@lean_kernel
def _attract(
    swarm: SwarmState, absorption: float, all_wander: bool, generations: int, evaluations: int
) -> None:
    solutions = swarm.solutions
    while due(swarm, generations, evaluations):
        firefly, other = divmod(begin_turn(swarm), swarm.size)
        own = fitness(solutions, firefly)
        if other == firefly:  # stands for the random step, which is all that the brightest takes
            moves = all_wander or not fitter(fitness(solutions, swarm.clock[0].leader), own)
        else:
            moves = fitter(fitness(solutions, other), own)
        if moves:
            apart = distance(solutions, firefly, other)
            attraction = math.exp(-absorption * (apart / len(swarm.nodes)) ** 2)
            velocity = draw_velocity(swarm, round(attraction * apart))
            fly(swarm, firefly, firefly, velocity, own)
        end_turn(swarm, swarm.size**2)
