"""ParallelMove: the observation is the whole graph, and the action is a choice for each node."""

import math
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from commgym._common.arrays import Bools, Floats, Ints, Longs, Singles
from commgym._common.checks import check_flag, check_integer
from commgym._common.pinning import pin
from commgym.envs.actions import checked_choices
from commgym.envs.base import CommunityEnv, Transition
from commgym.envs.moves.score_tracker import new_tracker
from commgym.envs.parallel.features import CANDIDATE_FEATURES, NODE_FEATURES, describe
from commgym.envs.parallel.graph_arrays import check_showable, edge_arrays, with_features
from commgym.envs.parallel.offers import offer_all
from commgym.envs.parallel.settling import settle
from commgym.envs.parallel.spaces import VariableBox
from commgym.envs.parallel.state import ParallelState, new_state
from commgym.graphs.network import Network
from commgym.partitions.blocks import group_members
from commgym.partitions.offers import STAY
from commgym.partitions.random import random_state
from commgym.partitions.state import current_modularity
from commgym.partitions.traversal import Traversal

Observation = dict[str, NDArray[Any]]

MOST_STEPS = 10**9


class ParallelMoveEnv(CommunityEnv):
    """Each node stays, joins a neighbouring community, leaves alone, or merges its whole community."""

    _state: ParallelState

    def __init__(
        self,
        graph: Any = None,
        *,
        steps: int = 32,
        candidates: int = 4,
        observe_features: bool = True,
        max_nodes: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(graph, **options)
        self.steps_per_snapshot = check_integer("steps", steps, 1, MOST_STEPS)
        self.candidates = check_integer("candidates", candidates, 1, 1000)
        self._observes_features = check_flag("observe_features", observe_features)
        self._row_count = rows = self.candidates + 3
        self._places = self.source.most_nodes() if max_nodes is None else self._fix_size(max_nodes)
        self.action_space = gym.spaces.MultiDiscrete(np.full(self._places, rows))
        largest, most = float(np.finfo(np.float32).max), np.iinfo(np.int32).max
        columns = None if observe_features else len(NODE_FEATURES)
        self.observation_space = gym.spaces.Dict(
            x=VariableBox(-largest, largest, (None, columns), np.float32),
            edge_index=VariableBox(0, most, (2, None), np.int64),
            edge_weight=VariableBox(0, largest, (None,), np.float32),
            candidates=VariableBox(-1, 1, (None, rows, len(CANDIDATE_FEATURES)), np.float32),
            communities=VariableBox(0, most, (None, rows), np.int64),
            mask=VariableBox(0, 1, (None, rows), np.bool_),
        )

    @property
    def labels(self) -> Ints:
        return self._state.round.partition.labels.copy()

    @property
    def modularity(self) -> float:
        return current_modularity(self._state.round.partition)

    def action_masks(self) -> Bools:
        self._offer()
        masks = np.zeros((self._places, self._row_count), np.bool_)
        masks.ravel()[: len(self._state.rows)] = self._state.rows["available"]
        masks[:, STAY] = True
        return masks.ravel()

    def observation(self) -> Observation:
        self._offer()
        shape = self._node_count, self._row_count
        x = np.zeros((shape[0], len(NODE_FEATURES)), np.float32)
        candidates = np.zeros((*shape, len(CANDIDATE_FEATURES)), np.float32)
        communities, mask = np.zeros(shape, np.int64), np.zeros(shape, np.bool_)
        time_left = self.steps_left / self.steps_per_snapshot
        describe(self._pin, time_left, self._volume_unit, x, candidates, communities, mask)
        if self._edges is None:
            self._edges = edge_arrays(self._state.round.graph)
        return {
            "x": with_features(x, self.network) if self._observes_features else x,
            # Gymnasium's checker wants no two observations to share memory.
            "edge_index": self._edges[0].copy(),
            "edge_weight": self._edges[1].copy(),
            "candidates": candidates,
            "communities": communities,
            "mask": mask,
        }

    def step(self, action: Any) -> Transition:
        self._check_running()
        node_count = self._node_count
        padded = np.shape(action)[:1] == (self._places,)
        choices = checked_choices(action, self._places if padded else node_count, self._row_count)
        acting = self._state.round.queue if len(self._state.round.queue) else np.arange(node_count)
        gains, shares = self._settle(choices)
        paid = float(shares.sum())
        observation, reward, terminated, truncated, info = self._conclude(paid, self.steps_left == 0)
        if reward != paid:  # what no single move earned
            shares[acting] += (reward - paid) / len(acting)
        info["node_gains"][:node_count], info["node_rewards"][:node_count] = gains, shares
        return observation, reward, terminated, truncated, info

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        if "_state" in attributes:
            self._pin = pin(self._state)

    def _offer(self) -> tuple[Ints, Longs]:
        """Make this step's offers, unless they stand. Returns the communities' members at that time."""
        if self._groups is None:
            labels = self._state.round.partition.labels
            self._groups = group_members(labels, len(labels))
            offer_all(self._pin, *self._groups)
        return self._groups

    def _settle(self, choices: Longs) -> tuple[Floats, Floats]:
        """Returns what each node's choice did to the objective, and what it is paid."""
        totals = self._state.round.partition.totals
        best = totals["best"][0]
        gains, shares = np.zeros((2, self._node_count))
        settle(self._pin, *self._offer(), choices, gains, shares)
        self._groups = None
        self.steps_left -= 1
        if self.reward == "best":  # the partitions between a step's moves are never seen, and do not count
            totals["best"] = max(best, self.modularity)
            rise, gain = totals["best"][0] - best, gains.sum()
            shares = gains * (rise / gain if rise > 0 and gain > 0 else 0.0)
        return gains, shares

    def _begin_snapshot(self, labels: Ints) -> None:
        graph = self.graph
        round_ = Traversal(
            graph,
            labels,
            random_state(self.np_random),
            resolution=self.resolution,
            sweeps=1,
            multilevel=False,
            candidates=self.candidates,
        ).round
        previous = labels if self.snapshot else labels[:0]
        self._state = new_state(round_, new_tracker(self, round_.partition), previous)
        self._pin = pin(self._state)
        self._groups: tuple[Ints, Longs] | None = None
        self._edges: tuple[Longs, Singles] | None = None
        self._node_count = len(labels)
        self._volume_unit = math.sqrt(self.resolution * len(graph.weights)) * round_.partition.scale
        self.steps_left = self.steps_per_snapshot
        if len(labels) > self._places:
            self._places = len(labels)
            rng = self.action_space.np_random
            self.action_space = gym.spaces.MultiDiscrete(np.full(self._places, self._row_count), seed=rng)

    def _info(self) -> dict[str, Any]:
        length = self._max_nodes or self._node_count
        return super()._info() | {"node_gains": np.zeros(length), "node_rewards": np.zeros(length)}

    def _checked_start(self, network: Network, labels: Any) -> Ints:
        if self._observes_features:
            check_showable(network)
        return super()._checked_start(network, labels)
