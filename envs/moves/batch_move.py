"""BatchMove: the action is a whole partition."""

from typing import Any

import gymnasium as gym
import numpy as np

from commgym._common.arrays import Bools, Ints
from commgym._common.checks import check_integer
from commgym.envs.actions import SamplingMask, checked_labels, label_masks, label_sampling_mask
from commgym.envs.base import Transition
from commgym.envs.moves.direct import DirectMoveEnv
from commgym.partitions.state import new_partition


class BatchMoveEnv(DirectMoveEnv):
    """A label vector moves any number of nodes at once."""

    _paid: float

    def __init__(
        self, graph: Any = None, *, steps: int = 10, observe_labels: bool = True, **options: Any
    ) -> None:
        super().__init__(graph, observe_labels=observe_labels, **options)
        self.steps_per_snapshot = check_integer("steps", steps, 1)
        self.action_space = gym.spaces.MultiDiscrete(np.full(self.max_nodes, self.max_nodes))

    def step(self, action: Any) -> Transition:
        self._check_running()
        labels = checked_labels(action, self.graph.present, self.max_nodes)
        self.partition = new_partition(self.graph, labels, self.objective)
        score = max(self._score(), self._paid) if self.reward == "best" else self._score()
        reward, self._paid = score - self._paid, score
        # Scoring a partition costs a gain for each node. The last comes too late to use, so it is free.
        return self._count_step(reward, int(np.count_nonzero(self.graph.present)) * (self.steps_left > 1))

    def action_masks(self) -> Bools:
        return label_masks(self.graph.present, self.max_nodes)

    def _sampling_mask(self) -> SamplingMask:
        return label_sampling_mask(self.graph.present, self.max_nodes)

    def _begin_snapshot(self, labels: Ints) -> None:
        super()._begin_snapshot(labels)
        self._paid = self._score()
