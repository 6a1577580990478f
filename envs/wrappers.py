"""Wrappers for libraries that expect the mask somewhere else."""

from typing import Any

import gymnasium as gym
import numpy as np


class MaskedObservation(gym.ObservationWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    """The observation becomes a dictionary of itself and the action mask, in ones and zeros.

    Args:
        env: any environment of ours whose mask has one size, perhaps wrapped.
        keys: the names of the two. The default is Tianshou's; RLlib's is `("observations", "action_mask")`.
    """

    def __init__(self, env: gym.Env[Any, Any], keys: tuple[str, str] = ("obs", "mask")) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, keys=keys)
        super().__init__(env)
        if not isinstance(keys, tuple | list) or len(keys) != 2 or keys[0] == keys[1]:
            raise ValueError(f"keys must be two names, for the observation and the mask, not {keys!r}")
        space: Any = env.action_space
        if not env.observation_space.is_np_flattenable:
            raise ValueError("this environment's mask changes size with the graph, and is in its observation")
        size = int(space.n if isinstance(space, gym.spaces.Discrete) else space.nvec.sum())
        self._keys = keys
        spaces = env.observation_space, gym.spaces.Box(0, 1, (size,), np.int8)
        self.observation_space = gym.spaces.Dict(dict(zip(keys, spaces, strict=True)))

    def observation(self, observation: Any) -> dict[str, Any]:
        mask = self.get_wrapper_attr("action_masks")().astype(np.int8)
        return {self._keys[0]: observation, self._keys[1]: mask}
