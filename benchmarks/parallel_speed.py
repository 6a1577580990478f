"""ParallelMove's decisions a second, its growth with the edges, and the speed of training on it."""

import tempfile
from collections.abc import Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any

import gymnasium as gym
import numpy as np

import commgym
from benchmarks.harness import Row, fastest
from benchmarks.scaling import cost
from commgym.agents.registry import find_agent
from commgym.graphs.generators import planted
from commgym.train import train
from commgym.train.episodes import play_episode
from commgym.train.recipe import prepare_recipe

PARALLEL = "commgym/ParallelMove-v0"
TRAINING_STEPS = 10_240


def recorded_actions(network: commgym.Network, player: str) -> list[Any]:
    """Recorded first, so that the environment alone is timed."""
    env: Any = gym.make(PARALLEL, graph=network).unwrapped
    agent: Any = find_agent("learned-parallel")
    observation, _ = env.reset(seed=0)
    rng, actions = np.random.default_rng(0), []
    agent.start(env, rng)
    while env.running:
        drawn = (rng.random(observation["mask"].shape) * observation["mask"]).argmax(axis=1)
        actions.append(drawn if player == "random" else agent.act(env))
        observation, *_ = env.step(actions[-1])
    return actions


def replay(network: commgym.Network, actions: list[Any], env_id: str = PARALLEL) -> None:
    env = gym.make(env_id, graph=network)
    env.reset(seed=0)
    for action in actions:
        env.step(action)


def stepping() -> Iterator[Row]:
    network = planted(nodes=10_000, groups=20, degree=10, mixing=0.3)
    for player in ("learned-parallel", "random"):
        actions = recorded_actions(network, player)
        single = [1] * 50_000
        seconds, node_move = fastest(
            partial(replay, network, actions), partial(replay, network, single, "commgym/NodeMove-v0")
        )
        rate = len(actions) * len(network.nodes) / seconds
        yield {
            "choices on 10,000 nodes": f"`{player}`",
            "node decisions a second": f"{rate:,.0f}",
            "times NodeMove's steps": f"{rate / (len(single) / node_move):.1f}",
        }


def growth() -> Iterator[Row]:
    costs = {}
    for nodes, degree in (1000, 10), (10_000, 10), (10_000, 100), (100_000, 10):
        network = planted(nodes=nodes, groups=20, degree=degree, mixing=0.3)
        costs[nodes, degree] = cost(
            partial(replay, actions=recorded_actions(network, "learned-parallel")), network
        )
    for small, large in (
        ((1000, 10), (10_000, 10)),
        ((10_000, 10), (100_000, 10)),
        ((10_000, 10), (10_000, 100)),
    ):
        yield {
            "ten times the edges": " to ".join(
                f"{nodes:,} nodes of degree {d}" for nodes, d in (small, large)
            ),
            "time ratio": f"{costs[large][0] / costs[small][0]:.1f}",
            "memory ratio": f"{costs[large][1] / costs[small][1]:.1f}",
        }


def training() -> Iterator[Row]:
    """`commgym train graph-es` at its defaults, with drawing graphs, validating and writing the run."""
    recipe = prepare_recipe("graph-es", "ParallelMove", None, None, 0, {"validation_episodes": 20})
    agent: Any = find_agent("learned-parallel")
    env, stepped = recipe.new_env(), SimpleNamespace(start=agent.start, act=agent.act)

    def play(player: Any) -> None:
        for network in recipe.validation:
            play_episode(player, env, network, 0)

    with tempfile.TemporaryDirectory() as folder:
        run = partial(train, "graph-es", out=folder, overwrite=True, validations=1, validation_episodes=4)
        run(steps=1)  # compiles
        (seconds,) = fastest(partial(run, steps=TRAINING_STEPS), repeats=1)
    quick, ordinary = fastest(partial(play, agent), partial(play, stepped), repeats=2)
    yield {
        "learner": "`graph-es`",
        "steps a second, end to end": f"{TRAINING_STEPS / seconds:,.0f}",
        "its episodes' speed over `env.step`'s": f"{ordinary / quick:.2f}",
    }


def measure() -> Iterator[Row]:
    for table in (stepping, growth, training):
        yield from table()
