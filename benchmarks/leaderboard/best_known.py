"""The search for the partitions that score 1 on the `optimise` track."""

import numpy as np

import commgym
from commgym._common.arrays import Ints
from commgym.graphs.snapshot import edge_count
from commgym.partitions.matching import renumber
from commgym.partitions.offers import climb
from commgym.partitions.playing import UNLIMITED, play_traversal
from commgym.partitions.random import random_state
from commgym.partitions.state import modularity
from commgym.partitions.traversal import Traversal

ANNEALED, RESTARTS, CHILDREN = 3, 9, 200
ANNEALING_EVALUATIONS_PER_EDGE = 7000


def search(network: commgym.Network) -> Ints:
    """Breed long runs of `annealing` and restarts of `multilevel`.

    A child starts from the groups on which two parents agree, and replaces the worse one if it beats it.
    """
    graph, rng = network.snapshots[0], np.random.default_rng(0)
    random, nodes = random_state(rng), len(network.nodes)

    def polished(labels: Ints, sweeps: int) -> tuple[float, Ints]:
        traversal = Traversal(graph, renumber(labels), random, objective=1.0, sweeps=sweeps, multilevel=True)
        play_traversal(traversal, UNLIMITED, climb)
        return modularity(graph, traversal.labels), renumber(traversal.labels)

    budget = ANNEALING_EVALUATIONS_PER_EDGE * edge_count(graph)
    annealed = [
        commgym.detect(network, "annealing", seed=seed, max_evaluations=budget, temperature=0.6).labels[0]
        for seed in range(ANNEALED)
    ]
    population = [polished(start, 4) for start in annealed + [np.arange(nodes)] * RESTARTS]
    for _ in range(CHILDREN):
        worse, better = sorted(rng.choice(len(population), 2, replace=False), key=lambda i: population[i][0])
        agreed = np.unique(
            population[worse][1] * np.int64(nodes) + population[better][1], return_inverse=True
        )
        child = polished(agreed[1], 2)
        if child[0] > population[worse][0] and child[0] != population[better][0]:
            population[worse] = child
    return polished(max(population, key=lambda member: member[0])[1], 10)[1]
