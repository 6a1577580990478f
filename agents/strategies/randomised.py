"""Strategies that explore by chance."""

import numpy as np

from commgym._common.arrays import Bools, Floats, Records
from commgym._common.checks import check_number, check_positive
from commgym.agents.strategies.index import IndexStrategy, any_arm, best_arm


class EpsilonGreedy(IndexStrategy):
    """The arm with the best mean, or with probability epsilon any arm."""

    def __init__(self, arms: int, rng: np.random.Generator, epsilon: float = 0.1) -> None:
        super().__init__(arms, rng)
        self.epsilon = check_number("epsilon", epsilon, 0, 1)

    def index(self, means: Floats, pulls: Floats, log_rounds: float) -> Floats:
        return means

    def select(self, available: Bools, context: Records) -> int:
        if self.rng.random() < self.epsilon:
            return any_arm(available, self.rng)
        return super().select(available, context)


class Thompson:
    """The arm with the highest draw from its Beta posterior."""

    def __init__(self, arms: int, rng: np.random.Generator, evidence: float = 1.0) -> None:
        self.rng = rng
        self.evidence = check_positive("evidence", evidence, 1e12)
        self.successes = np.ones(arms)
        self.failures = np.ones(arms)

    def select(self, available: Bools, context: Records) -> int:
        return best_arm(self.rng.beta(self.successes, self.failures), available, self.rng)

    def update(self, arm: int, reward: float) -> None:
        self.successes[arm] += self.evidence * reward
        self.failures[arm] += self.evidence * (1 - reward)


class Exp3:
    """Exponential weights, which assume nothing about how rewards arise."""

    def __init__(self, arms: int, rng: np.random.Generator, gamma: float = 0.1) -> None:
        self.rng = rng
        self.gamma = check_positive("gamma", gamma, 1)
        self.log_weights = np.zeros(arms)
        self._chances = np.zeros(arms)

    def select(self, available: Bools, context: Records) -> int:
        log_weights = np.where(available, self.log_weights, -np.inf)
        weights = np.exp(log_weights - log_weights.max())
        self._chances = (1 - self.gamma) * weights / weights.sum() + self.gamma * available / available.sum()
        return int(self.rng.choice(len(available), p=self._chances))

    def update(self, arm: int, reward: float) -> None:
        chance = self._chances[arm] or 1.0  # an arm that was not on offer was played for certain
        self.log_weights[arm] += self.gamma * reward / (chance * len(self.log_weights))
