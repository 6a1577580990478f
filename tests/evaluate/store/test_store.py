import _thread
import shutil
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest

from commgym.cli import main
from commgym.evaluate import read_results, run_suite
from commgym.evaluate.running.messages import Outcome
from commgym.evaluate.store import connection
from commgym.evaluate.store.database import Store

VERSION_1 = Path(__file__).parents[1] / "version-1.sqlite"


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copy(VERSION_1, tmp_path / "results.sqlite"))


def reading(path, begin="BEGIN"):
    """Another program, in the middle of a query."""
    other = sqlite3.connect(path, isolation_level=None)
    other.execute(begin)
    other.execute("SELECT * FROM runs").fetchone()
    return closing(other)


def test_reading_leaves_version_1_as_it_is_and_writing_upgrades_it_whole(old):
    before = read_results(old, details=True)
    assert old.read_bytes() == VERSION_1.read_bytes()
    on_streams = before[before.graph != "karate"]
    assert all("future" in marks for marks in on_streams.marks[on_streams.agent == "strw"])
    assert set(before.marks[before.agent == "greedy"]) == {""}
    with Store(old, create=True) as store:
        assert store.query("PRAGMA user_version") == [(2,)]
    after = read_results(old, details=True)
    assert after.drop(columns="by_snapshot").to_json() == before.drop(columns="by_snapshot").to_json()


def test_a_store_in_a_read_only_folder_opens(old, monkeypatch):
    with Store(old, create=True):
        pass
    monkeypatch.setattr("os.access", lambda path, mode: False)
    with Store(old) as store:
        assert len(store.query("SELECT * FROM runs")) == 16 and list(old.parent.iterdir()) == [old]


def test_a_reader_holds_up_no_run(tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "_MOST_WAIT_SECONDS", 0)
    with Store(tmp_path, create=True) as store:
        store.add([Outcome("a", 0, {})])
    with reading(store.path), Store(tmp_path, create=True) as store:
        store.add([Outcome("a", 1, {})])
        assert store.settled("a", None) == {0, 1}


@pytest.mark.filterwarnings("ignore:waiting")
def test_waiting_for_a_lock_is_told_can_be_interrupted_and_ends(old, monkeypatch):
    with reading(old, "BEGIN EXCLUSIVE"):
        threading.Timer(0.3, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            Store(old, create=True)
        monkeypatch.setattr(connection, "_QUIET_SECONDS", 0)
        monkeypatch.setattr(connection, "_MOST_WAIT_SECONDS", 2)
        with (
            pytest.warns(match="waiting for another program"),
            pytest.raises(OSError, match="close the program"),
        ):
            Store(old, create=True)
    assert len(read_results(old)) == 16


def test_a_damaged_run_of_version_1_is_named(old):
    with closing(sqlite3.connect(old)) as database, database:
        database.execute("UPDATE details SET arrays = substr(arrays, 1, 200) WHERE rowid = 1")
    with pytest.warns(match=r"curves of \S+ on karate with seed 0 are damaged"):
        assert read_results(old, details=True).labels.count() == 11


def test_damaged_runs_are_named_the_rest_kept_and_they_are_played_again(tmp_path, labels_in, capsys):
    suite = {"graphs": "karate", "agents": "greedy", "seeds": 4, "jobs": 1, "report": False, "out": tmp_path}
    run_suite(**suite)
    whole = labels_in(tmp_path)
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as database, database:
        database.execute("UPDATE details SET arrays = zeroblob(100) WHERE seed = 0")
        database.execute("UPDATE details SET arrays = NULL WHERE seed = 1")
        database.execute("DELETE FROM details WHERE seed = 2")
        database.execute("UPDATE graphs SET arrays = substr(arrays, 9)")
    assert main(["report", str(tmp_path)]) == 0
    told = capsys.readouterr().err
    assert told.count("greedy on karate with seed") == 3 and "edges of karate are damaged" in told
    run_suite(**suite)
    told = capsys.readouterr().err
    assert "greedy on karate with seed 1 is damaged" in told and "3 to do, 1 already" in told
    assert labels_in(tmp_path) == whole
    with Store(tmp_path) as store:
        assert len(store.network(read_results(tmp_path).fingerprint[0]).nodes) == 34
