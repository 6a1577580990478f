import functools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import commgym
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot

PAIRS = nx.Graph([("a", 1), ((2, 3), "b")])


@pytest.mark.parametrize(
    "function",
    [
        nx.connected_components,
        lambda graph: [["a", 1], [], ((2, 3), "b")],
        lambda graph: {"a": "left", 1: "left", (2, 3): -1, "b": -1},
        lambda graph: pd.Series([7, 7, 10**12, 10**12], list(graph)),
    ],
)
def test_collections_and_mappings_of_the_users_ids_are_taken(function):
    assert commgym.detect(PAIRS, function).communities == [{"a", 1}, {(2, 3), "b"}]


def test_each_snapshot_with_nodes_is_passed_with_its_weights():
    seen = []

    def spy(graph):
        seen.append((list(graph), list(graph.edges(data="weight"))))
        return [graph]

    absent = [False] * 3
    snapshots = [
        build_snapshot(3, [0], [1], [2.5]),
        build_snapshot(3, [], [], present=absent),
        build_snapshot(3, [2], [2], present=absent),
    ]
    result = commgym.detect(Network(snapshots, "xyz"), spy)
    assert seen == [(["x", "y", "z"], [("x", "y", 2.5)]), (["z"], [("z", "z", 1.0)])]
    assert (result.labels >= 0).sum(axis=1).tolist() == [3, 0, 1]


def test_seed_and_resolution_go_only_where_they_are_named_and_free():
    seen = []

    def named(graph, seed=None, *, resolution=None):
        seen.append((seed, resolution))
        return [graph]

    def unnamed(graph, **keywords):
        seen.append(keywords)
        return [graph]

    for function, seed in (
        (named, 0),
        (named, 0),
        (named, 1),
        (functools.partial(named, seed=5), 0),
        (unnamed, 0),
    ):
        commgym.detect(PAIRS, function, seed=seed, resolution=2)
    assert seen[0] == seen[1] != seen[2]
    assert seen[0][1] == 2
    assert seen[3:] == [(5, 2), {}]


@pytest.mark.parametrize("function", [nx.community.louvain_communities, nx.community.asyn_lpa_communities])
def test_networkx_functions_are_repeatable(function):
    runs = [commgym.detect("karate", function, seed=seed).labels.tobytes() for seed in [*range(6)] * 2]
    assert runs[:6] == runs[6:]
    assert len(set(runs)) > 1


def test_a_function_in_a_file(tmp_path):
    (tmp_path / "mine.py").write_text("def parity(graph):\n    return {node: node % 2 for node in graph}\n")
    assert commgym.detect(nx.path_graph(4), f"{tmp_path}/mine.py:parity").communities == [{0, 2}, {1, 3}]


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (None, "returned None; it must return"),
        ("012", "returned '012'; it must return"),
        ([0, 0, 1], "returned 0 as a community"),
        (np.array([0, 0, 1]), "returned 0 as a community"),
        ([{0, 1}], "left out 1 of 3 nodes, such as 2"),
        ({0: 0}, "left out 2 of 3 nodes"),
        ([{0, 1}, {1, 2}], "returned node 1 twice"),
        ([{0, 1, 2, 9}], "returned 9, which is not a node"),
        ([[{0, 1}, {2}]], r"returned \{0, 1\}, which is not a node"),
        ({0: [0], 1: [0], 2: [0]}, "gave node 0 .* cannot be a label"),
        ({0: 0, 1: None, 2: 0}, "gave node 1 None"),
        ({0: 0, 1: float("nan"), 2: 0}, "gave node 1 nan"),
        ({0: 0, 1: pd.NA, 2: 0}, "gave node 1 <NA>"),
    ],
)
def test_what_is_no_partition_is_refused_by_name(answer, fault):
    def mine(graph):
        return answer

    with pytest.raises(ValueError, match=f"the function mine {fault}"):
        commgym.detect(nx.path_graph(3), mine)


def test_a_function_that_needs_more_is_refused_by_name():
    with pytest.raises(ValueError, match=r"asyn_fluidc cannot be called with a graph alone.*'k'"):
        commgym.detect("karate", nx.community.asyn_fluidc)
    assert len(commgym.detect("karate", functools.partial(nx.community.asyn_fluidc, k=3)).communities) == 3


@pytest.mark.parametrize("agent", [nx.connected_components, "strw"])
@pytest.mark.parametrize("setting", [{"objective": "cpm"}, {"max_size": 5}, {"fixed": {0: 0}}])
def test_a_function_like_the_walk_refuses_objectives_and_constraints(agent, setting):
    with pytest.raises(ValueError, match=r"cannot (follow|keep)"):
        commgym.detect("karate", agent, **setting)
