"""FreeMove: any node may join any other's community."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from commgym._common.arrays import Bools, Ints, Longs
from commgym._common.checks import check_integer
from commgym._common.jit import inline, lean_kernel
from commgym._common.pinning import pin, unpinner
from commgym.envs.actions import SamplingMask, checked_choices
from commgym.envs.base import Transition
from commgym.envs.moves.direct import DirectMoveEnv
from commgym.envs.moves.score_tracker import ScoreTracker, new_tracker, track_move, tracked_score
from commgym.envs.rewards import NO_MOVE, Move
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.state import ALONE, Partition, move_node


class FreeState(NamedTuple):
    graph: Snapshot
    partition: Partition
    tracker: ScoreTracker


_unpin = unpinner(FreeState)


class FreeMoveEnv(DirectMoveEnv):
    """A pair (i, j): i joins j's community, or leaves alone if it is already there; i = j passes."""

    def __init__(
        self, graph: Any = None, *, sweeps: int = 10, observe_labels: bool = False, **options: Any
    ) -> None:
        super().__init__(graph, observe_labels=observe_labels, **options)
        self.sweeps = check_integer("sweeps", sweeps, 1)
        self.action_space = gym.spaces.MultiDiscrete([self.max_nodes, self.max_nodes])

    def step(self, action: Any) -> Transition:
        self._check_running()
        node, other = checked_choices(action, 2, self.max_nodes).tolist()
        reward, source, target = _step(self._pin, node, other)
        moved = source != target and callable(self.reward)
        return self._count_step(reward, 1, Move(np.array([node]), source, target) if moved else NO_MOVE)

    def action_masks(self) -> Bools:
        masks = np.zeros((2, self.max_nodes), np.bool_)
        masks[:, : len(self.graph.present)] = self.graph.present
        if self.objective.fixed is not None:
            masks[0, np.flatnonzero(self.objective.fixed >= 0)] = False
        masks[:, 0] |= ~masks.any(axis=1)  # where no node can move, the action passes
        return masks.ravel()

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        if "_state" in attributes:
            self._pin = pin(self._state)

    def _sampling_mask(self) -> SamplingMask:
        return self._masks[0].copy(), self._masks[1].copy()

    def _begin_snapshot(self, labels: Ints) -> None:
        self._masks = super()._sampling_mask()
        self.steps_per_snapshot = self.sweeps * max(int(np.count_nonzero(self.graph.present)), 1)
        super()._begin_snapshot(labels)
        self._state = FreeState(self.graph, self.partition, new_tracker(self, self.partition))
        self._pin = pin(self._state)


@inline
def pair_target(labels: Ints, node: int, other: int) -> int:
    """Where the action (node, other) sends the node, for two different present nodes."""
    return ALONE if labels[node] == labels[other] else int(labels[other])


@lean_kernel
def _step(pinned: Longs, node: int, other: int) -> tuple[float, int, int]:
    """Returns the reward, and the node's community before and after."""
    graph, partition, tracker = _unpin(pinned)
    labels = partition.labels
    if node == other or max(node, other) >= len(labels) or labels[node] < 0 or labels[other] < 0:
        return 0.0, ALONE, ALONE
    before, source = tracked_score(tracker, partition), labels[node]
    move_node(graph, partition, node, pair_target(labels, node, other))
    track_move(tracker, node, source, labels[node], before)
    return tracked_score(tracker, partition) - before, int(source), int(labels[node])
