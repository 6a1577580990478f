import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

import commgym
from commgym.partitions.state import objective_value


def own(inner, volume, size, total):
    return inner - 0.2 * size * (size - 1) / 2


OBJECTIVES = [
    {"objective": "cpm", "resolution": 0.2},
    {"objective": "map-equation"},
    {"objective": "block-model"},
    {"objective": own},
]


def started(graph, **options):
    env = gym.make("commgym/ParallelMove-v0", graph=graph, steps=8, **options).unwrapped
    return env, env.reset(seed=0)[0]


def any_available(observation, rng):
    return (rng.random(observation["mask"].shape) * observation["mask"]).argmax(axis=1)


def test_rewards_add_up_to_the_objective_by_its_formula():
    env, shown = started("lesmis", objective=own)
    rng, total = np.random.default_rng(0), 0.0
    while env.running:
        shown, reward, *_ = env.step(any_available(shown, rng))
        total += reward
    graph, nodes = env.network.to_networkx(), np.array(env.network.nodes)
    parts = [graph.subgraph(nodes[env.labels == label]) for label in set(env.labels)]
    assert total == pytest.approx(sum(own(part.size("weight"), 0, len(part), 0) for part in parts))


@pytest.mark.parametrize("options", OBJECTIVES)
def test_gains_and_shares_follow_the_objective(options, churning):
    env, shown = started(churning, **options)
    rng = np.random.default_rng(0)
    for _ in range(3):
        shown, *_ = env.step(any_available(shown, rng))
    env = pickle.loads(pickle.dumps(env))
    before = objective_value(env.graph, env.labels, env.objective)
    assert shown["mask"][:, -1].any()
    for node, row in (
        np.argwhere(shown["mask"])[::2].tolist() + np.argwhere(shown["mask"] & (np.arange(7) == 6)).tolist()
    ):
        twin, action = copy.deepcopy(env), np.zeros(len(env.labels), int)
        action[node] = row
        info = twin.step(action)[4]
        change = objective_value(twin.graph, twin.labels, twin.objective) - before
        assert info["node_rewards"][node] == pytest.approx(change, abs=1e-9)
        assert np.sign(shown["candidates"][node, row, 0]) == np.sign(round(change, 9))


@pytest.mark.parametrize("options", [{}, OBJECTIVES[1]])
def test_constraints_hold_however_many_choose_one_community(options, churning):
    fixed = dict(zip(churning.nodes[:4], "aabb", strict=True))
    env, shown = started(churning, max_size=5, fixed=fixed, **options)
    rng, largest = np.random.default_rng(0), 0
    while env.running:
        eager = np.where(shown["mask"][:, -1], 6, 1)
        shown, *_ = env.step(eager if rng.random() < 0.5 else any_available(shown, rng))
        labels = env.labels
        largest = max(largest, np.bincount(labels[labels >= 0]).max(initial=0))
        assert not shown["mask"][:4, 1:].any()
        assert np.array_equal(env.action_masks(), shown["mask"].ravel())
        for first in np.flatnonzero(labels[:4] >= 0):
            for second in np.flatnonzero(labels[:4] >= 0):
                assert (labels[first] == labels[second]) == (first // 2 == second // 2)
    assert largest == 5


@pytest.mark.parametrize("options", [OBJECTIVES[0], OBJECTIVES[1]])
def test_the_shipped_policy_does_better_on_the_objective_that_it_is_shown(options):
    network = commgym.load("clustered(nodes=300, seed=0)")
    env, _ = started(network, **options)
    unaware = commgym.detect(network, "learned-parallel").labels[0]
    aware = commgym.detect(network, "learned-parallel", **options)
    assert aware.objective > objective_value(env.graph, unaware, env.objective)


def test_an_objective_that_returns_no_number_is_named():
    def broken(inner, volume, size, total):
        return np.nan if size > 2 else inner

    with pytest.raises(ValueError, match="broken returned nan"):
        commgym.detect("karate", "learned-parallel", objective=broken)
