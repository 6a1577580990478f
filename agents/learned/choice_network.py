"""The network that scores the candidates of CandidateChoice. All candidates share its weights."""

from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Bools, Singles
from commgym.envs.choice.methods import METHODS
from commgym.envs.choice.observer import COLUMNS, MEASURES

_OWN = len(COLUMNS) - len(METHODS)  # the columns before the agreements
INPUTS = _OWN - 1 + 2 * len(MEASURES) + 4
CLIP = 5.0  # in standard deviations, so that a graph unlike any in training cannot swamp a unit


class ChoiceNetwork(NamedTuple):
    centre: Singles  # of each input
    spread: Singles
    hidden: Singles  # inputs and a bias x units
    output: Singles  # by unit
    caution: float  # how much a candidate gains by agreeing with those that score well

    def standardised(self, inputs: Singles) -> Singles:
        """With a last column of ones."""
        scaled = np.clip((inputs - self.centre) / self.spread, -CLIP, CLIP)
        return np.hstack([scaled, np.ones((len(scaled), 1), np.float32)])

    def scores(self, observation: Singles) -> Singles:
        """For each action; -inf if it is not available."""
        available = observation[:, 0] > 0
        own = np.maximum(self.standardised(network_inputs(observation)) @ self.hidden, 0) @ self.output
        chances = np.exp(own - own.max())
        scores = np.full(len(observation), -np.inf, np.float32)
        scores[available] = own + self.caution * _agreements(observation, available) @ chances / chances.sum()
        return scores


def network_inputs(observation: Singles) -> Singles:
    """A row for each available candidate: its statistics, and how they stand among the others'."""
    available = observation[:, 0] > 0
    rows, agreements = observation[available], _agreements(observation, available)
    measures = rows[:, 1 : 1 + len(MEASURES)]
    spread = measures.std(axis=0) + 2e-3
    others = (agreements - np.eye(len(rows), dtype=np.float32)) / max(len(rows) - 1, 1)
    usual, close = others.sum(axis=1), (agreements**8).mean(axis=1)
    return np.column_stack(
        [
            rows[:, 1:_OWN],
            (measures - measures.mean(axis=0)) / spread,
            np.log1p((measures.max(axis=0) - measures) / spread * 10),
            *(usual, usual - usual.max(), close, agreements[0]),
        ]
    )


def _agreements(observation: Singles, available: Bools) -> Singles:
    return observation[available, _OWN:][:, available]
