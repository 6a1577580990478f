"""The Metropolis-Hastings chain against enumeration, and its hierarchy against plain aggregation."""

import itertools
from collections import Counter
from functools import partial

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.agents.meter import Meter
from commgym.agents.mh.agent import MetropolisHastings
from commgym.agents.mh.hierarchy import END
from commgym.agents.mh.terms import hierarchy_terms
from commgym.agents.run import agent_rng
from commgym.graphs.generators import clustered, noisy_stream
from commgym.partitions.matching import align

TRIANGLES = [(0, 1, 1), (1, 2, 1), (0, 2, 1), (3, 4, 1), (4, 5, 1), (3, 5, 1), (2, 3, 1)]
LOPSIDED = [(0, 1, 3), (1, 2, 0.5), (0, 2, 1), (2, 2, 2), (2, 3, 1), (3, 4, 4)]
APART = [(0, 1, 1), (2, 3, 2), (4, 4, 1)]  # its frontier is often empty


def partitions(count):
    """Every partition, as labels in order of first appearance."""
    if count == 0:
        return [()]
    return [
        (*labels, last) for labels in partitions(count - 1) for last in range(max(labels, default=-1) + 2)
    ]


def canonical(labels):
    names = {}
    return tuple(names.setdefault(label, len(names)) for label in labels)


def sample(edges, sweeps=300_000, **settings):
    """The network, and how often the flat chain at lambda 5 stood on each partition."""
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges)
    network = commgym.load(graph)
    result = commgym.detect(
        network, "mh", levels=1, lambda_=5, sweeps=sweeps, thin=8 * len(graph), **settings
    )
    return network, Counter(map(canonical, result.details["samples"][0].tolist()))


def misfit(counts, states, modularity):
    """Chi-squared per state against exp(5 x modularity) on these states. It is about 1 for that law."""
    law = np.exp([5 * modularity(state) for state in states])
    seen, expected = np.array([counts[state] for state in states]), law / law.sum() * counts.total()
    return ((seen - expected) ** 2 / expected).mean()


@pytest.mark.parametrize(
    ("edges", "settings"),
    [
        (TRIANGLES, {"alpha": 0.5}),
        (LOPSIDED, {"alpha": 0.2, "resolution": 1.4}),
        (APART, {"alpha": 0.3}),
        (LOPSIDED, {"proposal": "neighbour"}),
        (TRIANGLES, {"alpha": 0.5, "as_printed": True}),
    ],
)
def test_the_flat_chain_samples_exp_lambda_q_but_not_as_printed(edges, settings, networkx_modularity):
    network, counts = sample(edges, **settings)
    modularity = partial(networkx_modularity, network, resolution=settings.get("resolution", 1))
    assert (misfit(counts, partitions(len(network.nodes)), modularity) > 1.5) == ("as_printed" in settings)


def test_the_neighbour_proposal_has_the_law_only_on_the_partitions_that_it_reaches(networkx_modularity):
    network, counts = sample([(node, node + 1, 1) for node in range(6)], proposal="neighbour")
    # On a path, one community cannot get past another: no a < b < c < d has a with c, and b with d.
    reached = [
        state
        for state in partitions(7)
        if not any(a == c != b == d for a, b, c, d in itertools.combinations(state, 4))
    ]
    assert (len(reached), len(partitions(7))) == (429, 877)
    assert set(counts) == set(reached)
    assert misfit(counts, reached, partial(networkx_modularity, network)) < 1.5


def test_the_law_follows_the_objective_on_the_partitions_that_the_constraints_allow():
    _, counts = sample(TRIANGLES, 60_000, objective="cpm", resolution=0.4, max_size=3, fixed={0: "a", 5: "b"})
    allowed = [s for s in partitions(6) if max(Counter(s).values()) <= 3 and s[0] != s[5]]

    def cpm(state):
        inner = sum(state[u] == state[v] for u, v, _ in TRIANGLES)
        return (inner - 0.4 * sum(size**2 for size in Counter(state).values()) / 2) / 7

    assert set(counts) == set(allowed)
    assert misfit(counts, allowed, cpm) < 1.5


def test_as_printed_is_the_chain_at_a_fixed_lambda_without_the_optimisers_aids():
    network = clustered(nodes=300, seed=77)
    edges = network.to_networkx().number_of_edges()
    # This proposal's ratio is printed correctly, so nothing else tells the two apart.
    printed, fixed, ours = (
        commgym.detect(network, "mh", proposal="neighbour", sweeps=50, **settings)
        for settings in ({"as_printed": True}, {"lambda_": 4 * edges}, {})
    )
    assert np.array_equal(printed.labels, fixed.labels)
    assert printed.evaluations == 50 * 300 < ours.evaluations
    assert printed.modularity < ours.modularity


@pytest.mark.parametrize("settings", [{}, {"lambda_": 40, "proposal": "neighbour"}])
def test_stepping_free_move_gives_the_compiled_result(settings, churning):
    agent = MetropolisHastings(levels=1, sweeps=20, **settings)
    env_id, options = agent.environment(budgeted=False)
    env = gym.make(env_id, graph=churning, **options)
    env.reset(seed=3)
    agent.start(env.unwrapped, agent_rng(3))
    while not env.step(agent.act(env.unwrapped))[2]:
        pass
    compiled = commgym.detect(churning, "mh", seed=3, levels=1, sweeps=20, **settings)
    assert np.array_equal(align(np.array(env.unwrapped.history)), compiled.labels)
    assert compiled.details["acceptance"][0] > 0


@pytest.mark.parametrize("proposal", ["mixture", "neighbour"])
def test_the_hierarchy_stays_equal_to_a_fresh_aggregation(proposal, churning):
    agent = MetropolisHastings(levels=3, lambda_=30, sweeps=200, alpha=0.4, proposal=proposal)
    env = gym.make("commgym/BatchMove-v0", graph=churning, steps=2).unwrapped
    env.reset(seed=0)
    agent.start(env, agent_rng(0))
    width = len(churning.nodes)
    for snapshot, graph in enumerate(churning.snapshots):
        agent.play(env, Meter(1))
        hierarchy, ancestry = agent._chain.hierarchy, agent.details()["hierarchy"]
        assert agent._chain.counters["value"][0] == pytest.approx(env.modularity, abs=1e-9)
        groupings = [np.arange(width), *ancestry]
        position = {node: place for place, node in enumerate(churning.nodes)}
        for level in range(3):
            own, parent = groupings[level] + level * width, groupings[level + 1]
            weights, frontier = Counter(), set()
            for source, target, weight in churning.to_networkx(snapshot).to_directed().edges(data="weight"):
                source, target = position[source], position[target]
                if own[source] != own[target]:
                    weights[own[source], own[target]] += weight
                if parent[source] != parent[target]:
                    frontier.add(own[source])
            assert kept_weights(hierarchy, members(hierarchy.alive, level)) == pytest.approx(dict(weights))
            assert members(hierarchy.frontier, level) == frontier
            assert members(hierarchy.alive, level) == set(own[graph.present])
        env.end_snapshot()


@pytest.mark.parametrize("objective", ["modularity", "cpm", "map-equation", "block-model"])
@pytest.mark.parametrize("settings", [{"lambda_": 0.5}, {"rebuilds": 2}])
def test_every_blocks_totals_and_the_value_stay_exact(objective, settings, churning):
    agent = MetropolisHastings(levels=3, sweeps=100, alpha=0.4, **settings)
    constraints = {"max_size": 9, "fixed": {0: "a", 9: "a", 1: "b"}}
    env = gym.make(
        "commgym/BatchMove-v0", graph=churning, steps=2, objective=objective, **constraints
    ).unwrapped
    env.reset(seed=0)
    agent.start(env, agent_rng(0))
    for graph in churning.snapshots:
        agent.play(env, Meter(1))
        assert agent._chain.counters["value"][0] == pytest.approx(env.value, abs=1e-8)
        fresh = hierarchy_terms(graph, agent.details()["hierarchy"], env.objective).communities
        for field in "inner", "volume", "nodes", "fixed":
            assert agent._chain.terms.communities[field] == pytest.approx(fresh[field], abs=1e-9)
        env.end_snapshot()


def members(node_sets, level):
    return set(node_sets.order[level * node_sets.width :][: node_sets.sizes[level]])


def kept_weights(hierarchy, nodes):
    weights = {}
    for node in nodes:
        arc = hierarchy.nodes["first_arc"][node]
        while arc != END:
            weights[node, hierarchy.arcs["head"][arc]] = hierarchy.arcs["weight"][arc]
            arc = hierarchy.arcs["next"][arc]
    return weights


def test_the_hierarchy_and_its_rebuilding_each_pay():
    network = clustered(nodes=800, seed=77)
    flat, layered, default = (
        commgym.detect(network, "mh", sweeps=100, **settings).modularity
        for settings in ({"levels": 1}, {"rebuilds": 0}, {})
    )
    assert flat < layered < default
    assert default > commgym.detect(network).modularity - 0.01


def test_the_block_model_leads_away_from_singletons_to_planted_groups():
    planted = commgym.load("planted(nodes=120, groups=4, degree=12, mixing=0.1)")
    assert commgym.detect(planted, "mh", objective="block-model", sweeps=100).ami > 0.95


def test_the_chain_carries_on_across_snapshots():
    (graph,) = noisy_stream(snapshots=1).snapshots
    result = commgym.detect(commgym.Network([graph] * 8), "mh", sweeps=3, lambda_=1e5)
    assert result.modularities[-1] > result.modularities[0] + 0.05


@pytest.mark.parametrize("levels", [1, 4])
def test_the_optimiser_keeps_components_apart(levels):
    graph = nx.disjoint_union_all([nx.complete_graph(30), *[nx.path_graph(2)] * 20, nx.Graph([(0, 0)])])
    communities = commgym.detect(graph, "mh", levels=levels).communities
    assert all(nx.is_connected(graph.subgraph(nodes)) for nodes in communities)
