"""Gains, aggregation, decayed sums, the hash table and the random generator."""

import networkx as nx
import numba
import numpy as np
import pytest
from scipy import stats

import commgym
from commgym.graphs.snapshot import to_matrix
from commgym.partitions.blocks import aggregate
from commgym.partitions.memory import among_present, remember
from commgym.partitions.offers import shuffle_queue
from commgym.partitions.pair_table import claim_slot, new_table, release_slot
from commgym.partitions.random import random_state
from commgym.partitions.state import ALONE, modularity, move_node, new_partition, singletons


@numba.njit
def move(graph, partition, node, target):
    return move_node(graph, partition, node, target)


@numba.njit
def add_to_table(table, first, second, change):
    slot = claim_slot(table, first, second)
    table.values[slot] += change
    value = table.values[slot]
    if value == 0:
        release_slot(table, slot)
    return value


def random_network(seed, spread):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(15, 35, seed=seed)
    graph.add_edges_from([(0, 0), (7, 7)])
    graph.add_node(15)
    nx.set_edge_attributes(
        graph, {edge: 10 ** rng.uniform(-spread, spread) for edge in graph.edges}, "weight"
    )
    return commgym.load(graph), rng


@pytest.mark.parametrize(("seed", "spread", "resolution"), [(0, 0, 1), (1, 1, 0.5), (2, 12, 2.5), (3, 1, 0)])
def test_each_gain_is_the_change_that_networkx_sees(seed, spread, resolution, networkx_modularity):
    network, rng = random_network(seed, spread)
    (graph,) = network.snapshots
    partition = new_partition(graph, singletons(graph), resolution)
    before = networkx_modularity(network, partition.labels, 0, resolution)
    for _ in range(200):
        target = ALONE if rng.random() < 0.2 else int(rng.choice(partition.labels))
        gain = move(graph, partition, rng.integers(16), target)
        after = networkx_modularity(network, partition.labels, 0, resolution)
        assert gain == pytest.approx(after - before, abs=1e-12)
        assert partition.totals["modularity"][0] == pytest.approx(after, abs=1e-12)
        before = after


@pytest.mark.parametrize("seed", range(5))
def test_aggregation_keeps_modularity(seed, networkx_modularity):
    network, rng = random_network(seed, 1)
    blocks, labels = rng.integers(6, size=16, dtype=np.int32), rng.integers(3, size=6, dtype=np.int32)
    coarse = aggregate(network.snapshots[0], blocks, 6)
    assert modularity(coarse, labels, 1.2) == pytest.approx(
        networkx_modularity(network, labels[blocks], 0, 1.2)
    )


def test_a_decayed_sum_matches_dense_matrices(churning):
    memory, dense = None, 0
    for graph in churning.snapshots:
        memory = remember(memory, graph, 0.7)
        dense = 0.7 * dense + to_matrix(graph).toarray() + np.diag(graph.loops)
        assert to_matrix(memory).toarray() + np.diag(memory.loops) == pytest.approx(dense)
        visible = dense * np.outer(graph.present, graph.present)
        assert among_present(memory, graph).strength == pytest.approx(visible.sum(1) + visible.diagonal())


def test_old_edges_are_forgotten():
    old, new = commgym.load([nx.Graph([(0, 1)]), nx.Graph([(1, 2)])]).snapshots
    memory = old
    for _ in range(7):
        memory = remember(memory, new, 0.5)
    assert memory.neighbours.tolist() == [2, 1]


def test_the_table_behaves_as_a_dict():
    table, counts, rng = new_table(36), {}, np.random.default_rng(0)
    for first, second in rng.integers(6, size=(3000, 2)).tolist():
        change = -1 if counts.get((first, second)) and rng.random() < 0.7 else 1
        counts[first, second] = counts.get((first, second), 0) + change
        assert add_to_table(table, first, second, change) == counts[first, second]


def test_shuffles_are_uniform():
    random, orders = random_state(np.random.default_rng(0)), []
    for _ in range(30_000):
        values = np.arange(4, dtype=np.int32)
        shuffle_queue(random, values)
        orders.append(values)
    counts = np.unique(orders, axis=0, return_counts=True)[1]
    assert len(counts) == 24
    assert stats.chisquare(counts).pvalue > 0.001
