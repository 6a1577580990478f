"""NumPy and MATLAB files, node-link JSON and PyTorch Geometric."""

import json
import os
import sys

import networkx as nx
import numpy as np
import pytest
from scipy import io, sparse

from commgym.graphs.load import load
from commgym.graphs.readers import limits

pytestmark = pytest.mark.filterwarnings("error")
GRAPH = nx.barbell_graph(3, 0)
GRAPH.add_weighted_edges_from([(2, 3, 0.5), (5, 5, 3)])
GRAPH.add_node(6)
MATRIX = nx.to_scipy_sparse_array(GRAPH)
X = np.arange(14.0).reshape(7, 2)
LABELS = [0, 0, 0, 1, 1, 1, 2]


def parts(prefix, matrix):
    return {prefix + part: getattr(matrix, part) for part in ("data", "indices", "indptr", "shape")}


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
def test_scipys_npz(layout, tmp_path, edges):
    sparse.save_npz(tmp_path / "graph.npz", MATRIX.asformat(layout))
    assert edges(load(tmp_path / "graph.npz")) == edges(load(GRAPH))


def test_features_and_labels_come_with_the_graph(tmp_path, edges):
    pairs = np.array([(*edge, weight) for *edge, weight in GRAPH.edges(data="weight", default=1)])
    np.savez(
        tmp_path / "a.npz", **parts("adj_", MATRIX), **parts("attr_", sparse.csr_array(X)), labels=LABELS
    )
    np.savez(tmp_path / "b.npz", edges=pairs[:, :2].astype(int), weights=pairs[:, 2], x=X, y=LABELS)
    io.savemat(
        tmp_path / "c.mat", {"network": MATRIX, "Attributes": X, "group": sparse.eye(3).tocsr()[LABELS]}
    )
    problem = {"A": MATRIX.toarray(), "title": "two triangles"}
    io.savemat(
        tmp_path / "d.mat", {"Problem": problem, "X": X.T, "gnd": np.add(LABELS, 1.0)}, do_compression=True
    )
    for path in tmp_path.iterdir():
        network = load(path)
        assert (edges(network), network.truth.tolist()) == (edges(load(GRAPH)), [LABELS])
        assert np.array_equal(sparse.csr_array(network.features).toarray(), X)
        bare = load(path, truth=False, features=False)
        assert bare.truth is None and bare.features is None


def test_one_of_several_matrices_is_chosen_by_name(tmp_path, edges):
    io.savemat(tmp_path / "two.mat", {"advice": MATRIX, "trust": np.eye(7), "office": LABELS})
    with pytest.raises(ValueError, match="sheet='advice'"):
        load(tmp_path / "two.mat")
    network = load(tmp_path / "two.mat", sheet="advice", truth="office")
    assert (edges(network), network.truth.tolist()) == (edges(load(GRAPH)), [LABELS])


def test_nothing_is_unpickled(tmp_path):
    class Telltale:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    np.savez(tmp_path / "a.npz", adj=np.array([Telltale()]))
    np.savez(tmp_path / "b.npz", **parts("adj_", MATRIX), names=np.array([Telltale()]))
    with pytest.raises(ValueError, match="'adj' would have to be unpickled"):
        load(tmp_path / "a.npz")
    with pytest.warns(UserWarning, match="'names' would have to be unpickled"):
        assert len(load(tmp_path / "b.npz").nodes) == 7
    assert not (tmp_path / "unpickled").exists()


def test_a_wrong_byte_in_a_matlab_file_does_not_end_the_process(tmp_path, save):
    io.savemat(tmp_path / "a.mat", {"A": np.eye(3)})
    content = bytearray((tmp_path / "a.mat").read_bytes())
    content[-80:-78] = b"\xff\x7f"  # the type of the cells
    with pytest.raises(ValueError, match="damaged"):
        load(save(bytes(content)))


def test_damaged_and_oversized_files(tmp_path, save, monkeypatch):
    np.savez(tmp_path / "a.npz", **parts("", MATRIX) | {"indices": MATRIX.indices + 5})
    sparse.save_npz(tmp_path / "b.npz", sparse.coo_array((10**9, 10**9)))
    io.savemat(tmp_path / "c.mat", {"A": np.zeros((300, 300))}, do_compression=True)
    save((tmp_path / "c.mat").read_bytes()[:150], "d.mat")
    save(b"MATLAB 7.3 MAT-file" + bytes(200), "e.mat")
    monkeypatch.setattr(limits, "FREE_UNPACKED_BYTES", 0)
    for path, message in zip(
        sorted(tmp_path.iterdir()), ["damaged", "limit", "limit", "damaged", "-v7"], strict=True
    ):
        with pytest.raises(ValueError, match=f"{path.name}.*{message}"):
            load(path)


@pytest.mark.parametrize("key", ["links", "edges"])
@pytest.mark.parametrize("graph", [GRAPH, nx.grid_2d_graph(2, 2), nx.MultiGraph(["ab", "ab", "bc"])])
def test_node_link_json_from_networkx(graph, key, read, edges):
    network = read(json.dumps(nx.node_link_data(graph, edges=key), indent=1))
    assert (network.nodes, edges(network)) == (list(graph), edges(load(graph)))


@pytest.mark.parametrize(
    ("key", "ends"), [("id", "abc"), ("name", range(3)), ("name", "abc"), ("id", range(3))]
)
def test_node_link_json_for_d3(key, ends, read, edges):
    nodes = [{key: name, "group": name == "c"} for name in "abc"]
    links = [
        {"source": ends[0], "target": ends[1], "value": 2},
        {"source": ends[1], "target": ends[2], "value": 1},
    ]
    network = read(json.dumps({"nodes": nodes, "links": links}), truth="group")
    assert (edges(network), network.truth.tolist()) == ({("a", "b"): 2, ("b", "c"): 1}, [[0, 0, 1]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": ["b"]}', '"nodes" and "links"'),
        ('{"nodes": [{"id": 1}, {"id": 1}], "links": []}', "no id of its own"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 0}]}', "not a declared node"),
        ('{"nodes": [{"id": 1}], "links": [{"from": 1}]}', "a source and a target"),
        ('{"nodes": [\n{"id": 1', "line 2: .*not valid JSON"),
    ],
)
def test_faults_in_json(text, message, read):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_to_and_from_pyg(edges):
    utils = pytest.importorskip("torch_geometric.utils")
    data = load(GRAPH, features=sparse.csr_array(X), truth=LABELS).to_pyg()
    assert data.validate() and data.is_undirected() and data.is_coalesced()
    matrix = utils.to_scipy_sparse_matrix(data.edge_index, data.edge_weight, data.num_nodes)
    assert np.array_equal(matrix.toarray(), MATRIX.toarray())
    data.x.requires_grad_()
    again = load(data)
    assert (edges(again), again.truth.tolist()) == (edges(load(GRAPH)), [LABELS])
    assert again.features.tolist() == X.tolist() == load(GRAPH, features=data.x).features.tolist()
    assert load([data, data]).features.shape == (7, 2)
    data.edge_attr, data.edge_weight = data.edge_weight[:, None], None
    with pytest.warns(UserWarning, match="weight='edge_attr'"):
        assert set(edges(load(data)).values()) == {1}
    assert edges(load(data, weight="edge_attr")) == edges(again)
    with pytest.warns(UserWarning, match="made undirected"):
        assert edges(load(type(data)(edge_index=data.edge_index[:, :1]))) == {(0, 1): 1}


def test_without_the_extra_the_error_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch_geometric", None)
    with pytest.raises(ValueError, match="pyg extra"):
        load(GRAPH).to_pyg()
