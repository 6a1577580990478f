import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import sparse

import commgym
from commgym.envs import CANDIDATE_FEATURES, NODE_FEATURES

STAY, BEST, ALONE, MERGE = 0, 1, -2, -1


def started(graph, labels=None, seed=0, **options):
    env = gym.make("commgym/ParallelMove-v0", graph=graph, **options).unwrapped
    return env, env.reset(seed=seed, options={} if labels is None else {"labels": labels})[0]


def greatest_gain(observation):
    return observation["candidates"][:, :, 0].argmax(axis=1)


def any_available(observation, rng):
    return (rng.random(observation["mask"].shape) * observation["mask"]).argmax(axis=1)


def everyone(observation, row):
    nodes, rows = observation["mask"].shape
    return np.full(nodes, row % rows)


def groups(labels):
    return {frozenset(np.flatnonzero(labels == label).tolist()) for label in set(labels) - {-1}}


def test_each_row_leads_where_it_says_and_gains_what_it_shows(churning, networkx_modularity):
    rng = np.random.default_rng(0)
    start = rng.integers(6, size=len(churning.nodes))
    env, shown = started(churning, start)
    before = env.labels
    first = networkx_modularity(churning, before)
    degrees = churning.to_networkx(0).degree(weight="weight")
    strength = np.array([dict(degrees).get(node, 0) for node in churning.nodes])
    assert shown["mask"][:, ALONE].any()
    assert shown["mask"][:, MERGE].sum() == (np.bincount(before[before >= 0]) > 1).sum()
    for node, row in np.argwhere(shown["mask"][:, 1:]) + np.array([0, 1]):
        env.reset(seed=0, options={"labels": start})
        action, expected = everyone(shown, STAY), before.copy()
        action[node] = row
        moved = before == before[node] if row == shown["mask"].shape[1] - 1 else [node]
        expected[moved] = shown["communities"][node, row]
        _, reward, _, _, info = env.step(action)
        assert groups(env.labels) == groups(expected)
        assert reward == pytest.approx(networkx_modularity(churning, expected) - first)
        assert info["node_rewards"][node] == pytest.approx(reward)
        relative = reward * strength.sum() / strength[moved].sum() / 2
        squashed = np.sign(relative) * min(np.log2(1 + 1023 * abs(relative)) / 10, 1)
        assert shown["candidates"][node, row, 0] == pytest.approx(squashed, abs=0.01)


def test_the_merge_on_offer_is_the_best_one(networkx_modularity):
    karate = commgym.load("karate")
    env, shown = started(karate, np.arange(34) % 7)
    labels = env.labels
    for node in np.flatnonzero(shown["mask"][:, MERGE]):
        merged = {
            other: networkx_modularity(karate, np.where(labels == labels[node], other, labels))
            for other in set(labels) - {labels[node]}
        }
        assert merged[shown["communities"][node, MERGE]] == pytest.approx(max(merged.values()))


@pytest.mark.parametrize("seed", range(4))
def test_two_neighbours_who_choose_each_other_end_together(seed):
    env, shown = started(nx.path_graph(2), seed=seed)
    env.step(everyone(shown, BEST))
    assert groups(env.labels) == {frozenset({0, 1})}


@pytest.mark.parametrize("seed", range(4))
def test_two_neighbours_do_not_swap_even_at_a_loss(seed):
    env, shown = started(nx.barbell_graph(4, 0), np.arange(8) // 4, seed)
    action = everyone(shown, STAY)
    action[[3, 4]] = BEST
    env.step(action)
    assert env.labels[3] == env.labels[4]


@pytest.mark.parametrize("seed", range(4))
def test_two_communities_that_choose_each_other_become_one(seed):
    env, shown = started(nx.barbell_graph(4, 0), np.arange(8) // 4, seed)
    env.step(everyone(shown, MERGE))
    assert len(groups(env.labels)) == 1


@pytest.mark.parametrize(
    "graph", [nx.complete_bipartite_graph(6, 6), nx.cycle_graph(40), nx.star_graph(12), "lesmis"]
)
def test_choosing_gains_never_loses_and_comes_to_rest(graph):
    env, shown = started(graph, steps=60)
    for _ in range(60):
        before = env.labels
        shown, _, _, _, info = env.step(greatest_gain(shown))
        assert info["node_gains"].min() >= 0
    assert np.array_equal(env.labels, before)
    assert shown["candidates"][:, :, 0].max() < 1e-6


def test_merges_undo_the_fragments_that_moves_freeze_into():
    ends = []
    for rows in (slice(None, MERGE), slice(None)):
        env, shown = started(nx.cycle_graph(400))
        while env.running:
            shown, *_ = env.step(shown["candidates"][:, rows, 0].argmax(axis=1))
        ends.append(env.modularity)
    assert ends[0] < 0.65
    assert ends[1] > 0.88  # the optimum is 0.9


def test_an_unavailable_row_stays():
    env, shown = started("karate")
    assert not shown["mask"][:, [ALONE, MERGE]].any()
    assert not shown["candidates"][~shown["mask"]].any()
    assert np.array_equal(shown["communities"][:, MERGE], env.labels)
    for row in (ALONE, MERGE):
        assert env.step(everyone(shown, row))[1] == 0
    assert len(groups(env.labels)) == 34


@pytest.mark.parametrize(
    "reward", ["modularity", "best", "forecast", "truth", "ami", lambda step: step.modularity]
)
def test_the_nodes_shares_add_up_to_the_reward(reward, churning):
    env, shown = started(churning, reward=reward, switch_cost=0.01, steps=5)
    rng = np.random.default_rng(0)
    while env.running:
        present, before = env.labels >= 0, env.modularity
        shown, paid, _, _, info = env.step(any_available(shown, rng))
        assert info["node_rewards"].sum() == pytest.approx(paid, abs=1e-12)
        assert not present.any() or not info["node_rewards"][~present].any()
        if env.steps_left not in (0, 5):
            assert info["node_gains"].sum() == pytest.approx(env.modularity - before, abs=1e-12)


def test_best_pays_only_for_partitions_that_were_seen():
    env, shown = started("lesmis", reward="best")
    rng, seen, total = np.random.default_rng(0), [env.modularity], 0.0
    while env.running:
        shown, paid, _, _, info = env.step(any_available(shown, rng))
        seen.append(info["modularity"])
        total += paid
    assert total == pytest.approx(max(seen) - seen[0])


def test_the_observation_holds_each_snapshots_edges(churning):
    env, shown = started(churning, steps=1)
    for snapshot in range(len(churning)):
        graph = churning.to_networkx(snapshot)
        present = [node in graph for node in churning.nodes]
        graph.add_nodes_from(churning.nodes)
        matrix = sparse.coo_array((shown["edge_weight"], tuple(shown["edge_index"])), (len(graph),) * 2)
        assert matrix.toarray() == pytest.approx(nx.to_numpy_array(graph, churning.nodes))
        assert shown["x"][:, NODE_FEATURES.index("present")].tolist() == present
        assert np.array_equal(env.action_masks(), shown["mask"].ravel())
        shown, *_ = env.step(greatest_gain(shown))


def test_previous_marks_the_community_that_a_node_arrived_in():
    env, shown = started(commgym.load([nx.barbell_graph(4, 0)] * 2), np.arange(8) // 4, steps=1)
    column = CANDIDATE_FEATURES.index("previous")
    assert not shown["candidates"][:, :, column].any()
    shown, *_ = env.step(everyone(shown, STAY))
    assert shown["candidates"][:, STAY, column].all()
    assert not shown["candidates"][:, 1:, column].any()


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_networks_features_follow_the_built_in_ones(form):
    features = np.random.default_rng(0).normal(size=(34, 3)).clip(0)
    network = commgym.load("karate", features=form(features))
    env, shown = started(network)
    assert shown in env.observation_space
    assert shown["x"][:, len(NODE_FEATURES) :] == pytest.approx(features)
    assert started(network, observe_features=False)[1]["x"].shape == (34, len(NODE_FEATURES))


@pytest.mark.parametrize("features", [sparse.eye_array(34, 10**7, format="csr"), np.full((34, 1), 1e300)])
def test_features_that_no_observation_can_hold_are_refused(features):
    with pytest.raises(ValueError, match="observe_features=False"):
        started(commgym.load("karate", features=features))


def test_the_action_space_grows_with_the_graph():
    env, _ = started("karate")
    for graph, places in ("lesmis", 77), ("karate", 77):
        shown, _ = env.reset(options={"graph": graph})
        assert env.action_space.shape == (places,)
        env.step(env.action_space.sample())
        assert len(env.step(greatest_gain(shown))[4]["node_rewards"]) == len(env.labels)
    with pytest.raises(ValueError, match="34 whole numbers"):
        env.step(np.zeros(35, int))


@pytest.mark.filterwarnings("error")
def test_gymnasium_accepts_a_pool_of_unequal_graphs():
    check_env(started(["karate", "lesmis"])[0], skip_render_check=True)


def test_max_nodes_lets_a_vector_environment_hold_unequal_graphs():
    envs = gym.make_vec("commgym/ParallelMove-v0", 4, graph=["karate", "lesmis"], max_nodes=77, steps=2)
    shown, _ = envs.reset(seed=0)
    assert {len(x) for x in shown["x"]} == {34, 77}
    for _ in range(5):
        _, rewards, _, _, info = envs.step(envs.action_space.sample())
        assert info["node_rewards"].sum(axis=1) == pytest.approx(rewards)
