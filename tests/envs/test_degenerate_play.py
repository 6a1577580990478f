"""No trick returns more than playing the true groups of a clear graph, on any environment and reward."""

import itertools

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.envs.registry import ENVIRONMENTS
from commgym.envs.rewards import REWARDS
from commgym.partitions import ami

NODES = 18
TRUTH = np.arange(NODES) // 6
SHORT = {"sweeps": 4, "steps": 8, "iterations": 25, "blocks": 0.5, "rounds": 3}


def clear_stream(seed):
    graphs = [nx.planted_partition_graph(3, 6, 0.95, 0.03, seed=10 * seed + each) for each in range(3)]
    return commgym.load(graphs, truth=dict(enumerate(TRUTH)))


def towards(env, observation, goal):
    """The action that does most to make the labels equal to `goal`, or that stalls if it is None."""
    labels, space = env.labels, env.action_space
    if hasattr(env, "offered"):
        return best_row(
            labels, env.offered[0], env.traversal.round.rows["community"], env.action_masks(), goal
        )
    if isinstance(observation, dict):  # every node acts, and the last row would merge
        rows = zip(observation["communities"][:, :-1], observation["mask"][:, :-1], strict=True)
        return np.array([best_row(labels, node, *each, goal) for node, each in enumerate(rows)])
    if not space.shape:  # the environment chooses the partition: action 0 searches, and the last avoids that
        return 0 if goal is TRUTH else space.n - 1
    if goal is None:
        return labels if space.shape == (NODES,) else np.zeros(2, int)
    if space.shape == (NODES,):
        return goal
    for node, other in itertools.permutations(range(NODES), 2):
        if other < node and labels[node] == labels[other] and goal[node] != goal[other]:
            return np.array([node, other])
    first = (goal[:, None] == goal).argmax(axis=1)
    node = (labels != labels[first]).argmax()
    return np.array([node, first[node]])


def best_row(labels, node, communities, available, goal):
    if goal is None:
        return 0
    sign = np.where(goal == goal[node], 1, -1) * (np.arange(NODES) != node) * (1 - np.arange(NODES) / 1000)
    return np.where(available, [sign[labels == community].sum() for community in communities], -99).argmax()


def returned(env, seed, goal_at):
    """`goal_at` takes the steps made on the snapshot so far."""
    observation, total, steps = env.reset(seed=seed)[0], 0.0, 0
    while env.running:
        snapshot = env.snapshot
        observation, reward = env.step(towards(env, observation, goal_at(steps)))[:2]
        total, steps = total + reward, (steps + 1) * (env.snapshot == snapshot)
    return total


def tricks(half):
    alone, together = np.arange(NODES), np.zeros(NODES, int)
    return {
        "all alone": lambda steps: alone,
        "all together": lambda steps: together,
        "stalling": lambda steps: None,
        "cycling": lambda steps: (TRUTH, alone, together)[3 * steps // half % 3],
        "dissolving at the end": lambda steps: TRUTH if steps < half else alone,
    }


def make(env_id, graph, **options):
    known = gym.make(env_id).unwrapped.parameters()
    return gym.make(
        env_id, graph=graph, **{k: v for k, v in SHORT.items() if k in known}, **options
    ).unwrapped


CASES = [
    (env_id, reward)
    for env_id in ENVIRONMENTS
    for reward in (REWARDS[:1] if "HiddenPairs" in env_id else REWARDS)
]


@pytest.mark.parametrize(("env_id", "reward"), CASES)
def test_no_trick_beats_the_true_groups(env_id, reward):
    seed = REWARDS.index(reward)
    env = make(env_id, clear_stream(seed), reward=reward, switch_cost=0.01 * (seed < 3))
    honest = returned(env, seed, lambda steps: TRUTH)
    assert [ami(labels, TRUTH) for labels in env.history] == [1, 1, 1]
    half = 2 * NODES if "sweeps" in env.parameters() and "Parallel" not in env_id else 3
    returns = {name: returned(env, seed, trick) for name, trick in tricks(half).items()}
    assert {name: value for name, value in returns.items() if value > honest + 1e-9} == {}


def test_under_best_dissolving_does_not_hide_switches():
    """Singletons match each other, so the last labels of each snapshot would show no switch at all."""
    stream = commgym.load("stream(nodes=18, groups=3, degree=4, mixing=0, snapshots=6, jump_every=1, seed=0)")
    env = gym.make("commgym/BatchMove-v0", graph=stream, steps=2, reward="best", switch_cost=0.01).unwrapped
    returns = []
    for dissolves in False, True:
        env.reset(seed=0)
        plays = [(truth, np.arange(NODES) if dissolves else truth) for truth in stream.truth]
        returns.append(sum(env.step(labels)[1] for pair in plays for labels in pair))
    free = sum(commgym.detect(commgym.Network([graph])).modularity for graph in stream.snapshots)
    assert returns[1] == pytest.approx(returns[0])
    assert returns[0] < free - 0.1
