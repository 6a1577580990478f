"""The rate of stepping environments from Python, and of the compiled chain."""

from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import gymnasium as gym
import numba
import numpy as np

import commgym
from benchmarks.harness import Row, fastest
from commgym.agents.mh.agent import MetropolisHastings
from commgym.graphs.generators import lfr

NODE_MOVE = "commgym/NodeMove-v0"
COPIES = 256

Work = tuple[Callable[[], object], int]  # and the steps that it takes


def single(env: Any, steps: int = 50_000) -> Work:
    """Random actions, with the resets that they lead to."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]

    def work() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return work, steps


def vector(envs: Any, steps: int) -> Work:
    envs.reset(seed=0)
    actions = np.random.default_rng(0).integers(envs.single_action_space.n, size=(steps, COPIES))

    def work() -> None:
        for action in actions:
            envs.step(action)

    return work, steps * COPIES


def stepped_chain(network: commgym.Network, sweeps: int) -> None:
    agent = MetropolisHastings(levels=1, sweeps=sweeps)
    env: Any = gym.make("commgym/FreeMove-v0", graph=network, sweeps=sweeps)
    env.reset(seed=0)
    agent.start(env.unwrapped, np.random.default_rng(0))
    while not env.step(agent.act(env.unwrapped))[2]:
        pass


def compare(work: str, ours: Work, beside: str, theirs: Work) -> Row:
    our_seconds, their_seconds = fastest(ours[0], theirs[0], repeats=5)
    our_rate, their_rate = ours[1] / our_seconds, theirs[1] / their_seconds
    return {
        "work": work,
        "steps a second": f"{our_rate:,.0f}",
        "beside": beside,
        "its steps a second": f"{their_rate:,.0f}",
        "ratio": f"{our_rate / their_rate:.2f}",
    }


def measure() -> Iterator[Row]:
    network = lfr(nodes=1000, degree=10, mixing=0.3)
    ours = single(gym.make(NODE_MOVE, graph=network))
    yield compare("`NodeMove` through `gym.make`", ours, "`CartPole-v1`", single(gym.make("CartPole-v1")))
    large = single(gym.make(NODE_MOVE, graph=lfr(nodes=100_000, degree=10, mixing=0.3)))
    yield compare("the same on 100,000 nodes", large, "1,000 nodes", ours)

    adjusted, plain = (single(gym.make(NODE_MOVE, graph=network, reward=name)) for name in ("ami", "truth"))
    yield compare("under the reward `ami`", adjusted, "`truth`", plain)

    copies = vector(gym.make_vec(NODE_MOVE, COPIES, graph=network), 10_001)  # a whole episode, and its reset
    cart_poles = vector(gym.make_vec("CartPole-v1", COPIES, "vector_entry_point"), 10_001)
    yield compare("256 vector copies", copies, "CartPole's own vector environment", cart_poles)
    with mock.patch.object(numba.config, "NUMBA_NUM_THREADS", 1):
        alone = vector(gym.make_vec(NODE_MOVE, COPIES, graph=network), 10_001)
    yield compare("the same on one thread", alone, "CartPole's own vector environment", cart_poles)
    plain = vector(gym.make_vec(NODE_MOVE, COPIES, "sync", graph=network), 500)
    yield compare("256 vector copies", copies, "`SyncVectorEnv`", plain)

    compiled = (lambda: commgym.detect(network, "mh", levels=1, sweeps=20)), 20_000
    yield compare("compiled `mh`, flat", compiled, "stepped", (lambda: stepped_chain(network, 20), 20_000))
