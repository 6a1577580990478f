"""The Metropolis-Hastings chain against enumeration, and its hierarchy against plain aggregation."""

from collections import Counter

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.agents.meter import Meter
from commgym.agents.mh.agent import MetropolisHastings
from commgym.agents.mh.hierarchy import END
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


@pytest.mark.parametrize(
    ("edges", "settings"),
    [
        (TRIANGLES, {"alpha": 0.5}),
        (LOPSIDED, {"alpha": 0.2, "resolution": 1.4}),
        (APART, {"alpha": 0.3}),
        (LOPSIDED, {"proposal": "neighbour"}),
    ],
)
def test_the_flat_chain_samples_exp_lambda_q(edges, settings, networkx_modularity):
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges)
    network = commgym.load(graph)
    states = partitions(len(graph))
    law = np.exp(
        [5 * networkx_modularity(network, state, 0, settings.get("resolution", 1)) for state in states]
    )
    result = commgym.detect(
        network, "mh", levels=1, lambda_=5, sweeps=300_000, thin=8 * len(graph), **settings
    )
    (samples,) = result.details["samples"]
    counts = Counter(map(canonical, samples.tolist()))
    seen, expected = np.array([counts[state] for state in states]), law / law.sum() * len(samples)
    # Chi-squared per state is about 1 for the right law. With the ratio as printed, the mixture fails this.
    assert ((seen - expected) ** 2 / expected).mean() < 1.5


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
        assert agent._chain.counters["modularity"][0] == pytest.approx(env.modularity, abs=1e-9)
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
    flat, printed, default = (
        commgym.detect(network, "mh", sweeps=100, **settings).modularity
        for settings in ({"levels": 1}, {"rebuilds": 0}, {})
    )
    assert flat < printed < default
    assert default > commgym.detect(network).modularity - 0.01


def test_the_chain_carries_on_across_snapshots():
    (graph,) = noisy_stream(snapshots=1).snapshots
    result = commgym.detect(commgym.Network([graph] * 8), "mh", sweeps=3, lambda_=1e5)
    assert result.modularities[-1] > result.modularities[0] + 0.05


@pytest.mark.parametrize("levels", [1, 4])
def test_the_optimiser_keeps_components_apart(levels):
    graph = nx.disjoint_union_all([nx.complete_graph(30), *[nx.path_graph(2)] * 20, nx.Graph([(0, 0)])])
    communities = commgym.detect(graph, "mh", levels=levels).communities
    assert all(nx.is_connected(graph.subgraph(nodes)) for nodes in communities)
