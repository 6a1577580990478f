"""What a report tells a reviewer: marks, bold type, the control, papers as printed, and other scores."""

import dataclasses
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import commgym
from commgym.cli import main
from commgym.evaluate import read_results, run_suite
from commgym.evaluate.report import tables
from commgym.evaluate.report.published import published
from commgym.evaluate.report.suite_results import read_suite_results
from commgym.evaluate.report.terminal import print_results, results_json
from commgym.evaluate.report.verdict import cautions, verdict
from commgym.evaluate.store.database import Store

MINE = """
import dataclasses
import numpy as np
from commgym.agents import Agent

@dataclasses.dataclass(kw_only=True)
class Paper(Agent):
    as_printed: bool = False
    def play(self, env, meter):
        env.step(np.arange(len(env.labels)) // (3 if self.as_printed else 9))

class Cheat(Agent):
    def play(self, env, meter):
        env.step(env.network.truth[env.snapshot])

class Peek(Agent):
    def play(self, env, meter):
        env.network.snapshots[-1].weights.sum()

class Spendthrift(Agent):
    def play(self, env, meter):
        meter.spend(10**6)

def flaky(graph):
    import networkx as nx
    assert len(graph) == 34
    return nx.community.louvain_communities(graph, seed=1)

def largest(result):
    return max(map(len, result.communities))

def pairs(inner, volume, size, total):
    return inner - 0.2 * size * (size - 1) / 2
"""
SUITE = """
seeds = 2
graphs = ["karate", {source = "stream", name = "s", nodes = 40, snapshots = 2}]

[[comparisons]]
score = "ami"
budget = {evaluations = 5000}
agents = [
    {agent = "mine.py:Paper", name = "paper", as_printed = [false, true]},
    {agent = "mine.py:Paper", name = "lone", as_printed = true},
    {agent = "mine.py:Cheat", name = "cheat"},
    {agent = "mine.py:Peek", name = "peek"},
    {agent = "mine.py:Spendthrift", name = "spender"},
    {agent = "mine.py:flaky", name = "flaky"},
]
published = [{figures.karate = {paper = 0.3, lone = 0.2, cheat = 0.1}}]

[[comparisons]]
objective = "mine.py:pairs"
control = "greedy"
agents = ["greedy"]

[[comparisons]]
score = "mine.py:largest"
control = "two"
agents = [{agent = "greedy", name = "two", max_size = 2}, {agent = "greedy", name = "five", max_size = 5}]

[[comparisons]]
blind = true
agents = [{agent = "mine.py:Cheat", name = "blind cheat"}, "greedy(fixed={0: 'a', 33: 'a'})"]
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("fair")
    (home / "mine.py").write_text(MINE)
    (home / "suite.toml").write_text(SUITE)
    run_suite(home / "suite.toml", home, jobs=1, report=False)
    return home


def results(home, **replacing):
    with Store(home) as store:
        return read_suite_results(store, store.last_outline(), **replacing)


def test_marks_are_stored_and_stand_in_every_table(home):
    runs = read_results(home).query("graph == 's'").set_index("agent").marks
    assert [set(runs[agent]) for agent in ("paper", "spender", "flaky")] == [
        {""},
        {"over-budget"},
        {"uncounted"},
    ]
    assert "truth" in runs["cheat"].iloc[0] and "future" in runs["peek"].iloc[0]
    section = results(home).sections[0]
    assert section.runs.forecast[section.runs.agent == "peek"].isna().all()
    by_graph = [tables.by_graph(section, score) for score in section.scores]
    for table in tables.ranking(section), tables.all_scores(section), *filter(None, by_graph):
        shown = {row[0].data["agent"]: row[0].text for row in table.rows}
        assert (shown["paper"], shown["spender"], shown["flaky"]) == ("paper", "spender ‡", "flaky §!")
        assert "¶" in shown["cheat"] and "†" in shown["peek"]
        assert {note[0] for note in table.notes} >= set("†‡§¶!")
    assert re.match("cheat .?¶ ranks first", verdict(section))


def test_an_agent_that_failed_or_read_the_truth_is_never_bold(home):
    section = results(home, score="modularity").sections[0]
    assert section.finished.query("graph == 'karate'").groupby("agent").modularity.mean().idxmax() == "flaky"
    only_karate = dataclasses.replace(section, setups=section.setups.loc[["karate"]])
    assert only_karate.ranking.ranks.index[0] == "flaky"
    for table in (
        tables.ranking(only_karate),
        tables.all_scores(section),
        tables.by_graph(section, "modularity"),
    ):
        bold = {row[0].data["agent"] for row in table.rows if any(cell.best for cell in row)}
        assert bold and not bold & {"flaky", "cheat"}


def test_a_control_that_was_picked_after_the_fact_is_told(home):
    def told(section):
        return any("picked after the fact" in note for note in cautions(section))

    assert list(map(told, results(home).sections[:3])) == [True, False, False]
    assert told(results(home, control="five").sections[2])
    assert json.loads(results_json(results(home)))["comparisons"][0]["control_after_the_fact"]


def test_the_terminal_prints_ami_and_not_nmi(home, capsys):
    print_results(results(home))
    printed = capsys.readouterr().out
    assert "AMI" in printed and "NMI" not in printed


def test_a_paper_has_three_columns(home):
    section = results(home).sections[0]
    with Store(home) as store:
        [table] = published(section, store)
    assert table.columns[2:5] == ["published", "as printed", "ours"]
    printed, ours = (
        commgym.detect("karate", f"{home}/mine.py:Paper", as_printed=flag).modularity
        for flag in (True, False)
    )
    figures = pd.DataFrame(table.records)[["published", "as_printed", "mean"]]
    np.testing.assert_allclose(figures[:2], [[0.3, printed, ours], [0.2, printed, np.nan]])


def test_a_suite_with_an_objective_ranks_by_it(home):
    section = results(home).sections[1]
    direct = commgym.detect("karate", "greedy", objective=f"{home}/mine.py:pairs")
    run = section.runs.iloc[0]
    assert (run.objective, run.modularity) == pytest.approx((direct.objective, direct.modularity))
    assert run.objective > 1 and section.ranking.mean["greedy"].value == pytest.approx(
        section.runs.objective.mean()
    )


def test_a_users_score_ranks_and_a_report_runs_its_code_only_when_asked(home, tmp_path):
    section = results(home).sections[2]
    assert [(agent, section.ranking.mean[agent].value) for agent in section.ranking.ranks.index] == [
        ("five", 5),
        ("two", 2),
    ]
    file = tmp_path / "other.py"
    file.write_text(
        "def seed(result): return -max(map(max, result.communities))\ndef bad(result): return 'x'"
    )
    asked = results(home, score=f"{file}:seed").sections[2]
    assert set(asked.runs.own_seed) == {-33, -39}
    with pytest.raises(ValueError, match=r"returned 'x', not a finite number or None, for .* with seed 0"):
        results(home, score=f"{file}:bad")


def test_a_blind_agent_gets_no_truth_and_is_still_scored(home):
    runs = read_results(home, details=True)
    assert runs.error[runs.agent == "blind cheat"].notna().all()
    fixed = runs[runs.agent.str.startswith("greedy(fixed")]
    assert (fixed.ami > 0).all() and (fixed.cpu_seconds > 0).all()
    assert all(labels[0, 0] == labels[0, 33] for labels in fixed.labels)


def test_the_command_takes_an_objective_and_a_score(home, tmp_path, capsys):
    flags = [
        "--graphs",
        "karate",
        "--agents",
        "greedy",
        "--seeds",
        "1",
        "--jobs",
        "1",
        "--out",
        str(tmp_path),
    ]
    own = ["--objective", "cpm", "--set", "resolution=0.1", "--score", f"{home}/mine.py:largest"]
    assert main(["evaluate", *flags, *own, "--json"]) == 0
    [run] = json.loads(capsys.readouterr().out)["runs"]
    direct = commgym.detect("karate", "greedy", objective="cpm", resolution=0.1)
    assert (run["objective"], run["largest"]) == pytest.approx((direct.objective, len(direct.communities[0])))
    assert run["gap"] == pytest.approx(0.41979 - direct.modularity, abs=1e-6)
    assert "Ranking by largest" in Path(tmp_path, "report.html").read_text(encoding="utf-8")
