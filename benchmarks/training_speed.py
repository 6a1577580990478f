"""PPO on NodeMove from end to end, beside PPO on plain copies of it and on CartPole."""

import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from benchmarks.harness import Row
from commgym.train import RowPolicy, train
from commgym.train.recipe import default_hyperparameters

NODE_MOVE = "commgym/NodeMove-v0"
SETTINGS = default_hyperparameters("ppo", NODE_MOVE)
ROLLOUT = SETTINGS["n_envs"] * SETTINGS["n_steps"]


def with_commgym(steps: int) -> None:
    """With as many validations and checkpoints for each step as the default run has."""
    with tempfile.TemporaryDirectory() as folder:
        validations = max(round(SETTINGS["validations"] * steps / SETTINGS["steps"]), 1)
        train("ppo", out=folder, steps=steps, validations=validations)


def with_plain_copies(steps: int, env: str, policy: Any, **options: Any) -> None:
    shared = {name: SETTINGS[name] for name in ("n_steps", "batch_size", "n_epochs")}
    PPO(policy, make_vec_env(env, SETTINGS["n_envs"], 0, env_kwargs=options), seed=0, **shared).learn(steps)


def rate(work: Callable[[int], None], rollouts: int) -> float:
    start = time.process_time()
    work(rollouts * ROLLOUT)
    return float(rollouts * ROLLOUT / (time.process_time() - start))


def measure() -> Iterator[Row]:
    torch.set_num_threads(1)
    with_commgym(1)  # loads the kernels
    ours = rate(with_commgym, 49)
    peers: dict[str, Callable[[int], None]] = {
        "the same network on `make_vec_env`": lambda n: with_plain_copies(
            n, NODE_MOVE, RowPolicy, graph="mixed"
        ),
        "`MlpPolicy` on `CartPole-v1`": lambda n: with_plain_copies(n, "CartPole-v1", "MlpPolicy"),
    }
    for name, work in peers.items():
        theirs = rate(work, 12)
        yield {
            "`commgym train ppo`, steps a CPU second": f"{ours:,.0f}",
            "beside PPO with": name,
            "its steps a CPU second": f"{theirs:,.0f}",
            "ratio": f"{ours / theirs:.2f}",
        }
