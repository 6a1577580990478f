import base64
import csv
import html.parser
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from commgym._drawing.partitions import new_figure
from commgym.cli import main
from commgym.evaluate import read_results
from commgym.evaluate.report.page import Extra, write_report
from commgym.evaluate.report.panels import mean_curve
from commgym.evaluate.report.suite_results import read_suite_results
from commgym.evaluate.report.tables import Cell, Table, upright
from commgym.evaluate.store.database import Store

SUITE = r"""
title = "<script>alert(1)</script>"
seeds = 2
budget = {evaluations = 2000}
graphs = [
    {source = "karate", name = "=1+1"},
    {source = "stream", name = '[$x_1^$]|\', nodes = 40, snapshots = 3},
]
agents = [
    {agent = "greedy", name = "<script>"},
    {agent = "multilevel", name = "=1+1"},
    {agent = "cmab", name = "a_b&c", regret = true},
    {agent = "strw", name = '_$\bad$'},
    {agent = "mine.py:raises", name = "broken"},
]

[[published]]
score = "nmi"
snapshots = [1, -1]
figures = {'[$x_1^$]|\' = {"a_b&c" = 0.5, other = 0.25}}

[[published]]
figures = {sum = {"a_b&c" = 1}}
"""


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("report")
    (home / "suite.toml").write_text(SUITE)
    (home / "mine.py").write_text("def raises(graph): raise KeyError('<b>no</b>')")
    assert main(["evaluate", str(home / "suite.toml"), "--out", str(home / "out"), "--jobs", "1"]) == 1
    return home / "out"


def test_the_page_is_self_contained_and_shows_names_and_failures_as_text(folder):
    page = Page(folder / "report.html")
    assert not page.tags & {"script", "iframe", "object"}
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert not re.search(r"url\(|@import|https?:", " ".join(page.texts))
    assert {"<script>", "=1+1", "a_b&c", "broken §!", "KeyError: '<b>no</b>' (mine.py, line 1)"} <= set(
        page.texts
    )
    charts = {
        "critical-difference",
        "intervals",
        "profiles",
        "quality-against-time",
        "best-so-far",
        "snapshots",
        "regret",
        "arms",
    }
    for ending in ("pdf", "svg"):
        assert {file.stem for file in folder.glob(f"figures/*.{ending}")} == charts
    assert sum(address.startswith("data:image/") for address in page.addresses) == len(charts) + 2


def test_every_chart_has_a_drawing_that_fits_a_phone(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    narrow = [base64.b64decode(code).decode() for code in re.findall('srcset="data:[^,]*,([^"]*)"', page)]
    assert len(narrow) == page.count("<picture>") == 8
    assert all(float(re.search(r'width="([\d.]+)pt"', drawing)[1]) < 320 for drawing in narrow)


def test_no_cell_of_a_csv_file_is_a_formula(folder):
    cells = {cell for file in folder.glob("tables/*.csv") for row in csv.reader(file.open()) for cell in row}
    assert {"'=1+1", "'=1+1 mean", "<script>", "a_b&c"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


def test_latex_and_markdown_escape_names(folder):
    latex, markdown = ((folder / f"tables/modularity.{ending}").read_text() for ending in ("tex", "md"))
    assert r"a\_b\&c" in latex and r"\textless{}script\textgreater{}" in latex and latex.isascii()
    assert {len(re.findall(r"(?<!\\)&", line)) for line in latex.splitlines() if line.endswith(r"\\")} == {2}
    assert r"a\_b&amp;c" in markdown and "<script>" not in markdown
    assert {
        len(re.findall(r"(?<!\\)\|", line)) for line in markdown.splitlines() if line.startswith("|")
    } == {4}


def test_every_table_marks_an_agent_that_reads_ahead(folder):
    for name in ("ranking", "scores", "modularity", "nmi", "forecast", "seconds"):
        assert r"bad\$ †" in (folder / f"tables/{name}.md").read_text()
        assert r"bad\$ \dag{}" in (folder / f"tables/{name}.tex").read_text()
        table = pd.read_csv(folder / f"tables/{name}.csv", index_col="agent")
        assert list(table.index[~table.online]) == [r"_$\bad$"]
        assert (table.failed["broken"], table.keeps_budget["broken"]) == (4, False)


def test_the_tables_hold_the_stores_figures(folder):
    runs = read_results(folder, details=True)
    own = runs[runs.agent == "a_b&c"]
    ranking = pd.read_csv(folder / "tables/ranking.csv", index_col="agent")
    assert ranking["mean"]["a_b&c"] == pytest.approx(own.modularity.mean())
    assert (ranking.index[-1], ranking["rank"].iloc[-1]) == ("broken", 5)
    later = [run["nmi"][1:].mean() for run in own.by_snapshot.iloc[2:]]
    first, second = (pd.read_csv(folder / f"tables/published-{number}.csv") for number in (1, 2))
    assert list(first.loc[0, ["published", "mean", "best"]]) == pytest.approx(
        [0.5, np.mean(later), max(later)]
    )
    assert np.isnan(first["mean"][1])
    assert second["mean"][0] == pytest.approx(own.modularity.sum() / 2)


def test_the_terminal_and_json_show_failures(folder, capsys):
    command = [
        "evaluate",
        str(folder.parent / "suite.toml"),
        "--out",
        str(folder),
        "--no-report",
        "--jobs",
        "1",
    ]
    assert main(command) == 1
    printed = capsys.readouterr()
    assert "Failed runs: 4 of 20" in printed.out and "[$x_1^$]|\\" in printed.out
    assert "=1+1: 34 nodes, 78 edges" in printed.err and "4 to do, 16 already" in printed.err
    assert (
        main([*command, "--json", "--agent", "greedy", "--seed", "7", "--seeds", "2", "--set", "sweeps=1"])
        == 0
    )
    document = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert [run["seed"] for run in document["runs"]] == [7, 8, 7, 8]
    assert len(read_results(folder)) == 24


def test_a_store_of_version_1_is_reported_without_its_graph_files(folder, tmp_path, capsys):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "tables/mine.csv").touch()
    shutil.copy(Path(__file__).parents[1] / "version-1.sqlite", tmp_path / "results.sqlite")
    assert main(["report", str(tmp_path), "--all", "--score", "forecast", "--control", "greedy"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "Not ranked, having no forecast: strw." in printed and "there: karate." in printed
    assert len(list(tmp_path.glob("figures/communities-*.png"))) == 2
    assert (tmp_path / "tables/mine.csv").exists() and not (tmp_path / "tables/published-1.csv").exists()
    assert main(["report", str(tmp_path), "--score", "regret"]) == 2
    assert main(["report", str(tmp_path), "--control", "gredy"]) == 2


def test_a_table_of_many_graphs_is_turned():
    rows = [[Cell(agent, {}), *(Cell(f"{agent}{graph}", {}) for graph in range(8))] for agent in "ab"]
    turned = upright(Table("", "", ["agent", *"01234567"], rows, []))
    assert turned.columns == ["graph", "a", "b"]
    assert [cell.text for cell in turned.rows[5]] == ["5", "a5", "b5"]


def test_a_mean_curve_holds_each_runs_best_until_it_improves():
    x, y = mean_curve([np.array([[0, 1, 0, 0.0], [0, 100, 0, 1.0]]), np.array([[0, 10, 0, 0.5]])], 1)
    assert (x[0], x[-1]) == pytest.approx((10, 100))
    assert set(y[:-1]) == {0.25} and y[-1] == 0.75


def test_a_file_that_is_open_elsewhere_does_not_end_the_report(folder, tmp_path, monkeypatch):
    """Windows can neither replace nor delete such a file."""

    def refusing(method):
        def refuse(*paths, **options):
            if Path(paths[-1]).name in ("runs.csv", "ranking.csv"):
                raise PermissionError(13, "Permission denied")
            return method(*paths, **options)

        return refuse

    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    with Store(tmp_path) as store:
        results = read_suite_results(store, store.last_outline())
    table = Table("mine", "My table", ["a", "b"], [[Cell("<x>", {"a": 1}), Cell("2", {})]], [])
    extra = Extra("My part", "", [table], {"mine": ("My chart", "", lambda width: new_figure(width, 1))})
    with monkeypatch.context() as windows, pytest.warns(match="runs.csv is open in another program"):
        for name in "replace", "unlink":
            windows.setattr(Path, name, refusing(getattr(Path, name)))
        page = write_report(results, tmp_path, [extra], sections=False)
    assert {"My part", "My table", "<x>", "My chart"} <= set(Page(page).texts)
    assert len(pd.read_csv(tmp_path / "tables/runs-new.csv")) == len(results.runs)
    write_report(results, tmp_path, sections=False)
    assert (tmp_path / "tables/runs.csv").exists() and not (tmp_path / "tables/runs-new.csv").exists()
