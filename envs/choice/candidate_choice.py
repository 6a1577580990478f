"""CandidateChoice: many methods propose a partition of each snapshot, and the action picks one."""

from typing import Any

import gymnasium as gym
import numpy as np

from commgym._common.arrays import Bools, Ints, Singles
from commgym.envs.actions import checked_choice
from commgym.envs.base import CommunityEnv, Transition
from commgym.envs.choice.methods import METHODS
from commgym.envs.choice.observer import BOUND, COLUMNS, Observer
from commgym.envs.choice.proposer import Proposer
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.state import modularity


class CandidateChoiceEnv(CommunityEnv):
    """One step settles a snapshot. An action that is not available takes candidate 0."""

    methods = tuple(map(str, METHODS))
    columns = COLUMNS

    def __init__(self, graph: Any = None, **options: Any) -> None:
        super().__init__(graph, **options)
        self.action_space = gym.spaces.Discrete(len(METHODS))
        self.observation_space = gym.spaces.Box(-BOUND, BOUND, (len(METHODS), len(COLUMNS)), np.float32)

    @property
    def labels(self) -> Ints:
        return self._labels.copy()

    @property
    def modularity(self) -> float:
        return self._modularity

    @property
    def candidates(self) -> dict[int, Ints]:
        """The labels that each available action would set."""
        self._propose()
        return {action: labels.copy() for action, labels in self._candidates.items()}

    def observation(self) -> Singles:
        self._propose()
        return self._rows.copy()

    def action_masks(self) -> Bools:
        self._propose()
        available: Bools = self._rows[:, 0] > 0
        return available

    def step(self, action: Any) -> Transition:
        self._check_running()
        choice = checked_choice(action, len(METHODS))
        self._propose()
        before = self._score()
        self._set_labels(self._candidates.get(choice, self._candidates[0]))
        gain = self._score() - before
        return self._conclude(max(gain, 0.0) if self.reward == "best" else gain, True)

    def _begin_snapshot(self, labels: Ints) -> None:
        if self.snapshot == 0:
            self._rng = np.random.default_rng(self.np_random.integers(2**63))
            self._waiting: list[Snapshot] = []
            self._proposer: Proposer | None = None
        self._waiting.append(self.graph)
        self._set_labels(labels)

    def _set_labels(self, labels: Ints) -> None:
        self._labels, self._modularity = labels, modularity(self.graph, labels, self.resolution)

    def _propose(self) -> None:
        """Catch up with the snapshots. The work waits until it is needed, so that starting is cheap."""
        if self._proposer is None:
            self._proposer, self._observer = Proposer(self.network.features, self._rng), Observer(self._rng)
        while self._waiting:
            proposals = self._proposer.propose(self._waiting.pop(0))
            self._candidates = {action: each.labels for action, each in proposals.candidates.items()}
            self._rows = self._observer.observe(proposals)
