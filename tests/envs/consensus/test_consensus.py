import copy

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.agents.baselines.memory import Memory
from commgym.envs.consensus.consensus_bandit import EXPLOIT, EXPLORE, FEATURES
from commgym.envs.consensus.matrix import Coassociation
from commgym.envs.consensus.projection import place_absentees, place_newcomers
from commgym.envs.consensus.relocation import recent_snapshots, relocate
from commgym.envs.consensus.stand_in import matrix_graph
from commgym.graphs.snapshot import build_snapshot, to_matrix
from commgym.partitions.random import random_state
from commgym.partitions.scores import nmi

CHURNING = "stream(nodes=40, groups=3, snapshots=8, degree=6, mixing=0.3, churn=0.2, jump_every=4, seed=1)"


def start(name="ConsensusBandit", graph=CHURNING, **options):
    env = gym.make(f"commgym/{name}-v0", graph=graph, **options).unwrapped
    env.reset(seed=0)
    return env


def random(seed=0):
    return random_state(np.random.default_rng(seed))


def ints(*labels):
    return np.array(labels, np.int32)


def networkx_modularity(network, snapshot, labels, resolution=1):
    graph = network.to_networkx(snapshot)
    groups = {}
    for node, label in zip(network.nodes, labels, strict=True):
        if node in graph:
            groups.setdefault(label if label >= 0 else ("alone", node), set()).add(node)
    return nx.community.modularity(graph, groups.values(), resolution=resolution)


@pytest.mark.parametrize("rate", [0.05, 0.4, 0.9, 1.0])
@pytest.mark.parametrize("name", ["ConsensusBandit", "Superarm"])
def test_the_matrix_matches_the_literal_update(name, rate):
    env = start(
        name, "stream(nodes=16, groups=3, degree=3, snapshots=45, churn=0.4, seed=2)", learning_rate=rate
    )
    env.action_space.seed(0)
    expected, seen = np.eye(16), np.zeros(16, bool)
    while env.running:
        seen |= env.graph.present
        env.step(env.action_space.sample())
        consensus = env.consensus
        assert np.array_equal(consensus >= 0, seen)
        assert np.array_equal(consensus[env.history[-1] >= 0], env.history[-1][env.history[-1] >= 0])
        for i in range(16):
            community = [j for j in range(16) if j == i or (seen[i] and consensus[j] == consensus[i])]
            for j in range(16):
                expected[i, j] = (1 - rate) * expected[i, j] + rate * (j in community) / len(community)
        np.testing.assert_allclose(np.asarray(env.matrix), expected, atol=1e-9, rtol=0)
    assert env.matrix.entries(3, 5) == pytest.approx(expected[3, 5], abs=1e-9)
    np.testing.assert_allclose(env.matrix.dense([5, 2]), expected[np.ix_([5, 2], [5, 2])], atol=1e-9)


def test_the_matrix_is_bounded_and_checks_its_indices():
    matrix = Coassociation(20_000, 0.5)
    for _ in range(100):
        matrix = matrix.updated(np.zeros(20_000, np.int32))
    assert len(matrix.partitions) == 30
    assert matrix.entries(0, 19_999) == pytest.approx(1 / 20_000)
    with pytest.raises(ValueError, match="too large"):
        matrix.dense()
    for nodes in -1, 20_000, 0.5, "a":
        with pytest.raises(ValueError, match="positions"):
            matrix.entries(0, nodes)


def random_matrix(nodes):
    rng, matrix = np.random.default_rng(0), Coassociation(nodes, 0.4)
    for _ in range(3):
        matrix = matrix.updated(rng.choice(4, nodes, p=[0.6, 0.3, 0.08, 0.02]).astype(np.int32))
    return matrix, matrix.dense() * ~np.eye(nodes, dtype=bool)


def test_a_small_matrix_has_its_exact_graph():
    matrix, dense = random_matrix(50)
    np.testing.assert_allclose(
        to_matrix(matrix_graph(matrix, np.ones(50, bool), 0, random())).toarray(), dense
    )


def test_the_stand_in_is_sparse_keeps_strengths_and_is_unbiased():
    matrix, dense = random_matrix(200)
    graphs = [matrix_graph(matrix, np.ones(200, bool), 0, random(seed)) for seed in range(300)]
    assert len(graphs[0].neighbours) <= 2 * 200 * 15
    np.testing.assert_allclose(graphs[0].strength, dense.sum(axis=1))
    mean = sum(map(to_matrix, graphs)).toarray() / len(graphs)
    assert np.abs(mean - dense).sum() < 0.15 * dense.sum()
    assert not mean[dense == 0].any()


def test_the_threshold_keeps_majorities_counted_since_a_node_arrived():
    matrix = Coassociation(5, 0.3)
    for labels in [ints(0, 0, 1, 1, -1)] * 4 + [ints(0, 0, 0, 0, 0)]:
        matrix = matrix.updated(labels)
    joined = to_matrix(matrix_graph(matrix, np.ones(5, bool), 0.5, random())).toarray() > 0
    assert joined[0].tolist() == [False, True, False, False, True]


def test_newcomers_follow_their_heaviest_link_or_go_alone():
    graph = build_snapshot(7, [3, 3, 3, 4], [0, 1, 2, 5], [1, 1, 3, 1], [1, 1, 1, 1, 1, 1, 0])
    labels = place_newcomers(ints(0, 0, 1, -1, -1, -1, 1), graph)
    assert labels[:4].tolist() == [0, 0, 1, 1] and labels[6] == -1
    assert len({0, 1, labels[4], labels[5]}) == 4


def test_absentees_follow_their_community_or_stay_together():
    graph = build_snapshot(8, [0, 1], [1, 2], present=[1, 1, 1, 0, 0, 0, 0, 0])
    labels = place_absentees(ints(0, 2, 2, -1, -1, -1, -1, -1), ints(1, 1, 1, 1, 0, 0, 2, -1), graph)
    assert labels.tolist() == [0, 1, 1, 1, 2, 2, 3, -1]


@pytest.mark.parametrize("resolution", [0.5, 1, 2])
def test_relocation_climbs_the_decayed_sum_of_modularities_to_a_local_optimum(resolution):
    graphs = []
    for age in range(3):
        graph = nx.gnm_random_graph(12 - age, 20, seed=age)
        graph.add_edge(1, 1)
        for number, edge in enumerate(graph.edges):
            graph.edges[edge]["weight"] = (1 + number % 3) * 100.0**age
        graphs.append(graph)
    network = commgym.load(graphs)
    recent = recent_snapshots(network.snapshots, 0.6)

    def quality(labels):
        return sum(0.6**age * networkx_modularity(network, age, labels, resolution) for age in range(3))

    labels = np.arange(12, dtype=np.int32)
    for seed in range(15):
        before = quality(labels)
        labels = relocate(recent, labels, random(seed), resolution=resolution, acceptance=0.8, passes=1)
        assert quality(labels) >= before - 1e-12
    for first, second in nx.compose_all(graphs).to_directed().edges:
        moved = labels.copy()
        moved[network.nodes.index(first)] = labels[network.nodes.index(second)]
        assert quality(moved) <= quality(labels) + 1e-12


@pytest.mark.parametrize("acceptance", [0, 0.3, 1])
def test_an_improving_move_is_taken_with_the_set_probability(acceptance):
    recent = recent_snapshots([build_snapshot(4000, range(0, 4000, 2), range(1, 4000, 2))], 0.5)
    alone = np.arange(4000, dtype=np.int32)
    labels = relocate(recent, alone, random(), resolution=1.0, acceptance=float(acceptance), passes=1)
    assert (labels[::2] == labels[1::2]).mean() == pytest.approx(1 - (1 - acceptance) ** 2, abs=0.04)


@pytest.mark.parametrize("name", ["ConsensusBandit", "Superarm"])
@pytest.mark.parametrize("reward", ["modularity", "best", "forecast", "truth"])
def test_a_round_is_paid_its_whole_score(name, reward):
    env = start(name, reward=reward, resolution=1.2)
    env.action_space.seed(0)
    for time in range(8):
        standing = env.modularity
        _, paid, _, _, info = env.step(env.action_space.sample())
        labels = env.history[time]
        score = networkx_modularity(env.network, time, labels, 1.2)
        expected = {
            "modularity": score,
            "best": max(score, standing),
            "forecast": networkx_modularity(env.network, time + 1, labels, 1.2) if time < 7 else 0,
            "truth": nmi(labels, env.network.truth[time]),
        }
        assert paid == pytest.approx(expected[reward])
        assert info["round_modularity"] == pytest.approx(score)


def busy_reward(step):
    return step.gain + step.env.labels.max() + step.env.matrix.entries(0, 1)


@pytest.mark.parametrize("reward", ["modularity", "best", "forecast", "truth", busy_reward])
def test_regret_reports_what_the_other_arm_really_earns_and_changes_nothing(reward):
    env, plain = (start(reward=reward, switch_cost=0.01, regret=regret) for regret in (True, False))
    for arm in EXPLOIT, EXPLOIT, EXPLORE, EXPLOIT, EXPLOIT, EXPLORE, EXPLORE, EXPLOIT:
        earned = [copy.deepcopy(plain).step(other)[1] for other in (EXPLORE, EXPLOIT)]
        observation, paid, _, _, info = env.step(arm)
        assert np.array_equal(observation, plain.step(arm)[0])
        assert np.array_equal(env.consensus, plain.consensus)
        assert info["arm_rewards"] == pytest.approx(earned)
        assert info["regret"] == pytest.approx(max(earned) - paid)
    assert env.record()["regret"][-1] > 0


def test_exploit_needs_a_consensus_which_start_labels_give():
    env = start(graph="karate", passes=0)
    assert env.action_masks().tolist() == [True, False]
    assert env.step(EXPLOIT)[4]["arm"] == EXPLORE
    halves = np.arange(34) % 2
    env.reset(options={"labels": halves})
    assert env.step(EXPLOIT)[4]["arm"] == EXPLOIT
    assert nmi(env.consensus, halves) == 1


def test_the_observation_shows_the_fit_and_a_jump():
    env = start(graph="jumping-stream(nodes=200, snapshots=8, seed=0)")
    for time in range(1, 8):
        seen = dict(zip(FEATURES, env.step(EXPLORE)[0], strict=True))
        assert seen["fit"] == pytest.approx(networkx_modularity(env.network, time, env.consensus), abs=1e-6)
        assert (seen["surprise"] < -0.3) == (time == 6)


@pytest.mark.parametrize("method", ["mh", Memory(), nx.community.louvain_communities])
def test_any_agent_or_function_is_a_static_method(method):
    env = start(
        graph="stream(nodes=60, groups=3, snapshots=3, drift=0, mixing=0.1, seed=0)", method=method, passes=0
    )
    for time, arm in enumerate([EXPLORE, EXPLOIT, EXPLOIT]):
        env.step(arm)
        assert nmi(env.history[time], env.network.truth[time]) == pytest.approx(1)


def test_a_function_gets_the_users_ids_and_the_weights_of_the_matrix():
    calls = []

    def components(graph):
        calls.append(graph)
        return nx.connected_components(graph)

    env = start(graph=commgym.load([nx.Graph(["ab", "bc", "de"])] * 2), method=components, learning_rate=0.3)
    env.step(EXPLORE), env.step(EXPLOIT)
    weights = {"".join(sorted([u, v])): weight for u, v, weight in calls[1].edges(data="weight")}
    assert weights == pytest.approx({"ab": 0.1, "ac": 0.1, "bc": 0.1, "de": 0.15})


@pytest.mark.parametrize("answer", [None, 3, [{0, 1}], [set(range(34)), {0}], [{"x"}]])
def test_a_method_that_returns_no_partition_is_named_and_changes_nothing(answer):
    def broken(graph):
        return answer

    env = start(graph="karate", method=broken)
    with pytest.raises(ValueError, match="the function broken"):
        env.step(EXPLORE)
    assert env.running and env.arms == [] and env.matrix.partitions == ()


@pytest.mark.parametrize(
    "options",
    [
        {"method": "multilevl"},
        {"learning_rate": 0},
        {"horizon": 0},
        {"decay": 2},
        {"acceptance": -1},
        {"passes": 0.5},
        {"sweeps": 0},
        {"threshold": 2},
        {"regret": "yes"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        start(**options)


def test_superarm_reports_played_and_triggered_pairs():
    env, rng = start("Superarm", rounds=2), np.random.default_rng(0)
    for _ in range(4):
        action, nodes = rng.integers(4, size=40), np.flatnonzero(env.graph.present)
        outcomes = env.step(action)[4]["outcomes"]
        after, pairs = env.consensus, [(i, j) for i in nodes for j in nodes if i < j]
        played = {(i, j) for i, j in pairs if action[i] == action[j]}
        together = {(i, j) for i, j in pairs if after[i] == after[j]}
        assert together - played and played - together
        listed = list(zip(*outcomes.pairs(), strict=True))
        assert listed == [(*pair, pair in together) for pair in sorted(played | together)]
        first, second = np.array(pairs).T
        assert outcomes.played(first, second).tolist() == [pair in played for pair in pairs]
        assert outcomes.triggered(first, second).tolist() == [pair in together - played for pair in pairs]
    assert env.snapshot == 2


def test_superarm_without_relocation_scores_the_action_itself():
    env, halves = start("Superarm", "karate", passes=0), np.arange(34) // 17
    rewards = []
    while env.running:
        rewards.append(env.step(halves)[1])
    assert rewards == pytest.approx([networkx_modularity(env.network, 0, halves)] * 20)
