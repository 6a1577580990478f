import functools
import hashlib
import http.server
import json
import socket
import threading

import networkx as nx
import pooch
import pytest

from commgym.graphs import downloads
from commgym.graphs.datasets import DATASETS, is_at_hand
from commgym.graphs.load import load
from commgym.graphs.snapshot import to_matrix

JAZZ = b"3 2\n2\n1 3\n2\n"


@pytest.fixture
def publish(tmp_path, monkeypatch):
    """Make `jazz` a small file at a port of this machine, with an empty cache."""
    monkeypatch.delenv("COMMGYM_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch, "os_cache", lambda _: tmp_path / "cache")
    monkeypatch.setattr(downloads, "RETRY_SECONDS", (0, 0))

    def at(port):
        entry = {"address": f"http://127.0.0.1:{port}/jazz.graph", "sha256": hashlib.sha256(JAZZ).hexdigest()}
        monkeypatch.setattr(downloads, "downloads", lambda: {"static/jazz.graph": entry})

    return at


@pytest.fixture
def mishaps():
    """What the server answers before it gives the file: a status, or half of the content."""
    return []


@pytest.fixture
def served(save, publish, mishaps):
    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            if not mishaps:
                return super().do_GET()
            self.send_response(mishaps.pop(0))
            self.end_headers()
            self.wfile.write(JAZZ[:5])

    file = save(JAZZ, "site/jazz.graph")
    handler = functools.partial(Handler, directory=file.parent)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        publish(server.server_port)
        yield file
        server.shutdown()


def test_a_file_is_downloaded_once(served):
    assert is_at_hand("karate") and not is_at_hand("jazz")
    assert load("jazz").nodes == [1, 2, 3]
    assert is_at_hand("jazz")
    served.unlink()
    assert load("jazz").nodes == [1, 2, 3]


def test_a_download_is_tried_three_times_unless_the_file_is_gone(served, mishaps):
    for answers in ([503, 503, 503], [404]):
        mishaps[:] = answers
        with pytest.raises(ValueError, match=f"cannot download jazz.graph .{answers[0]}"):
            load("jazz")
    mishaps[:] = [503, 200]
    assert load("jazz").nodes == [1, 2, 3]


def test_a_wrong_download_is_discarded(served, tmp_path):
    served.write_bytes(b"1 2\n")
    with pytest.raises(ValueError, match="wrong checksum"):
        load("jazz")
    assert not list((tmp_path / "cache").iterdir())


def test_offline_the_error_says_which_file_to_put_where(publish, save, tmp_path, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        publish(closed.getsockname()[1])
        with pytest.raises(ValueError, match=r"fetch http.*/jazz.graph and put it in .*cache.*COMMGYM_DATA"):
            load("jazz")
        save(JAZZ, "cache/jazz.graph")
        assert load("jazz").name == "jazz"


@pytest.mark.parametrize("place", ["jazz.graph", "static/jazz.graph"])
def test_the_data_folder_may_be_flat(place, served, save, tmp_path, monkeypatch):
    served.unlink()
    monkeypatch.setenv("COMMGYM_DATA", str(tmp_path / "data"))
    save(JAZZ, f"data/{place}")
    assert load("jazz").nodes == [1, 2, 3]
    save("1 2", f"data/{place}")
    with pytest.raises(ValueError, match="wrong checksum"):
        load("jazz")


def test_the_built_in_graphs(edges):
    karate, clubs = load("karate"), nx.karate_club_graph().nodes(data="club")
    assert edges(karate) == dict.fromkeys(nx.karate_club_graph().edges, 1)
    assert karate.truth.tolist() == [[int(club == "Officer") for _, club in clubs]]
    assert edges(load("karate", weight="weight"))[0, 1] == 4
    assert edges(load("lesmis")) == edges(load(nx.les_miserables_graph()))


@pytest.mark.parametrize("name", [name for name, dataset in DATASETS.items() if not dataset.built_in])
@pytest.mark.filterwarnings("error")
def test_a_named_data_set_is_the_published_one(name, data):
    entries = [entry for file in data.glob("manifest*.json") for entry in json.loads(file.read_text())]
    entry, network = next(entry for entry in entries if entry["file"] == DATASETS[name].file), load(name)
    assert (network.name, len(network.nodes)) == (name, entry["nodes"])
    assert (network.truth is not None) == ("ground_truth" in entry or "classes" in entry)
    assert ("unweighted" in network.describe()) == (name not in ("uk-mps", "ontario-mpps"))
    assert (None if network.features is None else network.features.shape[1]) == entry.get("features")
    assert entry["licence"].startswith(DATASETS[name].licence.partition(" (")[0])
    if name == "travian":  # not every player has an alliance, and some change theirs
        first, last = network.truth[[0, -1]]
        assert len(network) == 30 and (first != last)[(first >= 0) & (last >= 0)].any()
    else:
        assert not any("without a label" in note for note in network.notes)
        assert "classes" not in entry or network.truth.max() + 1 == entry["classes"]
    if "classes" in entry:
        assert sum(map(to_matrix, network.snapshots)).nnz == 2 * entry["edges"]


def test_options_override_those_of_a_data_set(data):
    assert len(load("primary-school")) == 53
    hourly = load("primary-school", window="1h", weight="count", truth=False)
    assert hourly.times[:2] == [31220, 34820] and hourly.truth is None
    assert sum(snapshot.volume for snapshot in hourly.snapshots) == 2 * 125_773
