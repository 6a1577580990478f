"""The `cmab` agent: a bandit strategy plays ConsensusBandit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from commgym._common.checks import check_number
from commgym.agents.as_printed import check_as_printed
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.agents.strategies.registry import strategy_maker
from commgym.agents.strategies.scaling import RecentRange, scaled
from commgym.envs.consensus.consensus_bandit import PAPER_ARMS, ConsensusBanditEnv

_FEWEST_RECENT, _RECENT_PER_ARM = 30, 6


@dataclass(kw_only=True)
class ConsensusBandit(Agent):
    """A bandit chooses between each new snapshot and the consensus so far (Mandaglio and Tagarelli)."""

    strategy: Any = "linucb"
    reward_range: Any = None  # the two rewards that the strategy gets as 0 and as 1, or "auto"
    as_printed: bool = False

    def __post_init__(self) -> None:
        strategy_maker(self.strategy)
        if self.reward_range is not None:
            _check_range(self.reward_range)
        check_as_printed(self, reward_range=None)

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        return "commgym/ConsensusBandit-v0", {"as_printed": self.as_printed}

    def start(self, env: ConsensusBanditEnv, rng: np.random.Generator) -> None:
        self._env, names, strategy = env, env.arm_names, self.strategy
        if isinstance(strategy, str) and strategy in PAPER_ARMS:
            if strategy not in names:
                raise ValueError(f"strategy {strategy!r} is not among the arms; use fixed(arm=0), and so on")
            strategy = f"fixed(arm={names.index(strategy)})"
        self.player = strategy_maker(strategy)(len(names), rng)
        has_known_range = not env.has_own_arms and env.objective.is_modularity
        adapts = isinstance(self.reward_range, str) or (self.reward_range is None and not has_known_range)
        self._recent = RecentRange(max(_FEWEST_RECENT, _RECENT_PER_ARM * len(names))) if adapts else None

    def play(self, env: ConsensusBanditEnv, meter: Meter) -> None:
        lowest = -env.switch_cost * int(np.count_nonzero(env.labels >= 0)) if env.switch_cost else 0.0
        arm = self.player.select(env.action_masks(), env.observation())
        _, reward, ended, _, _ = env.step(arm)
        if not (ended and env.reward == "forecast"):  # no snapshot follows the last to judge it
            self.learn(arm, reward, lowest)

    def learn(self, arm: int, reward: float, lowest: float = 0.0) -> None:
        """Tell the strategy, on a scale from 0 to 1."""
        share = self._recent(reward) if self._recent else scaled(reward, *self.reward_range or (lowest, 1))
        self.player.update(arm, share)

    def details(self) -> dict[str, Any]:
        return self._env.record() | {"consensus": self._env.consensus, "matrix": self._env.matrix}


def _check_range(span: Any) -> None:
    if isinstance(span, str) and span == "auto":
        return
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise ValueError(f"reward_range must be 'auto' or two numbers, (low, high), not {span!r}")
    low, high = (check_number("each end of reward_range", end, -1e300, 1e300) for end in span)
    if low >= high:
        raise ValueError(f"reward_range must rise from low to high, not {span!r}")
