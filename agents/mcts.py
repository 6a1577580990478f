"""The `mcts` agent, after Hamzaoui et al., "Monte Carlo Tree Search for Community Detection MCTS-CD"."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.agents.strategies.confidence import UCB1
from commgym.agents.strategies.protocol import Strategy
from commgym.agents.strategies.registry import strategy_maker
from commgym.agents.strategies.scaling import RecentRange
from commgym.envs.tree.partition_tree import MOST_ITERATIONS, TIME_LEFT, PartitionTreeEnv

_ITERATIONS = 500
_RECENT = 6  # simulations; gains fall so fast that older ones are no measure


@dataclass(kw_only=True)
class TreeSearch(Agent):
    """Monte Carlo tree search over partitions, with a bandit strategy at each tree node."""

    strategy: Any = "ucb1"
    arms: Any = None  # kinds of simulation; the strategy then chooses among those, and UCB1 descends

    def __post_init__(self) -> None:
        strategy_maker(self.strategy, allow_fixed=False)

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        chain = {} if self.arms is None else {"arms": self.arms, "children": 1, "capacity": 2}
        return "commgym/PartitionTree-v0", chain | {
            "iterations": MOST_ITERATIONS if budgeted else _ITERATIONS
        }

    def start(self, env: PartitionTreeEnv, rng: np.random.Generator) -> None:
        super().start(env, rng)
        self._make, self._names = strategy_maker(self.strategy, allow_fixed=False), env.arm_names
        self._iterations: list[int] = []
        self._depths: list[int] = []
        self._played: list[int] = []

    def play(self, env: PartitionTreeEnv, meter: Meter) -> None:
        tree, has_edges = env.tree, env.has_edges
        bandits: dict[int, Strategy] = {}  # by tree node
        self._kinds = None if self.arms is None else self._make(len(self._names), self.rng)
        self._scale = RecentRange(_RECENT)
        meter.spend(0, env.value)
        while has_edges and env.running and env.tree is tree and not meter.exhausted:
            root = tree.root
            self._iterate(env, bandits, 1 - meter.progress)
            if tree.root != root:
                bandits = {number: bandit for number, bandit in bandits.items() if number in tree.nodes}
        self._iterations.append(tree.newest)
        self._depths.append(tree.root_depth)

    def details(self) -> dict[str, Any]:
        details = {"iterations": self._iterations, "root_depth": self._depths}
        kinds = {"arms": np.array(self._played, np.int64), "arm_names": self._names}
        return details if self.arms is None else details | kinds

    def _iterate(self, env: PartitionTreeEnv, bandits: dict[int, Strategy], budget_left: float) -> None:
        """Select down from the root until a strategy expands, then tell all on the way the outcome."""
        context, kinds = env.observation(), len(self._names)
        info: dict[str, Any] = {"simulated": False}
        played = []
        while not info["simulated"]:
            available, position = env.action_masks()[kinds - 1 :], env.tree.position
            if position not in bandits:
                bandits[position] = (UCB1 if self._kinds else self._make)(len(available), self.rng)
            context[TIME_LEFT] = min(context[TIME_LEFT], budget_left)
            arm = bandits[position].select(available, context)
            played.append((bandits[position], arm))
            action = kinds - 1 + arm
            if self._kinds and arm == 0:
                action = self._kinds.select(np.ones(kinds, np.bool_), context)
            context, _, _, _, info = env.step(action)
        for bandit, arm in played:
            bandit.update(arm, info["outcome"])
        if self._kinds:
            self._kinds.update(action, self._scale(info["gain_rate"]))
            self._played.append(action)
