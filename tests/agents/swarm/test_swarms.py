import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.agents.swarm import base
from commgym.agents.swarm.bat import Bat
from commgym.agents.swarm.operators import CC1
from commgym.agents.swarm.state import new_swarm
from commgym.partitions.random import random_state

each_swarm = pytest.mark.parametrize("agent", ["bat", "firefly", "pso"])
with_and_without = pytest.mark.parametrize("novelty", [False, True])
STREAM = [nx.gnm_random_graph(30, 90, seed) for seed in range(3)]


@pytest.fixture
def swarms(monkeypatch):
    """For each snapshot played: its swarm's labels and operators at the start, and the swarm at the end."""
    seen = []

    def recording(*arguments):
        swarm = new_swarm(*arguments)
        seen.append((swarm.solutions.repaired.copy(), swarm.operators.copy(), swarm))
        return swarm

    monkeypatch.setattr(base, "new_swarm", recording)
    return seen


@each_swarm
@with_and_without
def test_a_ring_of_cliques_is_found(agent, novelty):
    result = commgym.detect(nx.ring_of_cliques(5, 6), agent, novelty=novelty)
    assert sorted(map(sorted, result.communities)) == np.arange(30).reshape(5, 6).tolist()


@each_swarm
@with_and_without
def test_ten_times_the_generations_come_close_to_louvain(agent, novelty):
    stream = commgym.load("swarm-benchmark(communities=9, change=0.2, seed=500)")
    graphs = [stream.to_networkx(snapshot) for snapshot in (13, 14, 15)]  # across the abrupt change
    louvain = [nx.community.modularity(g, nx.community.louvain_communities(g, seed=0)) for g in graphs]
    assert commgym.detect(graphs, agent, novelty=novelty, generations=200).modularity > 0.9 * np.mean(louvain)


@each_swarm
def test_the_population_survives_a_snapshot_and_the_archive_does_not(agent, swarms):
    commgym.detect(STREAM, agent, population=10, generations=8, novelty_probability=1)
    (_, _, earlier), (labels, operators, _) = swarms[:2]
    assert (labels[:10] == earlier.solutions.repaired[:10]).all()
    assert (operators[:10] == earlier.operators[:10]).all() and (operators[:10] != CC1).any()
    assert (earlier.solutions.repaired[10:] >= 0).all() and (labels[10:] == -1).all()


@each_swarm
@with_and_without
def test_every_fitness_stays_exact_and_the_fittest_is_played(agent, novelty, swarms):
    result = commgym.detect(STREAM, agent, novelty=novelty, population=6, generations=40, resolution=1.5)
    for graph, modularity, (_, _, swarm) in zip(STREAM, result.modularities, swarms, strict=True):
        members = [
            [set(np.flatnonzero(row == label)) for label in set(row)] for row in swarm.solutions.labels[:6]
        ]
        expected = [nx.community.modularity(graph, member, resolution=1.5) for member in members]
        assert swarm.solutions.totals["value"][:6, 0] == pytest.approx(expected, abs=1e-12)
        assert modularity == pytest.approx(max(expected))
        assert novelty or (swarm.operators == CC1).all()
    assert {point.snapshot: point.modularity for point in result.curve} == pytest.approx(
        dict(enumerate(result.modularities))
    )


@each_swarm
def test_recording_diversity_changes_nothing(agent):
    plain, recorded = (
        commgym.detect(STREAM, agent, generations=7, record_diversity=record) for record in (False, True)
    )
    assert (plain.labels == recorded.labels).all() and plain.evaluations == recorded.evaluations
    assert plain.details == {"generations": [7, 7, 7]}
    diversity = np.array(recorded.details["diversity"])
    assert diversity.shape == (3, 7) and (diversity > 0).all() and (diversity <= 1).all()


@each_swarm
def test_the_seed_and_the_past_alone_decide(agent):
    whole, start, other = (
        commgym.detect(stream, agent, seed=seed, generations=3).labels
        for stream, seed in ((STREAM, 1), (STREAM[:2], 1), (STREAM, 2))
    )
    assert (whole[:2] == start).all() and (whole != other).any()


@each_swarm
def test_a_budget_replaces_the_default_length_and_is_kept_to_one_move(agent):
    result = commgym.detect(STREAM, agent, population=2, max_evaluations=200_000)
    assert 200_000 <= result.evaluations < 200_000 + 3 * 30
    assert min(result.details["generations"]) > 500
    assert (
        commgym.detect(STREAM, agent, generations=2, max_evaluations=10**9).details["generations"] == [2] * 3
    )


@each_swarm
def test_nodes_come_go_and_stand_alone(agent):
    first = nx.barbell_graph(4, 0)
    first.add_nodes_from(["lonely", "lonelier"])
    later = nx.relabel_nodes(nx.barbell_graph(4, 0), {0: "new"})
    stream = [first, nx.empty_graph(3), later, nx.Graph([("x", "y")]), nx.Graph([("x", "x")])]
    result = commgym.detect(stream, agent, generations=50)
    assert result.communities_at(0) == [{0, 1, 2, 3}, {4, 5, 6, 7}, {"lonely"}, {"lonelier"}]
    assert result.communities_at(1) == [{0}, {1}, {2}]
    assert {"new", 1, 2, 3} in result.communities_at(2)
    assert [result.communities_at(3), result.communities] == [[{"x", "y"}], [{"x"}]]
    assert commgym.detect(nx.empty_graph(1), agent, max_seconds=60).communities == [{0}]


@each_swarm
@pytest.mark.parametrize("weight", [1e-12, 1e12])
def test_the_scale_of_the_weights_does_not_matter(agent, weight):
    graph = nx.barbell_graph(5, 0)
    nx.set_edge_attributes(graph, weight, "weight")
    assert commgym.detect(graph, agent, generations=30).communities == [set(range(5)), set(range(5, 10))]


def test_a_bat_grows_quieter_with_each_success():
    bat, rng = Bat(population=4, loudness_decay=0.0), np.random.default_rng(0)
    bat.rng = rng
    bat._prepare()
    labels = np.tile(np.arange(34, dtype=np.int32), (4, 1))
    swarm = new_swarm(commgym.load("karate").snapshots[0], labels, np.full(4, CC1), random_state(rng))
    bat._search(swarm, 200, 10**9)
    assert (bat._calls.loudness == 0).all()
    assert (swarm.solutions.counts >= 30).all()  # four successes, each of one move, and no more


@each_swarm
def test_as_printed_starts_from_as_many_labels_as_nodes_and_has_the_papers_length(agent, swarms):
    for as_printed in False, True:
        result = commgym.detect(nx.cycle_graph(100), agent, population=4, as_printed=as_printed)
    ours, printed = (labels[:4].max(axis=1) + 1 for labels, _, _ in swarms)
    assert ours.max() <= 20 and printed.mean() == pytest.approx(100 * (1 - 0.99**100), abs=6)
    assert result.details["generations"] == [50]


def test_as_printed_has_no_elite_search_no_inertia_and_one_wandering_firefly():
    def trials(agent, **settings):
        settings |= {"novelty": False, "population": 10, "generations": 1}
        return commgym.detect(nx.cycle_graph(300), agent, **settings).evaluations

    assert trials("bat", as_printed=True) <= 10 * 301 < trials("bat")
    assert trials("bat", elite_search=False) <= 10 * 301
    # Two nodes draw from two labels either way, so the same swarm plays, and inertia alone would differ.
    printed, without, ours = (
        commgym.detect([(0, 1)], "pso", generations=50, **settings).evaluations
        for settings in ({"as_printed": True}, {"inertia": 0}, {"inertia": 1})
    )
    assert printed == without < ours
    # Of two fireflies that attract without force, the dimmer makes one trial, and each that wanders another.
    pair = {"novelty": False, "population": 2, "generations": 1, "absorption": 1e6}
    graph = nx.les_miserables_graph()
    counts = [commgym.detect(graph, "firefly", as_printed=flag, **pair).evaluations for flag in (True, False)]
    assert counts == [2, 3]


def test_absorption_and_inertia_set_the_number_of_trials():
    def trials(agent, **settings):
        return commgym.detect("karate", agent, novelty=False, generations=5, **settings).evaluations

    assert trials("firefly", absorption=0) > trials("firefly") > trials("firefly", absorption=100)
    assert trials("pso", inertia=0) < trials("pso") < trials("pso", inertia=1) <= 5 * 50 * 34


@pytest.mark.parametrize(
    ("agent", "name", "value"),
    [
        ("bat", "novelty", "yes"),
        ("bat", "population", 1),
        ("bat", "generations", 0),
        ("bat", "loudness_decay", 2),
        ("bat", "pulse_growth", -1),
        ("bat", "elite_search", 0),
        ("firefly", "novelty_probability", 1.5),
        ("firefly", "absorption", float("nan")),
        ("pso", "reinsertions", -1),
        ("pso", "record_diversity", 1),
        ("pso", "inertia", 2),
    ],
)
def test_a_bad_parameter_is_named(agent, name, value):
    with pytest.raises(ValueError, match=name):
        commgym.detect("karate", agent, **{name: value})


def test_a_population_that_needs_too_much_memory_is_refused():
    with pytest.raises(ValueError, match=r"needs 8\.8 GB"):
        commgym.detect(nx.empty_graph(110_000), "pso", population=1000)
