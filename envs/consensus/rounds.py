"""What the two consensus environments share: lines 9 to 11 of Algorithm 1, rewards and the summary."""

import math
from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Ints, Singles
from commgym._common.checks import check_integer, check_number, check_positive
from commgym._drawing.partitions import draw_partition
from commgym.envs.base import CommunityEnv
from commgym.envs.consensus.drawing import draw_matrix
from commgym.envs.consensus.matrix import Coassociation
from commgym.envs.consensus.projection import place_absentees
from commgym.envs.consensus.relocation import Recent, recent_snapshots, relocate
from commgym.partitions.matching import align
from commgym.partitions.playing import Budget
from commgym.partitions.random import RandomState
from commgym.partitions.scores import nmi
from commgym.partitions.state import carry_over, modularity, singletons

SUMMARY = ("fit", "usual_fit", "surprise", "last_modularity", "stability", "new", "absent", "degree", "age")
_USUAL_RATE = 0.25  # how fast the usual fit follows the fit


class Standing(NamedTuple):
    """All that a round changes."""

    consensus: Ints
    matrix: Coassociation
    labels: Ints
    modularity: float
    forecast: float | None = None  # the modularity of `labels` on the next snapshot, if it is known already


class ConsensusEnv(CommunityEnv):
    """Each round turns a partition of the snapshot into a consensus over all the nodes seen so far."""

    default_graph = "stream(nodes=64, groups=4, snapshots=12, mixing=0.3, jump_every=6)"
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
        return self._standing.modularity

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
            if not np.array_equal(labels, singletons(self.graph)):  # the user gave a start
                consensus, matrix = labels, matrix.updated(labels)
            self._usual_fit, last_modularity, known = 0.0, 0.0, None
        else:
            consensus, matrix, _, last_modularity, known = self._standing
        score = modularity(self.graph, labels, self.resolution) if known is None else known
        self._standing = Standing(consensus, matrix, labels, score)
        self._best = self.modularity
        self._recent: Recent | None = None  # gathered when a relocation needs them
        self._summary = self._summarise(last_modularity)

    def _info(self) -> dict[str, Any]:
        return super()._info() | {"round_modularity": 0.0}

    def _summarise(self, last_modularity: float) -> Singles:
        """How the consensus fits the snapshot that has just arrived, in the order of SUMMARY."""
        consensus, present = self._standing.consensus, self.graph.present
        seen = consensus >= 0
        seen_count, present_count, both = map(np.count_nonzero, (seen, present, seen & present))
        if np.array_equal(consensus, self._standing.labels):
            fit = self.modularity
        else:
            fit = modularity(self.graph, consensus, self.resolution) if seen_count else 0.0
        usual = self._usual_fit if self.snapshot > 1 else fit
        self._usual_fit = usual + _USUAL_RATE * (fit - usual)
        latest = self.matrix.partitions[:2]
        stability = nmi(*latest) if len(latest) == 2 else 0.0
        summary = [
            fit,
            usual,
            fit - usual,
            last_modularity,
            0.0 if math.isnan(stability) else stability,
            (present_count - both) / max(present_count, 1),
            (seen_count - both) / max(seen_count, 1),
            math.log1p(len(self.graph.neighbours) / max(present_count, 1)) / 5,
            1 - 1 / (1 + self.snapshot),
        ]
        return np.array([min(max(value, -1.0), 1.0) for value in summary], np.float32)

    def _settle(self, labels: Ints, random: RandomState, meter: Budget) -> Standing:
        """Project, relocate and update the matrix, without changing the environment."""
        if self._recent is None:
            window = self.network.snapshots[max(self.snapshot + 1 - self.horizon, 0) : self.snapshot + 1]
            self._recent = recent_snapshots(window[::-1], self.decay)
        consensus = relocate(
            self._recent,
            place_absentees(labels, self._standing.consensus, self.graph),
            random,
            resolution=self.resolution,
            acceptance=self.acceptance,
            passes=self.passes,
            meter=meter,
        )
        settled = carry_over(consensus, self.graph)
        score = modularity(self.graph, settled, self.resolution)
        return Standing(consensus, self.matrix.updated(consensus), settled, score)

    def _round_score(self) -> float:
        """A round is paid its whole score, not the change."""
        return max(self._best, self.modularity) if self.reward == "best" else self._score()

    def _arrival_reward(self) -> float:
        return self.modularity if self.reward == "forecast" else 0.0

    def _draw_consensus(self, graph_axes: Any, matrix_axes: Any) -> None:
        # Each round numbers its communities afresh, so aligning them keeps their colours.
        consensus = align(np.array([*self.history, self._standing.consensus]))[-1]
        draw_partition(graph_axes, self.network, self.snapshot, consensus)
        draw_matrix(matrix_axes, self.matrix, consensus)
