import dataclasses
import json

import pytest

import commgym
from commgym.cli import main
from commgym.evaluate import read_results, run_benchmark
from commgym.evaluate.benchmark import command
from commgym.evaluate.benchmark.playing import play
from commgym.evaluate.benchmark.records import scores_of
from commgym.evaluate.benchmark.track import read_track

PLUGINS = """
import time
import numpy as np
from commgym.agents import Agent

class Alone(Agent):
    def play(self, env, meter):
        env.step(self.labels(env, len(env.network.nodes)))

    def labels(self, env, nodes):
        return np.arange(nodes)

class Together(Alone):
    def labels(self, env, nodes):
        return np.zeros(nodes, int)

class Looker(Alone):
    def labels(self, env, nodes):
        assert (env.network.name, env.network.parameters) == ("graph", {})
        truth = env.network.truth
        return np.arange(nodes) if truth is None else truth[env.snapshot]

class Prophet(Alone):
    def labels(self, env, nodes):
        env.network.snapshots[-1]
        return np.arange(nodes)

class Sleeper(Alone):
    def labels(self, env, nodes):
        time.sleep(100)

def hidden(base):
    return type(base.__name__, (base,), {"environment": lambda *_: ("commgym/HiddenPairs-v0", {"cost": 0})})

HiddenAlone, HiddenTogether, HiddenLooker = map(hidden, (Alone, Together, Looker))

class First:
    def __init__(self, arms, rng): pass
    def select(self, available, context): return 0
    def update(self, arm, reward): pass
"""


@pytest.fixture(autouse=True)
def plugins(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(PLUGINS)
    monkeypatch.chdir(tmp_path)


def first_tasks(name, count):
    track = read_track(name)
    short = dataclasses.replace(track, parts={"test": track.parts["validation"][:count]})
    ends = {"test": track.frozen["ends"].get("validation", [(0, 1)])[:count]}
    vars(short)["frozen"] = track.frozen | {"ends": ends}
    return short


def test_the_command_ranks_agents_among_the_shipped_and_resumes(tmp_path, capsys):
    agents = "greedy,mine.py:Alone,mine.py:Together,mine.py:Looker"
    arguments = ["benchmark", "recover", "--agent", agents, "--split", "validation", "--jobs", "1"]
    assert main([*arguments, "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["track"], document["version"], document["real"]) == ("recover", 1, [])
    own, shipped = (
        {row["agent"]: row for row in document["agents"] if row["shipped"] is side} for side in (False, True)
    )
    for key in "score", "low", "high", "rank":
        assert own["greedy"][key] == shipped["greedy"][key]
    assert 0 < own.pop("greedy")["time"] < 1
    assert [(row["score"], row["failed"]) for row in own.values()] == [(0, 0)] * 3
    assert len(set(read_results("results/recover").agent)) == 5  # with the clock, and no shipped agent
    page = (tmp_path / "results/recover/report.html").read_text("utf-8")
    assert all(text in page for text in ("greedy (yours)", "structured", "By setting"))

    assert main([*arguments, "--no-report"]) == 0
    printed = capsys.readouterr()
    assert "runs: 0 to do" in printed.err
    assert f"greedy scores {shipped['greedy']['score']:.3f} on recover v1" in printed.out


@pytest.mark.parametrize(("name", "prefix"), [("optimise", ""), ("follow", ""), ("superarm", "Hidden")])
def test_degenerate_play_and_looking_for_the_truth_earn_nothing(name, prefix):
    track = first_tasks(name, 2)
    agents = [f"mine.py:{prefix}{kind}" for kind in ("Alone", "Together", "Looker")]
    records, _ = play(track, ["test"], agents + ["mine.py:Prophet"] * (name == "follow"), "out", jobs=1)
    assert all(None not in record.values for record in records[:3])
    assert all(record.values == [None, None] for record in records[3:])
    assert max(scores_of(track, record).mean() for record in records) < 0.05


def test_a_users_strategy_scores_as_the_same_built_in_one():
    (own, built_in), _ = play(
        first_tasks("bandit", 1), ["test"], ["mine.py:First", "fixed(arm=0)"], "out", jobs=1
    )
    assert own.values == built_in.values != [None]


def test_an_agent_that_has_another_environment_by_default_plays_at_the_tracks_cost():
    track = first_tasks("superarm", 1)
    [record], _ = play(track, ["test"], ["cucb"], "out", jobs=1)
    direct = commgym.detect(track.parts["test"][0].graph, "cucb", env="HiddenPairs", cost=0.2)
    assert record.values == [pytest.approx(direct.details["rewards"].mean(), abs=1e-6)]


def test_a_run_that_is_timed_out_scores_the_floor():
    track = first_tasks("optimise", 1)
    [record], _ = play(track, ["test"], ["mine.py:Sleeper"], "out", jobs=1, timeout=0.3)
    assert (scores_of(track, record).tolist(), record.time) == ([-1], None)


def test_the_real_part_is_never_scored_in_part(monkeypatch, capsys):
    track = read_track("recover")
    monkeypatch.setattr(command, "is_at_hand", lambda name: name != "cora")
    assert not command._has_real_part(track, "test", None, playing=True)
    assert "lacks: cora" in capsys.readouterr().err
    monkeypatch.setattr(command, "is_at_hand", lambda name: True)
    assert command._has_real_part(track, "test", None, playing=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["recovery"], "did you mean 'recover'"),
        (["recover", "--split", "valid"], "did you mean 'validation'"),
        (["recover", "--agent", "gredy"], "did you mean 'greedy'"),
        (["recover", "--agent", "greedy", "--timeout", "61"], "timeout must be"),
        (["recover", "--split", "validation", "--real"], "has no real graphs"),
        (["follow", "--agent", "strw"], "played online"),
        (["bandit", "--agent", "multilevel"], "unknown strategy"),
        (["superarm", "--agent", "multilevel"], "environment is commgym/HiddenPairs-v0"),
        (["superarm", "--agent", "cts(cost=0)"], "cost is part of the task"),
    ],
)
def test_a_mistake_is_one_line(arguments, message, capsys, tmp_path):
    assert main(["benchmark", "--no-real", *arguments]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "results").exists()


def test_the_report_plots_ami_against_mixing_with_the_threshold():
    from commgym.evaluate.benchmark.report import sections

    rows = run_benchmark("recover")
    generated, real, _ = sections(read_track("recover"), rows)
    assert real.figures["real-mixing"][2](9.6) is None
    planted, lfr = generated.figures["test-mixing"][2](9.6).axes
    best = [rows.settings[0][task.setting] for task in read_track("recover").parts["test"][:16:4]]
    assert planted.lines[0].get_xydata().T.tolist() == [[0.26, 0.32, 0.38, 0.46], best]
    # Kesten and Stigum: the degree times the square of the second eigenvalue is 1.
    assert 6 * (1 - planted.lines[-1].get_xdata()[0] * 4 / 3) ** 2 == pytest.approx(1)
    assert len(lfr.lines) == len(planted.lines) - 1
