"""`random`, `greedy`, `annealing`, `tabu`, `pull`, `multilevel` and `memory`."""

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.agents.registry import find_agent
from commgym.agents.run import agent_rng
from commgym.graphs.generators import clustered, jumping_stream, lfr, noisy_stream, rewired_stream
from commgym.partitions.matching import align

OPTIMA = {"karate": 0.419790, "dolphins": 0.528519, "football": 0.604570, "polbooks": 0.527237}


@pytest.mark.parametrize("name", ["random", "greedy", "annealing", "tabu", "pull", "multilevel"])
def test_stepping_the_environment_gives_the_compiled_result(name, churning):
    for network in (churning, lfr(nodes=150, seed=1)):
        agent = find_agent(name)
        env_id, options = agent.environment(budgeted=False)
        env = gym.make(env_id, graph=network, **options)
        env.reset(seed=4)
        agent.start(env.unwrapped, agent_rng(4))
        while not env.step(agent.act(env.unwrapped))[2]:
            pass
        stepped = align(np.array(env.unwrapped.history))
        assert np.array_equal(stepped, commgym.detect(network, name, seed=4).labels)


def test_greedy_ends_where_no_single_move_helps(networkx_modularity):
    karate = commgym.load("karate")
    result = commgym.detect(karate, "greedy", sweeps=30, resolution=1.5)
    (labels,) = result.labels
    for node in range(34):
        for target in {-1, *labels}:
            moved = np.where(np.arange(34) == node, target, labels)
            assert networkx_modularity(karate, moved, 0, 1.5) <= result.modularity + 1e-12


def test_going_downhill_and_moving_blocks_both_pay():
    network = clustered(nodes=600, seed=99)
    score = {
        name: commgym.detect(network, name).modularity
        for name in ("random", "greedy", "annealing", "tabu", "pull")
    }
    assert score["random"] < score["greedy"] < min(score["annealing"], score["tabu"], score["pull"])
    assert max(score.values()) < commgym.detect(network).modularity


@pytest.mark.parametrize("limit", [{"sweeps": 1}, {"max_evaluations": 3000}, {"resolution": 0.2}])
def test_multilevels_communities_are_connected(limit):
    stream = commgym.load([nx.gnm_random_graph(300, 380, seed=seed) for seed in range(4)])
    result = commgym.detect(stream, **limit)
    for snapshot in range(4):
        graph = stream.to_networkx(snapshot)
        assert all(nx.is_connected(graph.subgraph(nodes)) for nodes in result.communities_at(snapshot))


@pytest.mark.parametrize("name", OPTIMA)
def test_multilevels_best_seed_is_optimal(name, data):
    best = max(commgym.detect(name, seed=seed).modularity for seed in range(10))
    assert best == pytest.approx(OPTIMA[name], abs=1e-6)


def test_multilevel_solves_the_graph_of_ties_under_any_seed():
    ties = [(0, 1), (0, 2), (0, 5), (0, 6), (1, 2), (1, 4), (2, 3), (2, 5), (2, 6), (3, 4)]
    assert [commgym.detect(ties, seed=seed).modularity for seed in range(100)] == pytest.approx([0.155] * 100)


def test_multilevel_matches_igraphs_leiden():
    pytest.importorskip("igraph")
    network = clustered(nodes=2000, seed=98)
    assert commgym.detect(network).modularity > commgym.detect(network, "igraph-leiden").modularity - 0.001


def test_memory_sees_through_noise_and_follows_jumps():
    noisy, jumping = noisy_stream(snapshots=12, seed=50), jumping_stream(snapshots=12, seed=50)
    assert commgym.detect(noisy, "memory").nmi > 0.85 > 0.7 > commgym.detect(noisy, "memory", rate=0).nmi
    assert commgym.detect(jumping, "memory").nmi > 0.9


def test_a_tolerance_saves_work_on_a_slow_stream_and_still_follows_jumps():
    slow = rewired_stream(nodes=500, degree=10, mixing=0.2, snapshots=8, seed=1)
    for stream, most_work in (slow, 0.4), (jumping_stream(nodes=120, snapshots=12, seed=1), 1.5):
        full, light = (commgym.detect(stream, sweeps=2, tolerance=tolerance) for tolerance in (None, 0.01))
        assert light.modularities == pytest.approx(full.modularities, abs=0.01)
        assert light.evaluations < most_work * full.evaluations


def test_a_tolerance_moves_the_nodes_whose_edges_changed():
    before, after = nx.barbell_graph(5, 0), nx.barbell_graph(5, 0)
    after.remove_edges_from([(0, 1), (0, 2), (0, 3), (0, 4)])
    after.add_edges_from([(0, 6), (0, 7), (0, 8), (0, 9)])
    assert commgym.detect([before, after], tolerance=1).communities == [{0, 5, 6, 7, 8, 9}, {1, 2, 3, 4}]
