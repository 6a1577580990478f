"""The `memory` agent."""

from dataclasses import dataclass

import numpy as np

from commgym._common.checks import check_integer, check_number
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.envs.moves.batch_move import BatchMoveEnv
from commgym.envs.moves.node_move import MOST_SWEEPS
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.memory import for_objective, remember
from commgym.partitions.playing import optimise
from commgym.partitions.random import random_state


@dataclass(kw_only=True)
class Memory(Agent):
    """`multilevel` on a decayed sum of the snapshots so far."""

    rate: float = 0.5  # the share of the sum that is kept from one snapshot to the next
    sweeps: int | None = None  # 10, or as many as a budget allows

    def __post_init__(self) -> None:
        check_number("rate", self.rate, 0, 1)
        if self.sweeps is not None:
            check_integer("sweeps", self.sweeps, 1, MOST_SWEEPS)

    def start(self, env: BatchMoveEnv, rng: np.random.Generator) -> None:
        self._random = random_state(rng)
        self._sum: Snapshot | None = None

    def play(self, env: BatchMoveEnv, meter: Meter) -> None:
        self._sum = remember(self._sum, env.graph, self.rate)
        sweeps = self.sweeps or (MOST_SWEEPS if meter.limited else 10)
        graph, scored = for_objective(self._sum, env.graph, env.objective), self._sum is env.graph
        env.step(
            optimise(graph, self._random, objective=env.objective, sweeps=sweeps, meter=meter, scored=scored)
        )
