"""What all environments share: the network, the passing of snapshots, rewards and rendering."""

import functools
import inspect
from abc import abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import Any, ClassVar, cast

import gymnasium as gym
import numpy as np

from commgym._common.arrays import Bools, Ints
from commgym._common.checks import check_choice, check_integer, check_number, unknown_parameter
from commgym._drawing.partitions import draw_partition, new_figure, partition_text, set_title, to_rgb
from commgym.envs.actions import SamplingMask, sampling_mask
from commgym.envs.rewards import (
    AGAINST_TRUTH,
    NO_MOVE,
    Move,
    Reward,
    Step,
    call_reward,
    check_payable,
    resolve_reward,
    uses_truth,
)
from commgym.envs.sources import GraphSource
from commgym.graphs.load import load
from commgym.graphs.network import Network
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.matching import count_switches, renumber
from commgym.partitions.objectives.constraints import fixed_groups
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.objectives.registry import find_formula
from commgym.partitions.playing import UNLIMITED
from commgym.partitions.state import carry_over, objective_value, singletons

Transition = tuple[Any, float, bool, bool, dict[str, Any]]


class CommunityEnv(gym.Env[Any, Any]):
    """An episode partitions each snapshot of one network in turn.

    A subclass supplies `labels`, `modularity`, `action_masks`, `_begin_snapshot`, `observation` and a `step`
    that starts with `_check_running` and ends with `_conclude`.

    Attributes:
        network: the network of this episode.
        objective: what labels are judged by, and the constraints that they keep.
        snapshot: the number of the snapshot being partitioned.
        history: the final labels of each snapshot that has ended.
        running: False before `reset` and after the last snapshot.
        meter: is charged for the gains that steps evaluate. A run puts its own here.
    """

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 4}  # noqa: RUF012
    default_graph = "planted(nodes=64, groups=4, degree=8, mixing=0.2)"
    follows_objective: ClassVar[bool] = False  # False if it knows only modularity without constraints
    network: Network

    def __init__(
        self,
        graph: Any = None,
        *,
        reward: Reward = "modularity",
        objective: str | Callable[..., float] = "modularity",
        resolution: float = 1.0,
        max_size: int | None = None,
        fixed: Mapping[Hashable, Hashable] | None = None,
        switch_cost: float = 0.0,
        render_mode: str | None = None,
        **others: Any,
    ) -> None:
        for name in others:
            raise unknown_parameter(name, self.parameters())
        self.reward = resolve_reward(reward)
        self.resolution = check_number("resolution", resolution)
        self.objective = self._checked_objective(objective, max_size, fixed)
        self._fixed = fixed
        self.switch_cost = check_number("switch_cost", switch_cost)
        if render_mode is not None:
            check_choice("render mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        if not isinstance(graph, GraphSource):
            graph = GraphSource(self.default_graph if graph is None else graph)
        self.source: GraphSource = graph
        for network in self.source.fixed:
            self.objective = self._objective_on(network)
            check_payable(self.reward, network)
        self.snapshot = 0
        self.history: list[Ints] = []
        self.running = False
        self.meter = UNLIMITED
        self._max_nodes: int | None = None

    @classmethod
    def parameters(cls) -> dict[str, Any]:
        """The options that the environment takes, with their defaults."""
        return dict(_parameters(cast(type, cls)))

    @property
    def graph(self) -> Snapshot:
        """The snapshot being partitioned."""
        return self.network.snapshots[self.snapshot]

    @property
    def known_snapshots(self) -> int:
        """How many snapshots a player may have seen by now."""
        return self.snapshot + 1

    @property
    @abstractmethod
    def labels(self) -> Ints:
        """A new array of each node's community, in the order of `network.nodes`; -1 where absent."""

    @property
    @abstractmethod
    def modularity(self) -> float:
        """The modularity of `labels` on the current snapshot."""

    @property
    def value(self) -> float:
        """The objective's value for `labels` on the current snapshot."""
        if self.objective.is_modularity:
            return self.modularity
        return objective_value(self.graph, self.labels, self.objective)

    @abstractmethod
    def observation(self) -> Any:
        """The current observation, as a new array, which nothing writes to later."""

    @abstractmethod
    def action_masks(self) -> Bools:
        """Which actions are available, laid out as sb3-contrib's MaskablePPO expects."""

    def counts_already(self, evaluations: int) -> bool:
        """Whether an agent that reports this much work only repeats what its next step is charged for."""
        return False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self.begin_episode(seed, options or {})
        return self.observation(), self._info()

    def begin_episode(self, seed: int | None, options: dict[str, Any]) -> None:
        """`reset` without the observation, for agents that play in compiled code."""
        for name in options:
            check_choice("reset option", name, ("graph", "labels"))
        # Work on a spare generator until all is checked, so that a refusal changes nothing.
        rng = self.np_random if seed is None else np.random.default_rng(check_integer("seed", seed))
        rng_state = rng.bit_generator.state
        try:
            network = self.source.draw(rng) if options.get("graph") is None else load(options["graph"])
            labels = self._checked_start(network, options.get("labels"))
            objective = self._objective_on(network)
        except ValueError:
            rng.bit_generator.state = rng_state
            raise
        if seed is not None:
            self._np_random, self._np_random_seed = rng, int(seed)
        self.network, self.snapshot, self.history, self.running = network, 0, [], True
        self.objective = objective
        self._arrive(labels)

    def cut_short(self) -> None:
        """Tidy the labels of a snapshot whose budget has run out."""

    def end_snapshot(self) -> float:
        """Settle for the current labels and go on to the next snapshot, if any. Returns the reward due."""
        self._check_running()
        labels = self.labels
        self._note_best()
        paid = labels if self._best_paid is None else self._best_paid
        charge, self._last_paid = self._switch_charge(paid), paid
        self.history.append(labels)
        if self.snapshot + 1 == len(self.network):
            self.running = False
            return 0.0 - charge
        self.snapshot += 1
        self._arrive(carry_over(labels, self.graph))
        return self._arrival_reward() - charge

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        facts = f"modularity {self.modularity:.3f}"
        if len(self.network) > 1:
            facts += f", snapshot {self.snapshot + 1} of {len(self.network)}"
        if self.render_mode == "ansi":
            return partition_text(self.network, self.labels, f"{self.network.name}: {facts}")
        figure = new_figure()
        set_title(figure, self.network, facts)
        self._draw(figure)
        return to_rgb(figure)

    @abstractmethod
    def _begin_snapshot(self, labels: Ints) -> None:
        """Set up `self.graph`, starting from labels below the node count. Snapshot 0 starts an episode."""

    def _arrive(self, labels: Ints) -> None:
        self._begin_snapshot(self.objective.conform(labels))
        self._value_before = self._best_value = self.value
        self._arrival = self._value_before if self.snapshot else 0.0
        # Under `best` the last labels are not those that were paid for, and switches are counted on those.
        self._best_paid = self.labels if self.switch_cost and self.reward == "best" else None

    def _note_best(self) -> None:
        if self._best_paid is not None and self.value > self._best_value:
            self._best_value, self._best_paid = self.value, self.labels

    def _switch_charge(self, paid: Ints) -> float:
        """The charge if the current snapshot's reward were paid for these labels."""
        if not self.switch_cost or self.snapshot == 0:
            return 0.0
        return self.switch_cost * count_switches(self._last_paid, paid)

    def _draw(self, figure: Any) -> None:
        draw_partition(figure.add_subplot(), self.network, self.snapshot, self.labels)

    def _info(self) -> dict[str, Any]:
        return {
            "modularity": self.modularity,
            "snapshot": self.snapshot,
            "action_mask": self._sampling_mask(),
        }

    def _sampling_mask(self) -> SamplingMask:
        return sampling_mask(self.action_masks(), self.action_space)

    def _score(self) -> float:
        """What a step pays the change of; 0 under `forecast` and under a user's function."""
        if uses_truth(self.reward):
            assert self.network.truth is not None
            score = AGAINST_TRUTH[str(self.reward)](self.labels, self.network.truth[self.snapshot])
            return float(np.nan_to_num(score))
        return self.value if self.reward in ("modularity", "best") else 0.0

    def _arrival_reward(self) -> float:
        """A new snapshot's score is paid from 0, so a return adds up every snapshot's final score."""
        return self.value if self.reward == "forecast" else self._score()

    def _conclude(
        self, reward: float, ends_snapshot: bool, evaluations: int = 0, move: Move = NO_MOVE
    ) -> Transition:
        """End a step that earned `reward`, unless the user's own function says otherwise."""
        if self.meter is not UNLIMITED:
            self.meter.charge(evaluations, self.value)
            if uses_truth(self.reward):
                self.meter.mark("truth")
        self._note_best()
        if callable(self.reward):
            value = self.value
            step = Step(self, value - self._value_before, self.modularity, ends_snapshot).told(
                self._arrival, move
            )
            self._value_before, self._arrival = value, 0.0
            try:
                reward = call_reward(self.reward, step)
            except BaseException:
                self.running = False  # the action is half settled, so only `reset` may follow
                raise
        if ends_snapshot:
            reward += self.end_snapshot()
        return self.observation(), reward, not self.running, False, self._info()

    def _check_running(self) -> None:
        if not self.running:
            raise gym.error.ResetNeeded("no episode is running: call reset() first")

    def _fix_size(self, max_nodes: int | None) -> int:
        """For spaces with a place per node: settle how many places there are."""
        self._max_nodes = (
            self.source.most_nodes() if max_nodes is None else check_integer("max_nodes", max_nodes, 1)
        )
        return self._max_nodes

    def _checked_objective(self, objective: Any, max_size: int | None, fixed: Any) -> Objective:
        formula = find_formula(objective)
        if self.resolution != 1 and not formula.has_resolution:
            raise ValueError(f"the objective {formula.name} has no resolution; leave it at 1")
        if fixed is not None and not hasattr(fixed, "items"):
            raise ValueError(
                f"fixed must map nodes to groups, such as {{0: 'a', 33: 'b'}}, not {fixed!r:.40}"
            )
        largest = None if max_size is None else check_integer("max_size", max_size, 1)
        checked = Objective(formula, self.resolution, largest)
        if not self.follows_objective and (not checked.plain or fixed is not None):
            name = type(self).__name__.removesuffix("Env")
            raise ValueError(f"{name} follows no other objective than modularity, and keeps no constraints")
        return checked

    def _objective_on(self, network: Network) -> Objective:
        if self._fixed is None:
            return self.objective
        return self.objective._replace(
            fixed=fixed_groups(self._fixed, network.nodes, self.objective.max_size)
        )

    def _checked_start(self, network: Network, labels: Any) -> Ints:
        check_payable(self.reward, network)
        node_count = len(network.nodes)
        if self._max_nodes is not None and node_count > self._max_nodes:
            raise ValueError(
                f"{network.name} has {node_count} nodes, but max_nodes is {self._max_nodes}; raise it"
            )
        if labels is None:
            return singletons(network.snapshots[0])
        given = np.asarray(labels)
        if given.shape != (node_count,) or given.dtype.kind not in "iu" or given.min() < -1:
            raise ValueError(f"labels must be {node_count} whole numbers of -1 or more, one for each node")
        fitting = given.astype(np.int32) if given.max() < node_count else renumber(given)
        return carry_over(fitting, network.snapshots[0])


@functools.cache
def _parameters(kind: type) -> dict[str, Any]:
    constructors = [vars(base).get("__init__") for base in kind.__mro__ if issubclass(base, CommunityEnv)]
    return {
        parameter.name: parameter.default
        for constructor in filter(None, reversed(constructors))
        for parameter in list(inspect.signature(constructor).parameters.values())[1:]
        if parameter.kind is not parameter.VAR_KEYWORD
    }
