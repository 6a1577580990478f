"""A paper's figures beside ours: as the paper prints its method, and with our additions."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from commgym.evaluate.report.suite_results import Section
from commgym.evaluate.report.tables import Cell, Table, agent_cell
from commgym.evaluate.scores import OVER_GRAPHS, SCORES, format_score
from commgym.evaluate.store.database import Store
from commgym.evaluate.suites.entries import AS_PRINTED


def published(section: Section, store: Store) -> Iterator[Table]:
    """Ours are blank for a method that is not among the agents."""
    for number, source in enumerate(section.published, 1):
        score, runs = source["score"], _runs_over_span(section, store, source)
        names = {agent for figures in source["figures"].values() for agent in figures}
        twins = {agent: twin for agent in names if (twin := _printed_twin(section, agent))}
        rows = []
        for graph, figures in source["figures"].items():
            graphs = list(section.graphs.index) if graph in OVER_GRAPHS else [graph]
            for agent, figure in figures.items():
                twin = twins.get(agent)
                printed, _ = _mean_and_best(runs[runs.agent == twin], score, graphs, graph == "sum")
                ours = runs[(runs.agent == agent) & (agent != twin)]
                mean, best = _mean_and_best(ours, score, graphs, graph == "sum")
                row = [
                    Cell(f"{graph} of {len(graphs)}" if graph in OVER_GRAPHS else graph, {"graph": graph}),
                    agent_cell(section, agent)
                    if agent in section.agents.index
                    else Cell(agent, {"agent": agent}),
                    Cell(f"{figure:g}", {"published": figure}),
                ]
                if twins:
                    signs = section.marks(twin) if twin not in (None, agent) else ""
                    row.append(
                        Cell(f"{format_score(score, printed)} {signs}".strip(), {"as_printed": printed})
                    )
                rows.append(
                    [
                        *row,
                        Cell(format_score(score, mean), {"mean": mean}),
                        Cell(format_score(score, best), {"best": best}),
                    ]
                )
        columns = ["graph", "agent", "published", *["as printed"] * bool(twins), "ours", "our best"]
        meaning = "As printed is the paper's method without our additions, and ours is with them. " * bool(
            twins
        )
        notes = [f"{meaning}Ours is the mean over seeds, and our best takes the best seed on each graph."]
        notes += section.legend({*names, *twins.values()})
        yield Table(f"published-{number}", source["title"], columns, rows, notes, labels=2)


def _printed_twin(section: Section, agent: str) -> str | None:
    """The agent that plays this one as printed, which may be itself."""
    if agent + AS_PRINTED in section.agents.index:
        return agent + AS_PRINTED
    if agent in section.agents.index and section.parameters.xs(agent, level="agent").iloc[0].get(
        "as_printed"
    ):
        return agent
    return None


def _runs_over_span(section: Section, store: Store, source: dict[str, Any]) -> pd.DataFrame:
    """The finished runs, scored on the snapshots that the figures are for."""
    score, runs = source["score"], section.finished
    if source["snapshots"] is None:
        return runs
    first, last = source["snapshots"]
    span = slice(first, last + 1 or None)
    parts = [
        store.arrays(*run).get(score, [math.nan])[span] for run in zip(runs.setup, runs.seed, strict=True)
    ]
    return runs.assign(**{score: [pd.Series(part, dtype=float).mean() for part in parts]})


def _mean_and_best(runs: pd.DataFrame, score: str, graphs: list[str], add: bool) -> tuple[float, float]:
    direction = SCORES[score].direction
    by_graph = runs.groupby("graph")[score].agg(["mean", "min" if direction < 0 else "max"]).reindex(graphs)
    mean, best = by_graph.sum(skipna=False) if add else by_graph.mean(skipna=False)
    return mean, best if direction else math.nan
