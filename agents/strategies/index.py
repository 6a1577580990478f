"""What the built-in strategies share."""

import math
from abc import ABC, abstractmethod

import numpy as np

from commgym._common.arrays import Bools, Floats, Records


def best_arm(scores: Floats, available: Bools, rng: np.random.Generator) -> int:
    """The available arm with the highest score. Ties are drawn at random."""
    scores = np.where(available, scores, -math.inf)
    return any_arm(scores == scores.max(), rng)


def any_arm(available: Bools, rng: np.random.Generator) -> int:
    arms = available.nonzero()[0]
    return int(arms[0] if len(arms) == 1 else arms[rng.integers(len(arms))])


class IndexStrategy(ABC):
    """Counts each arm's pulls and rewards. Plays every arm once, and from then on the highest `index`."""

    def __init__(self, arms: int, rng: np.random.Generator) -> None:
        self.rng = rng
        self.pulls = np.zeros(arms)
        self.totals = np.zeros(arms)

    @abstractmethod
    def index(self, means: Floats, pulls: Floats, log_rounds: float) -> Floats:
        """Each arm's score."""

    def select(self, available: Bools, context: Records) -> int:
        pulled = self.pulls > 0
        untried = available & ~pulled
        if untried.any():
            return any_arm(untried, self.rng)
        pulls = np.where(pulled, self.pulls, 1.0)
        log_rounds = math.log(max(self.pulls.sum(), 1.0))
        return best_arm(self.index(self.totals / pulls, pulls, log_rounds), available, self.rng)

    def update(self, arm: int, reward: float) -> None:
        self.pulls[arm] += 1
        self.totals[arm] += reward
