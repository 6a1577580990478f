"""Playing whole episodes for their return."""

import os
from typing import Any, NamedTuple

import numpy as np

from commgym.agents.learned.exported import RowPlayer
from commgym.agents.learned.row_network import roll
from commgym.agents.registry import find_agent
from commgym.agents.run import agent_rng
from commgym.graphs.network import Network
from commgym.partitions.scores import nmi
from commgym.partitions.state import modularity
from commgym.partitions.traversal import CHUNK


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
    """`agent` has `start` and `act`. It plays as it would in `detect` with this seed."""
    env.begin_episode(seed, {"graph": network})
    agent.start(env, agent_rng(seed))
    compiled = isinstance(agent, RowPlayer) and not callable(env.reward)
    total, steps = 0.0, 0
    while env.running:
        if compiled:
            taken, _, reward = roll(env.pinned_state(), agent.scorer, 1.0, CHUNK)
            if env.traversal.round_over:
                reward = env.finish_step(reward)[1]
        else:
            taken, reward = 1, env.step(agent.act(env))[1]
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
