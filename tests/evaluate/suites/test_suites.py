import json
import sys

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from commgym import load
from commgym.cli import main
from commgym.evaluate.suites.catalogue import SUITES, suite_file
from commgym.evaluate.suites.plan import fingerprint, make_plan
from commgym.evaluate.suites.suite import read_suite
from commgym.graphs.generators.registry import GENERATORS
from commgym.graphs.generators.swarm import swarm_instances

GOOD = 'graphs = ["karate"]\nagents = ["greedy"]\n'
MANY = list(range(1000))
GRID = ", ".join(f"{key} = {MANY[:200]}" for key in "abcd")


def plan(source=None, **keys):
    return make_plan(read_suite(source, keys), lambda line: None)


def names(planned, field):
    return list(dict.fromkeys(getattr(setup, field) for setup in planned.setups.values()))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GOOD + "seed = 3", "unknown key 'seed'; did you mean 'seeds'?"),
        (GOOD + "seeds = 0", "seeds: the count must be"),
        (GOOD + 'seeds = "ten"', "seeds: the count must be"),
        (GOOD + "seeds = [1, 1]", "seeds: a seed is listed twice"),
        (GOOD + "budget = 5", "budget: it must be a table"),
        (GOOD + "budget = {evaluation = 5}", "budget: unknown key 'evaluation'"),
        (GOOD + "budget = {seconds = -1}", "budget: seconds must be"),
        (GOOD + 'reward = "forcast"', "unknown reward 'forcast'"),
        (GOOD + "settings = {swepes = 1}", "settings: unknown parameter 'swepes'; did you mean 'sweeps'?"),
        (GOOD + 'score = "forecast"', "score: forecast needs a stream"),
        (GOOD + 'score = "communities"', "score: communities cannot rank"),
        (GOOD + 'control = "mh"', "control: unknown agent 'mh'"),
        (GOOD + "timeout = 0", "timeout: "),
        (GOOD + "version = 2", "version 2 needs a newer commgym"),
        (GOOD + "title = 3", "title must be"),
        (GOOD + "published = [{figures = {karat = {greedy = 1}}}]", "published: unknown graph 'karat'"),
        (GOOD + "comparisons = [{}, {sedes = 2}]", "comparisons[1]: unknown key 'sedes'"),
        (GOOD + 'score = "mine.py:os"', "score: the score os must be a function"),
        (GOOD + 'objective = "cmp"', "did you mean 'cpm'?"),
        (GOOD + "blind = 1", "blind: it must be true or false"),
        (GOOD + 'blind = true\nreward = "ami"', "needs ground truth"),
        (GOOD + "seeds = ", "suite.toml: Invalid value"),
        ('agents = ["greedy"]', "the key 'graphs' is missing"),
        ("graphs = []", "graphs: it must be a list of one entry or more"),
        ('graphs = ["karate", "karat"]', "graphs[1]: unknown data set"),
        ('graphs = ["karate", "karate"]', "graphs: two entries are called 'karate'"),
        ("graphs = [3]", "graphs[0]: source must be"),
        ('graphs = ["gone.csv"]', "graphs[0]: "),
        ('graphs = [{source = "lfr", node = 9}]', "graphs[0]: unknown lfr parameter 'node'"),
        ('graphs = [{source = "karate", windw = 9}]', "graphs[0]: unknown option 'windw'"),
        ('graphs = ["lesmis"]\nscore = "nmi"', "score: nmi needs ground truth"),
        ('graphs = ["mine.py:raises"]', "graphs[0]: mine.py:raises: TypeError"),
        ('graphs = ["karate"]\nagents = ["greedy", "gredy"]', "agents[1]: unknown agent 'gredy'"),
        ('graphs = ["karate"]\nagents = ["mine.py:halve"]', "did you mean 'halves'?"),
        ('graphs = ["karate"]\nagents = [{sweeps = 1}]', "agents[0]: the key 'agent' is missing"),
        ('graphs = ["karate"]\nagents = [{agent = "greedy", sweep = 1}]', "unknown parameter 'sweep'"),
        (
            'graphs = ["karate"]\nagents = [{agent = "greedy", sweeps = [1, -1]}]',
            "agents[0] (greedy(sweeps=-1)): sweeps",
        ),
        (
            'graphs = ["karate"]\nagents = [{agent = "greedy", sweeps = []}]',
            "agents[0]: sweeps is an empty list",
        ),
        ('graphs = ["karate"]\nagents = [{agent = "memory", rate = 2020-01-01}]', "rate must be"),
        (
            'graphs = ["stream"]\nagents = ["strw"]\nreward = "forecast"',
            "agents[0] (strw): this agent reads later",
        ),
    ],
)
def test_a_mistake_is_one_line_that_names_the_key_and_nothing_is_written(text, cause, plugin, capsys):
    plugin.with_name("suite.toml").write_text(text)
    assert main(["evaluate", "suite.toml"]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not plugin.with_name("results").exists()


def test_lists_are_grids():
    planned = plan(
        graphs=[{"source": "planted", "nodes": 40, "mixing": [0.1, 0.3]}],
        agents=[
            "memory(rate=[0.1,0.9], sweeps=[1,2])",
            {"agent": "greedy", "name": "g", "sweeps": [1, 2], "candidates": 3},
        ],
    )
    assert names(planned, "graph") == ["planted(nodes=40, mixing=0.1)", "planted(nodes=40, mixing=0.3)"]
    assert names(planned, "agent")[3:] == ["memory(rate=0.9, sweeps=2)", "g(sweeps=1)", "g(sweeps=2)"]
    assert names(planned, "fingerprint")[1] == fingerprint(load("planted(nodes=40, mixing=0.3)"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'graphs = [{{source = "lfr", {GRID}}}]', "has 1,600,000,000 combinations; the limit is 10,000"),
        (f'graphs = ["karate"]\nagents = [{{agent = "mh", {GRID}}}]', "has 1,600,000,000 combinations"),
        (f'graphs = ["lfr(seed={MANY})"]\nagents = ["mh(levels={MANY})"]', "1,000,000 pairs of an agent and"),
        (f'graphs = ["lfr(seed={MANY})"]\nseeds = 1_000_000', "1,000,000,000 runs; the limit is 10,000,000"),
        ("graphs = " + "[" * 5000 + "]" * 5000, "nested more than 20 deep"),
        ("graphs = " + "{a = " * 5000 + "1" + "}" * 5000, "nested more than 20 deep"),
        ("settings = {" + "a." * 5000 + "b = 1}", "nested more than 20 deep"),
        ("a." * 500_000 + "b = 1", "nested more than 20 deep"),
        ("[" + "'a'." * 500_000 + "b]", "nested more than 20 deep"),
        ('graphs = ["lfr(seed=' + "[" * 5000 + "]" * 5000 + ')"]', "nested more than 20 deep"),
        ("#" * 10_000_001, "at most 10 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_suite_past_a_limit_is_refused_in_one_line(text, cause, plugin, capsys):
    plugin.with_name("suite.toml").write_text(text)
    assert main(["evaluate", "suite.toml"]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line and len(line) < 200


def test_a_list_of_bare_words_is_a_grid_but_a_list_of_arms_is_one_value():
    def settings(agent):
        planned = plan(graphs="stream(snapshots=2)", agents=[agent])
        return {setup.agent: json.loads(setup.parameters) for setup in planned.setups.values()}

    assert list(settings("cmab(strategy=[ucb1,thompson])")) == [
        "cmab(strategy=ucb1)",
        "cmab(strategy=thompson)",
    ]
    arms = ["memory(rate=0.5)", "explore"]
    grid = settings("cmab(arms=[memory(rate=0.5),explore], strategy=[ucb1(exploration=2),thompson])")
    assert [(each["arms"], each["strategy"]) for each in grid.values()] == [
        (arms, "ucb1(exploration=2)"),
        (arms, "thompson"),
    ]
    grid = settings({"agent": "cmab", "arms": [arms, arms[::-1]], "reward_range": [0, 1]})
    assert [each["arms"] for each in grid.values()] == [arms, arms[::-1]]
    assert next(iter(grid)) == "cmab(arms=[memory(rate=0.5), explore], reward_range=[0, 1])"
    for schedule in [8, 50], [[8, 50]]:
        assert [each["schedule"] for each in settings({"agent": "mh", "schedule": schedule}).values()] == [
            [8, 50]
        ]


def test_a_generators_parameters_are_recorded_and_draw_the_graph_again():
    planned = plan(graphs=[{"source": "planted", "name": "p", "features": [0, 3]}], agents="greedy")
    assert len(planned.networks) == 2
    for setup in planned.setups.values():
        parameters = json.loads(setup.graph_parameters)
        assert {"nodes", "mixing", "seed"} < parameters.keys()
        assert fingerprint(GENERATORS[parameters.pop("generator")](**parameters)) == setup.fingerprint


def test_a_users_function_keeps_a_parameter_that_load_has_too(plugin):
    plugin.write_text("def path(features): return [(i, i + 1) for i in range(features)]")
    planned = plan(graphs="mine.py:path(features=[2,3])", agents="greedy")
    assert [len(network.nodes) for network in planned.networks.values()] == [3, 4]


def test_features_are_part_of_a_graphs_fingerprint():
    matrices = [np.eye(34), 2 * np.eye(34), np.eye(34)[::-1], np.eye(34, 35)]
    variants = [False, *matrices, *map(sparse.csr_array, matrices)]
    first, again = ([fingerprint(load("karate", features=each)) for each in variants] for _ in range(2))
    assert first == again and len(set(first)) == len(variants)


def test_a_shared_setting_goes_to_the_agents_that_take_it_and_their_own_come_first():
    planned = plan(graphs="karate", agents="greedy,memory,memory(rate=0.1)", settings={"rate": 0.9})
    assert [json.loads(setup.parameters).get("rate") for setup in planned.setups.values()] == [None, 0.9, 0.1]


def test_a_shared_setting_reaches_the_environment_that_an_agents_parameter_chooses():
    planned = plan(
        graphs="meetings(snapshots=3, seed=0)", agents="cucb(env=HiddenPairs)", settings={"cost": 0.2}
    )
    assert [json.loads(setup.parameters)["cost"] for setup in planned.setups.values()] == [0.2]


def test_paths_start_from_the_suites_folder(plugin, monkeypatch):
    plugin.with_name("edges.txt").write_text("a b\nb c\n")
    plugin.with_name("groups.txt").write_text("a x\nb x\nc y\n")
    plugin.with_name("make.py").write_text(
        "def paths(n): return {f'path {n}': [(i, i + 1) for i in range(n)]}"
    )
    plugin.with_name("suite.toml").write_text(
        'graphs = [{source = "edges.txt", truth = "groups.txt"}, {source = "make.py:paths", n = [2, 3]}]\n'
        'agents = ["mine.py:halves"]\nscore = "nmi"'
    )
    monkeypatch.chdir(plugin.parent.parent)
    assert names(plan(plugin.with_name("suite.toml")), "graph") == ["edges", "path 2", "path 3"]


def test_the_optimum_holds_only_for_the_data_set_as_it_is():
    planned = plan(graphs=["lesmis", "lesmis(weight=none)"], agents=["greedy", "greedy(resolution=2)"])
    assert [setup.optimum for setup in planned.setups.values()] == [0.566688, None, None, None]
    [setup] = plan(graphs="karate(self_loops=false)", agents="greedy").setups.values()
    assert setup.optimum == 0.41979


def test_a_budget_per_edge():
    [setup] = plan(graphs="karate", agents="greedy", budget={"evaluations_per_edge": 10}).setups.values()
    assert setup.max_evaluations == 780


def test_a_missing_extra_is_found_early_unless_the_agent_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "igraph", None)
    with pytest.raises(ValueError, match=r"agents\[1\]: igraph is missing"):
        plan(graphs="karate", agents="greedy,igraph-leiden")
    assert names(plan(graphs="karate", agents="greedy,igraph-leiden(optional=true)"), "agent") == ["greedy"]


def test_whatever_can_change_a_result_makes_a_new_setup(plugin):
    def key(graph="karate", agent="mine.py:halves", **keys):
        [setup] = plan(
            graphs=[{"source": graph, "name": "g"}], agents=[{"agent": agent, "name": "a"}], **keys
        ).setups
        return setup

    def closure(size):
        return lambda graph: [list(graph)[:size], list(graph)[size:]]

    strategy = plugin.with_name("bandit.py")
    strategy.write_text("from commgym.agents.strategies.confidence import UCB1 as Mine")
    tree = {"agent": "mcts", "settings": {"strategy": "bandit.py:Mine(exploration=1)"}}
    assert key() == key(seeds=9, timeout=5, score="nmi") and key(agent=closure(1)) == key(agent=closure(1))
    keys = [
        key(),
        key(**tree),
        key(budget={"evaluations": 9}),
        key(budget={"seconds": 9}),
        key(reward="best"),
    ]
    keys += [key(agent=closure(1)), key(agent=closure(2)), key(settings={"truth": False})]
    keys += [key(nx.Graph([(0, 1, {"weight": weight})])) for weight in (1, 2)] + [key(nx.Graph([(0, "1")]))]
    for file in plugin, strategy:
        file.write_text(file.read_text() + "\n# edited")
    keys += [key(), key(**tree)]
    assert len(set(keys)) == len(keys)


def test_every_suite_file_is_listed():
    assert {file.stem for file in suite_file("quick").parent.iterdir()} == set(SUITES)


@pytest.mark.parametrize("name", SUITES)
def test_a_built_in_suite_is_valid_and_has_memory_wherever_it_has_streams(name, request, monkeypatch):
    if name in ("quick", "swarm-novelty"):
        monkeypatch.setattr("commgym.graphs.load.locate", None)
    else:
        request.getfixturevalue("data")
    for extra in ("igraph", "leidenalg", "networkit"):
        monkeypatch.setitem(sys.modules, extra, None)
    planned = plan(name)
    for comparison in planned.outline["comparisons"]:
        setups = [planned.setups[key] for key in comparison["setups"]]
        sees_graph = comparison["title"] != "Hidden pairs"
        if sees_graph and any(len(planned.networks[setup.fingerprint]) > 1 for setup in setups):
            assert "memory" in {setup.agent for setup in setups}
    if name == "swarm-novelty":
        instances = {(network.name, fingerprint(network), length) for network, length in swarm_instances()}
        bats = [setup for setup in planned.setups.values() if setup.source == "bat"]
        assert {
            (bat.graph, bat.fingerprint, json.loads(bat.parameters)["generations"]) for bat in bats
        } == instances
