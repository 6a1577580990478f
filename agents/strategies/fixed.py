"""Strategies that never learn, which every comparison needs."""

import numpy as np

from commgym._common.arrays import Bools, Records
from commgym._common.checks import check_integer
from commgym.agents.strategies.index import any_arm
from commgym.envs.consensus.consensus_bandit import EXPLOIT, EXPLORE


class Chance:
    """Any available arm, each with the same chance."""

    def __init__(self, arms: int, rng: np.random.Generator) -> None:
        self.rng = rng

    def select(self, available: Bools, context: Records) -> int:
        return any_arm(available, self.rng)

    def update(self, arm: int, reward: float) -> None:
        """There is nothing to learn."""


class Fixed:
    """One arm, counted from 0, whenever it is available."""

    def __init__(self, arms: int, rng: np.random.Generator, arm: int = 0) -> None:
        self.arm = check_integer("the fixed arm", arm, 0, arms - 1)

    def select(self, available: Bools, context: Records) -> int:
        return self.arm if available[self.arm] else int(available.argmax())

    def update(self, arm: int, reward: float) -> None:
        """There is nothing to learn."""


class Explore(Fixed):
    """Always partition the new snapshot (`cmab` only)."""

    def __init__(self, arms: int, rng: np.random.Generator) -> None:
        super().__init__(arms, rng, EXPLORE)


class Exploit(Fixed):
    """Always partition the co-association matrix, once there is one (`cmab` only)."""

    def __init__(self, arms: int, rng: np.random.Generator) -> None:
        super().__init__(arms, rng, EXPLOIT)
