"""The report's tables, apart from how they are written out."""

import math
from typing import Any, NamedTuple

import pandas as pd

from commgym.agents.meter import MARKS
from commgym.evaluate.intervals import Estimate
from commgym.evaluate.report.marks import FAILED, legend, marks_of, signs
from commgym.evaluate.report.suite_results import Section
from commgym.evaluate.report.verdict import cautions, listed, p_text
from commgym.evaluate.scores import SCORES, format_score


class Cell(NamedTuple):
    text: str
    data: dict[str, Any]  # for CSV and JSON, by column and unrounded
    detail: str = ""  # an interval or a spread
    best: bool = False


class Table(NamedTuple):
    name: str  # for its files
    title: str
    columns: list[str]
    rows: list[list[Cell]]
    notes: list[str]
    labels: int = 1  # how many columns hold words, not numbers

    @property
    def records(self) -> list[dict[str, Any]]:
        return [{key: value for cell in row for key, value in cell.data.items()} for row in self.rows]


def ranking(section: Section) -> Table:
    ranking, score = section.ranking, section.score
    best = min((rank for agent, rank in ranking.ranks.items() if section.may_be_bold(agent)), default=None)
    rows = []
    for agent in section.agents.index:
        rank = ranking.ranks.get(agent, math.nan)
        p = ranking.test.holm.adjusted_p.get(agent, math.nan) if ranking.test else math.nan
        chance = _estimate_cell("p_improvement", "", ranking.beats_control.get(agent, Estimate()))
        rows.append(
            [
                agent_cell(section, agent),
                Cell(
                    "" if math.isnan(rank) else f"{rank:.2f}",
                    {"rank": rank},
                    best=section.may_be_bold(agent) and bool(rank == best),
                ),
                _estimate_cell("mean", score, ranking.mean.get(agent, Estimate())),
                _estimate_cell("iqm", score, ranking.iqm.get(agent, Estimate())),
                chance._replace(text="control") if agent == ranking.control else chance,
                Cell(p_text(p), {"holm_p": p}),
            ]
        )
    columns = ["agent", "mean rank", f"mean {SCORES[score].title}", "IQM", "P(beats control)", "Holm's p"]
    return Table(
        "ranking", f"Ranking by {SCORES[score].title}", columns, rows, cautions(section) + section.legend()
    )


def all_scores(section: Section) -> Table:
    """Each score's mean over the graphs that have it. It is blank for an agent that lacks it on one."""
    means = section.finished.groupby(["graph", "agent"])[section.scores].mean()
    columns, notes = {}, []
    for score in section.scores:
        table = means[score].dropna().unstack().reindex(columns=section.agents.index)
        if len(table):
            columns[score] = _mark_best(section, score, table.mean(skipna=False), score)
            if len(table) < len(section.graphs):
                notes.append(f"{SCORES[score].title} ({len(table)})")
    rows = [
        [agent_cell(section, agent), *(cells[agent] for cells in columns.values())]
        for agent in section.agents.index
    ]
    partial = (
        [f"Means over only some of the {len(section.graphs)} graphs: {', '.join(notes)}."] if notes else []
    )
    if "nmi" in columns:
        partial.append("NMI pays for small communities; AMI is adjusted for that.")
    titles = ["agent", *(SCORES[score].title for score in columns)]
    return Table("scores", "Mean of every score", titles, rows, partial + section.legend())


def by_graph(section: Section, score: str) -> Table | None:
    """None if no run has the score."""
    figures = section.runs.groupby(["graph", "agent"]).agg(
        mean=(score, "mean"), deviation=(score, "std"), failed=("error", "count")
    )
    scored = set(figures["mean"].dropna().index.get_level_values("graph"))
    graphs = [graph for graph in section.graphs.index if graph in scored]
    if not graphs:
        return None
    means, deviations, failures = (
        figures[name].unstack().reindex(index=graphs, columns=section.agents.index) for name in figures
    )
    rows = {agent: [agent_cell(section, agent)] for agent in section.agents.index}
    for graph in graphs:
        cells = _mark_best(section, score, means.loc[graph], f"{graph} mean")
        for (agent, cell), deviation, failed in zip(
            cells.items(), deviations.loc[graph], failures.loc[graph], strict=True
        ):
            if failed > 0:
                cell = cell._replace(text=f"{cell.text} {signs([FAILED])}" if cell.text else "failed")
            detail = "" if math.isnan(deviation) else f"± {format_score(score, deviation)}"
            rows[agent].append(cell._replace(detail=detail, data=cell.data | {f"{graph} sd": deviation}))
    title = f"Mean {SCORES[score].title} on each graph"
    notes = [f"{SCORES[score].meaning} ± is the standard deviation over seeds.", *section.legend()]
    name = score.replace("_", "-") if score in SCORES else "own-score"
    return Table(name, title, ["agent", *graphs], list(rows.values()), notes)


def failures(runs: pd.DataFrame) -> Table:
    rows, shown = [], set()
    for (agent, error), group in runs.groupby(["agent", "error"], sort=False):
        graphs, marks = listed(list(group.graph.unique())), marks_of(group) - {FAILED}
        shown |= marks
        rows.append(
            [
                Cell(f"{agent} {signs(marks)}".rstrip(), {"agent": agent, "online": "future" not in marks}),
                Cell(error, {"error": error}),
                Cell(graphs, {"graphs": graphs}),
                Cell(f"{len(group):,}", {"runs": len(group)}),
            ]
        )
    return Table(
        "failures", "Failed runs", ["agent", "error", "graphs", "runs"], rows, legend(shown), labels=3
    )


def upright(table: Table) -> Table:
    """A table of agents by graphs, turned if it would be too wide for a page."""
    if len(table.columns) - 1 <= max(len(table.rows), 6):
        return table
    agents, *graphs = zip(*table.rows, strict=True)
    rows = [[Cell(name, {}), *cells] for name, cells in zip(table.columns[1:], graphs, strict=True)]
    return table._replace(columns=["graph", *(cell.text for cell in agents)], rows=rows)


def agent_cell(section: Section, agent: str) -> Cell:
    facts = section.agents.loc[agent]
    unheld = "uncounted" in facts.marks and "evaluations" in section.budget
    data = {
        "online": "future" not in facts.marks,
        "keeps_budget": not unheld and "over-budget" not in facts.marks,
        "failed": int(facts.failed),
        "marks": ",".join(mark for mark in MARKS if mark in facts.marks),
    }
    return Cell(section.marked(agent), {"agent": agent} | data)


def _estimate_cell(column: str, score: str, estimate: Estimate) -> Cell:
    value, low, high = (
        format_score(score, number) if score or math.isnan(number) else f"{number:.2f}" for number in estimate
    )
    data = dict(zip((column, f"{column}_low", f"{column}_high"), estimate, strict=True))
    return Cell(value, data, f"[{low}, {high}]" if low else "")


def _mark_best(section: Section, score: str, values: pd.Series, column: str) -> dict[str, Cell]:
    """The best of the agents that may be bold is marked wherever it prints the same, unless all do."""
    # NMI pays for small communities, so it names no winner unless it ranks.
    direction = SCORES[score].direction * (score != "nmi" or score == section.score)
    texts = {agent: format_score(score, value) for agent, value in values.items()}
    rivals = values[list(map(section.may_be_bold, values.index))].dropna()
    best = format_score(score, direction * (direction * rivals).max()) if direction else None
    if len({texts[agent] for agent in rivals.index}) < 2:
        best = None
    return {
        agent: Cell(text, {column: float(values[agent])}, best=text == best and agent in rivals)
        for agent, text in texts.items()
    }
