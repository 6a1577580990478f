import itertools

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import commgym
from commgym.agents import Agent
from commgym.graphs.network import changed

HIDDEN = {"env": "HiddenPairs"}


def make(graph, **options):
    env = gym.make("commgym/HiddenPairs-v0", graph=graph, **options).unwrapped
    return env, env.reset(seed=0)


def earned(graph, labels, nodes, cost):
    pairs = [(i, j) for i, j in itertools.combinations(range(len(nodes)), 2) if labels[i] == labels[j] >= 0]
    return sum(graph.has_edge(nodes[i], nodes[j]) - cost for i, j in pairs) / len(nodes)


def test_feedback_reward_and_regret_match_networkx(churning):
    env, (observation, info) = make(churning, cost=0.2, max_nodes=len(churning.nodes) + 2)
    rng, nodes = np.random.default_rng(0), churning.nodes
    assert not observation.any() and info["regret"] == 0
    for time in range(len(churning)):
        labels, graph = rng.integers(3, size=len(nodes)), churning.to_networkx(time)
        observation, reward, ended, _, info = env.step(labels)
        expected = np.zeros_like(observation)
        for i, j in itertools.permutations(range(len(nodes)), 2):
            expected[i, j] = (labels[i] == labels[j]) * (1 if graph.has_edge(nodes[i], nodes[j]) else -1)
        assert np.array_equal(observation, expected)
        assert reward == pytest.approx(earned(graph, labels, nodes, 0.2))
        assert info["regret"] == pytest.approx(earned(graph, churning.truth[time], nodes, 0.2) - reward)
        assert ended == (time == len(churning) - 1)


def test_nothing_outside_the_played_pairs_reaches_the_agent():
    plain, other = nx.empty_graph(6), nx.empty_graph(6)
    plain.add_edge(0, 1)
    other.add_edges_from([(0, 1, {"weight": 7}), (2, 3), (0, 5), (4, 4)])
    without = other.subgraph([0, 1, 2, 3, 5])
    seen = []
    for stream in [plain] * 3, [other, without, other]:
        env, first = make(commgym.load(stream))
        steps = [(env.step([0, 0, 0, 1, 1, 1]), env.action_masks()) for _ in range(3)]
        seen.append((first, steps))
    assert data_equivalence(*seen, exact=True)


def test_looking_at_any_snapshot_is_marked_and_a_skipped_round_is_played():
    class Peeker(Agent):
        def environment(self, budgeted):
            return "commgym/HiddenPairs-v0", {}

        def play(self, env, meter):
            self.env, _ = env, env.graph

        def details(self):
            return self.env.record()

    result = commgym.detect("meetings(snapshots=4, seed=0)", Peeker)
    assert "future" in result.marks
    assert result.details["regret"] == pytest.approx(np.cumsum(result.details["true_rewards"]))


def test_a_size_past_the_limit_is_refused():
    with pytest.raises(ValueError, match=r"up to 3,000 nodes.*3,001"):
        make(nx.empty_graph(3001))


def test_the_agents_rank_as_documented_and_never_use_the_truth():
    network = commgym.load("meetings(snapshots=200, seed=11)")
    agents = {"cts": HIDDEN, "pair-greedy": {}, "pair-random": {}}
    results = {name: commgym.detect(network, name, **settings) for name, settings in agents.items()}
    regrets = {name: result.details["regret"] for name, result in results.items()}
    assert sorted(regrets, key=lambda name: regrets[name][-1]) == list(agents)
    assert regrets["cts"][-1] < 1.1 * regrets["cts"][100] < regrets["pair-greedy"][-1] / 3
    assert all(result.marks == () for result in results.values())
    unlabelled = commgym.detect(changed(network, truth=None), "cts", **HIDDEN)
    assert np.array_equal(unlabelled.labels, results["cts"].labels) and "regret" not in unlabelled.details


def test_forgetting_follows_groups_that_drift_and_the_block_model_does_better():
    network = commgym.load("meetings(nodes=40, groups=3, snapshots=250, drift=0.005, seed=0)")
    players = [("pair-blocks", {}), ("cts", HIDDEN | {"discount": 0.96}), ("cts", HIDDEN)]
    regrets = [
        commgym.detect(network, agent, **settings).details["regret"][-1] for agent, settings in players
    ]
    assert regrets == sorted(regrets)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"env": "HidenPairs"}, "did you mean 'HiddenPairs'"),
        (HIDDEN | {"rate": 0.9}, "discount sets the forgetting"),
        ({"discount": 0.9}, "rate sets the forgetting"),
        (HIDDEN | {"cost": 2}, "cost"),
        (HIDDEN | {"as_printed": True, "discount": 0.9}, "not in the paper"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        commgym.detect("karate", "cts", **settings)
