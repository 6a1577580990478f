"""The `mh` agent: Algorithm 3, which carries the chain on from snapshot to snapshot."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from commgym._common.arrays import Ints
from commgym._common.checks import check_choice, check_integer, check_number, check_positive
from commgym.agents.as_printed import check_as_printed
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.agents.mh.chain import COUNTERS, Chain, Schedule, run_chain
from commgym.agents.mh.hierarchy import new_hierarchy, read_ancestry
from commgym.agents.mh.terms import conformed_ancestry, hierarchy_terms
from commgym.envs.moves.direct import DirectMoveEnv
from commgym.partitions.objectives.block_model import BLOCK_MODEL
from commgym.partitions.objectives.modularity import MODULARITY
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.objectives.terms import check_terms
from commgym.partitions.random import random_state
from commgym.partitions.state import carry_over, objective_value, singletons, volume_scale
from commgym.partitions.traversal import Traversal

DEFAULT_SWEEPS = 500
OPENING = 0.3  # the share of the first snapshot over which the optimiser opens the levels one by one
# The paper keeps lambda fixed, but gives no value. These did best on generated graphs, times their edges.
PRINTED_LAMBDA = {"mixture": 12.0, "neighbour": 4.0}
_BURST = 10_000  # proposals per compiled call: one may read thousands of edges, and Ctrl-C must be seen


@dataclass(kw_only=True)
class MetropolisHastings(Agent):
    """A Metropolis-Hastings chain over a hierarchy of partitions (Darmaillac and Loustau)."""

    levels: int = 4
    sweeps: int | None = None  # proposals per node and snapshot: DEFAULT_SWEEPS, or what a budget allows
    proposal: str = "mixture"
    alpha: float = 0.1  # the mixture's share of uniform pairs
    level_decay: float = 0.5
    lambda_: float | None = None  # fixed, to sample; None optimises
    schedule: tuple[float, float] = (8.0, 100.0)  # the first and last lambda, over the number of edges
    rebuilds: int = 16  # how often the optimiser forms the lower levels anew
    thin: int | None = None  # keep a sample after every so many proposals
    as_printed: bool = (
        False  # a fixed lambda, none of the optimiser's aids, and equations 9 and 10 uncorrected
    )

    def __post_init__(self) -> None:
        check_integer("levels", self.levels, 1, 32)
        check_choice("proposal", self.proposal, ("mixture", "neighbour"))
        check_integer("rebuilds", self.rebuilds)
        check_positive("alpha", self.alpha, 1)
        check_positive("level_decay", self.level_decay, 0.99)
        if self.lambda_ is not None:
            check_number("lambda_", self.lambda_)
        if not isinstance(self.schedule, tuple | list) or len(self.schedule) != 2:
            raise ValueError(f"schedule must be a pair of numbers, such as (8, 100), not {self.schedule!r}")
        for value in self.schedule:
            check_positive("each end of the schedule", value)
        for name in ("sweeps", "thin"):
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), 1)
        check_as_printed(self, schedule=None, rebuilds=0)

    @property
    def _optimises(self) -> bool:
        return self.lambda_ is None and not self.as_printed

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        if self.levels == 1:
            return "commgym/FreeMove-v0", {"sweeps": self.sweeps or DEFAULT_SWEEPS}
        return super().environment(budgeted)

    def start(self, env: DirectMoveEnv, rng: np.random.Generator) -> None:
        self._random = random_state(rng)
        self._snapshot = -1
        self._chain: Chain
        self._samples: list[list[Ints]] = []
        self._tallies: list[Any] = []

    def act(self, env: DirectMoveEnv) -> tuple[int, int]:
        """With `levels=1`, the action that `play` would take next, for stepping FreeMove from Python."""
        if self.levels != 1:
            raise ValueError("only mh with levels=1 plays FreeMove step by step")
        if self._snapshot != env.snapshot:
            self._carry_on(env, env.steps_per_snapshot, env.objective)
        return run_chain(self._chain, env.graph, env.partition, False, 0.0, 1)

    def play(self, env: DirectMoveEnv, meter: Meter) -> None:
        length = (self.sweeps or DEFAULT_SWEEPS) * max(int(np.count_nonzero(env.graph.present)), 1)
        total = math.inf if meter.limited and self.sweeps is None else length
        if self._optimises and env.snapshot == 0 and env.objective.formula == BLOCK_MODEL:
            # No single move shortens the description of nodes that are all alone, so modularity leads off.
            self._carry_on(env, total, env.objective._replace(formula=MODULARITY))
            self._run(env, meter, total, until=OPENING, scored=False)
            self._set_up(self._ancestry(), total, env.objective)
        else:
            self._carry_on(env, total, env.objective)
        rebuilds = self.rebuilds if self.levels > 1 and self._optimises else 0
        rebuild_cost = len(env.graph.weights)  # a guess, until one is made
        for stage in range(rebuilds):
            self._run(env, meter, total, until=OPENING + (1 - OPENING) * stage / rebuilds)
            if not meter.exhausted and rebuild_cost <= meter.headroom:
                before = meter.evaluations
                self._rebuild(env, meter)
                rebuild_cost = meter.evaluations - before
        self._run(env, meter, total, until=1.0)
        if self.levels > 1:
            env.step(self._ancestry()[-1])

    def details(self) -> dict[str, Any]:
        tallies = np.concatenate(self._tallies)
        details = {
            "acceptance": tallies["accepted"] / np.maximum(tallies["proposals"], 1),
            "hierarchy": self._ancestry(),
        }
        return details | ({"samples": list(map(np.array, self._samples))} if self.thin else {})

    def _ancestry(self) -> Ints:
        return read_ancestry(self._chain.hierarchy, self._graph)

    def _run(self, env: DirectMoveEnv, meter: Meter, total: float, until: float, scored: bool = True) -> None:
        """Run until that share of the proposals, or of the budget, is spent."""
        counters = self._chain.counters[0]
        while (made := int(counters["proposals"])) < until * total and meter.progress < until:
            to_sample = self.thin - made % self.thin if self.thin else math.inf
            proposals = math.ceil(min(meter.allowance(), until * total - made, to_sample))
            head_start = max(meter.progress - made / total, 0.0)
            for done in range(0, proposals, _BURST):
                burst = min(proposals - done, _BURST)
                run_chain(self._chain, env.graph, env.partition, self.levels == 1, head_start, burst)
            check_terms(self._chain.terms)
            meter.spend(proposals, counters["value"] if scored else None)
            if proposals == to_sample:
                self._samples[-1].append(self._ancestry()[-1].copy())

    def _rebuild(self, env: DirectMoveEnv, meter: Meter) -> None:
        """Form the lower levels anew, as connected blocks inside the communities, which stay as they are.

        Moves inside a community cost nothing, so the blocks drift into shapes that are not worth moving.
        """
        ancestry = self._ancestry()
        traversal = Traversal(
            env.graph, ancestry[-1], self._random, objective=env.objective, sweeps=1, multilevel=True
        )
        for level in range(self.levels - 1):
            traversal.advance()
            meter.spend(traversal.block_evaluations)
            ancestry[level] = singletons(env.graph) if traversal.unit_of is None else traversal.unit_of
        self._chain = self._chain._replace(
            hierarchy=new_hierarchy(env.graph, ancestry),
            terms=hierarchy_terms(env.graph, ancestry, env.objective),
        )

    def _carry_on(self, env: DirectMoveEnv, proposals: float, objective: Objective) -> None:
        """Keep every level's communities, and put the new snapshot's edges under them."""
        if env.snapshot == 0:
            ancestry = np.tile(env.labels, (self.levels, 1))
        else:
            ancestry = np.array([carry_over(labels, env.graph) for labels in self._ancestry()])
        self._graph, self._snapshot = env.graph, env.snapshot
        self._tallies.append(np.zeros(1, COUNTERS))
        self._samples.append([])
        self._set_up(conformed_ancestry(ancestry, objective), proposals, objective)

    def _set_up(self, ancestry: Ints, proposals: float, objective: Objective) -> None:
        graph, counters = self._graph, self._tallies[-1]
        terms = hierarchy_terms(graph, ancestry, objective)
        counters["value"] = objective_value(graph, ancestry[-1], objective)
        unit = len(graph.weights) / 2  # 1 over what an edge of the mean weight earns
        if not objective.plain:
            unit *= float(terms.sums["gain_scale"][0]) * volume_scale(graph)
        self._chain = Chain(
            new_hierarchy(graph, ancestry),
            terms,
            self._schedule(unit, proposals),
            counters,
            self._random,
            self._optimises,
            bool(self.as_printed),
            self.proposal == "mixture",
            float(self.alpha),
            float(self.level_decay),
            objective.modularity_resolution,
            volume_scale(graph),
        )

    def _schedule(self, unit: float, proposals: float) -> Schedule:
        if self._optimises:
            hot, cold = self.schedule
            opening = OPENING / self.levels if self._snapshot == 0 else 0.0
            return Schedule(hot * unit, math.log(cold / hot), opening, 1 / proposals)
        lambda_ = PRINTED_LAMBDA[self.proposal] * unit if self.lambda_ is None else float(self.lambda_)
        return Schedule(lambda_, 0.0, 0.0, 0.0)
