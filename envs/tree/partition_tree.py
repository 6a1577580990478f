"""PartitionTree: the player chooses where a tree of partitions grows."""

import math
from collections import OrderedDict
from typing import Any

import gymnasium as gym
import numpy as np

from commgym._common.arrays import Bools, Ints, Singles
from commgym._common.checks import check_choice, check_flag, check_integer, check_number
from commgym._drawing.partitions import draw_partition
from commgym.envs.actions import checked_choice
from commgym.envs.arms import listed_arms, refuse_additions
from commgym.envs.base import CommunityEnv, Transition
from commgym.envs.tree.dbscan import dbscan
from commgym.envs.tree.drawing import draw_tree
from commgym.envs.tree.kinds import KINDS, simulate_kind
from commgym.envs.tree.kmeans import kmeans
from commgym.envs.tree.search_tree import EXPAND, SearchTree
from commgym.envs.tree.simulation import MOST_MOVES, Rules, Simulation, simulate
from commgym.partitions.blocks import aggregate
from commgym.partitions.matching import renumber
from commgym.partitions.random import random_state
from commgym.partitions.state import TIE, current_modularity, current_value, new_partition, singletons

MOST_ITERATIONS = 2**62
TIME_LEFT = 0  # its place in the observation
_SUMMARY_SIZE, _ROW_SIZE = 7, 4
_PAPER_KIND = "walk"


class _Info(OrderedDict[str, Any]):  # the only subclass of dict that Minari stores
    """Recorders need constant keys, yet programs tell a simulation from a descent by `"outcome" in info`."""

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) and (key != "outcome" or super().get("simulated", True))

    def get(self, key: str, default: Any = None) -> Any:
        return super().get(key, default) if key in self else default


class PartitionTreeEnv(CommunityEnv):
    """Descend to a child, or simulate and expand here. `labels` is the best partition so far.

    Attributes:
        tree: the search tree of the current snapshot.
        iteration: the simulations made on the current snapshot.
        threshold: the gain at which the next simulation stops.
        evaluations: the gains computed in this episode.
        arm_names: the kinds of simulation, which are the first actions.
    """

    follows_objective = True
    tree: SearchTree
    _last_gains: list[float]
    iteration: int
    threshold: float
    evaluations: int
    _best: Simulation  # over the first clusters, if the search runs on those
    _paid: float
    _cluster_of: Ints | None

    def __init__(
        self,
        graph: Any = None,
        *,
        iterations: int = 100,
        children: int = 2,
        capacity: int = 32,
        moves: int | None = None,
        greed: float = 0.5,
        threshold: float = 0.02,
        decay: float = 1e-5,
        reassign: float = 0.2,
        blocks: float = 0.0,
        start: str = "singletons",
        eps: float = 0.4,
        min_samples: int = 3,
        clusters: int | None = None,
        arms: Any = None,
        as_printed: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(graph, **options)
        self.iterations = check_integer("iterations", iterations, 1, MOST_ITERATIONS)
        self._width = check_integer("children", children, 1, 100)
        self._capacity = check_integer("capacity", capacity, 2)
        self._rules = Rules(
            None if moves is None else check_integer("moves", moves, 1, MOST_MOVES),
            check_number("greed", greed, 0, 1),
            check_number("reassign", reassign, 0, 1),
            check_flag("as_printed", as_printed),
        )
        if as_printed:
            refuse_additions(self.parameters(), arms=arms, capacity=capacity, blocks=blocks)
            self._capacity = self.iterations + 1
        self.arm_names = [_PAPER_KIND] if arms is None else _checked_kinds(arms)
        self._observed_kinds = 0 if arms is None else len(self.arm_names)
        self._blocks = check_number("blocks", blocks, 0, 0.9)
        self._first_threshold = check_number("threshold", threshold)
        self._decay = check_number("decay", decay)
        self._start = check_choice("start", start, ("singletons", "dbscan", "kmeans"))
        self._clusters = None if clusters is None else check_integer("clusters", clusters, 1)
        self._density = check_number("eps", eps, 0, 1), check_integer("min_samples", min_samples, 1)
        self.action_space = gym.spaces.Discrete(len(self.arm_names) + self._width)
        size = _SUMMARY_SIZE + _ROW_SIZE * (self._width + 1) + self._observed_kinds
        self.observation_space = gym.spaces.Box(0.0, 1.0, (size,), np.float32)

    @property
    def labels(self) -> Ints:
        if self._cluster_of is None:
            return self._best.labels.copy()
        return np.where(self._cluster_of < 0, np.int32(-1), self._best.labels[self._cluster_of])

    @property
    def modularity(self) -> float:
        return self._best.modularity

    @property
    def value(self) -> float:
        return self._best.value

    @property
    def has_edges(self) -> bool:
        return self.graph.volume > 0

    def action_masks(self) -> Bools:
        can_expand, *can_descend = self.tree.available()
        return np.array([can_expand] * len(self.arm_names) + can_descend)

    def counts_already(self, evaluations: int) -> bool:
        """An agent may report the rise in `evaluations`, for which the run has been charged."""
        return evaluations == self._last_evaluations > 0

    def step(self, action: Any) -> Transition:
        self._check_running()
        available = self.action_masks()
        choice = checked_choice(action, len(available))
        if not available[choice]:
            choice = int(available.argmax())
        if choice >= len(self.arm_names):
            self.tree.descend(choice - len(self.arm_names) + EXPAND + 1)
            return self._conclude(0.0, False)
        reward, facts = self._expand(choice)
        transition = self._conclude(reward, self.iteration == self.iterations)
        transition[-1].update(facts)
        return transition

    def _info(self) -> dict[str, Any]:
        return _Info(super()._info(), simulated=False, outcome=0.0, gain_rate=0.0)

    def _expand(self, arm: int) -> tuple[float, dict[str, Any]]:
        """Simulate from the position and add the result to the tree. Returns the reward, and the info."""
        child = self._simulate(self.arm_names[arm])
        value = self._tree_value(child)
        gain = value - self.tree.here.value
        self._last_gains[arm] = gain = gain if gain > TIE else 0.0
        self._last_evaluations = child.evaluations
        self.evaluations += child.evaluations
        self.iteration += 1
        self.threshold *= math.exp(-self.iteration * self._decay)
        paid = self._paid
        if value > self._tree_value(self._best) + TIE:
            self._best = child
            self._paid = self._score()
        outcome = self.tree.expand(child.labels, value, ranked=not self._rules.as_printed)
        facts = {"simulated": True, "outcome": outcome, "gain_rate": gain / max(child.evaluations, 1)}
        return self._paid - paid, facts

    def _tree_value(self, found: Simulation) -> float:
        """Modularity; or another objective's gain since the start, scaled so that gains are as large."""
        return (found.value - self._origin) * self._unit

    def _simulate(self, kind: str) -> Simulation:
        start = self._searched, self.tree.here.labels, self._random
        shared: dict[str, Any] = {"objective": self._searched_objective, "meter": self.meter}
        if kind != _PAPER_KIND:
            return simulate_kind(kind, *start, levels=int(self.np_random.geometric(0.5)), **shared)
        levels = int(self.np_random.geometric(1 - self._blocks)) - 1 if self._blocks else 0
        return simulate(
            *start, threshold=self.threshold / self._unit, rules=self._rules, levels=levels, **shared
        )

    def _begin_snapshot(self, labels: Ints) -> None:
        if self.snapshot == 0:
            self._random, self.evaluations, self._last_evaluations = random_state(self.np_random), 0, 0
        graph, objective = self.graph, self.objective
        self._cluster_of = None
        # Labels that already group some nodes are a warm start, which clustering would throw away.
        is_cold = np.array_equal(renumber(labels), renumber(objective.conform(singletons(graph))))
        if self._start != "singletons" and is_cold and graph.present.any():
            clusters = self._cluster_of = renumber(objective.conform(self._first_clusters()))
            count = int(clusters.max()) + 1
            graph, objective = aggregate(graph, clusters, count), objective.on_blocks(graph, clusters, count)
            labels = singletons(graph)
        self._searched, self._searched_objective = graph, objective
        start = new_partition(graph, labels, objective)
        self._best = Simulation(labels, current_modularity(start), current_value(start), 0)
        self._origin, self._unit = 0.0, 1.0
        if not objective.is_modularity and graph.volume:
            self._origin, self._unit = self.value, float(start.terms.sums["gain_scale"][0]) / graph.volume
        self.tree = SearchTree(labels, self._tree_value(self._best), self._width, self._capacity)
        self.iteration, self.threshold = 0, self._first_threshold
        self._last_gains = [1.0] * len(self.arm_names)
        self._paid = self._score()

    def _first_clusters(self) -> Ints:
        if self._start == "dbscan":
            return dbscan(self.graph, *self._density)
        clusters = self._clusters or math.ceil(math.sqrt(np.count_nonzero(self.graph.present)))
        return kmeans(self.graph, clusters, self.np_random)

    def observation(self) -> Singles:
        tree, here, best = self.tree, self.tree.here, self._tree_value(self._best)
        values = [
            1 - self.iteration / self.iterations,
            len(tree.nodes) / self._capacity,
            len(tree.path) / (len(tree.path) + 4),
            min(max(best, 0.0), 1.0),
            _squash(best - here.value),
            _squash(here.gain),
            _squash(self.threshold),
        ]
        reachable = [here.value] + [tree.nodes[number].best_below for number in here.children]
        all_visits = max(sum(here.visits), 1)
        for action, available in enumerate(tree.available()):
            if available:
                visits = here.visits[action]
                behind = _squash(best - reachable[action])
                values += [1.0, visits / all_visits, here.wins[action] / max(visits, 1), 1 - behind]
            else:
                values += [0.0] * _ROW_SIZE
        return np.array([*values, *map(_squash, self._last_gains[: self._observed_kinds])], np.float32)

    def _draw(self, figure: Any) -> None:
        figure.set_size_inches(11, 5.6)
        tree_axes, graph_axes = figure.subplots(1, 2, width_ratios=(6, 5))
        draw_tree(tree_axes, self.tree, "modularity" if self.objective.is_modularity else "scaled gain")
        draw_partition(graph_axes, self.network, self.snapshot, renumber(self.labels))


def _checked_kinds(arms: Any) -> list[str]:
    listed = listed_arms(arms)
    kinds = KINDS if listed == ["all"] else listed
    return [check_choice("kind of simulation", kind, (*KINDS, _PAPER_KIND)) for kind in kinds]


def _squash(difference: float) -> float:
    """A difference in modularity on a log scale from 0 to 1: 0.001 gives a half, and 1 or more gives 1."""
    return min(math.log10(1 + 1e6 * difference) / 6, 1.0) if difference > TIE else 0.0
