import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import commgym
from commgym._common.jit import lean_kernel
from commgym.agents.swarm.encoding import hamming, repair
from commgym.agents.swarm.generation import end_turn, fly
from commgym.agents.swarm.novelty import diversity
from commgym.agents.swarm.operators import CC1, CC3, CE1, CE3, OPERATORS, best_trial, take_trial
from commgym.agents.swarm.state import fitness, new_swarm
from commgym.partitions.matching import renumber
from commgym.partitions.random import random_state


@lean_kernel
def repair_kernel(labels, repaired, occupied, numbers):
    return repair(labels, repaired, occupied, numbers)


@lean_kernel
def hamming_kernel(first, second):
    return hamming(first, second)


@lean_kernel
def try_moves(swarm, operator, trials, take):
    gain = best_trial(swarm, 0, operator, trials)
    if take:
        take_trial(swarm, 0)
    return gain


@lean_kernel
def fly_once(swarm, member, origin, trials):
    return fly(swarm, member, origin, trials, fitness(swarm.solutions, member))


@lean_kernel
def end_generation(swarm):
    end_turn(swarm, 1)


def repaired(labels):
    labels = np.array(labels, np.int32)
    result, occupied, numbers = np.empty_like(labels), np.empty_like(labels), np.full_like(labels, -1)
    count = repair_kernel(labels, result, occupied, numbers)
    assert (numbers == -1).all()
    assert (occupied[:count][result[labels >= 0]] == labels[labels >= 0]).all()
    return result


def swarm_of(graph, rows, seed=0, **options):
    labels, operators = np.array(rows, np.int32), np.full(len(rows), CC1, np.int32)
    snapshot = commgym.load(graph).snapshots[0]
    return new_swarm(snapshot, labels, operators, random_state(np.random.default_rng(seed)), **options)


def score(graph, labels, resolution=1.0):
    communities = [np.flatnonzero(labels == label).tolist() for label in set(labels)]
    return nx.community.modularity(graph, communities, resolution=resolution)


def test_the_papers_repair_example():
    expected = [1, 1, 1, 2, 2, 3, 1, 3, 2, 3, 2, 3]  # the paper counts from 1
    assert (repaired([4, 4, 4, 3, 3, 5, 4, 5, 3, 5, 3, 5]) + 1).tolist() == expected
    assert (repaired([7, 7, 7, 1, 1, 8, 7, 8, 1, 8, 1, 8]) + 1).tolist() == expected


def test_the_papers_hamming_example():
    first, second = np.array([[1, 1, 1, 2, 2, 2, 2, 3, 2, 1], [1, 1, 2, 2, 3, 2, 2, 3, 2, 2]], np.int32)
    assert hamming_kernel(first, second) == 3


def test_repair_and_hamming_agree_with_numpy():
    rng = np.random.default_rng(0)
    for size in range(1, 80):
        first, second = rng.integers(-1, size, (2, size), np.int32)
        assert (repaired(first) == renumber(first)).all()
        assert hamming_kernel(first, second) == np.count_nonzero(first != second)


@pytest.mark.parametrize(
    ("operator", "moved", "founded"), [(CE1, 1, {0}), (CE3, 3, {0}), (CC1, 1, {0, 1}), (CC3, 3, {0, 1, 2, 3})]
)
def test_each_operators_effect(operator, moved, founded):
    start, network = np.arange(12) % 3, commgym.load(nx.cycle_graph(12))
    seen = set()
    for seed in range(300):
        swarm = swarm_of(network, [start], seed)
        try_moves(swarm, operator, 1, True)
        labels = swarm.solutions.labels[0]
        assert np.count_nonzero(labels != start) == moved == swarm.clock["evaluations"][0]
        seen.add(len(set(labels)) - 3)
    assert seen == founded


@pytest.mark.parametrize(("operator", "targets"), [(CE1, 2), (CC1, 3)])
def test_nodes_and_targets_are_drawn_evenly(operator, targets):
    swarm = swarm_of(nx.path_graph(6), [[0, 0, 0, 0, 4, 2]])
    draws = Counter()
    for _ in range(6000):
        try_moves(swarm, operator, 1, False)
        draws[swarm.moves["node"][1, 0], swarm.moves["target"][1, 0]] += 1
    assert len(draws) == 6 * targets
    assert list(draws.values()) == pytest.approx([1000 / targets] * len(draws), rel=0.2)


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize("size", [1, 2, 3, 9])
def test_a_trial_leaves_no_trace_and_its_gain_is_the_real_change(operator, size):
    rng = np.random.default_rng(size)
    graph = nx.empty_graph(size)
    graph.add_edges_from(nx.cycle_graph(size).edges)
    graph.add_weighted_edges_from((*rng.integers(size, size=2).tolist(), rng.random()) for _ in range(size))
    swarm = swarm_of(graph, [np.arange(size)], objective=1.3)
    held = swarm.solutions
    for trials in rng.integers(1, 6, 60).tolist():
        labels, communities = held.labels[0].copy(), held.communities[0].copy()
        try_moves(swarm, operator, trials, False)
        assert (held.labels[0] == labels).all() and (
            held.communities["units"][0] == communities["units"]
        ).all()
        gain = try_moves(swarm, operator, trials, True)
        after = score(graph, held.labels[0], 1.3)
        assert gain == pytest.approx(after - score(graph, labels, 1.3), abs=1e-12)
        assert held.totals["value"][0, 0] == pytest.approx(after, abs=1e-12)
        assert (held.repaired[0] == renumber(held.labels[0])).all()


def test_enough_trials_find_the_best_single_move():
    graph, start = nx.ring_of_cliques(3, 3), np.array([0, 0, 1, 2, 0, 1, 1, 2, 0])
    outcomes = [np.where(np.arange(9) == node, target, start) for node in graph for target in range(4)]
    best = max(score(graph, labels) for labels in outcomes) - score(graph, start)
    assert try_moves(swarm_of(graph, [start]), CC1, 1000, False) == pytest.approx(best)


def test_the_loser_is_archived_with_a_random_operator():
    graph, optimum, poor = nx.barbell_graph(4, 0), np.arange(8) // 4, np.arange(8) % 2
    operators = set()
    for seed in range(20):
        swarm = swarm_of(graph, [optimum, poor], seed, novelty_probability=1.0)
        swarm.clock["reinserting"] = 1
        held = swarm.solutions
        assert not fly_once(swarm, 0, 0, 8)
        assert (held.repaired[0] == optimum).all()
        assert np.count_nonzero(held.labels[2] != optimum) == 1
        assert fly_once(swarm, 1, 0, 8)  # anything next to the optimum beats it
        assert (held.repaired[3] == poor).all()
        assert np.count_nonzero(held.labels[1] != optimum) == 1
        assert held.totals["value"][:, 0] == pytest.approx([score(graph, row) for row in held.labels])
        assert (swarm.operators[:2] == CC1).all()
        operators.update(swarm.operators[2:].tolist())
    assert operators == set(OPERATORS)


@pytest.mark.parametrize("seed", range(5))
def test_the_most_novel_replace_the_weakest_and_bring_their_operators(seed):
    rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(200, 1500, seed)
    swarm = swarm_of(graph, rng.integers(4, size=(10, 200)), novelty_probability=1.0, reinsertions=3)
    for mine, archived in zip(
        swarm.solutions, swarm_of(graph, rng.integers(4, size=(10, 200))).solutions, strict=True
    ):
        mine[10:] = archived
    swarm.operators[10:] = rng.choice([CE1, CE3, CC3], 10)
    before, operators = swarm.solutions.repaired.copy(), swarm.operators.copy()
    novelty = (before[10:, None] != before[:10]).sum(axis=(1, 2))
    weakest = np.argsort([score(graph, labels) for labels in before[:10]])[:3]
    sources = np.arange(10)
    sources[weakest] = 10 + np.argsort(-novelty, kind="stable")[:3]
    swarm.clock["reinserting"] = 1
    end_generation(swarm)
    assert (swarm.solutions.repaired[:10] == before[sources]).all()
    assert (swarm.operators[:10] == operators[sources]).all()
    assert swarm.clock["leader"][0] == np.argmax([score(graph, labels) for labels in before[sources]])


def test_diversity_is_the_mean_distance_between_repaired_members():
    rows = np.random.default_rng(0).integers(5, size=(6, 20))
    distances = [np.count_nonzero(renumber(a) != renumber(b)) for a, b in itertools.combinations(rows, 2)]
    assert diversity(swarm_of(nx.path_graph(20), rows).solutions, 6) == pytest.approx(np.mean(distances))
