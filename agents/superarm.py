"""Combinatorial bandits for Superarm and HiddenPairs: score each pair, and let an oracle make a partition."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from commgym._common.arrays import Floats, Ints, Longs
from commgym._common.checks import check_choice, check_integer, check_number, check_positive
from commgym.agents.as_printed import check_as_printed
from commgym.agents.hidden_pairs import PairLearner, upper_bounds
from commgym.agents.meter import Meter
from commgym.envs.consensus.hidden_pairs import MOST_NODES
from commgym.envs.consensus.superarm import Outcomes, SuperarmEnv
from commgym.envs.moves.node_move import MOST_SWEEPS
from commgym.graphs.snapshot import Snapshot, build_snapshot, edge_list
from commgym.partitions.memory import for_objective, remember
from commgym.partitions.playing import optimise
from commgym.partitions.random import random_state
from commgym.partitions.state import objective_value


@dataclass(kw_only=True)
class PairBandit(PairLearner):
    """On Superarm, the base arms are the pairs with a recent edge. A subclass says how to score them."""

    env: str = "Superarm"
    rate: float = 0.5  # the share of edge weight and of evidence that is kept from one snapshot to the next
    sweeps: int = 2  # of the oracle
    as_printed: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("rate", self.rate, 0, 1)
        check_integer("sweeps", self.sweeps, 1, MOST_SWEEPS)
        check_as_printed(self, rate=1, discount=1)
        name = str(self.env).removeprefix("commgym/").removesuffix("-v0")
        self._hidden = check_choice("env", name, ("Superarm", "HiddenPairs")) == "HiddenPairs"
        if self._hidden and (self.rate, self.sweeps) != (PairBandit.rate, PairBandit.sweeps):
            raise ValueError("rate and sweeps are for Superarm; on HiddenPairs, discount sets the forgetting")
        if not self._hidden and self.discount != 1:
            raise ValueError("discount is for env='HiddenPairs'; on Superarm, rate sets the forgetting")

    @abstractmethod
    def scores(self, successes: Floats, trials: Floats, rounds: int) -> Floats:
        """For each pair, a chance from 0 to 1 that it ends a round together."""

    def chances(self, successes: Floats, trials: Floats, rounds: int) -> Floats:
        return self.scores(successes, trials, rounds)

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        if self._hidden:
            return super().environment(budgeted)
        rounds = None if self.as_printed else MOST_SWEEPS if budgeted else 10
        return "commgym/Superarm-v0", {"observe_labels": False, "rounds": rounds}

    def start(self, env: Any, rng: np.random.Generator) -> None:
        if self.as_printed and len(env.network.nodes) > MOST_NODES:
            raise ValueError(f"as printed, every pair is an arm, which allows up to {MOST_NODES:,} nodes")
        if self._hidden or self.as_printed:
            super().start(env, rng)
        else:
            self.rng, self._random, self._env = rng, random_state(rng), env
            self._evidence = np.zeros((2, 0))  # each pair's successes and trials
        self._edges: Snapshot | None = None
        self._pairs: Longs = np.zeros(0, np.int64)
        self._rewards: list[float] = []

    def play(self, env: Any, meter: Meter) -> None:
        if self._hidden:
            super().play(env, meter)
        elif self.as_printed:
            self._play_all_pairs(env, meter)
        else:
            self._play_edges(env, meter)

    def details(self) -> dict[str, Any]:
        if self._hidden:
            return super().details()
        return {
            "rewards": np.array(self._rewards),
            "consensus": self._env.consensus,
            "matrix": self._env.matrix,
        }

    def _play_edges(self, env: SuperarmEnv, meter: Meter) -> None:
        edges = self._edges = remember(self._edges, env.graph, self.rate)
        first, second, weights = edge_list(edges)
        self._carry_evidence(first.astype(np.int64) * len(edges.present) + second)
        (successes, trials), objective = self._evidence, env.objective
        judge = for_objective(edges, env.graph, objective)
        best, best_value = env.labels, -math.inf
        for _ in range(max(env.rounds - 1, 1)):
            scored = weights * self.scores(successes, trials, len(self._rewards) + 1)
            graph = build_snapshot(len(edges.present), first, second, scored, edges.present)
            graph = for_objective(graph, env.graph, objective)
            labels = optimise(graph, self._random, objective=objective, sweeps=self.sweeps, meter=meter)
            settled = self._learn(self._pull(env, labels), first, second)
            if (reached := objective_value(judge, settled, objective)) > best_value:
                best, best_value = settled, reached
            if meter.exhausted or not len(edges.neighbours):
                break
        if env.rounds > 1:  # a snapshot is judged by its last round, which is no time to explore
            self._learn(self._pull(env, best), first, second)

    def _learn(self, outcomes: Outcomes, first: Ints, second: Ints) -> Ints:
        """Count a round's outcomes for the pairs. Returns the labels after relocation."""
        together = outcomes.outcome(first, second)
        self._evidence[0] += together
        self._evidence[1] += together | outcomes.played(first, second)
        return outcomes.after

    def _play_all_pairs(self, env: SuperarmEnv, meter: Meter) -> None:
        """Without the graph. A pair that was neither played nor triggered has the paper's implicit zero."""
        present = env.labels >= 0
        first, second = np.triu_indices(len(present), 1)
        both = np.flatnonzero(present[first] & present[second])
        first, second = first[both], second[both]
        sources, targets = (np.append(end, np.flatnonzero(present)) for end in (first, second))
        diagonal = np.full(present.sum(), 0.5)  # a score of 1, as a self-loop counts twice
        # Scores are no edge counts, so only the relocation follows the objective.
        resolution = env.objective.modularity_resolution
        for _ in range(env.rounds):
            scored = self.scores(self._evidence[0, both], self._evidence[1, both], len(self._rewards) + 1)
            graph = build_snapshot(len(present), sources, targets, np.append(scored, diagonal), present)
            labels = optimise(graph, self._random, objective=resolution, sweeps=self.sweeps, meter=meter)
            self._evidence[0, both] += self._pull(env, labels).outcome(first, second)
            self._evidence[1, both] += 1
            if meter.exhausted:
                break

    def _pull(self, env: SuperarmEnv, labels: Ints) -> Outcomes:
        _, reward, _, _, info = env.step(labels)
        self._rewards.append(reward)
        outcomes: Outcomes = info["outcomes"]
        return outcomes

    def _carry_evidence(self, pairs: Longs) -> None:
        _, old, new = np.intersect1d(self._pairs, pairs, assume_unique=True, return_indices=True)
        evidence = np.zeros((2, len(pairs)))
        evidence[:, new] = self.rate * self._evidence[:, old]
        self._pairs, self._evidence = pairs, evidence


@dataclass(kw_only=True)
class CombinatorialUCB(PairBandit):
    """Combinatorial UCB over pairs of nodes (Chen, Wang and Yuan)."""

    exploration: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("exploration", self.exploration)
        check_as_printed(self, exploration=1)

    def scores(self, successes: Floats, trials: Floats, rounds: int) -> Floats:
        exploration = 1 if self.as_printed else self.exploration
        return upper_bounds(successes, trials, exploration, self._log_rounds(rounds))


@dataclass(kw_only=True)
class CombinatorialThompson(PairBandit):
    """Combinatorial Thompson sampling over pairs of nodes."""

    prior: float = 4.0  # successes granted to a new pair, without which old pairs outweigh it after a change

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("prior", self.prior, 1e12)
        check_as_printed(self, prior=1)

    def scores(self, successes: Floats, trials: Floats, rounds: int) -> Floats:
        return self.rng.beta((1 if self.as_printed else self.prior) + successes, 1 + trials - successes)

    def chances(self, successes: Floats, trials: Floats, rounds: int) -> Floats:
        if self.as_printed:
            return self.scores(successes, trials, rounds)
        return self._draws(successes, trials, rounds, self.prior / 2)
