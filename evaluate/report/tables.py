"""The report's tables, apart from how they are written out."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from commgym.evaluate.report.suite_results import FAILED, READS_AHEAD, Section, count
from commgym.evaluate.scores import OVER_GRAPHS, SCORES, format_score
from commgym.evaluate.statistics import ALPHA, Estimate
from commgym.evaluate.store.database import Store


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


def verdict(section: Section) -> str:
    """What the statistics allow one to say."""
    ranking, score = section.ranking, SCORES[section.score].title
    if not ranking.graphs:
        return f"No agent can be ranked: there is no graph on which all have the score {score}."
    ranks, test = ranking.ranks, ranking.test
    first = list(ranks.index[ranks == ranks.iloc[0]])
    if len(ranks) == 1:
        return f"Only {first[0]} has the score {score}, so there is nothing to test."
    text = f"{_listed(first)} {'ranks first' if len(first) == 1 else 'share the first rank'} by {score}."
    if test is None:
        return f"{text} Friedman's test needs two graphs or more."
    p = f"= {_p_text(test.p_value)}".replace("= <", "<")
    figures = f"chi-square {test.statistic:.2f}, {len(ranks) - 1} df, p {p}"
    if test.p_value >= ALPHA:
        return (
            f"{text} Friedman's test finds no significant difference on {test.problems} graphs ({figures})."
        )
    text += f" Friedman's test finds that the agents differ ({figures}). With Holm's correction, "
    clear = test.holm[test.holm.adjusted_p < ALPHA]
    sides = {"worse": clear.z > 0, "better": clear.z < 0}
    found = [
        f"{_listed([agent for agent in ranks.index if agent in clear.index[side]])} "
        f"{'is' if side.sum() == 1 else 'are'} significantly {word}"
        for word, side in sides.items()
        if side.any()
    ]
    return (
        text
        + (f"{', and '.join(found)} than" if found else "none differs significantly from")
        + f" {test.control}."
    )


def ranking(section: Section) -> Table:
    ranking, score = section.ranking, section.score
    rows = []
    for agent in section.agents.index:
        rank = ranking.ranks.get(agent, math.nan)
        p = ranking.test.holm.adjusted_p.get(agent, math.nan) if ranking.test else math.nan
        chance = _estimate_cell("p_improvement", "", ranking.beats_control.get(agent, Estimate()))
        rows.append(
            [
                _agent_cell(section, agent),
                Cell(
                    "" if math.isnan(rank) else f"{rank:.2f}",
                    {"rank": rank},
                    best=bool(rank == ranking.ranks.min()),
                ),
                _estimate_cell("mean", score, ranking.mean.get(agent, Estimate())),
                _estimate_cell("iqm", score, ranking.iqm.get(agent, Estimate())),
                chance._replace(text="control") if agent == ranking.control else chance,
                Cell(_p_text(p), {"holm_p": p}),
            ]
        )
    columns = ["agent", "mean rank", f"mean {SCORES[score].title}", "IQM", "P(beats control)", "Holm's p"]
    return Table(
        "ranking", f"Ranking by {SCORES[score].title}", columns, rows, cautions(section) + section.legend()
    )


def cautions(section: Section) -> list[str]:
    """What is left out of the ranking, or makes it unfair."""
    notes, ranking = [], section.ranking
    if section.missing:
        notes.append(f"Not run yet: {count(section.missing, 'run')}.")
    if ranking.graphs:
        title = SCORES[section.score].title
        if unused := [graph for graph in section.graphs.index if graph not in ranking.graphs]:
            notes.append(f"Left out, as some agent has no {title} there: {_listed(unused)}.")
        if unranked := [agent for agent in section.agents.index if agent not in ranking.ranks]:
            notes.append(f"Not ranked, having no {title}: {_listed(unranked)}.")
    resolutions = section.setups.parameters.str.extract(r'"resolution": ([^,}]+)')[0].astype(float)
    if resolutions.groupby("graph").nunique().max() > 1:
        notes.append("The agents differ in resolution, so their modularities do not compare.")
    return notes


def all_scores(section: Section) -> Table:
    """Each score's mean over the graphs that have it. It is blank for an agent that lacks it on one."""
    means = section.finished.groupby(["graph", "agent"])[list(SCORES)].mean()
    columns, notes = {}, []
    for score in section.scores:
        table = means[score].dropna().unstack().reindex(columns=section.agents.index)
        if len(table):
            columns[score] = _mark_best(score, table.mean(skipna=False), score)
            if len(table) < len(section.graphs):
                notes.append(f"{SCORES[score].title} ({len(table)})")
    rows = [
        [_agent_cell(section, agent), *(cells[agent] for cells in columns.values())]
        for agent in section.agents.index
    ]
    partial = (
        [f"Means over only some of the {len(section.graphs)} graphs: {', '.join(notes)}."] if notes else []
    )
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
    rows = {agent: [_agent_cell(section, agent)] for agent in section.agents.index}
    for graph in graphs:
        cells = _mark_best(score, means.loc[graph], f"{graph} mean")
        for (agent, cell), deviation, failed in zip(
            cells.items(), deviations.loc[graph], failures.loc[graph], strict=True
        ):
            if failed > 0:
                cell = cell._replace(text=f"{cell.text} {FAILED}" if cell.text else "failed", best=False)
            detail = "" if math.isnan(deviation) else f"± {format_score(score, deviation)}"
            rows[agent].append(cell._replace(detail=detail, data=cell.data | {f"{graph} sd": deviation}))
    title = f"Mean {SCORES[score].title} on each graph"
    notes = [f"{SCORES[score].meaning} ± is the standard deviation over seeds.", *section.legend()]
    return Table(score, title, ["agent", *graphs], list(rows.values()), notes)


def published(section: Section, store: Store) -> Iterator[Table]:
    """A paper's figures beside ours. Ours are blank for a method that is not among the agents."""
    for number, source in enumerate(section.published, 1):
        score, rows = source["score"], []
        runs = section.finished
        if source["snapshots"] is not None:
            first, last = source["snapshots"]
            span = slice(first, last + 1 or None)
            parts = [
                store.arrays(*run).get(score, [math.nan])[span]
                for run in zip(runs.setup, runs.seed, strict=True)
            ]
            runs = runs.assign(**{score: [pd.Series(part, dtype=float).mean() for part in parts]})
        for graph, figures in source["figures"].items():
            for agent, figure in figures.items():
                graphs = section.graphs.index if graph in OVER_GRAPHS else [graph]
                ends = {"mean": "mean", "best": "min" if SCORES[score].direction < 0 else "max"}
                own = runs[runs.agent == agent].groupby("graph")[score].agg(**ends).reindex(graphs)
                values = own.sum(skipna=False) if graph == "sum" else own.mean(skipna=False)
                if not SCORES[score].direction:
                    values["best"] = math.nan
                rows.append(
                    [
                        Cell(
                            f"{graph} of {len(graphs)}" if graph in OVER_GRAPHS else graph, {"graph": graph}
                        ),
                        _agent_cell(section, agent)
                        if agent in section.agents.index
                        else Cell(agent, {"agent": agent}),
                        Cell(f"{figure:g}", {"published": figure}),
                        *(Cell(format_score(score, value), {name: value}) for name, value in values.items()),
                    ]
                )
        columns = ["graph", "agent", "published", "our mean", "our best"]
        notes = section.legend({agent for figures in source["figures"].values() for agent in figures})
        if source["figures"].keys() & OVER_GRAPHS:
            notes.insert(0, "Our best takes the best seed on each graph.")
        yield Table(f"published-{number}", source["title"], columns, rows, notes, labels=2)


def failures(runs: pd.DataFrame) -> Table:
    rows = []
    for (agent, online, error), group in runs.groupby(["agent", "online", "error"], sort=False):
        graphs = _listed(list(group.graph.unique()))
        rows.append(
            [
                Cell(agent if online else f"{agent} {READS_AHEAD}", {"agent": agent, "online": online}),
                Cell(error, {"error": error}),
                Cell(graphs, {"graphs": graphs}),
                Cell(f"{len(group):,}", {"runs": len(group)}),
            ]
        )
    notes = [] if runs.online.all() else [f"{READS_AHEAD} Reads later snapshots."]
    return Table("failures", "Failed runs", ["agent", "error", "graphs", "runs"], rows, notes, labels=3)


def upright(table: Table) -> Table:
    """A table of agents by graphs, turned if it would be too wide for a page."""
    if len(table.columns) - 1 <= max(len(table.rows), 6):
        return table
    agents, *graphs = zip(*table.rows, strict=True)
    rows = [[Cell(name, {}), *cells] for name, cells in zip(table.columns[1:], graphs, strict=True)]
    return table._replace(columns=["graph", *(cell.text for cell in agents)], rows=rows)


def _agent_cell(section: Section, agent: str) -> Cell:
    facts = section.agents.loc[agent]
    data = {
        "online": bool(facts.online),
        "keeps_budget": bool(facts.keeps_budget),
        "failed": int(facts.failed),
    }
    return Cell(section.marked(agent), {"agent": agent} | data)


def _estimate_cell(column: str, score: str, estimate: Estimate) -> Cell:
    value, low, high = (
        format_score(score, number) if score or math.isnan(number) else f"{number:.2f}" for number in estimate
    )
    data = dict(zip((column, f"{column}_low", f"{column}_high"), estimate, strict=True))
    return Cell(value, data, f"[{low}, {high}]" if low else "")


def _mark_best(score: str, values: pd.Series, column: str) -> dict[str, Cell]:
    """The best is marked wherever it prints the same, unless all do."""
    direction = SCORES[score].direction
    texts = {agent: format_score(score, value) for agent, value in values.items()}
    best = format_score(score, direction * (direction * values).max()) if direction else None
    if len(set(texts.values()) - {""}) < 2:
        best = None
    return {
        agent: Cell(text, {column: float(values[agent])}, best=text == best) for agent, text in texts.items()
    }


def _p_text(p: float) -> str:
    return "" if np.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"


def _listed(names: list[str], most: int = 8) -> str:
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
