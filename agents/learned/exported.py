"""Exported policies as agents, and the two that come with commgym."""

import functools
from abc import abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from commgym._common.arrays import Floats
from commgym._common.checks import check_flag
from commgym.agents.base import Agent
from commgym.agents.learned.policy_file import Policy, note_objective, read_policy
from commgym.agents.learned.row_network import Scorer, choose, new_scorer, roll
from commgym.agents.meter import Meter
from commgym.envs.moves.features import AVAILABLE, FEATURE_COUNT
from commgym.envs.moves.node_move import MOST_SWEEPS, NodeMoveEnv
from commgym.partitions.offers import Round
from commgym.partitions.playing import play_traversal
from commgym.partitions.random import random_state
from commgym.partitions.traversal import CHUNK

_SHIPPED = Path(__file__).with_name("policies")


@dataclass(kw_only=True)
class RowPlayer(Agent):
    """Plays a policy in compiled code."""

    deterministic: bool | None = None  # take the best row, or draw one; by default as the policy says

    def __post_init__(self) -> None:
        if self.deterministic is not None:
            check_flag("deterministic", self.deterministic)

    @abstractmethod
    def read(self) -> Policy:
        """The policy to play."""

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        policy = self.read()
        return policy.env, policy.options | ({"sweeps": MOST_SWEEPS} if budgeted else {})

    def start(self, env: NodeMoveEnv, rng: np.random.Generator) -> None:
        note_objective(self.read().training.get("objective"), env.objective.name)
        self.scorer = self._new_scorer(env.candidates + 2, rng)

    def act(self, env: NodeMoveEnv) -> int:
        """The action that `play` would take next, for stepping the environment from Python."""
        return choose(self.scorer, env.observation())

    def advance(self, env: NodeMoveEnv) -> tuple[float, int]:
        """Take many steps in one compiled call. Returns their reward and their number."""
        steps, _, reward = roll(env.pinned_state(), self.scorer, 1.0, CHUNK)
        if env.traversal.round_over:
            env.observation()  # tells the environment that no offer stands
            reward = env.finish_step(reward)[1]
        return reward, steps

    def play(self, env: NodeMoveEnv, meter: Meter) -> None:
        def roll_round(round_: Round, allowance: int) -> int:
            return roll(env.pinned_state(), self.scorer, 1 - meter.progress, allowance)[1]

        play_traversal(env.traversal, meter, roll_round)

    def probabilities(self, observation: Any) -> Floats:
        """The softmax of the rows' scores: the chance of each action, unless the agent is deterministic."""
        rows = np.ascontiguousarray(observation, np.float32)
        if rows.ndim != 2 or rows.shape[1] != FEATURE_COUNT or not rows[:, AVAILABLE].any():
            raise ValueError(f"an observation is rows x {FEATURE_COUNT} features, with an available row")
        scorer = self._new_scorer(len(rows), np.random.default_rng(0))
        choose(scorer, rows)
        weights: Floats = np.exp(scorer.scores - scorer.scores.max())
        weights /= weights.sum()
        return weights

    def _new_scorer(self, rows: int, rng: np.random.Generator) -> Scorer:
        policy = self.read()
        deterministic = policy.deterministic if self.deterministic is None else self.deterministic
        return new_scorer(policy.units, rows, deterministic, random_state(rng))


@dataclass(kw_only=True)
class Exported(RowPlayer):
    """A trained policy, played in compiled code."""

    policy: Policy = field(repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.policy, Policy):
            raise ValueError("policy cannot be set; name the policy's path as the agent")

    def read(self) -> Policy:
        return self.policy


@dataclass(kw_only=True)
class Learned(RowPlayer):
    """Single-node moves by a small network that was trained on generated graphs."""

    def read(self) -> Policy:
        return _shipped("learned")


@dataclass(kw_only=True)
class LearnedStream(RowPlayer):
    """Single-node moves by a small network that was trained on generated streams to weigh its memory."""

    def read(self) -> Policy:
        return _shipped("learned-stream")


def open_exported(path: Path) -> Exported:
    return Exported(policy=read_policy(path))


@functools.cache
def _shipped(name: str) -> Policy:
    return read_policy(_SHIPPED / f"{name}.json")
