import itertools

import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.graphs.generators import planted, stream
from commgym.graphs.snapshot import build_snapshot, to_matrix
from commgym.partitions.inference import similarity
from commgym.partitions.inference.belief import Propagation, belief_matrix, no_beliefs
from commgym.partitions.inference.kmeans import kmeans, unit_rows
from commgym.partitions.inference.messages import TALLY, Messages, Model, sweep
from commgym.partitions.inference.spectrum import bethe_spectrum
from commgym.partitions.scores import ami


@pytest.mark.parametrize(("nodes", "groups"), [(100, 3), (500, 20)])
def test_the_values_above_one_count_the_hessians_negative_ones(nodes, groups):
    graph = planted(nodes=nodes, groups=groups, degree=10, mixing=0.15).snapshots[0]
    adjacency, degrees = to_matrix(graph).toarray(), graph.strength
    r = np.sqrt(degrees @ degrees / degrees.sum() - 1)
    negative = np.linalg.eigvalsh(np.diag(r * r - 1 + degrees) - r * adjacency) < 0
    spectrum = bethe_spectrum(graph, np.random.default_rng(0))
    assert spectrum.groups == negative.sum() == groups
    scale = (r * r - 1 + degrees) ** -0.5
    exact = np.linalg.eigvalsh(r * scale[:, None] * adjacency * scale)[::-1]
    assert spectrum.values[:groups] == pytest.approx(exact[:groups], abs=1e-3)


def test_on_a_weighted_tree_the_beliefs_and_the_evidence_are_exact():
    rng, nodes, affinity, drift = np.random.default_rng(0), 7, 2.0, 0.3
    edges, weights = np.array(nx.random_labeled_tree(nodes, seed=1).edges), rng.uniform(0.5, 1.5, nodes - 1)
    graph, shares = build_snapshot(nodes, *edges.T, weights), np.array([0.5, 0.3, 0.2])
    prior, chances = no_beliefs(nodes, 3), rng.dirichlet([2, 2, 2], nodes)
    prior["group"], prior["excess"] = np.arange(3), chances
    reverse = Propagation(graph, 3)._reverse
    messages = Messages(no_beliefs(2 * len(edges), 3), reverse, no_beliefs(nodes, 3), prior, np.zeros(3))
    for _ in range(nodes):
        tally = np.zeros(1, TALLY)
        sweep(
            graph,
            messages,
            Model(shares, np.zeros(3), np.full(3, affinity), affinity, drift),
            0,
            nodes,
            tally,
        )

    states = np.array(list(itertools.product(range(3), repeat=nodes)))
    odds = ((1 - drift) * chances + drift * shares)[np.arange(nodes), states].prod(axis=1)
    odds *= (1 + affinity) ** ((states[:, edges[:, 0]] == states[:, edges[:, 1]]) @ weights)
    exact = np.stack([odds @ (states == group) for group in range(3)], axis=1) / odds.sum()
    assert belief_matrix(messages.beliefs, 3).toarray() == pytest.approx(exact, abs=1e-4)
    assert tally["node_evidence"] - tally["edge_evidence"] / 2 == pytest.approx(np.log(odds.sum()), abs=1e-4)


def test_the_fit_finds_the_mixing_and_joins_the_halves_of_split_groups():
    network = planted(nodes=1500, groups=3, degree=10, mixing=0.3)
    halves = (network.truth[0] * 2 + np.arange(1500) % 2).astype(np.int32)
    fit = Propagation(network.snapshots[0], 8).refine(halves, 40, 1e-4)
    assert fit.groups == 3
    assert fit.background * 2 / 3 == pytest.approx(0.3, abs=0.02)


def test_a_few_slots_do_as_well_as_one_for_each_group():
    network = planted(nodes=1200, groups=30, degree=10, mixing=0.55)
    graph, truth = network.snapshots[0], network.truth[0]
    few, every = (Propagation(graph, slots).refine(truth, 20, 1e-4) for slots in (6, 30))
    assert ami(few.labels, truth) == pytest.approx(ami(every.labels, truth), abs=0.02)


def test_following_a_stream_finds_its_drift():
    network = stream(nodes=1500, groups=4, degree=10, mixing=0.2, drift=0.15, snapshots=2)
    before = Propagation(network.snapshots[0], 8).refine(network.truth[0], 10, 1e-4)
    after = Propagation(network.snapshots[1], 8).follow(before, before.beliefs, 0.5, 20, 0)
    assert after.drift * 3 / 4 == pytest.approx(0.15, abs=0.02)  # a quarter are redrawn into their old group


def test_a_hub_with_thousands_of_edges_does_not_overflow():
    graph = commgym.load(nx.disjoint_union(nx.star_graph(3000), nx.star_graph(3000))).snapshots[0]
    halves = np.repeat(np.arange(2, dtype=np.int32), 3001)
    fit = Propagation(graph, 8).refine(halves, 5, 0)
    assert np.array_equal(fit.labels, halves)
    assert np.isfinite(fit.evidence)


def test_nearest_points_match_brute_force(monkeypatch):
    rng = np.random.default_rng(0)
    points = unit_rows(rng.standard_normal((1500, 6), np.float32))
    products = points @ points.T - 9 * np.eye(1500)
    exact = {(row, column) for row in range(1500) for column in np.argsort(-products[row])[:5]}
    assert set(zip(*similarity.nearest(points, 5, rng), strict=True)) == exact
    monkeypatch.setattr(similarity, "_EXACT_NODES", 0)
    assert len(exact & set(zip(*similarity.nearest(points, 5, rng), strict=True))) > 0.95 * len(exact)


def test_kmeans_finds_many_separate_clouds():
    rng, truth = np.random.default_rng(0), np.arange(900) % 30
    points = (rng.standard_normal((30, 10))[truth] + 0.05 * rng.standard_normal((900, 10))).astype(np.float32)
    assert ami(kmeans(points, 30, rng), truth) == 1
