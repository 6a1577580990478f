"""The learners of Stable-Baselines3 and sb3-contrib."""

import contextlib
import inspect
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from pickle import PROTO
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecNormalize
from torch.distributions import Distribution

from commgym._common.checks import check_integer
from commgym._common.files import replacing
from commgym._common.global_random import global_random, set_global_random
from commgym.agents.learned.archived import Archived
from commgym.agents.learned.exported import Exported
from commgym.agents.learned.policy_file import (
    ENVIRONMENT_KEY,
    MODEL_NAME,
    POLICY_NAME,
    ROW_ENVIRONMENTS,
    Policy,
    write_policy,
)
from commgym.train.episode_log import EpisodeLog
from commgym.train.export import exported_units
from commgym.train.networks import MaskableRowPolicy, RowPolicy, RowQPolicy
from commgym.train.pickled_state import read_pickled_state
from commgym.train.plain_data import pack, unpack
from commgym.train.recipe import Recipe

_ALGORITHMS: dict[str, tuple[Any, Any]] = {
    "ppo": (PPO, RowPolicy),
    "maskable-ppo": (MaskablePPO, MaskableRowPolicy),
    "a2c": (A2C, RowPolicy),
    "dqn": (DQN, RowQPolicy),
}
# What changes as a model learns, beside its parameters. Not every algorithm has each.
_MODEL_FIELDS = "num_timesteps _n_updates _n_calls _episode_num _last_episode_starts exploration_rate"
_REPLAY_FIELDS = "observations next_observations actions rewards dones timeouts pos full"
_SCALE_FIELDS = "mean var count"


class Baseline:
    """Stable-Baselines3 draws from the global generators, so this swaps its own states in while it works."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe, settings = recipe, recipe.hyperparameters
        self._algorithm, row_policy = _ALGORITHMS[recipe.learner]
        if not recipe.new_env().observation_space.is_np_flattenable:
            raise ValueError(f"{recipe.learner} needs observations of one size; try graph-es on {recipe.env}")
        self._copies = EpisodeLog(recipe)
        # One move's gain is tiny, so rewards are scaled to returns near 1.
        copies = self._scaled = VecNormalize(
            self._copies, norm_obs=False, norm_reward=settings["scale_rewards"], gamma=settings["gamma"]
        )
        if recipe.learner == "dqn" and not isinstance(copies.action_space, gym.spaces.Discrete):
            raise ValueError(f"dqn needs a discrete action, and {recipe.env} has several parts; try ppo")
        if "n_epochs" in settings:
            check_integer("batch_size", settings["batch_size"], 2)
            check_integer("n_envs x n_steps", settings["n_envs"] * settings["n_steps"], 2)
        rows = recipe.env in ROW_ENVIRONMENTS
        layers = {"pi": settings["hidden"], "vf": settings["value_hidden"]}
        known = inspect.signature(self._algorithm).parameters
        keywords = {name: value for name, value in settings.items() if name in known} | {
            "learning_rate": LinearSchedule(settings["learning_rate"], 0.0, 1.0),
            "policy_kwargs": {"net_arch": layers["pi"] if recipe.learner == "dqn" and not rows else layers},
        }
        self._random = global_random()
        with self._isolated():
            policy = row_policy if rows else "MlpPolicy"
            self._model = self._algorithm(policy, copies, seed=recipe.seed, device="cpu", **keywords)

    @property
    def steps(self) -> int:
        return int(self._model.num_timesteps)

    def learn(self, after_update: Callable[[], None]) -> None:
        self._model.set_logger(_Latest(None, []))
        with self._isolated():
            left = self._recipe.hyperparameters["steps"] - self.steps
            try:
                self._model.learn(left, _BetweenUpdates(after_update), reset_num_timesteps=False)
            except RuntimeError as error:
                if all(weights.isfinite().all() for weights in self._model.policy.parameters()):
                    raise
                raise ValueError("the training diverged; try a lower learning_rate") from error
            after_update()

    def agent(self) -> Exported | Archived:
        recipe, deterministic = self._recipe, self._recipe.hyperparameters["deterministic"]
        units = exported_units(self._model.policy)
        if units is None:
            return Archived(policy=self._model.policy, env=recipe.env, deterministic=deterministic)
        return Exported(policy=Policy(units, recipe.env, recipe.options, deterministic, {}))

    def statistics(self) -> dict[str, float]:
        logged = self._model.logger.name_to_value.items()
        values = {
            name.removeprefix("train/"): float(value) for name, value in logged if name.startswith("train/")
        }
        returns = [episode["r"] for episode in self._model.ep_info_buffer]
        return values | ({"return": float(np.mean(returns))} if returns else {})

    def save_policy(self, folder: Path, training: dict[str, Any]) -> None:
        agent = self.agent()
        # How it was paid is no part of how it plays, and the task is for `detect` to set.
        task = ["reward", "objective", "max_size", "fixed"]
        task += ["resolution"] if "objective" in training else []
        played = {
            "id": self._recipe.env,
            "options": {name: value for name, value in self._recipe.options.items() if name not in task},
            "deterministic": self._recipe.hyperparameters["deterministic"],
            "objective": training.get("objective"),
        }
        setattr(self._model, ENVIRONMENT_KEY, played)
        with replacing(folder / MODEL_NAME) as scratch:
            self._model.save(scratch)
        if isinstance(agent, Exported):
            write_policy(agent.policy._replace(training=training), folder / POLICY_NAME)

    def state(self) -> bytes:
        """All that the next update depends on, down to the episodes under way. Call it during `learn`."""
        model, replay = self._model, getattr(self._model, "replay_buffer", None)
        return pack(
            {
                "parameters": model.get_parameters(),
                "model": _fields(vars(model), _MODEL_FIELDS),
                "recent_episodes": list(model.ep_info_buffer),
                "reward_scale": _fields(vars(self._scaled.ret_rms), _SCALE_FIELDS),
                "discounted_returns": self._scaled.returns,
                "episodes": self._copies.episodes(),
                "replay": None if replay is None else _fields(vars(replay), _REPLAY_FIELDS),
                "random": global_random(),
                "sampler": model.action_space.np_random.bit_generator.state,
            }
        )

    def restore(self, state: bytes) -> None:
        stored, model = read_pickled_state(state) if state.startswith(PROTO) else unpack(state), self._model
        model.set_parameters(stored["parameters"])
        vars(model).update(_fields(stored["model"], _MODEL_FIELDS))
        model.ep_info_buffer = deque(stored["recent_episodes"], model._stats_window_size)
        model.ep_success_buffer = deque(maxlen=model._stats_window_size)
        vars(self._scaled.ret_rms).update(_fields(stored["reward_scale"], _SCALE_FIELDS))
        self._scaled.returns = stored["discounted_returns"]
        with self._isolated():
            model._last_obs = model._last_original_obs = self._copies.replay(stored["episodes"])
        if stored["replay"] is not None:
            vars(model.replay_buffer).update(_fields(stored["replay"], _REPLAY_FIELDS))
        model.action_space.np_random.bit_generator.state = stored["sampler"]
        self._random = stored["random"]

    @contextlib.contextmanager
    def _isolated(self) -> Iterator[None]:
        outer, threads, checks = global_random(), torch.get_num_threads(), Distribution._validate_args
        set_global_random(self._random)
        torch.set_num_threads(self._recipe.hyperparameters["threads"])
        Distribution.set_default_validate_args(False)  # checking every batch of logits is slow
        try:
            yield
        finally:
            self._random = global_random()
            set_global_random(outer)
            torch.set_num_threads(threads)
            Distribution.set_default_validate_args(checks)


class _BetweenUpdates(BaseCallback):
    def __init__(self, call: Callable[[], None]) -> None:
        super().__init__()
        self._call = call

    def _on_rollout_start(self) -> None:
        self._call()

    def _on_step(self) -> bool:
        return True


class _Latest(Logger):
    """Keeps the latest of each value, and writes nothing."""

    def dump(self, step: int = 0) -> None:
        return


def _fields(values: dict[str, Any], names: str) -> dict[str, Any]:
    return {name: values[name] for name in names.split() if name in values}
