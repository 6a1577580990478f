"""The compiled vector environments, as Stable-Baselines3 expects a VecEnv."""

import time
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from commgym._common.arrays import Floats, Longs, Singles
from commgym._common.checks import check_choice
from commgym.agents.learned.policy_file import ROW_ENVIRONMENTS
from commgym.envs.moves.features import AVAILABLE
from commgym.envs.registry import environment_id

_TRUNCATED = "TimeLimit.truncated"


class CompiledVecEnv(VecEnv):
    """Takes the place of `make_vec_env` for NodeMove and MultilevelMove. `options` go to the environment.

    It reports episodes as `Monitor` does, and serves MaskablePPO its masks.
    """

    only_final_infos = False  # a learner that reads no others saves a dictionary for each step

    def __init__(
        self, env: str = "commgym/NodeMove-v0", n_envs: int = 1, *, seed: int | None = None, **options: Any
    ) -> None:
        env = check_choice("compiled environment", environment_id(env), ROW_ENVIRONMENTS)
        self.vector: Any = gym.make_vec(env, n_envs, autoreset_mode="SameStep", **options)
        super().__init__(n_envs, self.vector.single_observation_space, self.vector.single_action_space)
        self._returns, self._lengths = np.zeros(n_envs), np.zeros(n_envs, np.int64)
        self._start = time.time()
        self._observations: Singles | None = None
        if seed is not None:
            self.seed(seed)

    def reset(self) -> Singles:
        if not any(self._options) or not self.vector.envs[0].running:  # the first reset must cover all
            observations, infos = self.vector.reset(seed=self._seeds)
            self.reset_infos = _per_copy(infos)
        for copy, options in enumerate(self._options if any(self._options) else []):
            chosen = {"reset_mask": np.arange(self.num_envs) == copy}
            observations, infos = self.vector.reset(seed=self._seeds, options=options | chosen)
            self.reset_infos[copy] = _per_copy(infos)[copy]
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        self._observations = observations
        return np.asarray(observations)

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, merged = self.vector.step(self._actions)
        ended = terminated | truncated
        self._observations = observations
        infos = [{}] * self.num_envs if self.only_final_infos else _per_copy(merged)
        self._returns += rewards
        self._lengths += 1
        if ended.any():
            finals = _per_copy(merged["final_info"])
            for copy in np.flatnonzero(ended).tolist():
                seconds = time.time() - self._start
                episode = {"r": self._returns[copy].item(), "l": self._lengths[copy].item(), "t": seconds}
                self.reset_infos[copy] = infos[copy]
                infos[copy] = finals[copy] | {
                    "terminal_observation": merged["final_obs"][copy],
                    "episode": episode,
                    _TRUNCATED: not terminated[copy],
                }
            self._returns[ended] = self._lengths[ended] = 0
        return observations, rewards.astype(np.float32), ended, infos

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        if method_name == "action_masks" and indices is None and self._observations is not None:
            return list(self._observations[:, :, AVAILABLE] > 0)
        self._observations = None  # the method may change them
        try:
            return [method(*arguments, **keywords) for method in self.get_attr(method_name, indices)]
        finally:
            self.vector.follow_copies()

    def follow_copies(self, returns: Floats, lengths: Longs) -> None:
        """Go on with copies that were stepped on their own, and have these episodes under way."""
        self._returns[:], self._lengths[:], self._observations = returns, lengths, None
        self.vector.follow_copies()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.vector.envs[copy], attr_name) for copy in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for copy in self._get_indices(indices):
            setattr(self.vector.envs[copy], attr_name, value)
        self.vector.follow_copies()

    def env_is_wrapped(self, wrapper_class: type[Any], indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[Any]:
        return list(self.vector.render())

    def close(self) -> None:
        self.vector.close()


def _per_copy(infos: dict[str, Any]) -> list[dict[str, Any]]:
    columns = infos["modularity"].tolist(), infos["snapshot"].tolist(), infos["action_mask"]
    return [
        {"modularity": modularity, "snapshot": snapshot, "action_mask": mask, _TRUNCATED: False}
        for modularity, snapshot, mask in zip(*columns, strict=True)
    ]
