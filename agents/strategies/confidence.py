"""Strategies that play the arm with the highest upper confidence bound."""

import math

import numpy as np

from commgym._common.arrays import Floats
from commgym._common.checks import check_integer, check_number, check_positive
from commgym.agents.strategies.index import IndexStrategy

_ROOT_TWO = math.sqrt(2)
_FORGOTTEN = 1e-12  # a discounted count below this is 0, which keeps the bound finite


class UCB1(IndexStrategy):
    """The mean plus C sqrt(ln N / n), for an arm with n of the N pulls."""

    def __init__(self, arms: int, rng: np.random.Generator, exploration: float = _ROOT_TWO) -> None:
        super().__init__(arms, rng)
        self.exploration = check_number("exploration", exploration)

    def index(self, means: Floats, pulls: Floats, log_rounds: float) -> Floats:
        return means + self.exploration * np.sqrt(log_rounds / pulls)


class UCB2(UCB1):
    """The mean plus C sqrt(ln N / (n + 1)): the first "UCB2" of Hamzaoui et al., not Auer's."""

    def index(self, means: Floats, pulls: Floats, log_rounds: float) -> Floats:
        return super().index(means, pulls + 1, log_rounds)


class UCB2Variance(UCB1):
    """`ucb1` plus a term for the arm's variance: the second "UCB2" of Hamzaoui et al."""

    def __init__(self, arms: int, rng: np.random.Generator, exploration: float = _ROOT_TWO) -> None:
        super().__init__(arms, rng, exploration)
        self.squares = np.zeros(arms)

    def index(self, means: Floats, pulls: Floats, log_rounds: float) -> Floats:
        variances = np.maximum(self.squares / pulls - means**2, 0.0)
        factor = self.exploration + np.minimum(1.0, variances / pulls)
        bounds: Floats = means + factor * np.sqrt(log_rounds / pulls)
        return bounds

    def update(self, arm: int, reward: float) -> None:
        super().update(arm, reward)
        self.squares[arm] += reward**2


class SlidingUCB(UCB1):
    """`ucb1` on the latest pulls only, for rewards that change."""

    def __init__(
        self, arms: int, rng: np.random.Generator, exploration: float = 0.5, window: int = 100
    ) -> None:
        super().__init__(arms, rng, exploration)
        self.window = check_integer("window", window, 1)
        self._recent: list[tuple[int, float]] = []

    def update(self, arm: int, reward: float) -> None:
        super().update(arm, reward)
        self._recent.append((arm, reward))
        if len(self._recent) > self.window:
            old_arm, old_reward = self._recent.pop(0)
            self.pulls[old_arm] -= 1
            self.totals[old_arm] -= old_reward


class DiscountedUCB(UCB1):
    """`ucb1` with older pulls counting less, for rewards that change."""

    def __init__(
        self, arms: int, rng: np.random.Generator, exploration: float = 0.5, discount: float = 0.98
    ) -> None:
        super().__init__(arms, rng, exploration)
        self.discount = check_positive("discount", discount, 1)

    def update(self, arm: int, reward: float) -> None:
        kept = np.where(self.pulls > _FORGOTTEN, self.discount, 0.0)
        self.pulls *= kept
        self.totals *= kept
        super().update(arm, reward)
