import json
import subprocess
import sys

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.agents.learned.graph_network import WEIGHT_COUNT, choose_rows, layers_of
from commgym.agents.learned.graph_policy import GraphPolicy, read_graph_policy, write_graph_policy
from commgym.agents.registry import find_agent
from commgym.agents.run import agent_rng
from commgym.partitions.matching import renumber


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "policy.json"
    write_graph_policy(find_agent("learned-parallel").read(), path)
    return path


def scores_by_matrices(layers, observation):
    x, candidates, communities = observation["x"], observation["candidates"], observation["communities"]
    adjacency = np.zeros((len(x), len(x)))
    adjacency[tuple(observation["edge_index"])] = observation["edge_weight"]
    np.fill_diagonal(adjacency, 0)
    mean = adjacency / adjacency.sum(axis=1, keepdims=True).clip(1e-300)
    messages = np.maximum(x @ layers["message"] + layers["message_bias"], 0)
    heard = np.einsum("ij,irj,jm->irm", mean, communities[:, :, None] == communities[:, 0], messages)
    context = x @ layers["node"] + mean @ messages @ layers["neighbours"] + layers["hidden_bias"]
    hidden = np.maximum(context[:, None] + candidates @ layers["row"] + heard @ layers["row_neighbours"], 0)
    scores = (hidden @ layers["score"] + candidates @ layers["row_score"])[:, :, 0]
    return np.where(observation["mask"], scores, -np.inf)


def test_the_compiled_network_chooses_as_its_formula_does(churning):
    rng = np.random.default_rng(0)
    env = gym.make("commgym/ParallelMove-v0", graph=churning, steps=6)
    observation, ended = env.reset(seed=0)[0], False
    while not ended:
        weights = rng.normal(size=WEIGHT_COUNT).astype(np.float32)
        layers_of(weights)["noise"][:] = 0
        scores = scores_by_matrices(layers_of(weights), observation)
        action = choose_rows(weights, np.zeros(1, np.uint64), **observation)
        assert scores[np.arange(len(action)), action] == pytest.approx(scores.max(axis=1), abs=1e-4)
        observation, _, ended, _, _ = env.step(action)


def test_stepping_from_python_gives_what_detect_does():
    network = commgym.load("lesmis", features=np.ones((77, 2)))
    env, agent = gym.make("commgym/ParallelMove-v0", graph=network).unwrapped, find_agent("learned-parallel")
    env.reset(seed=3)
    agent.start(env, agent_rng(3))
    while env.running:
        env.step(agent.act(env))
    result = commgym.detect(network, "learned-parallel", seed=3)
    assert np.array_equal(renumber(env.labels), renumber(result.labels[0]))
    assert result.marks == ()


@pytest.mark.parametrize("graph", ["sparse(nodes=4000, seed=1)", "clustered(nodes=4000, seed=1)"])
def test_the_shipped_policy_beats_single_moves_on_larger_graphs_than_it_saw(graph):
    scores = [
        commgym.detect(graph, agent).modularity for agent in ("learned-parallel", "annealing", "greedy")
    ]
    assert scores == sorted(scores, reverse=True)


@pytest.mark.parametrize("budget", [10, 200, 1000, 20_000])
def test_no_step_is_begun_that_the_budget_cannot_pay_for(budget, churning):
    for graph in ("karate", churning):
        result = commgym.detect(graph, "learned-parallel", max_evaluations=budget)
        assert result.evaluations <= 1.1 * budget
        assert result.evaluations > 0.5 * budget or budget < 1000


def test_a_file_keeps_every_bit_and_no_option_that_runs_code(tmp_path):
    weights = np.random.default_rng(0).normal(size=WEIGHT_COUNT).astype(np.float32)
    write_graph_policy(
        GraphPolicy(weights, {"steps": 5, "reward": "a.py:f"}, {"seed": 1}), tmp_path / "p.json"
    )
    policy = read_graph_policy(tmp_path / "p.json")
    assert np.array_equal(policy.weights, weights)
    assert (policy.options, policy.training) == ({"steps": 5}, {"seed": 1})


def test_a_file_plays_without_torch(stored):
    script = (
        "import sys, commgym; print(commgym.detect('karate', sys.argv[1]).modularity);"
        "assert 'torch' not in sys.modules"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, stored])
    assert float(printed) == commgym.detect("karate", "learned-parallel").modularity


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "newer format"),
        ({"node_features": ["degree"]}, "another observation"),
        ({"score": [[1.0]]}, "score must be 16 x 1"),
        ({"noise": [[1e99] * 16]}, "finite"),
        ({"row": "none"}, "damaged"),
        ({"options": {"reward": "a.py:f"}}, "unknown option"),
        ({"options": {"steps": 0}}, "steps"),
        ({"environment": "commgym/NodeMove-v0"}, "unknown environment"),
    ],
)
def test_a_damaged_file_is_refused(stored, change, message):
    stored.write_text(json.dumps(json.loads(stored.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        commgym.detect(nx.path_graph(3), stored)
