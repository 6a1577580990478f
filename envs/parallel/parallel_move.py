"""ParallelMove: the observation is the whole graph, and the action is a choice for each node."""

import functools
import math
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from commgym._common.arrays import Bools, Floats, Ints, Longs, Singles
from commgym._common.checks import check_flag, check_integer
from commgym._common.pinning import pin
from commgym.envs.actions import SamplingMask, checked_choices
from commgym.envs.base import CommunityEnv, Transition
from commgym.envs.moves.score_tracker import new_tracker
from commgym.envs.parallel.features import CANDIDATE_FEATURES, NODE_FEATURES, describe
from commgym.envs.parallel.graph_arrays import check_showable, edge_arrays, with_features
from commgym.envs.parallel.offers import find_layouts, masks_by_layout, offer_all
from commgym.envs.parallel.settling import settle
from commgym.envs.parallel.spaces import VariableBox
from commgym.envs.parallel.state import ParallelState, new_state
from commgym.graphs.network import Network
from commgym.partitions.blocks import group_members
from commgym.partitions.objectives.terms import check_terms
from commgym.partitions.random import random_state
from commgym.partitions.state import current_modularity, current_value
from commgym.partitions.traversal import Traversal

Observation = dict[str, NDArray[Any]]

MOST_STEPS = 10**9


class _Offers(NamedTuple):
    members: Ints  # the communities at that time, as `group_members` lists them
    starts: Longs
    evaluations: int


class ParallelMoveEnv(CommunityEnv):
    """Each node stays, joins a neighbouring community, leaves alone, or merges its whole community."""

    follows_objective = takes_any_size = True
    steps_left: int
    _state: ParallelState
    _offers: _Offers | None  # None until they are needed
    _edges: tuple[Longs, Singles] | None
    _node_count: int
    _volume_unit: float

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
        self._largest = 0 if max_nodes is None else self._fix_size(max_nodes)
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

    @functools.cached_property
    def action_space(self) -> gym.spaces.MultiDiscrete:  # type: ignore[override]
        """Made on first use, because finding the size draws from each generator."""
        places = self._max_nodes or max(self.source.most_nodes(), self._largest)
        return gym.spaces.MultiDiscrete(np.full(places, self._row_count))

    @property
    def labels(self) -> Ints:
        return self._state.round.partition.labels.copy()

    @property
    def modularity(self) -> float:
        return current_modularity(self._state.round.partition)

    @property
    def value(self) -> float:
        return current_value(self._state.round.partition)

    @property
    def offer_evaluations(self) -> int:
        """What the next step is charged: the gains that its offers took."""
        return self._offer().evaluations

    def action_masks(self) -> Bools:
        masks, layouts = self._masks()
        return masks.astype(np.bool_)[layouts].ravel()

    def observation(self, shared_edges: bool = False) -> Observation:
        """With `shared_edges`, the edges are not copied, and nothing may write to them."""
        self._offer()
        shape = self._node_count, self._row_count
        x = np.zeros((shape[0], len(NODE_FEATURES)), np.float32)
        candidates = np.zeros((*shape, len(CANDIDATE_FEATURES)), np.float32)
        communities, mask = np.empty(shape, np.int64), np.zeros(shape, np.bool_)
        time_left = self.steps_left / self.steps_per_snapshot
        describe(self._pin, time_left, self._volume_unit, x, candidates, communities, mask)
        if self._edges is None:
            self._edges = edge_arrays(self._state.round.graph)
        # Gymnasium's checker wants no two observations to share memory.
        edge_index, edge_weight = (array if shared_edges else array.copy() for array in self._edges)
        return {
            "x": with_features(x, self.network) if self._observes_features else x,
            "edge_index": edge_index,
            "edge_weight": edge_weight,
            "candidates": candidates,
            "communities": communities,
            "mask": mask,
        }

    def step(self, action: Any) -> Transition:
        self._check_running()
        node_count, acting = self._node_count, self._state.round.queue
        gains, shares, evaluations = self._settle(action)
        paid = float(shares.sum())
        transition = _, reward, _, _, info = self._conclude(paid, self.steps_left == 0, evaluations)
        if reward != paid:  # no single move earned the rest
            sharing = acting if len(acting) else np.arange(node_count)
            shares[sharing] += (reward - paid) / len(sharing)
        info["node_gains"][:node_count], info["node_rewards"][:node_count] = gains, shares
        return transition

    def step_unobserved(self, action: Any) -> float:
        """`step` for trainers, under a built-in reward: it spares the observation and the info."""
        self._check_running()
        _, shares, evaluations = self._settle(action)
        self.meter.charge(evaluations)
        self._note_best()
        return float(shares.sum()) + (0.0 if self.steps_left else self.end_snapshot())

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        if "_state" in attributes:
            self._pin = pin(self._state)

    def _offer(self) -> _Offers:
        """Make this step's offers, unless they stand."""
        if self._offers is None:
            partition = self._state.round.partition
            members, starts = group_members(partition.labels, self._node_count)
            evaluations = offer_all(self._pin, members, starts)
            check_terms(partition.terms)
            self._offers = _Offers(members, starts, max(evaluations, 1))  # so that any budget runs out
        return self._offers

    def _masks(self) -> tuple[NDArray[np.int8], Longs]:
        """The few masks that there can be, and the number of each place's."""
        self._offer()
        layouts = np.zeros(len(self.action_space), np.int64)
        find_layouts(self._pin, layouts)
        return masks_by_layout(self.candidates), layouts

    def _sampling_mask(self) -> SamplingMask:
        masks, layouts = self._masks()
        # Nodes share their rows: an array for each would take as long as making the observation.
        return tuple(np.fromiter(masks, object)[layouts].tolist())

    def _settle(self, action: Any) -> tuple[Floats, Floats, int]:
        """Returns what each node's choice did to the objective, what it is paid, and the gains evaluated."""
        shape = np.shape(action)
        padded = shape != (self._node_count,) and shape == self.action_space.shape
        choices = checked_choices(action, shape[0] if padded else self._node_count, self._row_count)
        partition = self._state.round.partition
        totals = partition.totals
        best = totals["best"][0]
        gains, shares = np.zeros((2, self._node_count))
        members, starts, evaluations = self._offer()
        settle(self._pin, members, starts, choices, gains, shares)
        check_terms(partition.terms)
        self._offers = None
        self.steps_left -= 1
        if self.reward == "best":  # the partitions between a step's moves are never seen, and do not count
            totals["best"] = max(best, self.value)
            rise, gain = totals["best"][0] - best, gains.sum()
            shares = gains * (rise / gain if rise > 0 and gain > 0 else 0.0)
        return gains, shares, evaluations

    def _begin_snapshot(self, labels: Ints) -> None:
        graph = self.graph
        round_ = Traversal(
            graph,
            labels,
            random_state(self.np_random),
            objective=self.objective,
            sweeps=1,
            multilevel=False,
            candidates=self.candidates,
        ).round
        previous = labels if self.snapshot else labels[:0]
        self._state = new_state(round_, new_tracker(self, round_.partition), previous)
        self._pin = pin(self._state)
        self._offers = self._edges = None
        self._node_count = len(labels)
        self._volume_unit = (
            math.sqrt(round_.partition.resolution * len(graph.weights)) * round_.partition.scale
        )
        self.steps_left = self.steps_per_snapshot
        self._largest = max(self._largest, len(labels))
        if "action_space" in vars(self) and len(self.action_space) < self._largest:
            rows, rng = np.full(self._largest, self._row_count), self.action_space.np_random
            self.action_space = gym.spaces.MultiDiscrete(rows, seed=rng)

    def _info(self) -> dict[str, Any]:
        length = self._max_nodes or self._node_count
        return super()._info() | {"node_gains": np.zeros(length), "node_rewards": np.zeros(length)}

    def _checked_start(self, network: Network, labels: Any) -> Ints:
        if self._observes_features:
            check_showable(network)
        return super()._checked_start(network, labels)
