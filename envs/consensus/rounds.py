"""What the two consensus environments share: lines 9 to 11 of Algorithm 1, rewards and the summary."""

import math
from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Ints
from commgym._common.checks import check_integer, check_number, check_positive
from commgym._drawing.partitions import draw_partition
from commgym.envs.base import CommunityEnv
from commgym.envs.consensus.drawing import draw_matrix
from commgym.envs.consensus.matrix import Coassociation
from commgym.envs.consensus.projection import place_absentees
from commgym.envs.consensus.relocation import decayed_sum, recent_snapshots, relocate, relocate_on
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.matching import align
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.playing import Budget
from commgym.partitions.random import RandomState
from commgym.partitions.scores import nmi
from commgym.partitions.state import (
    carry_over,
    current_modularity,
    current_value,
    modularity,
    new_partition,
    singletons,
)

SUMMARY = ("fit", "usual_fit", "surprise", "last_modularity", "stability", "new", "absent", "degree", "age")
_USUAL_RATE = 0.25  # how fast the usual fit follows the fit


class Scores(NamedTuple):
    modularity: float
    value: float  # of the objective


class Standing(NamedTuple):
    """All that a round changes."""

    consensus: Ints
    matrix: Coassociation
    labels: Ints
    scores: Scores
    forecast: Scores | None = None  # of `labels` on the next snapshot, if they are known already
    stability: float | None = None  # likewise


def measure(graph: Snapshot, labels: Ints, objective: Objective) -> Scores:
    """Of the labels, once they fit the graph and keep the constraints."""
    partition = new_partition(graph, labels, objective)
    return Scores(current_modularity(partition), current_value(partition))


def stability(matrix: Coassociation) -> float:
    """The NMI of the last two consensus partitions, or 0 if there is none."""
    agreement = nmi(*matrix.partitions[:2]) if len(matrix.partitions) > 1 else 0.0
    return 0.0 if math.isnan(agreement) else agreement


class ConsensusEnv(CommunityEnv):
    """Each round turns a partition of the snapshot into a consensus over all the nodes seen so far."""

    default_graph = "stream(nodes=64, groups=4, snapshots=12, mixing=0.3, jump_every=6)"
    follows_objective = True
    _standing: Standing

    def __init__(
        self,
        graph: Any = None,
        *,
        learning_rate: float = 0.4,
        horizon: int = 5,
        decay: float = 0.5,
        acceptance: float = 0.9,
        passes: int = 3,
        **options: Any,
    ) -> None:
        super().__init__(graph, **options)
        self.learning_rate = check_positive("learning_rate", learning_rate, 1)
        self.horizon = check_integer("horizon", horizon, 1)
        self.decay = check_number("decay", decay, 0, 1)
        self.acceptance = check_number("acceptance", acceptance, 0, 1)
        self.passes = check_integer("passes", passes)

    @property
    def labels(self) -> Ints:
        return self._standing.labels.copy()

    @property
    def modularity(self) -> float:
        return self._standing.scores.modularity

    @property
    def value(self) -> float:
        return self._standing.scores.value

    @property
    def consensus(self) -> Ints:
        """A new array of the community of every node seen so far, absent or not; -1 for the others."""
        return self._standing.consensus.copy()

    @property
    def matrix(self) -> Coassociation:
        return self._standing.matrix

    def _begin_snapshot(self, labels: Ints) -> None:
        if self.snapshot == 0:
            consensus, matrix = np.full_like(labels, -1), Coassociation(len(labels), self.learning_rate)
            if not np.array_equal(labels, self.objective.conform(singletons(self.graph))):  # a user's start
                consensus, matrix = labels, matrix.updated(labels)
            self._usual_fit, last = 0.0, Standing(consensus, matrix, labels, Scores(0.0, 0.0))
        else:
            last = self._standing
        scores = last.forecast or measure(self.graph, labels, self.objective)
        self._standing = Standing(last.consensus, last.matrix, labels, scores)
        self._best = self.value
        self._recent: Any = None  # the latest snapshots, gathered when a relocation needs them
        self._summary = self._summarise(last)

    def _info(self) -> dict[str, Any]:
        return super()._info() | {"round_modularity": 0.0}

    def _summarise(self, last: Standing) -> list[float]:
        """How the consensus fits the snapshot that has just arrived, in the order of SUMMARY."""
        consensus, present = self._standing.consensus, self.graph.present
        seen = consensus >= 0
        seen_count, present_count, both = (
            int(np.count_nonzero(mask)) for mask in (seen, present, seen & present)
        )
        if np.array_equal(consensus, self._standing.labels):
            fit = self.modularity
        else:
            fit = (
                modularity(self.graph, consensus, self.objective.modularity_resolution) if seen_count else 0.0
            )
        usual = self._usual_fit if self.snapshot > 1 else fit
        self._usual_fit = usual + _USUAL_RATE * (fit - usual)
        summary = [
            fit,
            usual,
            fit - usual,
            last.scores.modularity,
            stability(self.matrix) if last.stability is None else last.stability,
            (present_count - both) / max(present_count, 1),
            (seen_count - both) / max(seen_count, 1),
            math.log1p(len(self.graph.neighbours) / max(present_count, 1)) / 5,
            1 - 1 / (1 + self.snapshot),
        ]
        return [min(max(value, -1.0), 1.0) for value in summary]

    def _settle(self, labels: Ints, random: RandomState, meter: Budget) -> Standing:
        """Project, relocate and update the matrix, without changing the environment."""
        consensus = self._relocate(
            place_absentees(labels, self._standing.consensus, self.graph), random, meter
        )
        settled = carry_over(consensus, self.graph)
        scores = measure(self.graph, settled, self.objective)
        return Standing(consensus, self.matrix.updated(consensus), settled, scores)

    def _relocate(self, labels: Ints, random: RandomState, meter: Budget) -> Ints:
        objective = self.objective
        window = self.network.snapshots[max(self.snapshot + 1 - self.horizon, 0) : self.snapshot + 1]
        rules: dict[str, Any] = {"acceptance": self.acceptance, "passes": self.passes, "meter": meter}
        if objective.plain:
            self._recent = self._recent or recent_snapshots(window[::-1], self.decay)
            return relocate(self._recent, labels, random, resolution=self.resolution, **rules)
        graph = self._recent = self._recent or decayed_sum(window, self.decay, objective)
        return place_absentees(
            relocate_on(graph, labels, random, objective=objective, **rules), labels, graph
        )

    def _round_score(self) -> float:
        """A round is paid its whole score, not the change."""
        return max(self._best, self.value) if self.reward == "best" else self._score()

    def _arrival_reward(self) -> float:
        return self.value if self.reward == "forecast" else 0.0

    def _draw_consensus(self, graph_axes: Any, matrix_axes: Any) -> None:
        # Each round numbers its communities afresh, so aligning them keeps their colours.
        consensus = align(np.array([*self.history, self._standing.consensus]))[-1]
        draw_partition(graph_axes, self.network, self.snapshot, consensus)
        draw_matrix(matrix_axes, self.matrix, consensus)
