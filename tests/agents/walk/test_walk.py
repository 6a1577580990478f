import itertools

import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.agents.walk import agent, distances, ward
from commgym.agents.walk.agent import SpaceTimeWalk
from commgym.agents.walk.dendrogram import Dendrogram
from commgym.agents.walk.distances import Walk, jaccard
from commgym.graphs.generators import stream, travellers
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot
from commgym.partitions.purity import pure_clusters
from commgym.partitions.scores import nmi

TRAVELLERS = set(range(30, 35))
CLIQUES = [set(range(start, start + 10)) for start in (0, 10, 20)]


def ragged_stream(seed, nodes=30, edges=26):
    """Weighted, with self-loops, several components, isolated and absent nodes, and edges that persist."""
    rng = np.random.default_rng(seed)
    ends = rng.integers(0, nodes, (2, 2 * edges))
    picks = [rng.choice(2 * edges, edges, replace=False) for _ in range(4)]
    return Network(
        build_snapshot(nodes, *ends[:, pick], rng.uniform(0.5, 9, edges), rng.random(nodes) < 0.5)
        for pick in picks
    )


def paper_vectors(network, snapshot, length, all_layers, loops):
    """Equations 2 to 6 with dense matrices: the rows between which distance is Euclidean."""
    times = [time for time in (snapshot - 1, snapshot, snapshot + 1) if 0 <= time < len(network)]
    layers, count = [network.to_networkx(time) for time in times], len(network.nodes)
    unit = np.mean([weight for layer in layers for *_, weight in layer.edges(data="weight")])
    tensor = np.zeros((len(layers), count, len(layers), count))
    for at, layer in enumerate(layers):
        for first, second, weight in layer.edges(data="weight"):
            tensor[at, first, at, second] += weight / unit
            tensor[at, second, at, first] += weight / unit
        for node in layer:
            if loops and layer.degree(node):
                tensor[at, node, at, node] += layer.degree(node, "weight") / layer.degree(node) / unit
            if at and node in layers[at - 1]:
                now, before = set(layer[node]) - {node}, set(layers[at - 1][node]) - {node}
                coupling = len(now & before) / max(len(now | before), 1)
                tensor[at, node, at - 1, node] = tensor[at - 1, node, at, node] = coupling
    adjacency = tensor.reshape(len(layers) * count, -1)
    degree = np.where(adjacency.any(axis=1), adjacency.sum(axis=1), 1)
    vectors = np.linalg.matrix_power(adjacency / degree[:, None], length) / np.sqrt(degree)
    home = slice(times.index(snapshot) * count, (times.index(snapshot) + 1) * count)
    return vectors[home] if all_layers else vectors[home, home]


def replay(graph, vectors, merges):
    """How many merges were not the cheapest between adjacent groups, and the groups left at the end."""
    groups, late = {node: [node] for node in graph}, 0

    def cost(first, second):
        apart = vectors[first].mean(axis=0) - vectors[second].mean(axis=0)
        return apart @ apart / (1 / len(first) + 1 / len(second))

    for step, pair in enumerate(np.sort(merges).tolist()):
        group_of = {node: group for group, members in groups.items() for node in members}
        pairs = {tuple(sorted((group_of[u], group_of[v]))) for u, v in graph.edges}
        costs = {(a, b): cost(groups[a], groups[b]) for a, b in pairs if a != b}
        late += costs[tuple(pair)] > min(costs.values()) * (1 + 1e-6) + 1e-15
        groups[len(vectors) + step] = groups.pop(pair[0]) + groups.pop(pair[1])
    return late, {frozenset(members) for members in groups.values()}


def middle(scenario, seed=0, **settings):
    found = commgym.detect(travellers(scenario=scenario, seed=seed), "strw", **settings).communities_at(1)
    return sorted(found, key=min)


def test_the_example_is_the_papers():
    network = travellers()
    for snapshot, host in enumerate(CLIQUES):
        graph = network.to_networkx(snapshot)
        assert (len(graph), graph.number_of_edges()) == (35, 105 + 45 + 45 + 3)
        assert all(set(graph[node]) == (host | TRAVELLERS) - {node} for node in TRAVELLERS)
        bridges = [(u, v) for u, v in graph.edges if max(u, v) < 30 and u // 10 != v // 10]
        assert len(set(itertools.chain(*bridges))) == 6
        assert sorted(sorted((u // 10, v // 10)) for u, v in bridges) == [[0, 1], [0, 2], [1, 2]]
    assert network.truth[:, 30].tolist() == [3, 3, 3]
    assert travellers(scenario="S2").truth[:, 30].tolist() == [3, 1, 1]


@pytest.mark.parametrize(("length", "loops"), list(itertools.product([3, 4, 5, 6], [True, False])))
def test_s1_finds_the_travellers(length, loops):
    assert middle("S1", seed=length, communities=4, length=length, loops=loops) == [*CLIQUES, TRAVELLERS]


@pytest.mark.parametrize("loops", [True, False])
def test_equation_6_as_printed_misses_them(loops):
    for length in range(1, 21):
        assert TRAVELLERS not in middle("S1", communities=4, length=length, distance="one-layer", loops=loops)


def test_as_printed_is_one_layer_without_loops():
    snapshots = commgym.load("noisy-stream(nodes=60, snapshots=3)").snapshots
    printed = SpaceTimeWalk(as_printed=True).merges(snapshots, 1)
    for distance, loops in itertools.product(["one-layer", "all-layers"], [False, True]):
        merges = SpaceTimeWalk(distance=distance, loops=loops).merges(snapshots, 1)
        assert np.array_equal(merges, printed) == (distance == "one-layer" and not loops)


@pytest.mark.parametrize("distance", ["all-layers", "one-layer"])
def test_s2_counts_settled_travellers_to_their_clique(distance):
    settled = [CLIQUES[0], CLIQUES[1] | TRAVELLERS, CLIQUES[2]]
    assert middle("S2", communities=3, distance=distance) == middle("S2", distance=distance) == settled
    assert TRAVELLERS not in middle("S2", communities=4, distance=distance)


def test_s2_cut_in_four_splits_off_two_nodes_as_in_the_paper():
    assert sorted(map(len, middle("S2", communities=4))) == [2, 8, 10, 15]


def test_jaccard_ignores_weights_and_self_loops():
    first = build_snapshot(5, [0, 0, 0], [0, 1, 2], [7, 2, 3])
    second = build_snapshot(5, [0, 0, 0], [0, 2, 3], [1, 1, 9])
    assert jaccard(first, second).tolist() == [1 / 3, 0, 1, 0, 0]


@pytest.mark.parametrize("dense_share", [0, 0.1, 2])
@pytest.mark.parametrize(("all_layers", "loops"), list(itertools.product([True, False], repeat=2)))
def test_distances_equal_the_papers_equations(all_layers, loops, dense_share, monkeypatch):
    monkeypatch.setattr(distances, "_WALKERS", 4)
    monkeypatch.setattr(distances, "_DENSE_SHARE", dense_share)
    for length in 1, 2, 5:
        network = ragged_stream(length)
        nodes = np.flatnonzero(network.snapshots[1].strength)[::2]
        vectors = paper_vectors(network, 1, length, all_layers, loops)[nodes]
        table = Walk(network.snapshots[:3], 1, loops).squared_distances(nodes, length, all_layers)
        assert table == pytest.approx(((vectors[:, None] - vectors) ** 2).sum(axis=2), abs=1e-12)


@pytest.mark.parametrize("batch", [1, 6, 256])
@pytest.mark.parametrize("snapshot", [0, 1, 3])
def test_each_merge_is_the_cheapest_until_only_components_are_left(snapshot, batch, monkeypatch):
    monkeypatch.setattr(agent, "_BATCH_NODES", batch)
    for seed in range(4):
        network = ragged_stream(seed, edges=18 + 8 * seed)
        graph, merges = network.to_networkx(snapshot), SpaceTimeWalk().merges(network.snapshots, snapshot)
        late, groups = replay(graph, paper_vectors(network, snapshot, 4, True, True), merges)
        assert late == 0
        assert groups == set(map(frozenset, nx.connected_components(graph)))


def test_merging_returns_to_python_often_and_resumes_exactly(monkeypatch):
    snapshots = ragged_stream(0, edges=60).snapshots
    whole, calls, advance = SpaceTimeWalk().merges(snapshots, 1), [], ward._advance
    monkeypatch.setattr(ward, "_ENTRIES_PER_CALL", 1)
    monkeypatch.setattr(ward, "_advance", lambda *arguments: calls.append(1) or advance(*arguments))
    assert (SpaceTimeWalk().merges(snapshots, 1) == whole).all()
    assert len(calls) > len(whole)


@pytest.mark.parametrize("resolution", [0, 0.5, 1, 3])
def test_the_cut_is_at_the_best_of_all_counts(resolution):
    for seed in range(4):
        network = ragged_stream(seed)
        graph, snapshot = network.to_networkx(1), network.snapshots[1]
        dendrogram, scores = Dendrogram(snapshot, SpaceTimeWalk().merges(network.snapshots, 1)), []
        for count in range(nx.number_connected_components(graph), len(graph) + 1):
            labels = dendrogram.cut_at_count(count)
            groups = [np.flatnonzero(labels == label).tolist() for label in set(labels.tolist()) - {-1}]
            assert len(groups) == count
            scores.append(nx.community.modularity(graph, groups, resolution=resolution))
        found = commgym.detect(network, "strw", resolution=resolution)
        assert found.modularities[1] == pytest.approx(max(scores), abs=1e-11)


@pytest.mark.parametrize("name", ["lesmis", "planted(nodes=200, mixing=0.2, seed=1)"])
def test_one_snapshot_agrees_with_igraph(name):
    pytest.importorskip("igraph")
    ours, theirs = (commgym.detect(name, method).labels[0] for method in ("strw", "igraph-walktrap"))
    assert nmi(ours, theirs) > 0.98


@pytest.mark.parametrize("name", ["dolphins", "football", "polbooks", "jazz", "netscience"])
def test_real_graphs_get_igraphs_partition(name, data):
    pytest.importorskip("igraph")
    ours, theirs = (commgym.detect(name, method).labels for method in ("strw", "igraph-walktrap"))
    assert (ours == theirs).all()


def test_karate_differs_because_igraph_merges_out_of_turn():
    igraph = pytest.importorskip("igraph")
    network = commgym.load("karate")
    graph, vectors = network.to_networkx(), paper_vectors(network, 0, 4, True, True)
    assert replay(graph, vectors, SpaceTimeWalk().merges(network.snapshots, 0))[0] == 0
    assert replay(graph, vectors, igraph.Graph(list(graph.edges)).community_walktrap().merges)[0] > 0


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_the_unit_of_weight_does_not_matter(factor):
    network = ragged_stream(0, edges=50)
    scaled = Network(
        graph._replace(
            **{name: getattr(graph, name) * factor for name in ("weights", "loops", "strength", "volume")}
        )
        for graph in network.snapshots
    )
    assert (commgym.detect(scaled, "strw").labels == commgym.detect(network, "strw").labels).all()


def test_it_reads_one_snapshot_ahead_and_is_marked_so():
    snapshots = stream(mixing=0.4, snapshots=4, seed=1).snapshots
    merges = [SpaceTimeWalk().merges(snapshots[:end], 1).tolist() for end in (2, 3, 4)]
    assert merges[0] != merges[1] == merges[2]
    with pytest.raises(ValueError, match="reads later snapshots"):
        commgym.detect(travellers(), "strw", reward="forecast")


def test_an_empty_snapshot_is_passed_over():
    full = travellers().snapshots[0]
    empty = build_snapshot(35, [], [], present=np.zeros(35, bool))
    result = commgym.detect(Network([empty, full, empty]), "strw")
    assert (result.labels[[0, 2]] == -1).all()
    assert sorted(result.communities_at(1), key=min) == [CLIQUES[0] | TRAVELLERS, *CLIQUES[1:]]


@pytest.mark.parametrize(("asked", "given"), [(1, 2), (9, 4)])
def test_an_impossible_count_warns_and_takes_the_nearest(asked, given):
    with pytest.warns(UserWarning, match=f"1 of 1 snapshots into {asked} communities"):
        assert len(commgym.detect([(0, 1), (2, 3)], "strw", communities=asked).communities) == given


def test_too_large_a_component_in_any_snapshot_is_refused_before_any_walk(monkeypatch):
    monkeypatch.delattr(agent, "Walk")
    nodes = np.arange(50_000)
    network = Network([build_snapshot(50_000, [0], [1]), build_snapshot(50_000, nodes[1:], nodes[:-1])])
    with pytest.raises(ValueError, match=r"need 22\.5 GB .* 50,000 nodes.* limit is 20,000"):
        commgym.detect(network, "strw")


def test_the_limit_is_on_components_and_not_on_the_graph():
    assert len(commgym.detect(nx.caveman_graph(200, 4), "strw", max_component=4).communities) == 200


@pytest.mark.parametrize(
    "setting", [{"length": 0}, {"distance": "layer"}, {"communities": 0}, {"loops": 1}, {"max_component": 0}]
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        commgym.detect("karate", "strw", **setting)


def test_pure_clusters_hold_whole_classes():
    classes = [0, 0, 1, 1, 2, 2, 3, 3]
    assert pure_clusters([0, 0, 0, 0, 1, 1, 2, 2], classes) == 3
    assert pure_clusters([0, 0, 0, 1, 1, 1, 2, 2], classes) == 1
    assert pure_clusters([0, 0, 0, -1, 1, 1, 2, 3], classes) == 2
    assert pure_clusters([0, 0, 1], [5, 5, -1]) == 1
    assert pure_clusters([-1, -1], [0, 0]) == 0
