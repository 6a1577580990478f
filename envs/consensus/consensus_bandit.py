"""ConsensusBandit: Algorithm 1 of Mandaglio and Tagarelli, one round per snapshot."""

from typing import Any

import gymnasium as gym
import numpy as np

from commgym._common.arrays import Bools, Ints, Singles
from commgym._common.checks import check_flag, check_integer, check_number
from commgym.envs.actions import checked_choice
from commgym.envs.base import Transition
from commgym.envs.consensus.drawing import draw_arms, draw_regret_curve
from commgym.envs.consensus.methods import find_method
from commgym.envs.consensus.projection import place_newcomers
from commgym.envs.consensus.rounds import SUMMARY, ConsensusEnv, Standing
from commgym.envs.consensus.stand_in import matrix_graph
from commgym.envs.moves.node_move import MOST_SWEEPS
from commgym.envs.rewards import Step, call_reward
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.matching import count_switches
from commgym.partitions.playing import UNLIMITED, Budget, optimise
from commgym.partitions.random import RandomState, random_state
from commgym.partitions.state import modularity, singletons

EXPLORE, EXPLOIT = 0, 1
FEATURES = (*SUMMARY, "since_explore")


class ConsensusBanditEnv(ConsensusEnv):
    """Explore partitions the new snapshot; exploit partitions the co-association matrix.

    Attributes:
        arms, rewards: what each round so far played and earned.
        arm_rewards: with `regret`, what each of the two arms would have earned in each round.
    """

    _since_explore: int

    def __init__(
        self,
        graph: Any = None,
        *,
        method: Any = "multilevel",
        sweeps: int = 2,
        threshold: float = 0.5,
        regret: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(graph, **options)
        self.sweeps = check_integer("sweeps", sweeps, 1, MOST_SWEEPS)
        self.threshold = check_number("threshold", threshold, 0, 1)
        self.reports_regret = check_flag("regret", regret)
        built_in = isinstance(method, str) and method == "multilevel"
        self._method = None if built_in else find_method(method)
        self.action_space = gym.spaces.Discrete(2)
        self.observation_space = gym.spaces.Box(-1.0, 1.0, (len(FEATURES),), np.float32)

    def step(self, action: Any) -> Transition:
        return self.play(action, UNLIMITED)

    def play(self, action: Any, meter: Budget) -> Transition:
        """`step`, in which an agent's meter counts the played arm's work and may cut it short."""
        self._check_running()
        arm = checked_choice(action, 2)
        has_choice = self.action_masks()[EXPLOIT]
        arm = arm if has_choice else EXPLORE
        standing = self._pull(arm, meter)
        forgone = (
            self._would_earn(self._pull(1 - arm, UNLIMITED)) if self.reports_regret and has_choice else None
        )
        self._standing = standing
        self._since_explore = 0 if arm == EXPLORE else self._since_explore + 1
        observation, reward, ended, truncated, info = self._conclude(self._round_score(), True)
        self.arms.append(arm)
        self.rewards.append(reward)
        info |= {"arm": arm, "round_modularity": standing.modularity}
        if self.reports_regret:
            earned = [reward, reward]
            earned[1 - arm] = reward if forgone is None else forgone
            self.arm_rewards.append(earned)
            info |= {"arm_rewards": np.array(earned), "regret": max(earned) - reward}
        return observation, reward, ended, truncated, info

    def action_masks(self) -> Bools:
        """There is nothing to exploit until a node has been seen."""
        return np.array([True, self._standing.consensus.max() >= 0])

    def observation(self) -> Singles:
        return np.append(self._summary, np.float32(1 - 1 / (1 + self._since_explore)))

    def record(self) -> dict[str, Any]:
        """The rounds so far: `arms`, `rewards`, and with `regret` also `arm_rewards` and `regret`."""
        record = {"arms": np.array(self.arms, np.int64), "rewards": np.array(self.rewards)}
        if self.reports_regret:
            earned = np.array(self.arm_rewards).reshape(-1, 2)
            record |= {"arm_rewards": earned, "regret": np.cumsum(earned.max(axis=1) - record["rewards"])}
        return record

    def _begin_snapshot(self, labels: Ints) -> None:
        if self.snapshot == 0:
            self.arms: list[int] = []
            self.rewards: list[float] = []
            self.arm_rewards: list[list[float]] = []
            self._since_explore = 0
        super()._begin_snapshot(labels)
        # Each arm has its own random numbers, so that trying one leaves the other as it was.
        self._randoms = [random_state(self.np_random) for _ in (EXPLORE, EXPLOIT)]

    def _pull(self, arm: int, meter: Budget) -> Standing:
        random = self._randoms[arm].copy()
        if arm == EXPLORE:
            labels = self._partition(self.graph, random, meter)
        else:
            graph = matrix_graph(self.matrix, self._standing.consensus >= 0, self.threshold, random)
            labels = place_newcomers(self._partition(graph, random, meter), self.graph)
        return self._settle(labels, random, meter)

    def _partition(self, graph: Snapshot, random: RandomState, meter: Budget) -> Ints:
        if not len(graph.neighbours):
            return singletons(graph)
        if self._method is None:
            return optimise(graph, random, resolution=self.resolution, sweeps=self.sweeps, meter=meter)
        labels: Ints = self._method(graph, self.network.nodes, self.resolution, int(random[0]), meter)
        return labels

    def _would_earn(self, standing: Standing) -> float:
        """The reward of a round that ended in `standing`."""
        actual, self._standing = self._standing, standing
        try:
            earned = self._round_score()
            if callable(self.reward):
                step = Step(self, standing.modularity - actual.modularity, standing.modularity, True)
                earned = call_reward(self.reward, step)
        finally:
            self._standing = actual
        if self.reward == "forecast" and self.snapshot + 1 < len(self.network):
            earned = modularity(self.network.snapshots[self.snapshot + 1], standing.labels, self.resolution)
        if self.switch_cost and self.history:
            earned -= self.switch_cost * count_switches(self.history[-1], standing.labels)
        return earned

    def _draw(self, figure: Any) -> None:
        figure.set_size_inches(figure.get_size_inches() * (1.5, 1))
        panels = figure.subplot_mosaic([["graph", "matrix"], ["arms", "arms"]], height_ratios=(3, 1))
        self._draw_consensus(panels["graph"], panels["matrix"])
        draw_arms(panels["arms"], self.record(), len(self.network))
        if self.reports_regret:
            draw_regret_curve(panels["arms"].twinx(), self.record()["regret"])
