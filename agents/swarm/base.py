"""The agent behind `bat`, `firefly` and `pso`, after Osaba et al. (2019)."""

import math
import sys
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from commgym._common.checks import check_flag, check_integer, check_number
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.agents.swarm.novelty import diversity
from commgym.agents.swarm.operators import CC1
from commgym.agents.swarm.state import NO_LIMIT, SwarmState, bytes_per_label, check_swarm, new_swarm
from commgym.envs.moves.batch_move import BatchMoveEnv
from commgym.partitions.random import random_state
from commgym.partitions.state import carry_over

_PRINTED_GENERATIONS = 50  # the paper has 20 or 50
_MOST_MEMBERS = 1000  # a generation compares every pair
_MOST_BYTES = 8e9
# Per compiled call, so that Ctrl-C is seen soon. Any trial or pair of members may cost a pass over the nodes.
_LABELS_PER_CALL = 10**9


@dataclass(kw_only=True)
class Swarm(Agent):
    """Partitions that live through the whole stream. A subclass says how they move."""

    novelty: bool = True
    population: int = 50
    generations: int | None = None  # per snapshot: `default_generations`, or as many as a budget allows
    novelty_probability: float = 0.3
    reinsertions: int = 7
    record_diversity: bool = False
    as_printed: bool = False  # without our additions

    default_generations: ClassVar[int] = 500

    def __post_init__(self) -> None:
        check_flag("novelty", self.novelty)
        check_integer("population", self.population, 2, _MOST_MEMBERS)
        if self.generations is not None:
            check_integer("generations", self.generations, 1, sys.maxsize)
        check_number("novelty_probability", self.novelty_probability, 0, 1)
        check_integer("reinsertions", self.reinsertions)
        check_flag("record_diversity", self.record_diversity)
        check_flag("as_printed", self.as_printed)

    def start(self, env: BatchMoveEnv, rng: np.random.Generator) -> None:
        super().start(env, rng)
        node_count = len(env.network.nodes)
        needed = node_count * self.population * (1 + self.novelty) * bytes_per_label(env.objective)
        if needed > _MOST_BYTES:
            raise ValueError(
                f"a population of {self.population} on {node_count:,} nodes needs {needed / 1e9:.1f} GB, and "
                f"the limit is {_MOST_BYTES / 1e9:.0f}; lower population"
            )
        self._random = random_state(rng)
        self._labels = np.full((self.population, node_count), -1, np.int32)
        self._operators = np.full(self.population, CC1, np.int32)
        self._generations: list[int] = []
        self._diversity: list[list[float]] = []

    def play(self, env: BatchMoveEnv, meter: Meter) -> None:
        swarm = self._gather(env)
        clock, values = swarm.clock[0], swarm.solutions.totals["value"][:, 0]
        later = len(env.network) - env.snapshot - 1  # snapshots, each of which needs a trial of three nodes
        clock["limit"] = min(meter.headroom - 3 * later, NO_LIMIT)
        default = _PRINTED_GENERATIONS if self.as_printed else self.default_generations
        generations = self.generations or (sys.maxsize if meter.limited else default)
        passes = max(_LABELS_PER_CALL // len(env.network.nodes), 1)
        stride = 1 if self.record_diversity else max(passes // swarm.size**2, 1)
        diversities: list[float] = []
        self._prepare()
        while len(swarm.nodes) and clock["generation"] < generations and not meter.exhausted:
            generation, spent = int(clock["generation"]), int(clock["evaluations"])
            self._search(
                swarm, min(generation + stride, int(generations)), spent + min(meter.allowance(), passes)
            )
            check_swarm(swarm)
            meter.spend(clock["evaluations"] - spent, values[clock["leader"]])
            if self.record_diversity and clock["generation"] > generation:
                diversities.append(diversity(swarm.solutions, swarm.size) / len(swarm.nodes))
        if len(swarm.nodes):  # the population waits out a snapshot without edges
            self._labels = swarm.solutions.repaired[: swarm.size].copy()
            self._operators = swarm.operators[: swarm.size]
        self._generations.append(int(clock["generation"]))
        self._diversity.append(diversities)
        env.step(carry_over(swarm.solutions.repaired[clock["leader"]], env.graph))

    def details(self) -> dict[str, Any]:
        recorded = {"diversity": self._diversity} if self.record_diversity else {}
        return {"generations": self._generations} | recorded

    def _prepare(self) -> None:
        """Set up whatever the members carry besides their labels, afresh for each snapshot."""

    @abstractmethod
    def _search(self, swarm: SwarmState, generations: int, evaluations: int) -> None:
        """Take turns until the swarm's clock reaches either count."""

    def _gather(self, env: BatchMoveEnv) -> SwarmState:
        """The last snapshot's population, or a random one if none of its nodes has an edge now."""
        linked, labels = env.graph.strength > 0, self._labels
        if not (labels[0, linked] >= 0).any():
            # We draw far fewer labels than nodes, so that few moves go into emptying spare communities.
            count = int(linked.sum()) if self.as_printed else round(2 * math.sqrt(linked.sum()))
            count = min(count, len(linked))
            labels = self.rng.integers(max(count, 1), size=labels.shape, dtype=np.int32)
        probability = self.novelty_probability if self.novelty else 0.0
        return new_swarm(
            env.graph, labels, self._operators, self._random, env.objective, probability, self.reinsertions
        )
