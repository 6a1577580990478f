"""Players of HiddenPairs: count what each pair did, score it, and let the oracle make a partition."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from commgym._common.arrays import Floats, Ints
from commgym._common.checks import check_number, check_positive
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.envs.consensus.hidden_pairs import MET, HiddenPairsEnv
from commgym.partitions.correlation import cluster_pairs
from commgym.partitions.random import random_state

_FORGOTTEN = 0.05  # trials; a pair with fewer counts as untried
_BLOCK_PRIOR = 20.0  # trials; the weight of a guess at a block's rate, and of that rate for one of its pairs


@dataclass(kw_only=True)
class PairLearner(Agent):
    """Keeps the successes and trials of every pair i < j, in the order of `numpy.triu_indices`."""

    warm_start: ClassVar[bool] = False  # whether the oracle starts from the last round's partition

    discount: float = 1.0  # the share of evidence that is kept from one round to the next

    def __post_init__(self) -> None:
        check_positive("discount", self.discount, 1)

    @abstractmethod
    def chances(self, successes: Floats, trials: Floats, rounds: int) -> Floats:
        """For each pair, the chance of meeting that this round should assume."""

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        return "commgym/HiddenPairs-v0", {}

    def start(self, env: Any, rng: np.random.Generator) -> None:
        self.rng, self._random, self._env = rng, random_state(rng), env
        self._last: Ints = np.arange(len(env.network.nodes), dtype=np.int32)
        self._evidence = np.zeros((2, math.comb(len(self._last), 2)))

    def play(self, env: HiddenPairsEnv, meter: Meter) -> None:
        from scipy.spatial.distance import squareform

        count = len(self._last)
        self._last = self._choose(env.snapshot + 1)
        feedback = squareform(env.step(self._last)[0][:count, :count], "tovector", checks=False)
        if self.discount < 1:
            self._evidence *= self.discount
        self._evidence[0] += feedback == MET
        self._evidence[1] += feedback != 0

    def details(self) -> dict[str, Any]:
        record: dict[str, Any] = self._env.record()
        return record

    def _choose(self, rounds: int) -> Ints:
        scores = self.chances(self._evidence[0], self._evidence[1], rounds) - self._env.cost
        return self._oracle(scores, self._last if self.warm_start else None)

    def _oracle(self, scores: Floats, start: Ints | None = None) -> Ints:
        from scipy.spatial.distance import squareform

        return cluster_pairs(squareform(scores, "tomatrix"), self._random, start, self._env.meter)


def upper_bounds(successes: Floats, trials: Floats, exploration: float, log_rounds: float) -> Floats:
    """CUCB's bound on each mean, at most 1; and 1 if the pair is untried."""
    tried = np.maximum(trials, 1e-12)
    bounds = successes / tried + exploration * np.sqrt(1.5 * log_rounds / tried)
    return np.where(trials > 0, np.minimum(bounds, 1.0), 1.0)


@dataclass(kw_only=True)
class PairGreedy(PairLearner):
    """On HiddenPairs: tries each pair, and from then on trusts its mean."""

    prior: float = 0.0  # successes, and as many failures, that each pair is granted

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("prior", self.prior, 0, 1e12)

    def chances(self, successes: Floats, trials: Floats, rounds: int) -> Floats:
        trials = trials + 2 * self.prior
        return upper_bounds(successes + self.prior, trials * (trials > _FORGOTTEN), 0.0, 0.0)


@dataclass(kw_only=True)
class PairEpsilonGreedy(PairGreedy):
    """On HiddenPairs: `pair-greedy`, or with probability epsilon a random partition."""

    epsilon: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("epsilon", self.epsilon, 0, 1)

    def _choose(self, rounds: int) -> Ints:
        if self.rng.random() < self.epsilon:
            return _any_partition(self.rng, len(self._last))
        return super()._choose(rounds)


@dataclass(kw_only=True)
class PairRandom(Agent):
    """On HiddenPairs: each node joins one of sqrt(nodes) communities at random."""

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        return "commgym/HiddenPairs-v0", {}

    def start(self, env: HiddenPairsEnv, rng: np.random.Generator) -> None:
        self.rng, self._env = rng, env

    def play(self, env: HiddenPairsEnv, meter: Meter) -> None:
        env.step(_any_partition(self.rng, len(env.network.nodes)))

    def details(self) -> dict[str, Any]:
        return self._env.record()


@dataclass(kw_only=True)
class PairBlocks(PairLearner):
    """On HiddenPairs: fits groups, with one meeting rate inside and one outside, to pool evidence."""

    exploration: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("exploration", self.exploration, 0, 1e6)

    def start(self, env: HiddenPairsEnv, rng: np.random.Generator) -> None:
        super().start(env, rng)
        self._ends = np.triu_indices(len(self._last), 1)
        self._even = min(max(env.cost, 1e-4), 0.98)  # the rate at which a pair pays for itself
        self._rates = self._guesses = self._even + min(self._even, 1 - self._even) / 2, self._even / 2

    def chances(self, successes: Floats, trials: Floats, rounds: int) -> Floats:
        groups = self._oracle(self._log_odds(successes, trials))
        same = groups[self._ends[0]] == groups[self._ends[1]]
        inside, outside = (
            (successes @ pairs + _BLOCK_PRIOR * guess) / (trials @ pairs + _BLOCK_PRIOR)
            for pairs, guess in zip((same, ~same), self._guesses, strict=True)
        )
        # Only groups that are worth playing are of interest.
        self._rates = max(inside, 1.01 * self._even), min(outside, 0.99 * self._even)
        chances: Floats = (successes + _BLOCK_PRIOR * np.where(same, *self._rates)) / (trials + _BLOCK_PRIOR)
        return chances

    def _log_odds(self, successes: Floats, trials: Floats) -> Floats:
        """That a pair shares a group. A bonus, partly random, fades as its trials tell the rates apart."""
        inside, outside = self._rates
        for_meeting, for_missing = math.log(inside / outside), math.log((1 - inside) / (1 - outside))
        divergence = (inside - outside) * (for_meeting - for_missing)
        noise = self.rng.standard_normal(len(trials), np.float32)
        bonus = self.exploration * (divergence + math.sqrt(divergence) * noise) / (1 + divergence * trials)
        odds: Floats = successes * for_meeting + (trials - successes) * for_missing + bonus
        return odds


def _any_partition(rng: np.random.Generator, nodes: int) -> Ints:
    return rng.integers(math.isqrt(nodes), size=nodes, dtype=np.int32)
