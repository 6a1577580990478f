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

_MODES = {mode.value: mode for mode in AutoresetMode}
_DISABLED = AutoresetMode.DISABLED  # an enum's members are slow to look up


class NodeMoveVectorEnv(VectorEnv[Any, Any, Any]):
    """Behaves as Gymnasium's SyncVectorEnv over `envs`, which share their networks' arrays.

    The kernel steps the copies' own state. Only the end of a round goes through their Python code.
    """

    single = NodeMoveEnv
    before_reset: Callable[[int, int | None], None] | None = None  # told the copy and its seed

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = "NextStep",
        *,
        max_episode_steps: int | None = None,
        disable_env_checker: bool | None = None,  # `gym.make` takes it; there is no checker here
        **options: Any,
    ) -> None:
        self.num_envs = check_integer("num_envs", num_envs, 1)
        mode = autoreset_mode.value if isinstance(autoreset_mode, AutoresetMode) else autoreset_mode
        self.autoreset_mode = _MODES[check_choice("autoreset mode", mode, _MODES)]
        unlimited = max_episode_steps in (None, -1)
        self.max_episode_steps = (
            None if unlimited else check_integer("max_episode_steps", max_episode_steps, 1)
        )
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
        self._everywhere, self._nowhere = np.ones(num_envs, np.bool_), np.zeros(num_envs, np.bool_)
        # What `_follow` keeps up to date.
        self._ended = np.zeros(num_envs, np.bool_)
        self._own_rewards: set[int] = set()  # the copies whose reward is a function
        self._snapshots, self._elapsed = np.zeros((2, num_envs), np.int64)
        self._histories = [env.history for env in self.envs]  # an episode has a list of its own

    @property  # type: ignore[misc]
    def np_random(self) -> tuple[np.random.Generator, ...]:  # type: ignore[override]
        return self.get_attr("np_random")

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        return self.get_attr("np_random_seed")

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
        infos: dict[str, Any] = {}
        for copy in np.flatnonzero(chosen).tolist():
            self._add_info(infos, self._begin_episode(copy, seeds[copy], options)[1], copy)
        observations = np.stack([env.observation() for env in self.envs])
        if self._pins is None:
            self._gather_pins()
        return observations, infos

    def step(self, actions: Any) -> tuple[Singles, Floats, Bools, Bools, dict[str, Any]]:
        if self._pins is None:
            raise gym.error.ResetNeeded("no episode is running: call reset() first")
        if self.autoreset_mode is _DISABLED and self._ended.any():
            raise gym.error.ResetNeeded(f"copy {self._ended.argmax()} has ended: reset it with a reset_mask")
        count, row_count, _ = self._shape
        if getattr(actions, "ndim", 0) != 1 and np.shape(actions) == (count, 1):
            actions = np.ravel(actions)
        rows = checked_choices(actions, count, row_count)
        observations, masks = np.empty(self._shape, np.float32), np.empty((count, row_count), np.int8)
        rewards, modularity, due = np.zeros(count), np.empty(count), self._ended.copy()
        terminated, truncated = self._nowhere.copy(), self._nowhere.copy()
        self._stepper.step((self._pins, rows, observations, rewards, modularity, due, masks))
        if self.max_episode_steps is not None:
            self._elapsed += 1
            truncated = (self._elapsed >= self.max_episode_steps) & ~self._ended
            due |= truncated
        if self._own_rewards:
            due[list(self._own_rewards)] = True
        infos = {  # `_attend` mends the entries of the copies that are due
            "modularity": modularity,
            "_modularity": self._everywhere.copy(),
            "snapshot": self._snapshots.copy(),
            "_snapshot": self._everywhere.copy(),
            "action_mask": masks,
            "_action_mask": self._everywhere.copy(),
        }
        try:
            for copy in due.nonzero()[0].tolist():
                outcome = self._attend(copy, rewards[copy], truncated[copy], infos)
                observations[copy], rewards[copy], terminated[copy] = outcome
        except BaseException:
            self._pins = None  # some copies are half way through the step, so only `reset` may follow
            raise
        return observations, rewards, terminated, truncated, infos

    def action_masks(self) -> Bools:
        """Copies x actions. `info["action_mask"]` says the same, and passes through wrappers."""
        return np.stack([env.action_masks() for env in self.envs])

    def render(self) -> tuple[Any, ...]:
        return tuple(env.render() for env in self.envs)

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """Each copy's attribute, called if it is a method, as in Gymnasium's own vector environments."""
        values = [getattr(env, name) for env in self.envs]
        results = tuple(value(*arguments, **keywords) if callable(value) else value for value in values)
        self.follow_copies()
        return results

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """A list or tuple has a value for each copy. Anything else is for all."""
        each = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(each) != self.num_envs:
            raise ValueError(f"a list of values must have {self.num_envs} entries, not {len(each)}")
        for env, value in zip(self.envs, each, strict=True):
            setattr(env, name, value)
        self.follow_copies()

    def follow_copies(self) -> None:
        """Catch up with copies that were used on their own."""
        for copy in range(self.num_envs):
            self._follow(copy)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._pins is not None:
            self._gather_pins()

    def _gather_pins(self) -> None:
        self._pins = np.empty((self.num_envs, len(self.envs[0].pinned_state())), np.int64)
        for env, row in zip(self.envs, self._pins, strict=True):
            env.keep_pin_in(row)

    def _attend(
        self, copy: int, reward: float, truncated: bool, infos: dict[str, Any]
    ) -> tuple[Singles, float, bool]:
        """The part of a copy's step that needs Python."""
        terminated = False
        if self._ended[copy]:
            observation, info = self._begin_episode(copy, None, {})
        else:
            observation, reward, terminated, _, info = self.envs[copy].finish_step(reward)
            self._follow(copy)
            if (terminated or truncated) and self.autoreset_mode is AutoresetMode.SAME_STEP:
                self._add_info(infos, {"final_obs": observation, "final_info": info}, copy)
                observation, info = self._begin_episode(copy, None, {})
        for name, value in info.items():
            infos[name][copy] = value
        return observation, reward, terminated

    def _begin_episode(self, copy: int, seed: int | None, options: dict[str, Any]) -> tuple[Any, Any]:
        if self.before_reset is not None:
            self.before_reset(copy, seed)
        first = self.envs[copy].reset(seed=seed, options=options)
        self._follow(copy)
        return first

    def _follow(self, copy: int) -> None:
        """Catch up with a copy whose Python code has run."""
        env = self.envs[copy]
        if env.history is not self._histories[copy]:
            self._histories[copy], self._elapsed[copy] = env.history, 0
        out_of_time = self.max_episode_steps is not None and self._elapsed[copy] >= self.max_episode_steps
        self._ended[copy] = out_of_time or (bool(env.history) and not env.running)
        self._snapshots[copy] = env.snapshot
        (self._own_rewards.add if callable(env.reward) else self._own_rewards.discard)(copy)


class MultilevelMoveVectorEnv(NodeMoveVectorEnv):
    single = MultilevelMoveEnv
