import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.cli import main
from commgym.evaluate import read_results, run_suite
from commgym.evaluate.running.messages import Outcome
from commgym.evaluate.running.payloads import PayloadCache, Payloads
from commgym.evaluate.store.database import Store

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs signals, /proc or resource limits")
STREAM = "stream(nodes=40, snapshots=3, churn=0.1, mixing=0.3)"
FEATURED = "planted(nodes=40, features=2)"
EVALUATE = ("-m", "commgym", "evaluate", "--no-report", "--graphs", "karate")
GATED = """
import dataclasses, os, pathlib, random, time
import numpy as np
from commgym.agents import Agent

def gated(graph, seed):
    "After three runs, waits for as long as the file `gate` exists."
    here = pathlib.Path(os.environ["GATE"])
    with open(here / "calls", "a") as calls:
        print(os.getpid(), os.getppid(), file=calls)
    while (here / "gate").exists() and len((here / "calls").read_text().splitlines()) > 3:
        time.sleep(0.05)
    from beside.groups import GROUPS
    return {node: (seed + hash(str(node)) + random.getrandbits(1)) % GROUPS for node in graph}

@dataclasses.dataclass(kw_only=True)
class Weighing(Agent):
    weights: str = ""

    def play(self, env, meter):
        env.step((env.network.features @ np.loadtxt(self.weights) > 0).astype(np.int32))
"""


@pytest.fixture
def calls(plugin, monkeypatch):
    """Sets up `gated.py`, and gives the process and its parent for each call so far."""
    monkeypatch.setenv("GATE", str(plugin.parent))
    Path("gated.py").write_text(GATED)
    Path("beside").mkdir()
    Path("beside/groups.py").write_text("GROUPS = 3")
    Path("gate").touch()
    Path("calls").touch()
    return lambda: [tuple(map(int, line.split())) for line in Path("calls").read_text().splitlines()]


def communities(nodes, labels):
    return [{nodes[place] for place in np.flatnonzero(labels == label)} for label in set(labels) - {-1}]


def test_scores_agree_with_networkx_and_scikit_learn(tmp_path):
    metrics = pytest.importorskip("sklearn.metrics")
    agents = ["greedy(resolution=1.5)", "greedy", "cmab(regret=true)", "strw", lambda graph: [set(graph)]]
    run_suite(out=tmp_path, graphs=["karate", STREAM], agents=agents, seeds=[4], jobs=1, report=False)
    runs = read_results(tmp_path, details=True)
    assert len(runs) == 10 and runs.error.isna().all()
    for run in runs.itertuples():
        network, resolution = commgym.load(run.graph), json.loads(run.parameters)["resolution"]
        graphs = [network.to_networkx(snapshot) for snapshot in range(len(network))]
        found = [communities(run.nodes, labels) for labels in run.labels]

        def agreement(score, first, second):
            both = (first >= 0) & (second >= 0)
            return np.mean([score(a[kept], b[kept]) for a, b, kept in zip(first, second, both, strict=True)])

        def modularity(graphs, partitions, resolution=resolution):
            scores = []
            for graph, parts in zip(graphs, partitions, strict=False):
                known = [part & set(graph) for part in parts]
                newcomers = [{node} for node in set(graph).difference(*parts)]
                scores.append(nx.community.modularity(graph, known + newcomers, resolution=resolution))
            return np.mean(scores) if scores else np.nan

        def conductance(graph, parts):
            inner = [part for part in parts if 0 < nx.volume(graph, part) < 2 * graph.size()]
            return np.mean([nx.conductance(graph, part) for part in inner] or 0)

        nmi = metrics.normalized_mutual_info_score
        expected = {
            "modularity": modularity(graphs, found),
            "gap": 0.41979 - run.modularity if (run.graph, resolution) == ("karate", 1) else np.nan,
            "nmi": agreement(nmi, run.labels, network.truth),
            "ami": agreement(metrics.adjusted_mutual_info_score, run.labels, network.truth),
            "ari": agreement(metrics.adjusted_rand_score, run.labels, network.truth),
            "conductance": np.mean(list(map(conductance, graphs, found))),
            "communities": np.mean(list(map(len, found))),
            "stability": agreement(nmi, run.labels[1:], run.labels[:-1]) if len(network) > 1 else np.nan,
            "forecast": np.nan if run.agent == "strw" else modularity(graphs[1:], found),
        }
        assert {name: getattr(run, name) for name in expected} == pytest.approx(
            expected, abs=1e-6, nan_ok=True
        )
    bandit = runs[runs.agent == "cmab(regret=true)"].iloc[-1]
    direct = commgym.detect(STREAM, "cmab", seed=4, regret=True)
    assert (bandit.regret, bandit.evaluations) == (direct.details["regret"][-1], direct.evaluations)
    assert np.array_equal(bandit.labels, direct.labels)
    assert list(bandit.curve[:, 3]) == [point.modularity for point in direct.curve]
    assert runs.evaluations[runs.agent == "<lambda>"].isna().all()
    assert json.loads(bandit.versions)["numpy"] == np.__version__


@linux_only
def test_failures_are_recorded_and_the_others_go_on(plugin, capsys):
    names = ["raises", "exits", "segfaults", "hangs_on_karate", "dies_when_small", "chatty"]
    flags = ["--graphs", "karate", "--agents", ",".join(f"mine.py:{name}" for name in names), "--seeds", "1"]
    command = ["evaluate", *flags, "--timeout", "2", "--jobs", "1", "--no-report"]
    assert main([*command, "--json"]) == 1
    printed = capsys.readouterr()
    assert json.loads(printed.out)["failed"] == 4 and "a line on stdout" in printed.err
    assert list(read_results().error.fillna("")) == [
        "KeyError: '<b>no</b>' (mine.py, line 13)",
        "SystemExit: 3 (mine.py, line 16)",
        "crashed: its process was ended by SIGSEGV",
        "timeout: not done after 2 s",
        "",
        "",
    ]
    with Store("results") as store:
        raised, _, _, hung, *_ = read_results().setup
        assert [store.settled(hung, limit) for limit in (1, 2, 3, None)] == [{0}, {0}, set(), set()]
        assert store.settled(raised, 2) == set()


def test_compiling_counts_neither_as_time_nor_against_the_timeout(plugin):
    plugin.write_text(
        "import time, numba.extending\n"
        "def slow(): pass\n"
        "@numba.extending.overload(slow)\n"
        "def compile_slowly():\n"
        "    time.sleep(3)\n"
        "    return lambda: 0\n"
        "kernel = numba.njit(lambda: slow())\n"
        "def agent(graph):\n"
        "    kernel()\n"
        "    return [set(graph)]\n"
    )
    runs = run_suite(graphs="karate", agents="mine.py:agent", seeds=1, timeout=2.5, report=False)
    assert runs.error.isna().all() and runs.seconds[0] < 2.5


@linux_only
def test_after_a_kill_a_rerun_does_the_rest_and_nothing_else(calls, start, wait_for, labels_in, capsys):
    command = start(*EVALUATE, "--agents", "gated.py:gated", "--seeds", "8", "--jobs", "1")
    wait_for(lambda: len(calls()) == 4 and len(read_results()) == 3)
    command.kill()
    status = Path(f"/proc/{calls()[0][0]}/status")
    wait_for(lambda: not status.exists() or "zombie" in status.read_text())
    assert main(["report", "--json", "--score", "nmi", "--out", "partial"]) == 0
    assert json.loads(capsys.readouterr().out)["comparisons"][0]["missing"] == 5
    os.remove("gate")
    for _ in range(2):
        run_suite(graphs="karate", agents="gated.py:gated", seeds=8, jobs=1, report=False)
        assert (len(labels_in("results")), len(calls())) == (8, 9)


@linux_only
def test_a_kill_inside_a_transaction_loses_nothing(tmp_path, start):
    shutil.copy(Path(__file__).parents[1] / "version-1.sqlite", tmp_path / "results.sqlite")
    before = read_results(tmp_path)
    script = (
        "import os, sys\nfrom commgym.evaluate.store.database import Outcome, Store\n"
        "def outcomes():\n"
        "    yield from (Outcome(sys.argv[2], 9 + seed, {}, bytes(100_000)) for seed in range(99))\n"
        "    os.kill(os.getpid(), 9)\n"
        "Store(sys.argv[1], create=True).add(outcomes())"
    )
    assert start("-c", script, tmp_path, before.setup[0]).wait() == -9
    assert (tmp_path / "results.sqlite-wal").stat().st_size > 1_000_000
    assert read_results(tmp_path).equals(before)


@linux_only
def test_a_full_disk_and_then_two_commands_at_once(plugin, start, labels_in):
    resource = pytest.importorskip("resource")
    command = (*EVALUATE, "--agents", "greedy", "--seeds", "150", "--jobs", "1")
    full = start(
        *command,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000,) * 2),
    )
    message = full.communicate()[1]
    assert full.returncode == 2 and "is the disk full" in message and "Traceback" not in message
    kept = labels_in("results")
    assert 0 < len(kept) < 150
    assert [process.wait() for process in (start(*command), start(*command))] == [0, 0]
    assert len(labels_in("results")) == 150 and kept.items() < labels_in("results").items()
    with closing(sqlite3.connect("results/results.sqlite")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_result_replaces_a_failure_but_nothing_replaces_a_result(tmp_path):
    with Store(tmp_path, create=True) as store:
        store.add([Outcome("a", 0, {}, error="boom"), Outcome("a", 0, {"modularity": 0.1})])
        store.add([Outcome("a", 0, {}, error="boom"), Outcome("a", 0, {"modularity": 0.2})])
        assert store.query("SELECT modularity, error FROM runs") == [(0.1, None)]


def test_one_worker_two_workers_and_a_cluster_that_loses_one_agree(
    calls, start, wait_for, labels_in, tmp_path
):
    pytest.importorskip("distributed")
    Path("edges.txt").write_text("".join(f"{a} {b}\n" for a, b in nx.karate_club_graph().edges))
    Path("weights.txt").write_text("1 -1")
    own_files = "edges.txt", "gated.py", "beside", "weights.txt"
    suite = {
        "seeds": 6,
        "budget": {"evaluations": 500},
        "comparisons": [
            {"graphs": ["edges.txt"], "agents": ["gated.py:gated"]},
            {"graphs": ["edges.txt", STREAM], "agents": ["annealing", "multilevel"]},
            {"graphs": [FEATURED], "agents": ["gated.py:Weighing(weights=weights.txt)"], "seeds": 1},
        ],
    }
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    start("-m", "dask", "scheduler", *loopback, "--port", "0", "--scheduler-file", "scheduler.json")
    wait_for(
        lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text().strip().endswith("}")
    )
    address = json.loads(Path("scheduler.json").read_text())["address"]
    script = (
        f"import commgym; commgym.evaluate.run_suite({suite}, 'dask', scheduler={address!r}, report=False)"
    )
    command = start("-c", script)
    wait_for(Path("dask/results.sqlite").exists)
    # With the originals gone, the workers have only what was sent.
    for name in own_files:
        shutil.move(name, f"{name}.away")
    options = (
        address,
        *loopback,
        "--nthreads",
        "1",
        "--no-nanny",
        "--local-directory",
        tmp_path / "dask-space",
    )
    workers = {worker.pid: worker for worker in (start("-m", "dask", "worker", *options) for _ in range(2))}
    wait_for(lambda: len(calls()) > 3)
    workers[calls()[3][1]].kill()
    os.remove("gate")
    assert command.wait() == 0 and len(calls()) > 6
    for name in own_files:
        shutil.move(f"{name}.away", name)
    for jobs in 1, 2:
        run_suite(suite, f"local-{jobs}", jobs=jobs, report=False)
    assert labels_in("dask") == labels_in("local-1") == labels_in("local-2")
    assert len(labels_in("dask")) == 31
    [sides] = json.loads(labels_in("dask")[FEATURED, "gated.py:Weighing(weights=weights.txt)", 0])
    assert commgym.partitions.nmi(sides, commgym.load(FEATURED).features.argmax(axis=1)) == pytest.approx(1)
    assert len({labels_in("dask")["edges", "annealing", seed] for seed in range(6)}) > 1


def test_a_trained_policy_travels_and_only_its_own_file_counts(tmp_path):
    run = tmp_path / "run"
    run.mkdir()
    shutil.copy(
        Path(commgym.agents.__file__).with_name("learned") / "policies" / "learned.json", run / "policy.json"
    )
    payloads = Payloads()
    key, record = payloads.pack(str(run), is_agent=True)
    (run / "log.txt").write_text("more")
    assert Payloads().pack(str(run), is_agent=True)[1] == record
    (run / "policy.json").write_text("{}")
    assert Payloads().pack(str(run), is_agent=True)[1] != record
    cache = PayloadCache(tmp_path / "scratch")
    cache.receive(payloads)
    sent, original = (commgym.detect("karate", agent) for agent in (cache.unpack(key), "learned"))
    assert np.array_equal(sent.labels, original.labels)


def test_a_store_of_version_1_opens():
    runs = read_results(Path(__file__).parents[1] / "version-1.sqlite", details=True)
    assert len(runs) == 16 and runs.error.count() == 4
    best = runs.loc[runs[runs.graph == "karate"].modularity.idxmax()]
    found = communities(best.nodes, best.labels[0])
    assert best.modularity == pytest.approx(
        nx.community.modularity(nx.karate_club_graph(), found, weight=None)
    )


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        ("CREATE TABLE mine (x)", "not a store"),
        ("PRAGMA user_version = 3", "needs a newer"),
        (None, "damaged"),
    ],
)
def test_a_file_that_is_no_store_of_ours_is_left_alone(statements, cause, tmp_path):
    file = tmp_path / "results.sqlite"
    if statements is None:
        file.write_text("some text, which is no database")
    else:
        if "version" in statements:
            shutil.copy(Path(__file__).parents[1] / "version-1.sqlite", file)
        with closing(sqlite3.connect(file)) as database:
            database.executescript(statements)
    before = file.read_bytes()
    with pytest.raises(ValueError, match=cause):
        run_suite(out=tmp_path, graphs="karate", agents="greedy")
    assert file.read_bytes() == before


def test_an_empty_file_is_an_empty_store_and_a_missing_one_a_mistake(tmp_path):
    with pytest.raises(ValueError, match="no results"):
        read_results(tmp_path)
    (tmp_path / "results.sqlite").touch()
    assert read_results(tmp_path, details=True).empty
