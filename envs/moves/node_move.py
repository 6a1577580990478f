"""NodeMove and MultilevelMove: the environment offers a unit, and the action says where it goes."""

import functools
import math
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from commgym._common.arrays import Bools, Ints, Longs, Singles
from commgym._common.checks import check_integer, check_number
from commgym._common.jit import entry_point
from commgym._common.pinning import pin
from commgym._drawing.partitions import draw_partition
from commgym.envs.actions import checked_choice
from commgym.envs.base import CommunityEnv, Transition
from commgym.envs.moves.decayed_sums import new_decayed_sum, no_decayed_sum
from commgym.envs.moves.features import FEATURE_COUNT
from commgym.envs.moves.score_tracker import labels_at_best, new_tracker
from commgym.envs.moves.state import MoveState
from commgym.envs.moves.stepping import OBSERVE_ONLY, ROUND_OVER, step_state
from commgym.envs.rewards import NO_MOVE, Move
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.memory import among_present, remember
from commgym.partitions.objectives.terms import check_terms
from commgym.partitions.offers import STAY
from commgym.partitions.playing import UNLIMITED
from commgym.partitions.random import random_state
from commgym.partitions.traversal import Scratch, Traversal

MOST_SWEEPS = 10**9

_NOTHING = np.zeros(0, np.int32)


class NodeMoveEnv(CommunityEnv):
    """The offered node stays, joins one of its best neighbouring communities, or leaves alone."""

    follows_objective = True
    multilevel = False
    traversal: Traversal
    _block_evaluations: int

    def __init__(
        self,
        graph: Any = None,
        *,
        sweeps: int = 10,
        candidates: int = 4,
        memory: tuple[float, float] | None = (0.5, 0.8),
        **options: Any,
    ) -> None:
        super().__init__(graph, **options)
        self.sweeps = check_integer("sweeps", sweeps, 1, MOST_SWEEPS)
        self.candidates = check_integer("candidates", candidates, 1, 1000)
        if memory is not None and (not isinstance(memory, tuple | list) or len(memory) != 2):
            raise ValueError(f"memory must be a pair of rates, such as (0.5, 0.8), or None, not {memory!r}")
        self.memory_rates = [check_number("a memory rate", rate, 0, 1) for rate in memory or ()]
        self._shape = (self.candidates + 2, FEATURE_COUNT)
        self.action_space = gym.spaces.Discrete(self._shape[0])
        self._blank = np.zeros(self._shape, np.float32)
        self._masks = _masks_by_layout(self.candidates)
        self.scratch = Scratch()
        self._state: MoveState | None = None

    @functools.cached_property
    def observation_space(self) -> gym.spaces.Box:  # type: ignore[override]
        """Made when it is asked for: that takes a tenth as long as a whole run on a small graph."""
        return gym.spaces.Box(-1.0, 1.0, self._shape, np.float32)

    @property
    def labels(self) -> Ints:
        return self.traversal.labels

    @property
    def modularity(self) -> float:
        return self.traversal.modularity

    @property
    def value(self) -> float:
        return self.traversal.value

    @property
    def offered(self) -> Longs:
        """The positions in `network.nodes` of the nodes that the next action moves."""
        return self._members(self._offered_unit())

    def action_masks(self) -> Bools:
        if self._state is None and self.running:
            self.observation()
        masks: Bools = self.traversal.round.rows["available"].copy()
        return masks

    def counts_already(self, evaluations: int) -> bool:
        return evaluations == np.count_nonzero(self.action_masks())

    def step(self, action: Any) -> Transition:
        if not self.running or self._state is None:
            self._check_running()
            self.observation()
        row = checked_choice(action, self._shape[0])
        observation = self._blank.copy()
        reward, modularity, _, layout = _direct_step()(self._pin, row, observation)
        if layout == ROUND_OVER or self.meter is not UNLIMITED or callable(self.reward):
            return self.finish_step(reward)
        info = {
            "modularity": modularity,
            "snapshot": self.snapshot,
            "action_mask": self._masks[layout].copy(),
        }
        return observation, reward, False, False, info

    def finish_step(self, reward: float) -> Transition:
        """The part of a step that compiled code leaves to Python: new rounds, a meter, the user's reward."""
        move = self._last_move() if callable(self.reward) else NO_MOVE
        evaluations, goes_on = self._offer_evaluations + self._block_evaluations, True
        self._block_evaluations = 0
        if self.traversal.round_over and self.multilevel:
            self._note_best()
            before = self._paid_score()
            goes_on = self.traversal.advance()  # may split a disconnected community, which is paid for
            reward += self._paid_score() - before
            self._block_evaluations = self.traversal.block_evaluations  # due with the first offer of them
        return self._conclude(reward, not goes_on or self.traversal.round_over, evaluations, move)

    def pinned_state(self) -> Longs:
        """The state of the current round, as `unpin_state` takes it in a kernel."""
        if self._state is None or self._state.round is not self.traversal.round:
            state = self._new_state()
            if self._state is None:
                self._pin = pin(state)
            else:
                self._pin[:] = pin(state)
            self._state = state
        return self._pin

    def keep_pin_in(self, row: Longs) -> None:
        """Write the pin to a row of a vector environment's table from now on, so that it is never stale."""
        row[:] = self.pinned_state()
        self._pin = row

    def cut_short(self) -> None:
        self.traversal.cut_short()

    def end_snapshot(self) -> float:
        reward = super().end_snapshot()
        if self._state is not None:  # somebody is stepping, and the next step needs its offer
            self.observation()
        return reward

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        if self._state is not None:
            self._pin = pin(self._state)

    def _begin_snapshot(self, labels: Ints) -> None:
        afresh = self.snapshot == 0 or not self.memory_rates
        modularity_before = 0.0 if afresh else self.modularity
        self.traversal = Traversal(
            self.graph,
            labels,
            random_state(self.np_random),
            objective=self.objective,
            sweeps=self.sweeps,
            multilevel=self.multilevel,
            candidates=self.candidates,
            scratch=self.scratch,
        )
        self._block_evaluations = 0
        self._previous = _NOTHING if afresh else labels
        self._fit = min(max(self.modularity / modularity_before, 0.0), 1.0) if modularity_before > 0 else 0.0
        self._memories: list[Snapshot] = [
            remember(None if afresh else self._memories[speed], self.graph, rate)
            for speed, rate in enumerate(self.memory_rates)
        ]

    def _new_state(self) -> MoveState:
        round_, unit_of, graph = self.traversal.round, self.traversal.unit_of, self.graph
        sums = [no_decayed_sum(round_)] * 2
        if self._memories and self.snapshot > 0:
            sums = [
                new_decayed_sum(among_present(memory, graph), self.traversal) for memory in self._memories
            ]
        previous, unit_size = self._previous, _NOTHING
        if unit_of is not None:
            unit_size = np.bincount(unit_of + 1)[1:].astype(np.int32)
            if len(previous):
                previous = np.empty(len(unit_size), np.int32)
                previous[unit_of[graph.present]] = self._previous[graph.present]
        # The resolution limit is the root of the volume, counted in edges of the mean weight.
        volume_unit = math.sqrt(round_.partition.resolution * len(graph.weights)) * round_.partition.scale
        tracker = new_tracker(self, round_.partition, unit_of)
        return MoveState(round_, tracker, sums[0], sums[1], previous, unit_size, volume_unit, self._fit)

    def observation(self) -> Singles:
        observation = self._blank.copy()
        if self.running:
            self._offer_evaluations = step_state(self.pinned_state(), OBSERVE_ONLY, observation)[2]
            check_terms(self.traversal.round.partition.terms)
            if callable(self.reward):
                self._offer = self._offered_unit(), int(self.traversal.round.rows["community"][STAY])
        return observation

    def _offered_unit(self) -> int:
        round_ = self.traversal.round
        return int(round_.queue[round_.cursor["head"][0]])

    def _members(self, unit: int) -> Longs:
        unit_of = self.traversal.unit_of
        return np.array([unit], np.int64) if unit_of is None else np.flatnonzero(unit_of == unit)

    def _last_move(self) -> Move:
        unit, source = self._offer
        target = int(self.traversal.round.partition.labels[unit])
        return NO_MOVE if target == source else Move(self._members(unit), source, target)

    def _note_best(self) -> None:
        """Compiled steps pass their best without returning to Python, so the tracker works back to it."""
        round_ = self.traversal.round
        if self._best_paid is not None and self._paid_score() > self._best_value:
            labels = round_.partition.labels
            if self._state is not None and self._state.round is round_:
                labels = labels_at_best(self._state.tracker, round_.partition)
            self._best_value, self._best_paid = self._paid_score(), self.traversal.node_labels(labels)

    def _paid_score(self) -> float:
        return (
            float(self.traversal.round.partition.totals["best"][0])
            if self.reward == "best"
            else self._score()
        )

    def _draw(self, figure: Any) -> None:
        highlight = self.offered.tolist() if self.running else []
        draw_partition(figure.add_subplot(), self.network, self.snapshot, self.labels, highlight)


class MultilevelMoveEnv(NodeMoveEnv):
    """As NodeMove, but after each sweep of nodes come connected blocks of them, coarser and coarser."""

    multilevel = True


@functools.cache
def _direct_step() -> Callable[[Longs, int, Singles], tuple[float, float, int, int]]:
    """Once a state has been pinned. Checking the arguments' types would be a tenth of a step."""
    return entry_point(step_state, np.zeros(2, np.int64), 0, np.zeros((2, 2), np.float32))


@functools.cache
def _masks_by_layout(candidates: int) -> list[Any]:
    """Copying a mask from this list is several times quicker than making one."""
    masks = np.tri(candidates + 1, candidates + 2, dtype=np.int8).repeat(2, axis=0)
    masks[1::2, -1] = 1
    return list(masks)
