"""ConsensusBandit: Algorithm 1 of Mandaglio and Tagarelli, one round per snapshot."""

from typing import Any

import gymnasium as gym
import numpy as np

from commgym._common.arrays import Bools, Floats, Ints, Singles
from commgym._common.checks import check_flag, check_integer, check_number
from commgym._common.plugins import is_plugin, load_plugin
from commgym.envs.actions import checked_choice
from commgym.envs.arms import listed_arms, refuse_additions
from commgym.envs.base import Transition
from commgym.envs.consensus.drawing import draw_arms, draw_regret_curve
from commgym.envs.consensus.matrix import MOST_DENSE
from commgym.envs.consensus.methods import find_method
from commgym.envs.consensus.projection import place_absentees, place_newcomers
from commgym.envs.consensus.rounds import SUMMARY, ConsensusEnv, Standing, measure, stability
from commgym.envs.consensus.stand_in import matrix_graph, whole_matrix_graph
from commgym.envs.consensus.stream_arms import Answers, StreamArm
from commgym.envs.moves.node_move import MOST_SWEEPS
from commgym.envs.rewards import NO_MOVE, Step, call_reward
from commgym.envs.work import Work
from commgym.graphs.network import Network
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.matching import renumber
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.playing import UNLIMITED, Budget, optimise
from commgym.partitions.random import RandomState, random_state
from commgym.partitions.state import singletons

PAPER_ARMS = ("explore", "exploit")
EXPLORE, EXPLOIT = range(len(PAPER_ARMS))  # their actions, without `arms`
_PASSED_ON = ("objective", "resolution", "max_size", "fixed")  # to methods and arms
FEATURES = (*SUMMARY, "since_explore")


class ConsensusBanditEnv(ConsensusEnv):
    """Explore partitions the new snapshot; exploit partitions the co-association matrix.

    Attributes:
        arm_names: in the order of the actions.
        arms, rewards: what each round so far played and earned.
        arm_rewards: with `regret`, what each arm would have earned in each round.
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
        arms: Any = None,
        as_printed: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(graph, **options)
        self.sweeps = check_integer("sweeps", sweeps, 1, MOST_SWEEPS)
        self.threshold = check_number("threshold", threshold, 0, 1)
        self.reports_regret = check_flag("regret", regret)
        self._as_printed = check_flag("as_printed", as_printed)
        if as_printed:
            refuse_additions(self.parameters(), arms=arms, threshold=threshold or 0.5)
            if self.source.most_nodes() > MOST_DENSE:
                raise ValueError(f"as printed, the matrix is dense, and takes up to {MOST_DENSE:,} nodes")
        built_in = isinstance(method, str) and method == "multilevel"
        self._method = None if built_in else find_method(method, "method")
        self._settings = {name: options[name] for name in _PASSED_ON if name in options}
        if isinstance(named := options.get("objective"), str) and is_plugin(named):
            self._settings["objective"] = load_plugin(named)  # an edited file then makes new answers
        self.has_own_arms = arms is not None
        self._arms = [
            arm if isinstance(arm, str) and arm in PAPER_ARMS else StreamArm(arm)
            for arm in listed_arms(PAPER_ARMS if arms is None else arms)
        ]
        self.arm_names = [arm if isinstance(arm, str) else arm.name for arm in self._arms]
        self.action_space = gym.spaces.Discrete(len(self._arms))
        self.observation_space = gym.spaces.Box(-1.0, 1.0, (len(FEATURES),), np.float32)

    def step(self, action: Any) -> Transition:
        self._check_running()
        arm, available = checked_choice(action, len(self._arms)), self.action_masks()
        stand_in = int(available.argmax())
        arm = arm if available[arm] else stand_in
        standing = self._pull(arm, Work(self.meter))
        others = (
            [other for other, can in enumerate(available) if can and other != arm]
            if self.reports_regret
            else []
        )
        forgone = {other: self._would_earn(self._pull(other, UNLIMITED)) for other in others}
        self._standing = self._with_stability(standing, self._answers.get(arm))
        self._since_explore = 0 if self._arms[arm] == "explore" else self._since_explore + 1
        observation, reward, ended, truncated, info = self._conclude(self._round_score(), True)
        self.arms.append(arm)
        self.rewards.append(reward)
        info |= {"arm": arm, "round_modularity": standing.scores.modularity}
        if self.reports_regret:
            earned = [forgone.get(each if can else stand_in, reward) for each, can in enumerate(available)]
            self.arm_rewards.append(earned)
            info |= {"arm_rewards": np.array(earned), "regret": max(earned) - reward}
        return observation, reward, ended, truncated, info

    def action_masks(self) -> Bools:
        """There is nothing to exploit until a node has been seen."""
        available = [arm != "exploit" for arm in self._arms]
        if not all(available) and (not any(available) or self._standing.consensus.max() >= 0):
            return np.ones(len(available), np.bool_)
        return np.array(available)

    def observation(self) -> Singles:
        return np.array([*self._summary, 1 - 1 / (1 + self._since_explore)], np.float32)

    def record(self) -> dict[str, Any]:
        """The rounds so far: `arms`, `rewards`, and with `regret` also `arm_rewards` and `regret`."""
        earned = np.array(self.arm_rewards).reshape(-1, len(self._arms)) if self.reports_regret else None
        return bandit_record(self.arm_names, self.arms, self.rewards, earned)

    def _info(self) -> dict[str, Any]:
        regret = {"arm_rewards": np.zeros(len(self._arms)), "regret": 0.0} if self.reports_regret else {}
        return super()._info() | {"arm": -1} | regret

    def _begin_snapshot(self, labels: Ints) -> None:
        if self.snapshot == 0:
            self.arms: list[int] = []
            self.rewards: list[float] = []
            self.arm_rewards: list[list[float]] = []
            self._since_explore = 0
            self._answers: dict[int, Answers] = {}
            self._adopted: tuple[object, Ints] | None = None
        super()._begin_snapshot(labels)
        if any(isinstance(arm, str) for arm in self._arms):
            # Each has its own random numbers, so that trying one leaves the other as it was.
            self._randoms = {arm: random_state(self.np_random) for arm in PAPER_ARMS}

    def _pull(self, number: int, meter: Budget) -> Standing:
        arm = self._arms[number]
        if isinstance(arm, StreamArm):
            if number not in self._answers:
                self._answers[number] = arm.answers(self.network, self._settings, self.objective)
            return self._adopt(self._answers[number], meter)
        seen = self._standing.consensus >= 0
        arm = arm if seen.any() else "explore"
        random = self._randoms[arm].copy()
        if arm == "explore":
            return self._settle(self._partition(self.graph, random, meter), random, meter)
        if self._as_printed:
            graph = whole_matrix_graph(self.matrix, seen)
        else:
            graph = matrix_graph(self.matrix, seen, self.threshold, random)
        return self._settle(place_newcomers(self._partition(graph, random, meter), self.graph), random, meter)

    def _adopt(self, answers: Answers, meter: Budget) -> Standing:
        """An agent's labels stand as they are: relocation would make all arms alike."""
        _charge(meter, answers.evaluations, answers.marks)
        now, labels = self.snapshot, answers.labels[self.snapshot]
        consensus = place_absentees(labels, self._standing.consensus, self.graph)
        matrix = self.matrix.updated(consensus)
        return Standing(consensus, matrix, labels, answers.scores[now], answers.forecasts[now])

    def _with_stability(self, standing: Standing, answers: Answers | None) -> Standing:
        """Between two shared answers that had no absentee to place, the stability is shared too."""
        before = self._adopted
        is_shared = answers is not None and standing.consensus is standing.labels
        self._adopted = (answers.identity, standing.labels) if answers and is_shared else None
        if not (answers and is_shared and before and before[1] is self._standing.consensus):
            return standing
        if (key := (self.snapshot, before[0])) not in answers.stabilities:
            answers.stabilities[key] = stability(standing.matrix)
        return standing._replace(stability=answers.stabilities[key])

    def _partition(self, graph: Snapshot, random: RandomState, meter: Budget) -> Ints:
        if not len(graph.neighbours):
            return singletons(graph)
        objective, settings = self.objective, self._settings
        if graph is not self.graph and not objective.is_modularity:
            # The matrix's weights are no edge counts, and only modularity is blind to that.
            objective = Objective(max_size=objective.max_size, fixed=objective.fixed)
            settings = settings | {"objective": "modularity", "resolution": 1.0}
        if self._method is None:
            return optimise(graph, random, objective=objective, sweeps=self.sweeps, meter=meter)
        result = self._method.run(Network([graph], self.network.nodes), settings, int(random[0]) % 2**31)
        _charge(meter, result.evaluations, result.marks)
        return renumber(result.labels[0])

    def _would_earn(self, standing: Standing) -> float:
        """The reward of a round that ended in `standing`."""
        actual, self._standing = self._standing, standing
        gain = standing.scores.value - actual.scores.value
        try:
            earned = self._round_score()
            if callable(self.reward):
                step = Step(self, gain, self.modularity, True).told(self._arrival, NO_MOVE)
                earned = call_reward(self.reward, step)
        finally:
            self._standing = actual
        if self.reward == "forecast" and self.snapshot + 1 < len(self.network):
            following = self.network.snapshots[self.snapshot + 1]
            earned = (standing.forecast or measure(following, standing.labels, self.objective)).value
        paid = actual if self.reward == "best" and gain <= 0 else standing
        return earned - self._switch_charge(paid.labels)

    def _draw(self, figure: Any) -> None:
        figure.set_size_inches(figure.get_size_inches() * (1.5, 1))
        panels = figure.subplot_mosaic([["graph", "matrix"], ["arms", "arms"]], height_ratios=(3, 1))
        self._draw_consensus(panels["graph"], panels["matrix"])
        draw_arms(panels["arms"], self.record(), len(self.network))
        if self.reports_regret:
            draw_regret_curve(panels["arms"].twinx(), self.record()["regret"])


def bandit_record(
    names: list[str], arms: list[int], rewards: list[float], earned: Floats | None
) -> dict[str, Any]:
    record = {"arm_names": list(names), "arms": np.array(arms, np.int64), "rewards": np.array(rewards)}
    if earned is not None:
        record |= {"arm_rewards": earned, "regret": np.cumsum(earned.max(axis=1) - rewards)}
    return record


def _charge(meter: Budget, evaluations: int, marks: tuple[str, ...]) -> None:
    """For a run of another agent."""
    meter.charge(evaluations)
    for mark in marks:
        meter.mark(mark)
