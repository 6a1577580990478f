"""The report for a terminal, and as JSON."""

import json
import math
import sys
from collections.abc import Iterator
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from commgym.evaluate.report import tables
from commgym.evaluate.report.published import published
from commgym.evaluate.report.suite_results import Section, SuiteResults
from commgym.evaluate.report.tables import Cell, Table
from commgym.evaluate.report.verdict import cautions, is_control_late, verdict
from commgym.evaluate.scores import SCORES
from commgym.evaluate.store.database import Store

_GAP = "  "
_WIDTH = 110  # where no terminal says
_MOST_GRAPHS, _MOST_FAILURES = 12, 20


def show(text: str | Text = "", style: str = "") -> None:
    """Print a wrapped paragraph, in whatever encoding the terminal has."""
    console = _console()
    styled = Text(text, style) if isinstance(text, str) else text
    styled.plain = styled.plain.encode(console.encoding, "replace").decode(console.encoding)
    for line in styled.wrap(console, console.width):
        line.rstrip()
        console.print(line)


def print_table(table: Table) -> None:
    for line in _lines(table, _console().width):
        show(line)


def print_results(results: SuiteResults) -> None:
    with Store(results.path) as store:
        for section in results.sections:
            show()
            show(Text.assemble((section.title or results.title, "bold"), f": {section.summary}"))
            if section.published and results.description:  # it says how far the figures compare
                show(results.description, "dim")
            print_table(_overview(section, _console().width))
            graphs = (
                tables.by_graph(section, section.score) if 1 < len(section.graphs) <= _MOST_GRAPHS else None
            )
            if graphs is not None:
                rows = [[cell._replace(detail="") for cell in row] for row in graphs.rows]
                print_table(
                    graphs._replace(columns=[SCORES[section.score].title, *graphs.columns[1:]], rows=rows)
                )
            for table in published(section, store):
                show()
                show(table.title, "bold")
                print_table(table)
            show()
            show(verdict(section))
            for note in cautions(section) + section.legend():
                show(note, "dim")
    if len(results.failures):
        show()
        show(f"Failed runs: {len(results.failures):,} of {len(results.runs):,}", "bold red")
        for agent, error, where, runs in tables.failures(results.failures).rows[:_MOST_FAILURES]:
            show(f"{agent.text} on {where.text} ({runs.text} failed): {error.text}")


def results_json(results: SuiteResults) -> str:
    with Store(results.path) as store:
        comparisons = [_section_document(section, store) for section in results.sections]
    scores = dict.fromkeys([*SCORES, *(section.score for section in results.sections)])
    runs = results.runs[["graph", "agent", "seed", *scores, "error", "marks"]].to_dict("records")
    document = {
        "version": 1,
        "title": results.title,
        "store": str(results.path),
        "failed": len(results.failures),
    }
    return json.dumps(_without_nan(document | {"comparisons": comparisons, "runs": runs}), indent=2)


def _console() -> Console:
    return Console(width=None if sys.stdout.isatty() else _WIDTH, highlight=False)


def _section_document(section: Section, store: Store) -> dict[str, Any]:
    test = section.ranking.test
    return {
        "title": section.title,
        "score": section.score,
        "control": section.ranking.control,
        "control_after_the_fact": is_control_late(section),
        "verdict": verdict(section),
        "missing": section.missing,
        "friedman": test and {"statistic": test.statistic, "p_value": test.p_value, "method": test.method},
        "ranking": tables.ranking(section).records,
        "scores": tables.all_scores(section).records,
        "published": [{"title": table.title, "rows": table.records} for table in published(section, store)],
    }


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _overview(section: Section, width: int) -> Table:
    """The ranking's main columns, with as many of the scores that readers look for next as fit."""
    ranking, scores = tables.ranking(section), tables.all_scores(section)
    others = ("modularity", "ami", "forecast", "regret", "seconds")
    wanted = [SCORES[name].title for name in others if name != section.score]
    places = [scores.columns.index(title) for title in wanted if title in scores.columns]
    columns = ["agent", "rank", SCORES[section.score].title, "95% interval", "Holm's p"]
    rows = [
        [
            agent,
            rank,
            mean._replace(detail=""),
            Cell("", {}, mean.detail),
            chance if chance.text == "control" and section.ranking.test else p,
            *(row[place] for place in places),
        ]
        for (agent, rank, mean, _, chance, p), row in zip(ranking.rows, scores.rows, strict=True)
    ]
    table = ranking._replace(columns=columns + [scores.columns[place] for place in places], rows=rows)
    extra = len(columns)
    while len(table.columns) > extra + 1 and max(line.cell_len for line in _lines(table, math.inf)) > width:
        del table.columns[extra]
        for row in table.rows:
            del row[extra]
    return table


def _lines(table: Table, width: float) -> Iterator[Text]:
    """Empty columns are left out, and those that do not fit go on in a further block. Rich would cut them."""
    columns = []
    for place, title in enumerate(table.columns):
        cells = [row[place] for row in table.rows]
        if any(cell.text or cell.detail for cell in cells):
            texts = [
                Text.assemble((cell.text, "bold green" * cell.best), (cell.detail, "dim")) for cell in cells
            ]
            size = max(cell_len(title), *map(cell_len, (text.plain for text in texts)))
            columns.append([Text(title, "bold"), Text("-" * size, "dim"), *texts])
            for text in columns[-1]:
                text.align("left" if place < table.labels else "right", size)
    labels, waiting = columns[: table.labels], columns[table.labels :]
    while waiting:
        block = [*labels, waiting.pop(0)]
        while (
            waiting
            and sum(column[0].cell_len + len(_GAP) for column in block) + waiting[0][0].cell_len <= width
        ):
            block.append(waiting.pop(0))
        yield Text()
        yield from map(Text(_GAP).join, zip(*block, strict=True))
