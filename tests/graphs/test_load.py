import itertools
import subprocess
import sys
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from commgym.graphs.load import load
from commgym.graphs.snapshot import build_snapshot, to_matrix

TRIANGLES = [(1, 2), (2, 3), (1, 3), (4, 5), (5, 6), (4, 6)]


def modularity(network, communities):
    return nx.community.modularity(network.to_networkx(), communities)


def random_graph(seed):
    rng = np.random.default_rng(seed)
    graph = nx.empty_graph(12)
    graph.add_weighted_edges_from(
        (*rng.integers(11, size=2).tolist(), rng.uniform(0.1, 3)) for _ in range(25)
    )
    return graph


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "convert",
    [nx.Graph, nx.MultiGraph, nx.to_numpy_array, nx.to_scipy_sparse_array, nx.to_pandas_adjacency],
)
def test_a_graph_in_memory_keeps_weights_loops_and_isolated_nodes(convert, seed):
    graph = random_graph(seed)
    assert nx.utils.graphs_equal(load(convert(graph)).to_networkx(), graph)


@pytest.mark.parametrize("convert", [nx.to_pandas_edgelist, lambda graph: list(graph.edges(data="weight"))])
def test_edges_in_memory(convert, edges):
    graph = random_graph(0)
    assert edges(load(convert(graph))) == edges(load(graph))


def test_igraph_gives_its_names_weights_and_parallel_edges(edges):
    igraph = pytest.importorskip("igraph")
    graph = igraph.Graph([(0, 1), (0, 1), (1, 2)], vertex_attrs={"name": list("abc"), "kind": list("xxy")})
    network = load(graph, truth="kind")
    assert edges(network) == {("a", "b"): 2, ("b", "c"): 1}
    assert network.truth.tolist() == [[0, 0, 1]]
    graph.es["weight"] = [1, 2, 5]
    assert edges(load(graph)) == {("a", "b"): 3, ("b", "c"): 5}


def test_known_values_hold_from_a_file_as_from_memory(read, tmp_path):
    halves = [{1, 2, 3}, {4, 5, 6}]
    weighted = [(*pair, 2) for pair in TRIANGLES] + [(3, 4, 1)]
    doubled = [*TRIANGLES, *TRIANGLES, (3, 4)]
    networks = [
        load(weighted),
        load(nx.MultiGraph(doubled)),
        read("".join(f"{a} {b} {weight}\n" for a, b, weight in weighted)),
        read("".join(f"{a} {b} 1\n" for a, b in doubled)),
        read("".join(f"{a} {b}\n" for a, b in doubled), weight="count"),
    ]
    for write in (nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek):
        write(nx.MultiGraph(doubled), tmp_path / "multigraph")
        networks.append(load(tmp_path / "multigraph"))
    assert [modularity(network, halves) for network in networks] == pytest.approx([0.423077] * 9, abs=1e-6)
    looped = [(1, 1), (1, 2), (1, 3), (1, 4), (2, 4), (3, 5)]
    for network in (load(nx.Graph(looped)), read("".join(f"{a} {b}\n" for a, b in looped))):
        assert modularity(network, [{1, 2, 4}, {3, 5}]) == pytest.approx(0.208333, abs=1e-6)


def test_mixed_ids_come_back_as_given():
    ids = ["b", 3, (1, 2), "3", 0.5]
    assert load(nx.path_graph(ids)).nodes == ids
    assert load(pd.DataFrame({"source": ids[:-1], "target": ids[1:]})).nodes == ids


def test_a_directed_graph_warns(edges):
    for source in (nx.DiGraph([(0, 1), (1, 0), (1, 2)]), np.array([[0, 1, 0], [1, 0, 1], [0, 0, 0]])):
        with pytest.warns(UserWarning, match="made undirected"):
            network = load(source)
        assert edges(network) == {(0, 1): 1, (1, 2): 1}
        assert "made undirected" in network.describe()
    with pytest.warns(UserWarning, match="made undirected"):
        assert edges(load(np.array([[0, 2], [3, 0]]))) == {(0, 1): 5}


def test_a_matrix_that_is_symmetric_to_rounding_counts_once(edges):
    assert edges(load(np.array([[0, 0.3], [0.1 + 0.2, 0]]))) == {(0, 1): 0.3}


def test_loading_leaves_a_sparse_matrix_as_it_was():
    matrix = sparse.csr_array(([0.0, 2.0, 2.0], [0, 1, 0], [0, 2, 3]))
    load(matrix, weight=None)
    assert matrix.data.tolist() == [0, 2, 2]


def test_weight_names_an_attribute_or_ignores_them(edges):
    graph = nx.Graph([(0, 1, {"weight": 2, "value": 5})])
    assert [edges(load(graph, weight=name))[0, 1] for name in ("auto", "value", None)] == [2, 5, 1]
    with pytest.raises(ValueError, match="did you mean 'value'"):
        load(graph, weight="valeu")


def test_a_list_is_a_stream_over_the_ids_in_order_of_appearance(edges):
    stream = load([nx.Graph([("b", "a")]), nx.Graph(), load([("c", "a", 2)])])
    assert stream.nodes == ["b", "a", "c"]
    assert [snapshot.present.tolist() for snapshot in stream.snapshots] == [[1, 1, 0], [0, 0, 0], [0, 1, 1]]
    assert edges(stream, 2) == {("a", "c"): 2}
    assert len(load(np.ones((3, 2, 2)))) == 3


def test_a_network_is_returned_as_it_is_and_never_changed(edges):
    network = load([(0, 1, 5)])
    assert load(network) is network
    changed = load(network, weight=None, truth=[0, 1])
    assert (edges(changed), changed.truth.tolist()) == ({(0, 1): 1}, [[0, 1]])
    assert (edges(network), network.truth) == ({(0, 1): 5}, None)


def test_a_generator_by_name():
    assert len(load("lfr(nodes=300, seed=1)").nodes) == 300


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (nx.Graph(), {}, "no nodes"),
        ([], {}, "no nodes"),
        (np.zeros((0, 0)), {}, "no nodes"),
        (pd.DataFrame({"source": [], "target": []}), {}, "no nodes"),
        ([(0, 1, -1)], {}, r"edge \(0, 1\).*negative"),
        ([(0, 1, np.nan)], {}, "not a finite"),
        (np.array([[0, np.inf], [np.inf, 0]]), {}, "row 0, column 1.*not a finite"),
        (pd.DataFrame({"source": [0, None], "target": [1, 2]}), {}, "row 1: the source is missing"),
        (np.ones((5, 2)), {}, "must be square"),
        ([[0, 1], [1, 0]], {}, "numpy array"),
        (42, {}, "cannot load 42"),
        ("karatee", {}, "did you mean 'karate'"),
        ("missing.csv", {}, "no such file"),
        ("karate", {"window": 5}, "needs time stamps"),
        ("karate", {"window": "soon"}, "window must be"),
        ("karate", {"format": "gmll"}, "did you mean 'gml'"),
        ("karate", {"header": "yes"}, "true or false"),
    ],
)
def test_mistakes_name_their_cause(source, options, message):
    with pytest.raises(ValueError, match=message):
        load(source, **options)


def test_karate_needs_no_table_library():
    code = "import sys; from commgym.graphs.load import load; load('karate'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert {"pandas", "pyarrow", "pooch", "networkx", "scipy.sparse"}.isdisjoint(loaded.split())


@pytest.mark.parametrize("size", [6, 70_000])
@pytest.mark.parametrize("seed", range(4))
def test_a_matrix_gives_the_arrays_that_its_edges_give(size, seed):
    rng = np.random.default_rng(seed)
    sources, targets, weights = *rng.integers(size - 6, size, size=(2, 9)), rng.uniform(0.1, 3, 9)
    expected = build_snapshot(size, sources, targets, weights)
    matrix = to_matrix(expected) + sparse.diags_array(expected.loops)
    for source in (
        matrix,
        matrix.tocsc(),
        sparse.coo_matrix(matrix),
        *([matrix.toarray()] if size < 9 else []),
    ):
        for found, wanted in zip(load(source).snapshots[0], expected, strict=True):
            assert np.array_equal(found, wanted) and np.asarray(found).dtype == np.asarray(wanted).dtype


def test_a_matrix_is_directed_just_where_it_is_not_symmetric_or_triangular():
    for cells in itertools.product((0, 1), repeat=6):
        matrix = np.zeros((3, 3))
        matrix[~np.eye(3, dtype=bool)] = cells
        with warnings.catch_warnings(record=True, action="always") as caught:
            network = load(matrix)
        plain = any((matrix == form).all() for form in (matrix.T, np.triu(matrix), np.tril(matrix)))
        assert bool(caught) != plain
        assert np.array_equal(to_matrix(network.snapshots[0]).toarray(), np.maximum(matrix, matrix.T))


def test_self_loops_are_dropped_on_request(edges):
    network = load([(0, 0, 3), (0, 1, 2), (2, 2, 1)], self_loops=False)
    assert (network.nodes, edges(network), network.snapshots[0].volume) == ([0, 1, 2], {(0, 1): 2}, 4)
    assert "self-loops dropped: 2" in network.notes


@pytest.mark.parametrize("count", [0, 1, 40])
@pytest.mark.parametrize("weighted", [False, True])
def test_few_edges_give_the_arrays_that_many_would(count, weighted, monkeypatch):
    rng = np.random.default_rng(count)
    arguments = 9, *rng.integers(7, size=(2, count)), rng.integers(3, size=count) if weighted else None
    few = build_snapshot(*arguments, present=np.arange(9) == 8)
    monkeypatch.setattr("commgym.graphs.snapshot._FEW_EDGES", -1)
    for found, wanted in zip(few, build_snapshot(*arguments, present=np.arange(9) == 8), strict=True):
        assert np.array_equal(found, wanted) and np.asarray(found).dtype == np.asarray(wanted).dtype
