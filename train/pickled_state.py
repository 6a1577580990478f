"""Reading version 1 of the checkpoint, in which Stable-Baselines3's learners pickled their environments."""

import io
import pickle
from typing import Any

import numpy as np
from stable_baselines3.common.save_util import load_from_zip_file


def read_pickled_state(state: bytes) -> dict[str, Any]:
    """The parts of `Baseline.state`. Each copy starts a new episode, from its own random state."""
    stored = _Unpickler(io.BytesIO(state)).load()
    model, parameters, _ = load_from_zip_file(io.BytesIO(stored["model"]), device="cpu")
    assert model is not None
    copies = stored["copies"]["venv"]
    envs = copies.vector.envs if hasattr(copies, "vector") else [monitor.env for monitor in copies.envs]
    replay = stored["replay"] and vars(stored["replay"])
    if replay:  # the episodes are cut off, as by a time limit
        last = replay["pos"] - 1
        replay["timeouts"][last] = 1 - replay["dones"][last]
        replay["dones"][last] = 1
    return {
        "parameters": parameters,
        "model": model | {"_last_episode_starts": np.ones(len(envs), np.bool_)},
        "recent_episodes": list(model["ep_info_buffer"]),
        "reward_scale": vars(stored["copies"]["ret_rms"]),
        "discounted_returns": np.zeros(len(envs)),
        "episodes": [{"generator": env._np_random.bit_generator.state, "actions": []} for env in envs],
        "replay": replay,
        "random": stored["random"],
        "sampler": stored["sampler"],
    }


class _Fields:
    """Stands in for an object of any class, and keeps its fields."""

    def __new__(cls, *arguments: Any, **keywords: Any) -> "_Fields":
        return super().__new__(cls)

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, dict):
            vars(self).update(state)

    def _ignore(self, *arguments: Any) -> None:
        return

    __call__ = __setitem__ = append = extend = _ignore


class _Unpickler(pickle.Unpickler):
    """Imports numpy's and torch's classes only. The others may have moved, or have other fields."""

    def find_class(self, module: str, name: str) -> Any:
        package = module.partition(".")[0]
        if package in ("numpy", "torch") or (module, name) == ("collections", "OrderedDict"):
            return super().find_class(module, name)
        # cloudpickle's helpers rebuild a user's classes and functions.
        return (lambda *arguments: _Fields) if package == "cloudpickle" else _Fields
