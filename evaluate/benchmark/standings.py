"""From records to the table of a track: scores with intervals, ranks, and the breakdown by family."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from commgym.agents.meter import MARKS
from commgym.evaluate.benchmark.records import Record, scores_of
from commgym.evaluate.benchmark.track import REAL, Task, Track
from commgym.evaluate.intervals import stratified_mean
from commgym.evaluate.report.tables import Cell, Table
from commgym.evaluate.report.terminal import print_table, show

COLUMNS = ("agent", "part", "shipped", "rank", "score", "low", "high", "time", "marks", "failed")


def standings(track: Track, part: str, shipped: Sequence[Record], own: Sequence[Record] = ()) -> pd.DataFrame:
    """A row for each record of this part, best first. `families` and `settings` hold their mean scores."""
    tasks = pd.DataFrame(track.parts[part], columns=Task._fields)
    rows = [
        _row(track, tasks, record, is_shipped)
        for records, is_shipped in ((own, False), (shipped, True))
        for record in records
        if record.part == part
    ]
    table = pd.DataFrame(rows, columns=[*COLUMNS, "families", "settings"]).astype({"score": float})
    table["rank"] = table.score.rank(method="min", ascending=False).astype(int)
    return table.sort_values("rank", kind="stable", ignore_index=True)


def ranking_table(track: Track, rows: pd.DataFrame, breakdown: bool = False) -> Table:
    """Of one part. With `breakdown`, the scores by family follow."""
    part = rows.part.iloc[0]
    families = list(rows.families.iloc[0]) if breakdown else []
    best = {name: max(each[name] for each in rows.families) for name in families}
    cells = [
        [
            Cell(label(row), {"agent": row.agent, "shipped": row.shipped}),
            Cell(str(row.rank), {"rank": row.rank}),
            Cell(decimals(row.score), {"score": row.score}, best=row.rank == 1 and not row.failed),
            Cell(f"{decimals(row.low)} to {decimals(row.high)}", {"low": row.low, "high": row.high}),
            Cell(multiple(row.time), {"time": row.time}),
            *(
                Cell(decimals(value, 2), {name: value}, best=value == best[name] and not row.failed)
                for name, value in row.families.items()
                if breakdown
            ),
            Cell(", ".join([*row.marks, *[f"{row.failed} failed"] * bool(row.failed)]), _marks(row)),
        ]
        for row in rows.itertuples()
    ]
    used = {mark for marks in rows.marks for mark in marks}
    notes = ["time: CPU time as a multiple of multilevel's."]
    notes += [f"{mark}: {meaning}." for mark, meaning in MARKS.items() if mark in used]
    notes += [f"A failed run scores {track.floor:g}."] * bool(rows.failed.any())
    title = f"{track.title}, {'real graphs' if part == REAL else f'{part} split'}"
    columns = ["agent", "rank", "score", "95% interval", "time", *families, "marks"]
    return Table(f"{track.name}-{part}", title, columns, cells, notes)


def print_standings(track: Track, table: pd.DataFrame) -> None:
    """The headline comes last, where it stays on the screen."""
    for _, rows in reversed(list(table.groupby("part", sort=False))):
        ranking = ranking_table(track, rows)
        show()
        show(ranking.title, "bold")
        print_table(ranking)
        show()
        for note in ranking.notes:
            show(note, "dim")
    show(f"score: {track.summary}", "dim")
    for row in rows[~rows.shipped].itertuples():
        families = ", ".join(f"{name} {decimals(value, 2)}" for name, value in row.families.items())
        show()
        show(
            f"{row.agent} scores {decimals(row.score)} on {ranking.title}: rank {row.rank} of {len(rows)}",
            "bold",
        )
        show(families)


def label(row: Any) -> str:
    return str(row.agent) if row.shipped else f"{row.agent} (yours)"


def as_document(track: Track, split: str, rows: pd.DataFrame) -> dict[str, Any]:
    """What `--json` prints."""
    plain = rows.drop(columns=["part", "settings"]).astype(object).where(rows.notna(), None)
    listed = {
        key: plain[rows.part == part].to_dict("records") for key, part in (("agents", split), (REAL, REAL))
    }
    return {"track": track.name, "version": track.version, "split": split, **listed}


def decimals(value: float, places: int = 3) -> str:
    return f"{round(value, places) + 0.0:.{places}f}"


def multiple(time: float | None) -> str:
    return "" if time is None or math.isnan(time) else np.format_float_positional(time, 2, False, False, "-")


def _row(track: Track, tasks: pd.DataFrame, record: Record, shipped: bool) -> dict[str, Any]:
    runs = tasks.assign(score=scores_of(track, record))
    draws = runs.groupby(["setting", "seed"], sort=False).score.mean()  # a draw's budgets are not independent
    strata = [scores.to_numpy() for _, scores in draws.groupby("setting", sort=False)]
    score, low, high = stratified_mean(strata)
    families = {
        name: value
        for column in ("family", "budget")
        for name, value in runs.groupby(column, sort=False).score.mean().items()
        if name
    }
    return record._asdict() | {
        "shipped": shipped,
        "score": score,
        "low": low,
        "high": high,
        "failed": record.values.count(None),
        "families": families,
        "settings": runs.groupby("setting", sort=False).score.mean().to_dict(),
    }


def _marks(row: Any) -> dict[str, Any]:
    return {"marks": " ".join(row.marks), "failed": row.failed}
