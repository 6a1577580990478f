"""The tables of the README and of docs/leaderboard.md, each written between a pair of comments."""

import re
from pathlib import Path

import pandas as pd

from commgym.evaluate import run_benchmark
from commgym.evaluate.benchmark.standings import decimals, ranking_table
from commgym.evaluate.benchmark.track import REAL, TRACKS, read_track
from commgym.evaluate.report.formats import to_markdown

ROOT = Path(__file__).parents[2]
PAGES = ROOT / "README.md", ROOT / "docs" / "leaderboard.md"
BLOCK = re.compile(r"^(<!-- (\w+) -->\n).*?(^<!-- /\2 -->)", re.DOTALL | re.MULTILINE)
# What a reader would try first, where that is not `multilevel` or it is among the best.
YARDSTICKS = {"optimise": "learned", "bandit": "ucb1", "superarm": "cucb"}


def current(page: Path) -> str:
    """The page's text as the shipped results would have it."""

    def filled(block: re.Match[str]) -> str:
        return f"{block[1]}\n{_headline() if block[2] == 'headline' else _section(block[2])}\n{block[3]}"

    return BLOCK.sub(filled, page.read_text("utf-8"))


def _headline() -> str:
    lines = ["| track | score | best | second | for comparison |", "|---|---|---|---|---|"]
    note = "Test split. On `optimise`, only agents that keep to the budget are shown."
    for track in map(read_track, TRACKS):
        rows = run_benchmark(track.name, real=False)
        if track.budgets:
            rows = rows[~rows.marks.map(bool)]
        shown = pd.concat([rows[:2], rows[rows.agent == YARDSTICKS.get(track.name, "multilevel")]])
        cells = [f"`{row.agent}` {decimals(row.score)}" for row in shown.itertuples()]
        lines.append(f"| `{track.name}` v{track.version} | {track.summary} | {' | '.join(cells)} |")
    return "\n".join([*lines, "", note, ""])


def _section(name: str) -> str:
    """The test split by family, with the real part's score beside it."""
    track, rows = read_track(name), run_benchmark(name)
    table = ranking_table(track, rows[rows.part == "test"], breakdown=True)
    if REAL in track.parts:
        real = {row[0].text: row[2] for row in ranking_table(track, rows[rows.part == REAL]).rows}
        table.columns.insert(-1, "real graphs")
        for row in table.rows:
            row.insert(-1, real[row[0].text])
    return to_markdown(table._replace(title=track.summary, notes=[]))
