"""The episodes under way, each as the random state that began it and the actions since.

Replaying those restores any environment, whatever it keeps inside.
"""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from commgym.agents.learned.policy_file import ROW_ENVIRONMENTS
from commgym.train.recipe import Recipe
from commgym.train.vec_env import CompiledVecEnv


class EpisodeLog(VecEnvWrapper):
    """The copies of a recipe's environment."""

    def __init__(self, recipe: Recipe) -> None:
        count = recipe.hyperparameters["n_envs"]
        self._actions: list[Any] = []  # of all copies, for each step since the oldest episode began
        self._first_steps = np.zeros(count, np.int64)  # of each copy's episode, as places in `_actions`
        self._generators: list[Any] = [None] * count
        copies: Any
        if recipe.env in ROW_ENVIRONMENTS:
            copies = CompiledVecEnv(recipe.env, count, graph=recipe.source, **recipe.options)
            copies.vector.before_reset, copies.only_final_infos = self._note_reset, True
            self._envs = copies.vector.envs
        else:
            self._envs = [
                Monitor(_BeforeReset(recipe.new_env(), copy, self._note_reset)) for copy in range(count)
            ]
            copies = DummyVecEnv([lambda env=env: env for env in self._envs])  # type: ignore[misc]
        super().__init__(copies)

    def reset(self) -> Any:
        return self.venv.reset()

    def step_async(self, actions: Any) -> None:
        self._actions.append(np.array(actions, np.int32))
        self.venv.step_async(actions)

    def step_wait(self) -> VecEnvStepReturn:
        outcome = self.venv.step_wait()
        if len(self._actions) % 256 == 0:
            spent = self._first_steps.min()
            del self._actions[:spent]
            self._first_steps -= spent
        return outcome

    def episodes(self) -> list[dict[str, Any]]:
        actions = np.array(self._actions, np.int32).reshape(-1, self.num_envs, *self.action_space.shape or ())
        return [
            {"generator": self._generators[copy], "actions": actions[first:, copy]}
            for copy, first in enumerate(self._first_steps)
        ]

    def replay(self, episodes: list[dict[str, Any]]) -> Any:
        """Bring each copy to where its episode stood. Returns the observations."""
        self.venv.reset()
        length = max(len(episode["actions"]) for episode in episodes)
        actions = np.zeros((length, self.num_envs, *(self.action_space.shape or ())), np.int32)
        observations, returns = [], np.zeros(self.num_envs)
        for copy, (env, episode) in enumerate(zip(self._envs, episodes, strict=True)):
            env.np_random.bit_generator.state = episode["generator"]
            observation = env.reset()[0]
            for step, action in enumerate(episode["actions"], length - len(episode["actions"])):
                actions[step, copy] = action
                observation, reward, ended, *_ = env.step(action)
                returns[copy] += reward
                if ended:
                    raise ValueError("an episode under way ends early when replayed; has a graph changed?")
            observations.append(observation)
        lengths = np.array([len(episode["actions"]) for episode in episodes])
        self._actions, self._first_steps = list(actions), length - lengths
        self._generators = [episode["generator"] for episode in episodes]
        if isinstance(self.venv, CompiledVecEnv):
            self.venv.follow_copies(returns, lengths)
        return np.stack(observations)

    def _note_reset(self, copy: int, seed: int | None) -> None:
        generator = self._envs[copy].np_random if seed is None else np.random.default_rng(seed)
        self._generators[copy], self._first_steps[copy] = generator.bit_generator.state, len(self._actions)


class _BeforeReset(gym.Wrapper[Any, Any, Any, Any]):
    def __init__(self, env: Any, copy: int, call: Callable[[int, int | None], None]) -> None:
        super().__init__(env)
        self._copy, self._call = copy, call

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        self._call(self._copy, seed)
        return self.env.reset(seed=seed, options=options)
