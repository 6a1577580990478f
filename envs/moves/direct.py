"""What FreeMove and BatchMove share: actions name nodes, and a snapshot lasts a set number of them."""

from typing import Any

import gymnasium as gym
import numpy as np

from commgym._common.arrays import Ints, Singles
from commgym._common.checks import check_flag
from commgym.envs.base import CommunityEnv, Transition
from commgym.envs.rewards import NO_MOVE, Move
from commgym.partitions.objectives.terms import check_terms
from commgym.partitions.state import Partition, current_modularity, current_value, new_partition

_SUMMARY_SIZE = 3


class DirectMoveEnv(CommunityEnv):
    """The observation is modularity, time left and communities per node; then each label over `max_nodes`."""

    follows_objective = True
    partition: Partition
    steps_per_snapshot: int
    steps_left: int

    def __init__(
        self, graph: Any = None, *, observe_labels: bool, max_nodes: int | None = None, **options: Any
    ) -> None:
        super().__init__(graph, **options)
        self.max_nodes = self._fix_size(max_nodes)
        self._observes_labels = check_flag("observe_labels", observe_labels)
        self._observation_size = _SUMMARY_SIZE + self.max_nodes * observe_labels
        self.observation_space = gym.spaces.Box(-1.0, 1.0, (self._observation_size,), np.float32)

    @property
    def labels(self) -> Ints:
        return self.partition.labels.copy()

    @property
    def modularity(self) -> float:
        return current_modularity(self.partition)

    @property
    def value(self) -> float:
        return current_value(self.partition)

    def _begin_snapshot(self, labels: Ints) -> None:
        self.partition = new_partition(self.graph, labels, self.objective)
        self.steps_left = self.steps_per_snapshot

    def _count_step(self, reward: float, evaluations: int, move: Move = NO_MOVE) -> Transition:
        check_terms(self.partition.terms)
        self.steps_left -= 1
        return self._conclude(reward, self.steps_left == 0, evaluations, move)

    def observation(self) -> Singles:
        labels = self.partition.labels
        observation = np.full(self._observation_size, -1.0, np.float32)
        observation[0] = max(self.modularity, -1.0)
        observation[1] = self.steps_left / self.steps_per_snapshot
        observation[2] = 1 - self.partition.totals["free_count"][0] / len(labels)
        if self._observes_labels:
            scaled = np.where(labels < 0, -1.0, labels / self.max_nodes)
            observation[_SUMMARY_SIZE : _SUMMARY_SIZE + len(labels)] = scaled
        return observation
