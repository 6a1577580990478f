"""A small network that scores each row of NodeMove's observation, and plays, in compiled code."""

import math
from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Longs, Singles
from commgym._common.jit import inline, lean_kernel
from commgym.envs.moves.features import AVAILABLE, FEATURE_COUNT, TIME_LEFT, observe
from commgym.envs.moves.state import play_row
from commgym.envs.moves.stepping import unpin_state
from commgym.partitions.offers import STAY
from commgym.partitions.random import RandomState, uniform

# A hidden unit is a weight for each feature, a bias, and its weight in the score.
BIAS, OUTPUT, UNIT_SIZE = FEATURE_COUNT, FEATURE_COUNT + 1, FEATURE_COUNT + 2
MOST_UNITS = 64  # a fixed stride lets the compiler work on several units at once


class Scorer(NamedTuple):
    weights: Singles  # UNIT_SIZE x MOST_UNITS, flat
    hidden: Singles  # scratch, one for each unit
    observation: Singles  # scratch, rows x features
    scores: Floats  # of the rows last scored; -inf where unavailable
    deterministic: bool
    random: RandomState


def new_scorer(units: Singles, rows: int, deterministic: bool, random: RandomState) -> Scorer:
    """`units` has a line of UNIT_SIZE numbers for each hidden unit."""
    weights = np.zeros((UNIT_SIZE, MOST_UNITS), np.float32)
    weights[:, : len(units)] = units.T
    hidden = np.zeros(-(-len(units) // 8) * 8, np.float32)
    observation = np.zeros((rows, FEATURE_COUNT), np.float32)
    return Scorer(weights.ravel(), hidden, observation, np.zeros(rows), deterministic, random)


@lean_kernel
def roll(pin: Longs, scorer: Scorer, budget_left: float, allowance: int) -> tuple[int, int, float]:
    """Play until the round or the allowance ends. Returns the steps, the gains evaluated and the reward."""
    state, observation = unpin_state(pin), scorer.observation
    steps, evaluations, reward = 0, 0, 0.0
    while state.round.cursor[0].waiting > 0 and evaluations < allowance:
        evaluations += observe(state, observation)
        if budget_left < observation[STAY, TIME_LEFT]:
            for row in range(len(observation)):
                observation[row, TIME_LEFT] = budget_left
        reward += play_row(state, _choose(scorer, observation))
        steps += 1
    return steps, evaluations, reward


@lean_kernel
def choose(scorer: Scorer, observation: Singles) -> int:
    """The row that `roll` would take. The observation must have the shape that the scorer was made for."""
    return _choose(scorer, observation)


@inline
def _choose(scorer: Scorer, observation: Singles) -> int:
    scores, best = scorer.scores, STAY
    for row in range(len(scores)):
        scores[row] = _score(scorer, observation, row) if observation[row, AVAILABLE] else -np.inf
        if scores[row] > scores[best]:
            best = row
    if scorer.deterministic:
        return best
    total, chosen = 1.0, best
    for row in range(len(scores)):
        if row != best and scores[row] > scores[best] - 20.0:
            weight = math.exp(scores[row] - scores[best])
            total += weight
            if uniform(scorer.random) * total < weight:
                chosen = row
    return chosen


@inline
def _score(scorer: Scorer, observation: Singles, row: int) -> float:
    weights, hidden = scorer.weights, scorer.hidden
    for unit in range(len(hidden)):
        activation = weights[BIAS * MOST_UNITS + unit]
        for feature in range(FEATURE_COUNT):
            activation += weights[feature * MOST_UNITS + unit] * observation[row, feature]
        hidden[unit] = max(activation, np.float32(0.0)) * weights[OUTPUT * MOST_UNITS + unit]
    score = np.float32(0.0)
    for group in range(len(hidden) // 4):  # in fours, so that fewer additions wait for each other
        unit = 4 * group
        score += (hidden[unit] + hidden[unit + 1]) + (hidden[unit + 2] + hidden[unit + 3])
    return float(score)
