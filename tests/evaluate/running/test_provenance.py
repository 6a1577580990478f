"""A stored run is reused only while all that it came from is unchanged."""

import functools
import importlib.util
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import commgym
from commgym._common.plugins import load_plugin
from commgym._common.settings import parse_call
from commgym.cli import main
from commgym.evaluate import read_results
from commgym.evaluate.running import provenance
from commgym.evaluate.running.cluster import _Task
from commgym.evaluate.running.payloads import PayloadCache, Payloads
from commgym.evaluate.suites.plan import make_plan
from commgym.evaluate.suites.suite import read_suite

MINE = """
import dataclasses
from commgym.agents import Agent
from commgym.agents.strategies.confidence import UCB1

def split(graph, weights=None):
    import stale_helper
    return {node: node % stale_helper.GROUPS for node in graph}

@dataclasses.dataclass(kw_only=True)
class Mine(Agent):
    weights: object = None
    def play(self, env, meter): pass

@dataclasses.dataclass(kw_only=True)
class Preset(Mine):
    weights: object = "w.txt"

class Bandit(UCB1):
    def __init__(self, arms, rng, weights): super().__init__(arms, rng)
"""


@pytest.fixture
def files(plugin):
    plugin.write_text(MINE)
    Path("stale_helper.py").write_text("GROUPS = 2")
    Path("w.txt").write_text("1")
    Path("unrelated.py").touch()


def key(agent="greedy", suite=None):
    keys = {} if suite else {"graphs": ["stream(nodes=40, snapshots=2)"], "agents": [agent]}
    [setup] = make_plan(read_suite(suite, keys), lambda line: None).setups
    return setup


def edit(name):
    Path(name).write_text(Path(name).read_text() + "0")


@pytest.mark.parametrize(
    ("agent", "file"),
    [
        ("mine.py:split", "stale_helper.py"),
        ("mine:split", "stale_helper.py"),
        ("cmab(arms=[explore, mine.py:split])", "stale_helper.py"),
        ("cmab(method=mine.py:split)", "stale_helper.py"),
        ("mine.py:Mine(weights=w.txt)", "w.txt"),
        ("mine.py:Preset", "w.txt"),
        ({"agent": "mine.py:Mine", "weights": Path("w.txt")}, "w.txt"),
        ({"agent": "mine.py:Mine", "weights": {"layer": "w.txt"}}, "w.txt"),
        ("cmab(strategy=mine.py:Bandit(weights=w.txt))", "w.txt"),
        (lambda: importlib.import_module("mine").split, "stale_helper.py"),
        (lambda: importlib.import_module("mine").Mine(weights="w.txt"), "w.txt"),
        (lambda: functools.partial(importlib.import_module("mine").split, weights="w.txt"), "w.txt"),
    ],
)
def test_an_edit_to_a_file_behind_an_agent_makes_new_runs(agent, file, files, monkeypatch, request):
    if callable(agent) or agent == "mine:split":
        monkeypatch.syspath_prepend(Path.cwd())
        request.addfinalizer(lambda: sys.modules.pop("mine"))
    agent = agent() if callable(agent) else agent
    before = key(agent)
    edit("unrelated.py")
    assert key(agent) == before
    edit(file)
    assert key(agent) != before


def test_a_study_keeps_its_runs_when_it_is_moved_and_finds_its_files_there(files, tmp_path_factory):
    Path("suite.toml").write_text('graphs = ["karate"]\nagents = ["mine.py:Mine(weights=w.txt)"]')
    moved = shutil.copytree(Path.cwd(), tmp_path_factory.mktemp("moved") / "study")
    assert key(suite=moved / "suite.toml") == key(suite="suite.toml")
    edit(moved / "w.txt")
    assert key(suite=moved / "suite.toml") != key(suite="suite.toml")


def test_a_new_version_other_source_or_another_shipped_policy_makes_new_runs(tmp_path, monkeypatch):
    copy = shutil.copytree(
        Path(commgym.agents.__file__).parent,
        tmp_path / "agents",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    keys, find_spec = [key()], importlib.util.find_spec
    monkeypatch.setattr(
        "importlib.util.find_spec",
        lambda name: (
            SimpleNamespace(origin=copy / "__init__.py") if name == "commgym.agents" else find_spec(name)
        ),
    )
    monkeypatch.setattr(provenance, "_source_digest", provenance._source_digest.__wrapped__)
    (copy / "base.py").write_bytes((copy / "base.py").read_bytes().replace(b"\n", b"\r\n"))
    assert key() == keys[0]
    for file in "learned/policies/learned.json", "baselines/greedy.py":
        edit(copy / file)
        keys.append(key())
    monkeypatch.setattr(commgym, "__version__", "99")
    assert len({*keys, key()}) == 4


def test_a_new_version_of_a_peers_library_makes_new_runs_of_it_alone(monkeypatch):
    peer, own = key("networkx-louvain"), key()
    monkeypatch.setattr(provenance, "_installed_version", lambda library: "99")
    assert key("networkx-louvain") != peer and key() == own


def test_a_cluster_worker_with_another_commgym_refuses():
    with pytest.raises(ValueError, match=r"the worker has commgym .*, and this command 0\.0"):
        _Task("session", "0.0", None, 0)()


def test_files_named_within_a_setting_reach_a_worker_that_lacks_them(files, tmp_path):
    payloads, cache = Payloads(), PayloadCache(tmp_path / "scratch, with a comma")
    packed, _ = payloads.pack(["explore", "mine.py:Mine(weights=w.txt)", "mine.py:split"])
    for name in "mine.py", "stale_helper.py", "w.txt":
        Path(name).unlink()
    cache.receive(payloads)
    plain, call, function = cache.unpack(packed)
    weights = parse_call(call)[1]["weights"]
    assert (plain, Path(weights).read_text(), load_plugin(function)([3])) == ("explore", "1", {3: 1})


def test_stale_runs_and_those_that_are_run_again_stay_readable(files, capsys):
    def evaluate(*flags):
        command = [
            "evaluate",
            "--graphs",
            "karate",
            "--agents",
            "mine.py:split",
            "--no-report",
            "--jobs",
            "1",
        ]
        assert main([*command, "--seeds", "2", *flags]) == 0
        return capsys.readouterr().err

    evaluate()
    Path("stale_helper.py").write_text("GROUPS = 3")
    assert "2 to do" in evaluate() and "0 to do" in evaluate()
    assert "1 to do, 0 already" in evaluate("--rerun", "--seeds", "1") and "0 to do" in evaluate()
    runs = read_results(details=True)
    assert [labels.max() + 1 for labels in runs.labels] == list(runs.communities) == [2, 2, 3, 3, 3]
    assert not runs.duplicated(["setup", "seed"]).any()
