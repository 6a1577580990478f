import math
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import commgym
from commgym.envs.tree.dbscan import dbscan, edge_distances
from commgym.envs.tree.search_tree import SearchTree
from commgym.envs.tree.simulation import Rules, simulate
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.random import random_state
from commgym.partitions.state import modularity, singletons

STREAM = "stream(nodes=40, snapshots=4, churn=0.2, seed=1)"


def make(graph="karate", **options):
    env = gym.make("commgym/PartitionTree-v0", graph=graph, **options).unwrapped
    env.reset(seed=0)
    return env


def wander(env, seed=0):
    """Random available actions to the end of the episode."""
    rng = np.random.default_rng(seed)
    while env.running:
        yield env.step(rng.choice(np.flatnonzero(env.action_masks())))


def networkx_modularity(graph, labels, resolution=1.0):
    groups = [{node for node in graph if labels[node] == label} for label in set(labels.tolist())]
    return nx.community.modularity(graph, groups, resolution=resolution)


def weighted_graph(seed):
    """With self-loops and an isolated node."""
    rng = np.random.default_rng(seed)
    graph = nx.empty_graph(31)
    graph.add_weighted_edges_from((*rng.integers(30, size=2).tolist(), rng.random()) for _ in range(70))
    return graph


def run_simulation(graph, labels, seed, threshold=1.0, levels=0, moves=300, greed=0.5, reassign=0.0):
    random = random_state(np.random.default_rng(seed))
    rules = Rules(moves, greed, reassign)
    return simulate(
        graph, labels, random, objective=Objective(), threshold=threshold, rules=rules, levels=levels
    )


@pytest.mark.parametrize("options", [{}, {"blocks": 0.6}, {"start": "dbscan", "eps": 0.5}, {"greed": 0}])
@pytest.mark.parametrize("seed", range(3))
def test_every_partition_has_the_modularity_that_networkx_gives(options, seed):
    graph = weighted_graph(seed)
    env = make(graph, iterations=40, resolution=1.3, **options)
    first, paid = env.modularity, 0.0
    for observation, reward, _, _, info in wander(env, seed):
        assert observation in env.observation_space
        assert reward >= 0
        paid += reward
        assert info["modularity"] == pytest.approx(networkx_modularity(graph, env.labels, 1.3), abs=1e-12)
        assert env.modularity == pytest.approx(max(node.value for node in env.tree.nodes.values()))
        assert all(node.gain > -1e-12 for node in env.tree.nodes.values())
    assert paid == pytest.approx(env.modularity - first)
    assert paid > 0
    assert np.count_nonzero(env.labels == env.labels[30]) == 1


def test_a_walk_that_finds_nothing_better_is_undone_exactly():
    graph = commgym.load(nx.ring_of_cliques(6, 3)).snapshots[0]
    labels = np.arange(18, dtype=np.int32) // 3
    for seed in range(20):
        child = run_simulation(graph, labels, seed, greed=0.0)
        assert child.labels.tolist() == labels.tolist()
        assert child.modularity == pytest.approx(modularity(graph, labels), abs=1e-13)
        assert child.evaluations == 300


def test_a_walk_stops_once_it_has_gained_the_threshold():
    graph = commgym.load("planted(nodes=400, seed=0)").snapshots[0]
    start = singletons(graph)
    for threshold in (0.01, 0.1):
        gain = run_simulation(graph, start, 0, threshold, moves=10_000).modularity - modularity(graph, start)
        assert threshold <= gain < threshold + 0.005


def test_random_moves_follow_the_weights_and_greedy_ones_the_gain():
    network = commgym.load(nx.Graph([(0, 1, {"weight": 3}), (0, 2, {"weight": 1}), (0, 0, {"weight": 5})]))
    graph = network.snapshots[0]

    def share_with_heavier(greed):
        ends = [run_simulation(graph, singletons(graph), s, moves=1, greed=greed).labels for s in range(900)]
        return np.mean([labels[0] == 1 for labels in ends if labels[0] != 0])

    assert share_with_heavier(0.0) == pytest.approx(0.75, abs=0.07)
    assert share_with_heavier(1.0) == 1


def test_a_fifth_of_the_nodes_is_reassigned():
    graph = commgym.load(nx.Graph((2 * pair, 2 * pair + 1) for pair in range(500))).snapshots[0]
    child = run_simulation(graph, singletons(graph), 0, moves=1, greed=0.0, reassign=0.2)
    # A pair joins unless neither of its ends is drawn.
    assert 1000 - len(set(child.labels.tolist())) == pytest.approx(500 * (1 - 0.8**2), abs=15)


def test_blocks_join_halves_that_single_greedy_moves_cannot():
    graph = commgym.load(nx.disjoint_union(nx.barbell_graph(4, 0), nx.complete_graph(40))).snapshots[0]
    halves = np.minimum(np.arange(48, dtype=np.int32) // 4, 2)
    assert len(set(run_simulation(graph, halves, 0, greed=1.0).labels[:8].tolist())) == 2
    assert len(set(run_simulation(graph, halves, 0, greed=1.0, levels=3).labels[:8].tolist())) == 1


def test_the_threshold_decays_by_equation_3_and_restarts_with_each_snapshot():
    env = make(STREAM, iterations=6, threshold=0.1, decay=0.05)
    for _ in wander(env):
        assert env.threshold == pytest.approx(0.1 * math.exp(-0.05 * sum(range(env.iteration + 1))))
    assert len(env.history) == 4


def test_outcomes_are_backed_up_along_the_path():
    tree = SearchTree(None, 0.0, width=2, capacity=10)
    assert tree.expand(None, 0.2) == 1
    tree.descend(1)
    assert tree.expand(None, 0.2) == 0.75
    assert tree.expand(None, 0.1) == pytest.approx(1 / 3)
    assert tree.nodes[0].visits == [2, 1, 0]
    assert tree.nodes[0].wins == pytest.approx([4 / 3, 0.75, 0])
    assert tree.nodes[1].visits == [1, 0, 0]
    assert [node.gain for node in tree.nodes.values()] == [0, 0.2, 0, 0.1]
    assert tree.available() == [False, True, True]


def test_a_full_tree_keeps_the_branch_with_the_best_partition():
    tree = SearchTree(None, 0.0, width=2, capacity=5)
    for action, value in [(0, 0.3), (0, 0.1), (1, 0.3), (1, 0.35), (2, 0.4)]:
        if action:
            tree.descend(action)
        tree.expand(None, value)
    assert [node.value for node in tree.nodes.values()] == [0.1, 0.4]
    assert tree.position == tree.root == 2


@pytest.mark.parametrize(("children", "capacity"), [(1, 2), (2, 7), (5, 4)])
def test_the_tree_stays_within_its_capacity(children, capacity):
    env = make(iterations=60, children=children, capacity=capacity)
    assert max(len(env.tree.nodes) for _ in wander(env)) == capacity


def test_a_masked_action_means_the_first_available_one():
    env, rng, masked = make(iterations=50), np.random.default_rng(0), 0
    while env.running:
        action, masks = rng.integers(3), env.action_masks()
        twin = pickle.loads(pickle.dumps(env))
        masked += not masks[action]
        ours, theirs = env.step(action), twin.step(action if masks[action] else masks.argmax())
        assert ours[0].tolist() == theirs[0].tolist()
        assert data_equivalence(ours[1:], theirs[1:], exact=True)
        assert ours[0][7::4].tolist() == env.action_masks().tolist()
    assert masked > 20


def test_each_snapshot_starts_from_the_best_partition_of_the_last():
    env, arrivals = make(STREAM, iterations=30, start="dbscan"), 0
    for _, _, _, _, info in wander(env):
        if "outcome" in info and env.iteration == 0:
            arrivals += 1
            stayed = (env.history[-1] >= 0) & env.graph.present
            assert env.labels[stayed].tolist() == env.history[-1][stayed].tolist()
            assert (env.labels >= 0).tolist() == env.graph.present.tolist()
            assert len(env.tree.nodes) == 1
    assert arrivals == 3


@pytest.mark.parametrize("text", ["karate", "clustered(seed=1)", "sparse(degree=5, seed=2)"])
@pytest.mark.parametrize(("eps", "min_samples"), [(0.31, 3), (0.41, 4), (0.51, 5), (0.41, 1)])
def test_dbscan_agrees_with_scikit_learn(text, eps, min_samples):
    cluster = pytest.importorskip("sklearn.cluster")
    from sklearn.metrics import adjusted_rand_score
    from sklearn.metrics.pairwise import cosine_distances

    network = commgym.load(text)
    graph = network.snapshots[0]
    closed = (nx.to_numpy_array(network.to_networkx()) + np.eye(len(network.nodes))) > 0
    distances = np.where(closed, cosine_distances(closed), 2.0)
    sources = np.repeat(np.arange(len(closed)), np.diff(graph.offsets))
    assert edge_distances(graph) == pytest.approx(distances[sources, graph.neighbours])
    theirs = cluster.DBSCAN(eps, min_samples=min_samples, metric="precomputed").fit(distances)
    ours, core = dbscan(graph, eps, min_samples), theirs.core_sample_indices_
    assert adjusted_rand_score(ours[core], theirs.labels_[core]) == 1
    assert (np.bincount(ours)[ours[theirs.labels_ < 0]] == 1).all()
    for border in np.setdiff1d(np.flatnonzero(theirs.labels_ >= 0), core):
        nearest = core[distances[border, core] < distances[border, core].min() + 1e-12]
        assert ours[border] in ours[nearest]


def test_dbscan_clusters_stay_whole_and_shrink_the_tree_nodes():
    env = make("clustered(seed=3)", start="dbscan", iterations=40)
    clusters = env.labels
    assert len(env.tree.here.labels) == len(set(clusters.tolist())) < 150
    list(wander(env))
    assert len(set(zip(clusters, env.labels, strict=True))) == len(set(clusters)) > len(set(env.labels))


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.empty_graph(4), nx.Graph([(0, 0), (1, 1)])])
@pytest.mark.parametrize("options", [{"start": "dbscan"}, {"blocks": 0.9}])
def test_nodes_without_neighbours_stay_alone(graph, options):
    env = make(graph, iterations=5, **options)
    list(wander(env))
    assert len(set(env.labels.tolist())) == len(graph)


def test_the_picture_shows_the_position_and_keeps_its_size():
    env = make(render_mode="rgb_array")
    frames = [env.render()]
    for action in (0, 1):
        env.step(action)
        frames.append(env.render())
    assert len({frame.shape for frame in frames}) == 1
    assert len({frame.tobytes() for frame in frames}) == 3


@pytest.mark.parametrize(
    "options",
    [
        {"iterations": 0},
        {"children": 0},
        {"capacity": 1},
        {"moves": 0},
        {"greed": 1.5},
        {"threshold": -1},
        {"decay": math.nan},
        {"reassign": 2},
        {"blocks": 1},
        {"start": "spectral"},
        {"eps": 3},
        {"min_samples": 0.5},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        make(**options)
