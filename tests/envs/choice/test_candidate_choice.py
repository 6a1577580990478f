import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from sklearn.metrics import adjusted_mutual_info_score, normalized_mutual_info_score

import commgym
from commgym.envs.choice import proposer
from commgym.envs.choice.methods import METHODS
from commgym.graphs.generators import planted, stream


def make(graph, **options):
    env = gym.make("commgym/CandidateChoice-v0", graph=graph, **options).unwrapped
    env.reset(seed=0)
    return env


def test_the_statistics_match_networkx_and_scikit_learn():
    env = make("karate")
    graph, rows, candidates = env.network.to_networkx(), env.observation(), env.candidates
    for action, labels in candidates.items():
        row = dict(zip(env.columns, rows[action], strict=True))
        groups = [{env.network.nodes[node] for node in np.flatnonzero(labels == one)} for one in set(labels)]
        assert row["modularity"] == pytest.approx(nx.community.modularity(graph, groups), abs=1e-6)
        assert row["inside"] == pytest.approx(nx.community.partition_quality(graph, groups)[0], abs=1e-6)
        assert row["agreement_0"] == pytest.approx(
            normalized_mutual_info_score(labels, candidates[0]), abs=1e-6
        )
    closed = np.mean([bool(set(graph[first]) & set(graph[second])) for first, second in graph.edges])
    assert row["triangles"] == pytest.approx(closed, abs=0.08)


def test_an_action_takes_its_candidate_and_a_masked_one_the_first():
    for action in 17, len(METHODS) - 1:
        env = make("karate", reward="ami")
        expected = env.candidates[action if env.action_masks()[action] else 0]
        _, reward, ended, _, _ = env.step(action)
        assert ended
        assert np.array_equal(env.labels, expected)
        assert reward == pytest.approx(adjusted_mutual_info_score(expected, env.network.truth[0]))


def test_no_choice_changes_a_later_observation(churning):
    chosen, skipped = make(churning), make(churning)
    for action in 15, 0, 40:
        chosen.step(action)
        skipped.end_snapshot()
    assert np.array_equal(chosen.observation(), skipped.observation())


def test_every_method_runs_on_a_weighted_stream_with_features():
    network = stream(nodes=60, groups=3, snapshots=4, degree=5, mixing=0.3, seed=1)
    graphs = [network.to_networkx(snapshot) for snapshot in range(4)]
    for graph in graphs:
        graph.edges[next(iter(graph.edges))]["weight"] = 3
    env, seen = make(commgym.load(graphs, features=np.random.default_rng(0).random((60, 4)))), set()
    while env.running:
        seen |= env.candidates.keys()
        env.step(0)
    assert len(seen) == len(METHODS) == len(set(env.methods))


def test_a_large_graph_gets_fewer_methods_which_still_pass_the_resolution_limit(monkeypatch):
    monkeypatch.setattr(proposer, "LARGE", 1000)
    network = planted(nodes=2000, groups=200, degree=8, mixing=0.2)
    candidates = make(network).candidates
    assert all(METHODS[action].large for action in candidates)
    assert candidates[0].max() < 100
    assert max(commgym.partitions.ami(labels, network.truth[0]) for labels in candidates.values()) > 0.98
