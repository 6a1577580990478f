"""Playing whole episodes for their return."""

import os
from typing import Any, NamedTuple

import numpy as np

from commgym.agents.learned.exported import RowPlayer
from commgym.agents.registry import find_agent
from commgym.agents.run import agent_rng
from commgym.graphs.network import Network
from commgym.partitions.scores import nmi
from commgym.partitions.state import modularity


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
    returns, modularities, agreements = [], [], []
    for seed, network in enumerate(networks):
        returns.append(play_episode(agent, env, network, seed).reward)
        pairs = zip(network.snapshots, env.history, strict=True)
        modularities.append(np.mean([modularity(graph, labels, env.resolution) for graph, labels in pairs]))
        if network.truth is not None:
            agreements += [nmi(*pair) for pair in zip(env.history, network.truth, strict=True)]
    scores = {"return": float(np.mean(returns)), "modularity": float(np.mean(modularities))}
    return scores | ({} if np.isnan(agreements).all() else {"nmi": float(np.nanmean(agreements))})
