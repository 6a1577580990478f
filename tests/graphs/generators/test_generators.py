import inspect
import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import optimize

from commgym.graphs import generators
from commgym.graphs.generators import (
    clustered,
    generate,
    girvan_newman,
    jumping_stream,
    lfr,
    mixed,
    noisy_stream,
    planted,
    rewired_stream,
    sparse,
    stream,
    swarm_benchmark,
    swarm_instances,
)
from commgym.graphs.generators.registry import GENERATORS
from commgym.graphs.snapshot import edge_list


def edges(network, time=0):
    return set(zip(*(ends.tolist() for ends in edge_list(network.snapshots[time])[:2]), strict=True))


def degrees(network, time=0):
    return np.diff(network.snapshots[time].offsets)


def outer_degrees(network, time=0):
    sources = np.repeat(np.arange(len(network.nodes)), degrees(network, time))
    truth = network.truth[time]
    return np.bincount(sources, truth[sources] != truth[network.snapshots[time].neighbours], len(truth))


def mixing_of(network, time=0):
    return outer_degrees(network, time).sum() / degrees(network, time).sum()


def moved(network):
    return (network.truth[1:] != network.truth[:-1]).mean(axis=1)


def fitted_exponent(values, low, high):
    """By maximum likelihood, for a power law on low..high."""
    logs, support = np.log(values[values >= low]), np.arange(low, high + 1.0)
    return optimize.minimize_scalar(lambda a: a * logs.mean() + np.log((support**-a).sum()), bounds=(0, 5)).x


@pytest.mark.parametrize("name", GENERATORS)
def test_each_generator_is_seeded_simple_and_exported(name):
    function = GENERATORS[name]
    first, again, other = function(seed=1), generate(f"{name}(seed=1)"), function(seed=2)
    assert edges(first, -1) == edges(again, -1) != edges(other, -1)
    assert np.array_equal(first.truth, again.truth)
    assert not any(graph.loops.any() for graph in first.snapshots)
    assert name.startswith("varied") or all((graph.weights == 1).all() for graph in first.snapshots)
    assert getattr(generators, name.replace("-", "_")) is function
    assert function.__doc__.splitlines()[0].endswith(".")


@pytest.mark.parametrize("name", GENERATORS)
def test_every_parameter_is_checked(name):
    for parameter in inspect.signature(GENERATORS[name]).parameters.values():
        assert parameter.kind is parameter.KEYWORD_ONLY
        for wrong in (-1, float("nan"), "many", [1]):
            with pytest.raises(ValueError, match=parameter.name):
                GENERATORS[name](**{parameter.name: wrong})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lrf", "did you mean 'lfr'"),
        ("lfr(node=5)", "did you mean 'nodes'"),
        ("lfr(500)", "key=value"),
        ("planted(nodes=12, groups=4)", "room for 2"),
        ("planted(groups=1)", "outside"),
        ("lfr(max_degree=90, max_size=30)", "needs a community of 64"),
        ("lfr(nodes=100, min_size=60, max_size=70)", "cannot be divided"),
        ("lfr(degree=2, max_degree=100)", "mean above 2"),
        ("sparse(kind=gird)", "did you mean 'grid'"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(ValueError, match=message):
        generate(text)


def test_planted_pairs_are_equally_likely():
    counts = np.zeros((9, 9))
    for seed in range(400):
        network = planted(nodes=9, groups=3, degree=2.4, mixing=0.5, seed=seed)
        order = np.argsort(network.truth[0], kind="stable").tolist()
        counts += nx.to_numpy_array(network.to_networkx(), order)
    expected = np.where(np.kron(np.eye(3), np.ones((3, 3))), 1.2 / 2, 1.2 / 6) * (1 - np.eye(9))
    assert np.abs(counts / 400 - expected).max() < 0.09


@pytest.mark.parametrize("mixing", [0, 0.3, 1])
def test_planted_has_its_degree_and_mixing(mixing):
    network = planted(nodes=10_001, groups=50, degree=12, mixing=mixing)
    assert degrees(network).mean() == pytest.approx(12, rel=0.015)
    assert mixing_of(network) == pytest.approx(mixing, abs=0.008)
    assert set(np.bincount(network.truth[0])) == {200, 201}


def test_planted_extremes():
    assert len(edges(planted(nodes=12, groups=3, degree=3, mixing=0))) == 18
    assert not edges(planted(nodes=1, groups=1, degree=0))
    assert mixing_of(planted(mixing=1e-300)) == 0


def test_girvan_newman():
    networks = [girvan_newman(mixing=6 / 16, seed=seed) for seed in range(10)]
    assert np.bincount(networks[0].truth[0]).tolist() == [32] * 4
    assert np.mean([degrees(network) for network in networks]) == pytest.approx(16, rel=0.03)
    assert np.mean([outer_degrees(network) for network in networks]) == pytest.approx(6, rel=0.05)


@pytest.mark.parametrize("generator", [planted, lfr, stream, swarm_benchmark])
def test_node_numbers_do_not_reveal_the_groups(generator):
    truth = generator().truth[0]
    assert (truth[1:] == truth[:-1]).mean() < 0.4


@pytest.mark.parametrize("nodes", [100, 1000, 5000])
@pytest.mark.parametrize(
    ("degree", "mixing"), [(3, 0.2), (10, 0), (10, 0.1), (7.5, 0.5), (20, 0.3), (15, 0.7)]
)
def test_lfr_has_its_degree_and_mixing_at_every_node(nodes, degree, mixing):
    network = lfr(nodes=nodes, degree=degree, mixing=mixing)
    assert degrees(network).mean() == pytest.approx(degree, rel=0.03)
    assert mixing_of(network) == pytest.approx(mixing, abs=0.01)
    assert (np.abs(outer_degrees(network) - mixing * degrees(network)) <= 1).mean() > 0.9


@pytest.mark.parametrize(("degree_exponent", "size_exponent"), [(2, 1), (3, 2)])
def test_lfr_degrees_and_sizes_follow_their_power_laws(degree_exponent, size_exponent):
    exponents = {"degree_exponent": degree_exponent, "size_exponent": size_exponent}
    network = lfr(nodes=40_000, max_degree=60, min_size=15, max_size=150, **exponents)
    sizes = np.bincount(network.truth[0])
    assert 15 <= sizes.min() < 17 and 135 < sizes.max() <= 150 and 57 < degrees(network).max() <= 60
    assert fitted_exponent(degrees(network), 8, 60) == pytest.approx(degree_exponent, abs=0.05)
    assert fitted_exponent(sizes, 15, 150) == pytest.approx(size_exponent, abs=0.15)


def test_lfr_defaults_fit_any_seed():
    for seed, (nodes, degree) in enumerate(itertools.product([100, 101, 137, 250], [2, 4, 9, 16, 20, 25])):
        for mixing in (0, 0.15, 0.6):
            assert len(lfr(nodes=nodes, degree=degree, mixing=mixing, seed=seed).nodes) == nodes


@pytest.mark.parametrize("change", [0, 0.01, 0.3])
def test_rewiring_changes_its_share_and_keeps_degrees_and_mixing(change):
    network = rewired_stream(snapshots=4, change=change, seed=3)
    assert edges(network) == edges(lfr(seed=3))
    for time in range(1, 4):
        before, after = edges(network, time - 1), edges(network, time)
        assert len(after - before) == pytest.approx(change * len(before), abs=4)
        assert np.array_equal(degrees(network, time), degrees(network))
        assert np.array_equal(outer_degrees(network, time), outer_degrees(network))


@pytest.mark.parametrize(
    ("generator", "degree", "mixing"), [(noisy_stream, 6, 0.4), (jumping_stream, 10, 0.3)]
)
def test_the_two_standard_streams(generator, degree, mixing):
    network = generator()
    assert network.truth.shape == (30, 500) and network.truth.max() == 9
    assert np.mean([degrees(network, time) for time in range(30)]) == pytest.approx(degree, rel=0.02)
    assert np.mean([mixing_of(network, time) for time in range(30)]) == pytest.approx(mixing, abs=0.01)
    assert len(edges(network, 0) & edges(network, 1)) < 0.15 * len(edges(network))


def test_drift_and_jumps():
    assert moved(noisy_stream()) == pytest.approx(0.02)
    changes = moved(jumping_stream())
    assert (np.flatnonzero(changes) + 1).tolist() == [6, 12, 18, 24]
    assert changes[changes > 0].min() > 0.85


def test_merges_and_splits_nest():
    merging, splitting = (
        stream(groups=5, snapshots=5, drift=0, **{event: 1}) for event in ("merges", "splits")
    )
    assert [len(set(truth)) for truth in merging.truth] == [5, 4, 3, 2, 2]
    assert [len(set(truth)) for truth in splitting.truth] == [5, 6, 7, 8, 9]
    assert len(set(zip(*merging.truth, strict=True))) == 5
    assert len(set(zip(*splitting.truth, strict=True))) == 9


def test_nodes_come_and_go():
    network = stream(nodes=2000, churn=0.1)
    present = np.array([graph.present for graph in network.snapshots])
    assert np.array_equal(present, network.truth >= 0)
    assert 1 - present[1:][present[:-1]].mean() == pytest.approx(0.1, abs=0.01)
    assert present[1:][~present[:-1]].mean() == pytest.approx(0.5, abs=0.03)
    assert degrees(network, 5)[present[5]].mean() == pytest.approx(8, rel=0.05)


def test_a_tiny_stream_survives_everything_at_once():
    network = stream(nodes=4, groups=2, snapshots=40, degree=1, drift=1, merges=0.3, splits=1, churn=1)
    assert all(graph.present.any() for graph in network.snapshots)


@pytest.mark.parametrize("kind", ["geometric", "grid", "tree"])
def test_sparse_graphs_have_long_paths(kind):
    network = sparse(nodes=1000, degree=2.6, kind=kind)
    graph = network.to_networkx()
    giant = graph.subgraph(max(nx.connected_components(graph), key=len))
    assert network.truth is None and len(edges(network)) == 1300 and len(giant) > 980
    assert nx.approximation.diameter(giant, seed=0) > 15
    assert all(edges(sparse(nodes=nodes, kind=kind)) for nodes in range(2, 10))


@pytest.mark.parametrize("kind", ["cliques", "triangles"])
@pytest.mark.parametrize("degree", [4, 6, 12])
def test_clustered_graphs_have_hubs_and_triangles(kind, degree):
    network = clustered(nodes=1000, degree=degree, kind=kind)
    assert network.truth is None
    assert degrees(network).mean() == pytest.approx(degree, rel=0.2)
    assert degrees(network).max() > 6 * degree
    assert nx.average_clustering(network.to_networkx()) > 10 * degree / 1000
    assert all(edges(clustered(nodes=nodes, degree=2, kind=kind)) for nodes in range(3, 10))


def test_mixed_covers_its_families_and_sizes():
    networks = [mixed(min_nodes=20, max_nodes=80, seed=seed) for seed in range(300)]
    sizes = [len(network.nodes) for network in networks]
    assert {network.name for network in networks} == {"planted", "lfr", "sparse", "clustered"}
    assert 20 <= min(sizes) < 23 and 75 < max(sizes) <= 80
    assert np.exp(np.log(sizes).mean()) == pytest.approx(40, rel=0.08)
    for seed in range(20):
        assert mixed(truth=True, seed=seed).truth is not None
        assert len(mixed(min_nodes=20, max_nodes=40, snapshots=4, seed=seed).truth) == 4


def test_the_twelve_swarm_instances():
    instances = swarm_instances()
    assert len({network.name for network, _ in instances}) == 12
    for network, generations in instances:
        _, communities, named_generations, level, transition = network.name.split("_")
        between = {"Abr": 0, "Grad": 10}[transition]
        assert network.truth.shape == (30 + between, 100) and generations == int(named_generations)
        assert len(set(network.truth[0])) == len(set(network.truth[15 + between])) == int(communities)
        history = [edges(network, time) for time in range(len(network))]
        changes = [len(after - before) / len(before) for before, after in itertools.pairwise(history)]
        within = changes[:14] + changes[-14:]
        assert np.mean(within) == pytest.approx({"Sli": 0.05, "Med": 0.1, "Sev": 0.2}[level], rel=0.05)
        assert (network.truth[14] != network.truth[15 + between]).mean() > 0.7
        assert (max(changes) < 0.35) == bool(between)
        assert mixing_of(network, -1) == pytest.approx(0.2)


def test_swarm_communities_grow_by_preferential_attachment():
    networks = [swarm_benchmark(communities=4, seed=seed) for seed in range(4)]
    inner = np.array([degrees(network) - outer_degrees(network) for network in networks])
    # Edges placed evenly would give a binomial, whose variance is below its mean.
    assert inner.min() >= 1 and inner.var() > inner.mean()


@pytest.mark.parametrize("seed", [139, 799, 1726])
def test_mixed_survives_seeds_whose_first_sizes_do_not_fit(seed):
    assert mixed(min_nodes=20, max_nodes=30, truth=True, seed=seed).name == "lfr"
