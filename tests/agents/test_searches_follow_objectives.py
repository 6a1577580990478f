"""`mh` and the swarms under other objectives, constraints and small budgets."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.partitions.objectives.registry import OBJECTIVES

RING = nx.ring_of_cliques(6, 5)
CLIQUES = [set(range(first, first + 5)) for first in range(0, 30, 5)]

each_search = pytest.mark.parametrize(
    "search",
    [{"agent": "mh"}, {"agent": "mh", "levels": 1}, *({"agent": name} for name in ("bat", "firefly", "pso"))],
    ids=lambda search: " ".join(map(str, search.values())),
)


def pairs(inner, volume, size, total):
    return inner - (size - 2) ** 2


def fails_on_three(inner, volume, size, total):
    return np.nan if size == 3 else inner


@each_search
@pytest.mark.parametrize("objective", [*OBJECTIVES, pairs])
@pytest.mark.parametrize("constraints", [{}, {"max_size": 5, "fixed": {0: "a", 9: "a", 1: "b", 20: "c"}}])
def test_the_value_kept_move_by_move_is_the_real_one(search, objective, constraints, churning):
    length = {"sweeps": 30} if search["agent"] == "mh" else {"generations": 10, "population": 6}
    result = commgym.detect(churning, objective=objective, **search, **length, **constraints)
    # The curve has the search's own values, and then the final labels' if that is higher.
    best = {point.snapshot: point for point in result.curve}
    if search["agent"] != "mh":  # a chain may leave its best
        assert [point.modularity for point in best.values()] == pytest.approx(result.objectives, abs=1e-9)
    for labels in result.labels if constraints else ():
        assert max(Counter(labels[labels >= 0]).values(), default=0) <= 5
        a, also_a, b, c = (labels[result.nodes.index(node)] for node in (0, 9, 1, 20))
        assert a == also_a or min(a, also_a) < 0
        held = [label for label in (max(a, also_a), b, c) if label >= 0]
        assert len(set(held)) == len(held)


@each_search
def test_another_objective_gives_other_communities(search):
    assert {len(nodes) for nodes in commgym.detect(RING, objective=pairs, **search).communities} <= {2, 3, 4}
    for objective, resolution in ("cpm", 0.5), ("map-equation", 1):
        found = commgym.detect(RING, objective=objective, resolution=resolution, **search).communities
        assert sorted(found, key=min) == CLIQUES


@each_search
def test_a_users_objective_that_returns_no_number_is_an_error(search):
    with pytest.raises(ValueError, match="fails_on_three returned nan"):
        commgym.detect(RING, objective=fails_on_three, **search)


@each_search
@pytest.mark.parametrize("graph", ["lfr(nodes=500)", "noisy-stream(nodes=100, snapshots=5)"])
def test_a_small_budget_is_kept_within_a_tenth(search, graph):
    network = commgym.load(graph)
    for budget in 100, 300, 1000, 3000, 10_000:
        result = commgym.detect(network, max_evaluations=budget, **search)
        assert budget <= result.evaluations <= 1.1 * budget
        assert result.marks == ()
