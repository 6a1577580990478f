"""The strategy that reads the context."""

import math

import numpy as np

from commgym._common.arrays import Bools, Records
from commgym._common.checks import check_number
from commgym.agents.strategies.index import any_arm, best_arm


class LinUCB:
    """Contextual: a ridge regression of each arm's reward on the context, plus its confidence width.

    The width scales with the spread of the residuals, so one setting suits coin flips and modularities.
    """

    def __init__(
        self, arms: int, rng: np.random.Generator, exploration: float = 1.0, ridge: float = 0.1
    ) -> None:
        self.rng = rng
        self.exploration = check_number("exploration", exploration)
        self.ridge = check_number("ridge", ridge, 1e-9)  # with less, rounding swamps the inverses
        self._untried = np.ones(arms, dtype=bool)
        self._features = np.ones(1)  # a constant, then the latest context
        self._inverses = np.full((arms, 1, 1), 1 / self.ridge)  # of each arm's regularised Gram matrix
        self._moments = np.zeros((arms, 1))
        self._rounds = 0
        self._squared_error = 0.0  # the regressions' least penalised sums of squares, added up

    def select(self, available: Bools, context: Records) -> int:
        self._read(np.ravel(context))
        if (available & self._untried).any():
            return any_arm(available & self._untried, self.rng)
        directions = self._inverses @ self._features
        widths = np.sqrt(np.maximum(directions @ self._features, 0.0))
        estimates = (directions * self._moments).sum(axis=1)
        spread = math.sqrt(self._squared_error * math.log1p(self._rounds) / self._rounds)
        return best_arm(estimates + self.exploration * spread * widths, available, self.rng)

    def update(self, arm: int, reward: float) -> None:
        direction = self._inverses[arm] @ self._features
        leverage = 1 + direction @ self._features
        self._squared_error += (reward - direction @ self._moments[arm]) ** 2 / leverage
        self._rounds += 1
        self._inverses[arm] -= np.outer(direction, direction) / leverage
        self._moments[arm] += reward * self._features
        self._untried[arm] = False

    def _read(self, context: Records) -> None:
        """The models grow with the context, whose length the constructor is not told."""
        known, size = len(self._features), 1 + len(context)
        if size > known:
            inverses = np.tile(np.eye(size) / self.ridge, (len(self._untried), 1, 1))
            inverses[:, :known, :known] = self._inverses
            self._inverses = inverses
            self._moments = np.pad(self._moments, ((0, 0), (0, size - known)))
        self._features = np.zeros(max(size, known))
        self._features[0] = 1.0
        self._features[1:size] = context
