"""Superarm: the action is a partition, which plays every pair of nodes inside its communities."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from commgym._common.arrays import Bools, Ints, Longs, Singles
from commgym._common.checks import check_flag, check_integer
from commgym.envs.actions import SamplingMask, checked_labels, label_masks, label_sampling_mask
from commgym.envs.base import Transition
from commgym.envs.consensus.matrix import checked_nodes
from commgym.envs.consensus.rounds import SUMMARY, ConsensusEnv
from commgym.envs.work import Work
from commgym.partitions.random import random_state

_STATIC_ROUNDS = 20
_MOST_LISTED = 20_000_000  # pairs


class Outcomes(NamedTuple):
    """What a round revealed about pairs of nodes, which are positions in `network.nodes`.

    Two label vectors hold it all. The methods take positions or arrays of them, which broadcast.
    """

    before: Ints  # the action
    after: Ints  # the labels after relocation

    def played(self, first: ArrayLike, second: ArrayLike) -> Bools:
        """Whether the action put the pair together."""
        return _together(self.before, first, second)

    def triggered(self, first: ArrayLike, second: ArrayLike) -> Bools:
        """Whether only the relocation put the pair together."""
        return self.outcome(first, second) & ~self.played(first, second)

    def outcome(self, first: ArrayLike, second: ArrayLike) -> Bools:
        """Whether the pair ended together."""
        return _together(self.after, first, second)

    def pairs(self) -> tuple[Longs, Longs, Bools]:
        """Every played or triggered pair, as `first` < `second`, with its outcome."""
        listed = (_pair_matrix(self.before) + _pair_matrix(self.after)).tocsr().sorted_indices().tocoo()
        first, second = listed.row.astype(np.int64), listed.col.astype(np.int64)
        return first, second, self.outcome(first, second)


class SuperarmEnv(ConsensusEnv):
    """The environment relocates nodes of the played partition. A pair succeeds if it ends together."""

    def __init__(
        self,
        graph: Any = None,
        *,
        rounds: int | None = None,
        observe_labels: bool = True,
        max_nodes: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(graph, **options)
        self._rounds = None if rounds is None else check_integer("rounds", rounds, 1)
        self._observes_labels = check_flag("observe_labels", observe_labels)
        self.max_nodes = self._fix_size(max_nodes)
        self._observation_size = len(SUMMARY) + 2 + self.max_nodes * observe_labels
        self.action_space = gym.spaces.MultiDiscrete(np.full(self.max_nodes, self.max_nodes))
        self.observation_space = gym.spaces.Box(-1.0, 1.0, (self._observation_size,), np.float32)

    @property
    def rounds(self) -> int:
        """Per snapshot: by default one on a stream, as in the paper, and more on a static graph."""
        return self._rounds or (1 if len(self.network) > 1 else _STATIC_ROUNDS)

    def step(self, action: Any) -> Transition:
        self._check_running()
        played = checked_labels(action, self.graph.present, self.max_nodes)
        standing = self._standing = self._settle(played, random_state(self.np_random), Work(self.meter))
        self._best = max(self._best, self.value)
        self.rounds_left -= 1
        observation, reward, ended, truncated, info = self._conclude(
            self._round_score(), self.rounds_left == 0
        )
        info |= {
            "outcomes": Outcomes(played, standing.labels.copy()),
            "round_modularity": standing.scores.modularity,
        }
        return observation, reward, ended, truncated, info

    def action_masks(self) -> Bools:
        return label_masks(self.graph.present, self.max_nodes)

    def _sampling_mask(self) -> SamplingMask:
        return label_sampling_mask(self.graph.present, self.max_nodes)

    def _info(self) -> dict[str, Any]:
        return super()._info() | {"outcomes": Outcomes(*np.full((2, len(self.network.nodes)), -1, np.int32))}

    def _begin_snapshot(self, labels: Ints) -> None:
        super()._begin_snapshot(labels)
        self.rounds_left = self.rounds

    def observation(self) -> Singles:
        observation = np.full(self._observation_size, -1.0, np.float32)
        head = [*self._summary, max(self.modularity, -1.0), self.rounds_left / self.rounds]
        observation[: len(head)] = head
        if self._observes_labels:
            labels = self._standing.labels
            observation[len(head) : len(head) + len(labels)] = np.where(
                labels < 0, -1.0, labels / self.max_nodes
            )
        return observation

    def _draw(self, figure: Any) -> None:
        figure.set_size_inches(figure.get_size_inches() * (1.5, 0.75))
        self._draw_consensus(*figure.subplots(1, 2))


def _together(labels: Ints, first: ArrayLike, second: ArrayLike) -> Bools:
    ours, theirs = labels[checked_nodes(first, len(labels))], labels[checked_nodes(second, len(labels))]
    together: Bools = (ours == theirs) & (ours >= 0)
    return together


def _pair_matrix(labels: Ints) -> Any:
    from scipy import sparse

    nodes = np.flatnonzero(labels >= 0)
    sizes = np.bincount(labels[nodes])
    if (count := int(sizes @ (sizes - 1)) // 2) > _MOST_LISTED:
        raise ValueError(
            f"{count:,} pairs are too many to list; ask played, triggered and outcome about some"
        )
    membership = sparse.csr_array((np.ones(len(nodes), np.bool_), (nodes, labels[nodes])), (len(labels),) * 2)
    return sparse.triu(membership @ membership.T, 1)
