"""Playing whole episodes for their return."""

import os
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from commgym.agents.learned.exported import RowPlayer
from commgym.agents.registry import find_agent
from commgym.agents.run import agent_rng
from commgym.graphs.network import Network
from commgym.partitions.scores import ami, nmi
from commgym.partitions.state import modularity, objective_value


class Episode(NamedTuple):
    reward: float
    steps: int


def load_policy(policy: str | os.PathLike[str]) -> RowPlayer:
    """`learned`, `learned-stream`, an exported policy or a run that holds one, as an agent."""
    agent = find_agent(os.fspath(policy))
    if not isinstance(agent, RowPlayer):
        raise ValueError(f"{policy} is not an exported policy")
    return agent


def play_episode(agent: Any, env: Any, network: Network, seed: int) -> Episode:
    """Play as `detect` would with this seed.

    `agent` has `start(env, rng)` and `act(env)`. If it also has `advance(env)`, which takes any number of
    steps at once and returns their reward and count, that is used under every built-in reward.
    """
    env.begin_episode(seed, {"graph": network})
    agent.start(env, agent_rng(seed))
    in_bulk = hasattr(agent, "advance") and not callable(env.reward)
    total, steps = 0.0, 0
    while env.running:
        reward, taken = agent.advance(env) if in_bulk else (env.step(agent.act(env))[1], 1)
        total, steps = total + reward, steps + taken
    return Episode(total, steps)


def validate(agent: Any, env: Any, networks: list[Network]) -> dict[str, float]:
    """Means over the networks, with the same seeds on every call."""
    scores: dict[str, list[Any]] = defaultdict(list)
    for seed, network in enumerate(networks):
        scores["return"].append(play_episode(agent, env, network, seed).reward)
        objective, pairs = env.objective, list(zip(network.snapshots, env.history, strict=True))
        if not objective.is_modularity:
            scores["objective"].append(np.mean([objective_value(*pair, objective) for pair in pairs]))
        resolution = objective.modularity_resolution
        scores["modularity"].append(np.mean([modularity(*pair, resolution) for pair in pairs]))
        for pair in [] if network.truth is None else zip(env.history, network.truth, strict=True):
            scores["ami"].append(ami(*pair))
            scores["nmi"].append(nmi(*pair))
    return {name: float(np.nanmean(values)) for name, values in scores.items() if not np.isnan(values).all()}
