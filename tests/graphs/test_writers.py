import csv
import json

import networkx as nx
import numpy as np
import pytest

from commgym.graphs import writers
from commgym.graphs.load import load
from commgym.graphs.writers import SUFFIXES, check_output, partition_document, write_partition

IDS = ["007", "7", 'Zoë, "<b>" & co', "NA", "#tag"]
LABELS = np.array([[0, 0, 1, 1, -1], [-1, 1, 1, 0, 0]], np.int32)


@pytest.fixture
def stream():
    return load(
        [
            [(IDS[0], IDS[1], 0.1), (IDS[2], IDS[3], 2)],
            [(IDS[1], IDS[2], 1), (IDS[2], IDS[3], 3), (IDS[4], IDS[4], 1)],
        ]
    )


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_a_partition_loads_back_as_truth(suffix, stream, tmp_path, read):
    timed = read("t,u,v\n50,1,2\n70,2,3\n")
    static = load(nx.path_graph(IDS))
    for network, labels in ((stream, LABELS), (timed, [[0, 1, -1], [-1, 0, 1]]), (static, [[0, 0, 1, 2, 2]])):
        write_partition(tmp_path / f"out{suffix}", network, labels)
        assert np.array_equal(load(network, truth=tmp_path / f"out{suffix}").truth, labels)


def test_no_name_is_written_as_a_formula(tmp_path):
    names = ["=1+1", "'=1+1", "+a", "-a", "@SUM(1)", "\t=2", " =3", "-7", "it's", "a=b"]
    network, labels = load(nx.path_graph(names)), list(range(len(names)))
    write_partition(tmp_path / "out.csv", network, labels)
    with (tmp_path / "out.csv").open(newline="") as file:
        written = [row[0] for row in csv.reader(file)]
    assert written[1:] == [f"'{name}" for name in names[:7]] + names[7:]
    assert load(network, truth=tmp_path / "out.csv").truth.tolist() == [labels]


@pytest.mark.parametrize(("suffix", "reader"), [(".graphml", nx.read_graphml), (".gexf", nx.read_gexf)])
def test_networkx_reads_the_graph_files(suffix, reader, stream, tmp_path, edges):
    network = load([(IDS[0], IDS[1], 0.1), (IDS[2], IDS[3], 2), (IDS[4], IDS[4], 3)])
    write_partition(tmp_path / f"out{suffix}", network, [0, 0, 1, 1, 2])
    graph = reader(tmp_path / f"out{suffix}")
    assert dict(graph.nodes(data="community")) == dict(zip(IDS, [0, 0, 1, 1, 2], strict=True))
    assert edges(load(graph)) == edges(network)
    write_partition(tmp_path / f"out{suffix}", stream, LABELS)
    assert list(reader(tmp_path / f"out{suffix}")) == IDS


def test_a_stream_in_gexf_loads_back_whole(stream, tmp_path, edges):
    write_partition(tmp_path / "out.gexf", stream, LABELS)
    again = load(tmp_path / "out.gexf", truth="community")
    assert [edges(again, snapshot) for snapshot in range(len(again))] == [edges(stream, 0), edges(stream, 1)]
    assert np.array_equal(again.truth, LABELS)


def test_a_stream_in_graphml_is_its_sum(stream, tmp_path):
    write_partition(tmp_path / "out.graphml", stream, LABELS)
    graph = nx.read_graphml(tmp_path / "out.graphml")
    assert graph.edges[IDS[2], IDS[3]]["weight"] == 5
    assert graph.nodes["NA"] == {"community": 0, "community_0": 1, "community_1": 0}


def test_the_document_is_plain_json():
    network = load(nx.path_graph([np.int64(1), "1", (2, 3)]))
    document = partition_document(network, [0, 0, 1], {"modularity": np.float32(0.5), "nmi": np.nan})
    assert json.loads(json.dumps(document, allow_nan=False)) == {
        "version": 1,
        "network": "graph",
        "modularity": 0.5,
        "nmi": None,
        "nodes": [1, "1", [2, 3]],
        "times": None,
        "labels": [[0, 0, 1]],
        "communities": [[1, "1"], [[2, 3]]],
    }


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_failed_write_leaves_the_old_file_whole(suffix, stream, save, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = save("old", f"out{suffix}")
    monkeypatch.setattr(writers.os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_partition(path, stream, LABELS)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "ids", "message"),
    [
        ("out.txt", [1], "must end in"),
        ("nowhere/out.csv", [1], "no folder"),
        ("out.csv", [1, "1"], "same as text"),
        ("out.gexf", ["\x01"], "control characters"),
    ],
)
def test_a_path_is_checked_before_the_run(name, ids, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        check_output(tmp_path / name, load(nx.path_graph(ids)))
