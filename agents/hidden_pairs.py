"""Players of HiddenPairs: count what each pair did, score it, and let the oracle make a partition."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from commgym._common.arrays import Bools, Floats, Ints
from commgym._common.checks import check_number, check_positive
from commgym._common.jit import lean_kernel
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.envs.consensus.hidden_pairs import MET, HiddenPairsEnv
from commgym.partitions.correlation import cluster_pairs
from commgym.partitions.random import RandomState, random_state, uniform

_FORGOTTEN = 0.05  # trials; a pair with fewer counts as untried
_OPTIMISM = 0.2  # a new pair is believed to meet this much more often than pays, times cost (1 - cost)
_SPREAD = 0.25  # of a draw: the posterior's standard deviation, times this and the root of ln(round)
_RATE_PRIOR = 20.0  # trials granted to the first guess at the rates inside and outside groups


@dataclass(kw_only=True)
class PairLearner(Agent):
    """Keeps the successes and trials of every pair i < j, in the order of `numpy.triu_indices`."""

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
        self._observe(feedback == MET, feedback != 0)

    def details(self) -> dict[str, Any]:
        record: dict[str, Any] = self._env.record()
        return record

    def _choose(self, rounds: int) -> Ints:
        from scipy.spatial.distance import squareform

        scores = self.chances(self._evidence[0], self._evidence[1], rounds) - self._env.cost
        return cluster_pairs(squareform(scores, "tomatrix"), self._random, self._last, self._env.meter)

    def _observe(self, met: Bools, played: Bools) -> None:
        if self.discount < 1:
            self._evidence *= self.discount
        self._evidence[0] += met
        self._evidence[1] += played

    def _log_rounds(self, rounds: int) -> float:
        """Rounds that are forgotten do not count."""
        return math.log(rounds if self.discount == 1 else min(rounds, 1 / (1 - self.discount)))

    def _draws(self, successes: Floats, trials: Floats, rounds: int, granted: float) -> Floats:
        """Thompson's, for a new pair that is granted so many trials at a rate just above the cost."""
        cost, draws = min(max(self._env.cost, 1e-4), 1 - 1e-4), np.empty(len(trials))
        guess, spread = (
            cost + _OPTIMISM * cost * (1 - cost),
            _SPREAD * math.sqrt(self._log_rounds(rounds + 1)),
        )
        _draw(successes, trials, guess, float(granted), spread, self._random, draws)
        return draws


@lean_kernel
def _draw(
    successes: Floats,
    trials: Floats,
    guess: float,
    granted: float,
    spread: float,
    random: RandomState,
    draws: Floats,
) -> None:
    """The oracle only adds scores up, so any bell with the Beta law's moments serves, and is far quicker."""
    for pair in range(len(draws)):
        weight = trials[pair] + granted
        mean = (successes[pair] + granted * guess) / weight
        bell = 2 * (uniform(random) + uniform(random) + uniform(random)) - 3  # of variance 1
        draws[pair] = mean + spread * math.sqrt(max(mean * (1 - mean), 0.0) / (weight + 1)) * bell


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

    epsilon: float = 0.03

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
    """On HiddenPairs: `cts` with a block model, by which it notices and forgets a node that changes group."""

    threshold: float = 10.0  # the log-likelihood ratio at which a node is taken to have left

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("threshold", self.threshold)

    def start(self, env: HiddenPairsEnv, rng: np.random.Generator) -> None:
        super().start(env, rng)
        self._ends = np.array(np.triu_indices(len(self._last), 1), np.int32)
        self._doubt: Floats = np.zeros(len(self._last))

    def chances(self, successes: Floats, trials: Floats, rounds: int) -> Floats:
        return self._draws(successes, trials, rounds, 2.0)

    def _observe(self, met: Bools, played: Bools) -> None:
        """Page's CUSUM test, for each node that the earlier rounds place in its community."""
        inside, outside = self._rates(played)
        for_meeting, for_missing = math.log(inside / outside), math.log((1 - inside) / (1 - outside))
        ends = self._ends[:, played]

        def log_odds(successes: Any, trials: Any) -> Floats:
            """That each node belongs to its community."""
            of_pairs = successes * for_meeting + (trials - successes) * for_missing
            return np.bincount(ends.ravel(), np.tile(of_pairs, 2), len(self._last)).astype(np.float64)

        belonged = log_odds(*self._evidence[:, played]) > self.threshold
        self._doubt = np.maximum(self._doubt - log_odds(met[played], 1.0), 0.0) * belonged
        if (left := self._doubt > self.threshold).any():
            self._evidence[:, left[self._ends].any(axis=0)] = self._doubt[left] = 0.0
        super()._observe(met, played)

    def _rates(self, played: Bools) -> tuple[float, float]:
        """Of meeting inside the communities and outside, kept on either side of the cost."""
        cost = min(max(self._env.cost, 1e-4), 0.98)
        within, margin = self._evidence[:, played].sum(axis=1), min(cost, 1 - cost) / 2
        inside, outside = (
            (successes + _RATE_PRIOR * guess) / (trials + _RATE_PRIOR)
            for (successes, trials), guess in (
                (within, cost + margin),
                (self._evidence.sum(axis=1) - within, cost - margin),
            )
        )
        return max(inside, 1.01 * cost), min(outside, 0.99 * cost)


def _any_partition(rng: np.random.Generator, nodes: int) -> Ints:
    return rng.integers(math.isqrt(nodes), size=nodes, dtype=np.int32)
