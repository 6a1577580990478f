"""What holds for every registered agent."""

import importlib.util
import os
import re
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.agents.registry import AGENTS, find_agent
from commgym.graphs.generators import noisy_stream

OPTIMISERS = (
    "greedy",
    "multilevel",
    "memory",
    "annealing",
    "tabu",
    "mh",
    "mcts",
    "bat",
    "pso",
    "firefly",
    "cmab",
)
TIES = [(0, 1), (0, 2), (0, 5), (0, 6), (1, 2), (1, 4), (2, 3), (2, 5), (2, 6), (3, 4)]


def is_installed(name):
    return importlib.util.find_spec(getattr(find_agent(name), "library", "numpy")) is not None


@pytest.fixture(params=AGENTS)
def agent(request):
    if not is_installed(request.param):
        pytest.skip("needs the peers extra")
    return request.param


def skip_if_blind(agent):
    if agent.startswith("pair-"):
        pytest.skip("on a static graph it has one round, before it has seen anything")


def weighted(graph, weight):
    nx.set_edge_attributes(graph, weight, "weight")
    return graph


def test_the_result_is_a_partition_with_the_modularity_claimed(agent, churning, networkx_modularity):
    result = commgym.detect(churning, agent, seed=1)
    assert np.array_equal(result.labels >= 0, [snapshot.present for snapshot in churning.snapshots])
    expected = [
        networkx_modularity(churning, labels, snapshot) for snapshot, labels in enumerate(result.labels)
    ]
    assert result.modularities == pytest.approx(expected, abs=1e-9)
    assert nx.community.is_partition(churning.to_networkx(-1), result.communities)
    assert np.array_equal(commgym.detect(churning, agent, seed=1).labels, result.labels)


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.empty_graph(5), weighted(nx.path_graph(4), 0)])
def test_without_edge_weight_every_node_stays_alone(agent, graph):
    skip_if_blind(agent)
    result = commgym.detect(graph, agent)
    assert result.modularity == 0
    assert result.communities == [{node} for node in graph]


def test_isolated_nodes_stay_alone(agent):
    skip_if_blind(agent)
    graph = nx.barbell_graph(4, 0)
    graph.add_nodes_from(["x", "y", "z"])
    for seed in range(3):
        communities = commgym.detect(graph, agent, seed=seed).communities
        assert all({node} in communities for node in "xyz")


@pytest.mark.parametrize("weight", [1e-12, 1, 1e12])
def test_two_cliques_with_mixed_ids_are_found_at_any_scale(agent, weight):
    skip_if_blind(agent)
    ids = ["a", 1, (2, "b"), "1", 2.5, frozenset([3]), (), -7, "c", 100]
    graph = weighted(nx.relabel_nodes(nx.barbell_graph(5, 0), dict(enumerate(ids))), weight)
    communities = commgym.detect(graph, agent).communities
    assert nx.community.is_partition(graph, communities)
    if agent != "random":
        assert set(ids[:5]) in communities
        assert set(ids[5:]) in communities


def test_ties_do_not_go_round_in_circles(agent):
    for seed in range(5):
        assert commgym.detect(TIES, agent, seed=seed).modularity <= 0.155 + 1e-12


def test_an_online_agent_ignores_later_snapshots(agent):
    stream, other = noisy_stream(nodes=60, snapshots=4, seed=1), noisy_stream(nodes=60, snapshots=4, seed=2)
    changed = commgym.Network(stream.snapshots[:2] + other.snapshots[2:])
    if find_agent(agent).online:
        first, second = (commgym.detect(network, agent).labels[:2] for network in (stream, changed))
        assert np.array_equal(first, second)
    else:
        with pytest.raises(ValueError, match="reads later snapshots"):
            commgym.detect(stream, agent, reward="forecast")


def test_a_budget_is_kept_and_the_curve_rises(agent):
    skip_if_blind(agent)
    if not find_agent(agent).counts_evaluations:
        pytest.skip("its work cannot be counted")
    result = commgym.detect("lfr(nodes=300, seed=1)", agent, max_evaluations=30_000)
    assert 0 < result.evaluations <= 33_000
    assert result.marks == ()
    _, evaluations, _, best = np.array(result.curve).T
    assert (np.diff(evaluations) >= 0).all()
    assert (np.diff(best) > 0).all()
    assert best[-1] >= result.modularity - 1e-9


def unless_refused(graph, agent, **options):
    try:
        return commgym.detect(graph, agent, **options)
    except ValueError as error:
        assert re.search(r"cannot (follow|keep)|follows no other", str(error))
        assert not agent.startswith(OPTIMISERS)
        pytest.skip("it refuses")


def test_another_objective_is_followed_or_refused(agent):
    """At this density CPM wants each clique alone, where modularity joins them in pairs."""
    ring = nx.ring_of_cliques(30, 4)
    scale = 33 if agent in ("bat", "firefly", "pso") else 1  # fifty members share the budget
    result = unless_refused(ring, agent, objective="cpm", resolution=0.6, max_evaluations=60_000 * scale)
    sizes = np.array(list(map(len, result.communities)))
    inner = sum(ring.subgraph(community).size() for community in result.communities)
    assert result.objective == pytest.approx((inner - 0.3 * sizes @ sizes) / ring.size())
    assert result.modularity == pytest.approx(nx.community.modularity(ring, result.communities))
    assert result.curve[-1].modularity >= result.objective - 1e-9
    if agent != "random":
        assert sizes.max() == 4
        apart = commgym.detect("karate", agent, objective="cpm", resolution=9, max_evaluations=9000 * scale)
        assert len(apart.communities) > 25


def test_constraints_are_kept_or_refused(agent, churning):
    result = unless_refused(
        churning, agent, max_size=4, fixed={0: "a", 20: "a", 1: "b"}, max_evaluations=20_000
    )
    for labels in result.labels:
        assert np.bincount(labels[labels >= 0]).max(initial=0) <= 4
        first, far, near = (labels[result.nodes.index(node)] for node in (0, 20, 1))
        assert first == far or -1 in (first, far)
        assert near == -1 or near not in (first, far)


def test_an_unknown_parameter_gets_the_nearest_name(agent):
    with pytest.raises(ValueError, match="unknown parameter 'resolutoin'; did you mean 'resolution'"):
        commgym.detect("karate", agent, resolutoin=2)


def test_no_result_depends_on_the_hash_seed():
    script = (
        "import sys, commgym, networkx as nx\n"
        "graph = nx.relabel_nodes(nx.karate_club_graph(), lambda n: [n, str(n), ('t', n)][n % 3])\n"
        "for agent in sys.argv[1:]: print(commgym.detect([graph, graph], agent).labels.tolist())"
    )
    command = [sys.executable, "-c", script, *filter(is_installed, AGENTS)]
    first, second = (subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": s}) for s in "12")
    assert first == second
