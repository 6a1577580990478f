"""The dynamics and observations of the four move environments."""

from collections import Counter

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.envs import FEATURES
from commgym.graphs.generators import noisy_stream

column = FEATURES.index


def started(name, graph, labels=None, **options):
    env = gym.make(f"commgym/{name}-v0", graph=graph, **options).unwrapped
    return env, env.reset(seed=0, options={"labels": labels})[0]


def squash(value):
    return min(np.interp(1 + value, 2.0 ** np.arange(11), np.arange(11)) / 10, 1)


def test_each_sweep_offers_every_node_once_in_a_new_order():
    env, _ = started("NodeMove", "karate", sweeps=2)
    offers = []
    while env.running:
        offers.extend(env.offered)
        env.step(1)
    assert sorted(offers[:34]) == sorted(offers[34:]) == list(range(34))
    assert offers[:34] != offers[34:]


def test_the_candidates_are_the_best_neighbouring_communities(churning, networkx_modularity):
    network = commgym.load(churning.to_networkx(0))
    graph = network.snapshots[0]
    env, observation = started("NodeMove", network, candidates=3, resolution=0.8, sweeps=2)
    rng = np.random.default_rng(0)
    while env.running:
        (node,), labels = env.offered, env.labels
        neighbours = graph.neighbours[graph.offsets[node] : graph.offsets[node + 1]]

        def gain(target, node=node, labels=labels):
            moved = np.where(np.arange(len(labels)) == node, target, labels)
            return networkx_modularity(network, moved, 0, 0.8) - networkx_modularity(network, labels, 0, 0.8)

        best = sorted(map(gain, set(labels[neighbours]) - {labels[node]}), reverse=True)[:3]
        alone = [gain(-1)] if (labels == labels[node]).sum() > 1 else [None]
        gains = [0.0, *best, *[None] * (3 - len(best)), *alone]
        assert env.action_masks().tolist() == [value is not None for value in gains]
        assert observation[:, column("available")].tolist() == env.action_masks().tolist()
        relative = np.array([value or 0 for value in gains]) * graph.volume / (2 * graph.strength[node])
        expected = [np.sign(value) * squash(1023 * abs(value)) for value in relative]
        assert observation[:, column("gain")] == pytest.approx(expected, abs=1e-5)
        action = rng.integers(5)
        observation, reward, *_ = env.step(action)
        assert reward == pytest.approx(gains[action] or 0, abs=1e-9)
        if gains[action] is None:
            assert np.array_equal(env.labels, labels)


def test_the_observation_ignores_the_unit_of_weight():
    graph = nx.les_miserables_graph()
    matrix = nx.to_numpy_array(graph)
    small, large = (started("NodeMove", matrix * unit, np.arange(77) % 5)[1] for unit in (2.0**-40, 2.0**40))
    assert np.array_equal(small, large)


def test_memory_features_describe_the_decayed_sum(networkx_modularity):
    stream = noisy_stream(nodes=60, snapshots=3)
    env, observation = started("NodeMove", stream, sweeps=1, memory=(0.5, 0.9))
    while env.snapshot < 2:
        observation, *_ = env.step(1)
    matrices = [nx.to_numpy_array(stream.to_networkx(snapshot), stream.nodes) for snapshot in range(3)]
    for _ in range(40):
        (node,), before = env.offered, env.labels
        action = int(observation[1:5, column("slow_gain")].argmax()) + 1
        row = observation[action]
        observation, *_ = env.step(action)
        for speed, rate in (("fast", 0.5), ("slow", 0.9)):
            summed = commgym.load(matrices[2] + rate * matrices[1] + rate**2 * matrices[0])
            gain = networkx_modularity(summed, env.labels) - networkx_modularity(summed, before)
            relative = gain * summed.snapshots[0].volume / (2 * summed.snapshots[0].strength[node])
            expected = np.sign(relative) * squash(1023 * abs(relative))
            assert row[column(f"{speed}_gain")] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("memory", "offered"), [((0.5, 0.8), True), (None, False)])
def test_a_community_known_only_from_the_past_is_a_candidate(memory, offered):
    stream = commgym.load([nx.Graph([(0, 1)]), nx.empty_graph(2)])
    env, _ = started("NodeMove", stream, sweeps=1, memory=memory)
    env.step(0)
    env.step(0)
    assert env.action_masks()[1] == offered


def test_blocks_are_connected_lie_in_one_community_and_grow_until_nodes_return():
    env, _ = started("MultilevelMove", "karate", sweeps=2)
    graph, rng, sizes = nx.karate_club_graph(), np.random.default_rng(0), []
    while env.running:
        block = env.offered
        assert nx.is_connected(graph.subgraph(block.tolist()))
        assert len(set(env.labels[block])) == 1
        sizes.append(len(block))
        env.step(rng.integers(3))
        assert len(set(env.labels[block])) == 1
    assert sizes[:34] == [1] * 34
    first_large = next(step for step, size in enumerate(sizes) if size > 3)
    assert Counter(sizes[first_large:])[1] >= 34


def test_a_pair_joins_leaves_or_passes():
    env, _ = started("FreeMove", nx.path_graph(4), max_nodes=6)
    env.step((0, 3))
    assert env.labels.tolist() == [3, 1, 2, 3]
    for passing in ((0, 0), (0, 5), (5, 0)):
        assert env.step(passing)[1] == 0
        assert env.labels.tolist() == [3, 1, 2, 3]
    env.step((0, 3))
    assert len(set(env.labels)) == 4


def test_a_label_vector_is_taken_whole_and_observed():
    env, _ = started("BatchMove", nx.path_graph(4), max_nodes=5, steps=2)
    observation, _, terminated, _, info = env.step([4, 4, 2, 2, 0])
    assert env.labels.tolist() == [1, 1, 0, 0]
    assert observation == pytest.approx([1 / 6, 0.5, 0.5, 0.2, 0.2, 0, 0, -1])
    assert info["modularity"] == pytest.approx(1 / 6)
    assert not terminated
    assert env.step(env.labels)[2]


def test_a_graph_larger_than_the_spaces_is_refused():
    env, _ = started("BatchMove", nx.path_graph(4))
    with pytest.raises(ValueError, match="34 nodes, but max_nodes is 4"):
        env.reset(options={"graph": "karate"})


@pytest.mark.parametrize("name", ["NodeMove", "MultilevelMove"])
def test_steps_after_an_early_ending_play_the_new_snapshot(name, networkx_modularity):
    stream = commgym.load(["karate", nx.path_graph(34)])
    env, _ = started(name, stream)
    env.end_snapshot()
    assert env.action_masks()[1]
    for _ in range(20):
        info = env.step(1)[4]
    assert info["modularity"] == pytest.approx(networkx_modularity(stream, env.labels, 1))
    assert info["modularity"] > 0.2
