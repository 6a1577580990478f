"""Many copies of NodeMove or MultilevelMove, stepped by one compiled call."""

from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from commgym._common.arrays import Bools, Floats, Longs, Singles
from commgym._common.checks import check_choice, check_integer
from commgym.envs.actions import checked_choices
from commgym.envs.moves.node_move import MultilevelMoveEnv, NodeMoveEnv
from commgym.envs.moves.second_thread import TwoThreadStepper

_MODES = {"NextStep": AutoresetMode.NEXT_STEP, "SameStep": AutoresetMode.SAME_STEP}


class NodeMoveVectorEnv(VectorEnv[Any, Any, Any]):
    """Behaves as Gymnasium's SyncVectorEnv over `envs`, which share their networks' arrays.

    The kernel steps the copies' own state. Only the end of a round goes through their Python code.
    """

    single = NodeMoveEnv
    before_reset: Callable[[int, int | None], None] | None = None  # told the copy and its seed

    def __init__(
        self, num_envs: int = 1, autoreset_mode: AutoresetMode | str = "NextStep", **options: Any
    ) -> None:
        self.num_envs = check_integer("num_envs", num_envs, 1)
        mode = autoreset_mode.value if isinstance(autoreset_mode, AutoresetMode) else autoreset_mode
        self.autoreset_mode = _MODES[check_choice("autoreset mode", mode, _MODES)]
        first = self.single(**options)
        shared = {**options, "graph": first.source}
        self.envs = [first, *(self.single(**shared) for _ in range(num_envs - 1))]
        self._stepper = TwoThreadStepper(num_envs)
        for copy, env in enumerate(self.envs):
            env.scratch = self.envs[0 if copy < self._stepper.half else -1].scratch
        self.metadata = {**first.metadata, "autoreset_mode": self.autoreset_mode}
        self.render_mode = first.render_mode
        self.single_action_space, self.single_observation_space = first.action_space, first.observation_space
        self.action_space = batch_space(first.action_space, num_envs)
        self.observation_space = batch_space(first.observation_space, num_envs)
        self._shape = (num_envs, *(first.observation_space.shape or ()))
        self._pins: Longs | None = None
        self._ended = np.zeros(num_envs, np.bool_)
        self._snapshots = np.zeros(num_envs, np.int64)
        self._everywhere = np.ones(num_envs, np.bool_)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        options = dict(options or {})
        chosen = np.asarray(options.pop("reset_mask", self._everywhere), np.bool_)
        if isinstance(seed, int | np.integer):
            seed = range(seed, seed + self.num_envs)
        seeds = [None] * self.num_envs if seed is None else seed
        if len(seeds) != self.num_envs or chosen.shape != (self.num_envs,):
            raise ValueError(f"a list of seeds or a reset_mask must have {self.num_envs} entries")
        if self._pins is None and not chosen.all():
            raise gym.error.ResetNeeded("the first reset() must cover every copy")
        for copy in np.flatnonzero(chosen).tolist():
            self._begin_episode(copy, seeds[copy], options)
            self._ended[copy] = False
            self._follow(copy)
        observations = np.stack([env.observation() for env in self.envs])
        self._gather_pins()
        return observations, self._infos(np.array([env.modularity for env in self.envs]))

    def step(self, actions: Any) -> tuple[Singles, Floats, Bools, Bools, dict[str, Any]]:
        if self._pins is None:
            raise gym.error.ResetNeeded("no episode is running: call reset() first")
        rows = checked_choices(actions, self.num_envs, self._shape[1])
        observations = np.empty(self._shape, np.float32)
        rewards, modularity = np.zeros(self.num_envs), np.empty(self.num_envs)
        terminated, due = np.zeros(self.num_envs, np.bool_), self._ended.copy()
        self._stepper.step((self._pins, rows, observations, rewards, modularity, due))
        finals: dict[str, Any] = {}
        try:
            for copy in range(self.num_envs) if callable(self.envs[0].reward) else due.nonzero()[0].tolist():
                observations[copy], rewards[copy], terminated[copy] = self._attend(
                    copy, rewards[copy], finals
                )
                modularity[copy] = self.envs[copy].modularity
        except BaseException:
            self._pins = None  # some copies are half way through the step, so only `reset` may follow
            raise
        return (
            observations,
            rewards,
            terminated,
            np.zeros(self.num_envs, np.bool_),
            self._infos(modularity) | finals,
        )

    def action_masks(self) -> Bools:
        """Copies x actions. The observation's `available` feature says the same, at no cost."""
        return np.stack([env.action_masks() for env in self.envs])

    def render(self) -> tuple[Any, ...]:
        return tuple(env.render() for env in self.envs)

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """Each copy's attribute, called if it is a method, as in Gymnasium's own vector environments."""
        values = [getattr(env, name) for env in self.envs]
        results = tuple(value(*arguments, **keywords) if callable(value) else value for value in values)
        for copy in range(self.num_envs):
            self._follow(copy)
        return results

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._pins is not None:
            self._gather_pins()

    def _gather_pins(self) -> None:
        self._pins = np.empty((self.num_envs, len(self.envs[0].pinned_state())), np.int64)
        for env, row in zip(self.envs, self._pins, strict=True):
            env.keep_pin_in(row)

    def _attend(self, copy: int, reward: float, finals: dict[str, Any]) -> tuple[Singles, float, bool]:
        env, terminated = self.envs[copy], False
        if self._ended[copy]:
            observation = self._begin_episode(copy, None, {})
        else:
            observation, reward, terminated, _, info = env.finish_step(reward)
            if terminated and self.autoreset_mode is AutoresetMode.SAME_STEP:
                self._add_info(finals, {"final_obs": observation, "final_info": info}, copy)
                observation = self._begin_episode(copy, None, {})
        self._follow(copy)
        return observation, reward, terminated

    def _begin_episode(self, copy: int, seed: int | None, options: dict[str, Any]) -> Singles:
        if self.before_reset is not None:
            self.before_reset(copy, seed)
        observation: Singles = self.envs[copy].reset(seed=seed, options=options)[0]
        return observation

    def _follow(self, copy: int) -> None:
        """Catch up with a copy whose Python code has run."""
        env = self.envs[copy]
        self._snapshots[copy], self._ended[copy] = env.snapshot, bool(env.history) and not env.running

    def _infos(self, modularity: Floats) -> dict[str, Any]:
        return {
            "modularity": modularity,
            "_modularity": self._everywhere.copy(),
            "snapshot": self._snapshots.copy(),
            "_snapshot": self._everywhere.copy(),
        }


class MultilevelMoveVectorEnv(NodeMoveVectorEnv):
    single = MultilevelMoveEnv
