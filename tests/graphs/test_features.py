import json
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from commgym.graphs.load import load

pytestmark = pytest.mark.filterwarnings("error")
NAMES = ["c", "a", "b"]
PATH = nx.path_graph(NAMES)
X = np.array([[0.5, 0], [1, 2], [0, 3]])
FRAME = pd.DataFrame(X, NAMES, ["age", "size"]).sort_index()


def dense(features):
    return (features.toarray() if sparse.issparse(features) else features).tolist()


@pytest.mark.parametrize(
    "features",
    [
        X,
        X.tolist(),
        sparse.coo_matrix(X),
        FRAME,
        FRAME.reset_index(names="who"),
        FRAME.reset_index(names="node")[["age", "node", "size"]][::-1],
        pd.concat([FRAME, FRAME[:1].set_axis(["stranger"])]),
        {name: FRAME.loc[name].tolist() for name in "abc"},
    ],
)
def test_features_from_memory(features):
    network = load(PATH, features=features)
    assert dense(network.features) == X.tolist()
    assert sparse.issparse(network.features) == sparse.issparse(features)
    assert "2 features" in network.describe()


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_csv(),
        FRAME.to_csv(header=False, sep="\t"),
        FRAME.to_csv(index_label="id", sep=";", decimal=","),
        FRAME.set_axis([0, 1], axis=1).to_csv(),
        FRAME.rename_axis("id").to_parquet(),
        FRAME.to_parquet(),
        "0.5 0\n1 2\n0 3\n",
        json.dumps({name: FRAME.loc[name].tolist() for name in "abc"}),
        json.dumps(X.tolist()),
    ],
    ids=lambda content: str(content[:12]),
)
def test_features_from_a_file(content, save):
    assert load(PATH, features=save(content)).features.tolist() == X.tolist()


def test_features_from_files_of_arrays(tmp_path):
    np.save(tmp_path / "x.npy", X)
    sparse.save_npz(tmp_path / "x.npz", sparse.csc_array(X))
    np.savez(tmp_path / "two.npz", old=X + 1, new=X)
    for name in ("x.npy", "x.npz", "two.npz:new"):
        assert dense(load(PATH, features=f"{tmp_path / name}").features) == X.tolist()


def test_json_lists_of_unequal_length_name_the_columns_that_are_1(save):
    network = load(PATH, features=save('{"a": [2], "b": [], "c": [0, 1]}'))
    assert dense(network.features) == [[1, 1, 0], [0, 0, 1], [0, 0, 0]]


def test_node_attributes_in_memory_and_in_files(tmp_path):
    graph = PATH.copy()
    nx.set_node_attributes(graph, FRAME.to_dict("index"))
    nx.write_graphml(graph, tmp_path / "graph.graphml")
    nx.set_node_attributes(graph, dict(zip(NAMES, X, strict=True)), "both")
    for source, names in (
        (graph, ["age", "size"]),
        (graph, "both"),
        (tmp_path / "graph.graphml", "age,size"),
    ):
        assert load(source, features=names).features.tolist() == X.tolist()
    stream = load([graph.subgraph("ab"), graph], features="both")
    assert stream.features.tolist() == FRAME.loc[stream.nodes].to_numpy().tolist()


def test_rows_go_to_the_nodes_that_have_their_numbers():
    with pytest.warns(UserWarning, match="row i of features"):
        assert load([(2, 0), (0, 1)], features=X).features.tolist() == X[[2, 0, 1]].tolist()
    shuffled = pd.DataFrame({"account": [2, 0, 1], "age": [7, 5, 6]})
    assert load(nx.path_graph(3), features=shuffled).features.tolist() == [[5], [6], [7]]


def test_labels_in_the_same_file_are_no_feature(save):
    path = save("id,age,class,size\na,1,7,2\nb,0,8,3\nc,0.5,7,0\n")
    for truth in (path, f"{path}:class"):
        assert load(PATH, features=path, truth=truth).features.tolist() == X.tolist()
    assert load(PATH, features=f"{path}:size").features.tolist() == X[:, 1:].tolist()
    with pytest.warns(UserWarning, match="text .* 'town'"):
        assert load(PATH, features=FRAME.assign(town="Ayr")).features.tolist() == X.tolist()


def test_features_last_until_they_are_dropped():
    network = load(PATH, features=X)
    for again in (load(network, weight=None, truth=[0, 0, 1]), pickle.loads(pickle.dumps(network))):
        assert again.features.tolist() == X.tolist()
    assert load(network, features=False).features is None and network.features is not None


@pytest.mark.parametrize(
    ("features", "message"),
    [
        (X[:2], r"each of the 3 nodes.*\(2, 2\)"),
        (np.ones((3, 2, 2)), "nodes x features"),
        (np.ones((3, 0)), "at least one column"),
        (np.where(X == 2, np.nan, X), "NaN.*node 'a' has nan in column 1"),
        (sparse.csr_array(np.where(X == 3, np.inf, X)), "node 'b' has inf"),
        (FRAME.where(FRAME != 3), "node 'b' has nan"),
        (FRAME[:2], "no row for the node 'c'"),
        (FRAME.iloc[[0, 0, 1, 2]], "several rows for the node 'a'"),
        (FRAME.reset_index(drop=True), "none of the nodes"),
        ({"a": [1], "b": [1, 2], "c": [1]}, "node 'b' has 2 features"),
        ({"a": "x", "b": "y", "c": "z"}, "node 'a' has 'x'"),
        ([[1], [1, 2], [1]], "one length"),
        ("age", "neither a file nor a node attribute"),
    ],
)
def test_mistakes_name_their_cause(features, message):
    with pytest.raises(ValueError, match=message):
        load(PATH, features=features)


def test_a_gap_in_a_file_or_an_attribute_is_named(save):
    with pytest.raises(ValueError, match="line 3: the feature is missing"):
        load(PATH, features=save("id,age,size\na,1,2\nb,,3\nc,1,0\n"))
    graph = PATH.copy()
    graph.nodes["c"]["age"] = 1
    with pytest.raises(ValueError, match="node 'a' has no attribute 'age'"):
        load(graph, features="age")
