"""The signs beside an agent's name that say why its scores need care."""

from collections.abc import Iterable

import pandas as pd

FAILED = "failed"
# A Result's marks, and one of the report's own.
_SIGNS = {
    "future": ("†", "Read later snapshots, so it is no online method and has no forecast score."),
    "over-budget": ("‡", "Passed the budget by more than a tenth."),
    "uncounted": ("§", "Its work is not counted in evaluations, so no budget of them holds it."),
    "truth": ("¶", "Read the ground truth, or was paid a reward that uses it. It is never set in bold."),
    FAILED: ("!", "Has failed runs, which rank last and are not in its means. It is never set in bold."),
}


def marks_of(runs: pd.DataFrame) -> set[str]:
    """All that any of these runs has."""
    marks = {mark for joined in runs.marks.unique() for mark in joined.split(",") if mark}
    return marks | {FAILED} if runs.error.notna().any() else marks


def signs(marks: Iterable[str]) -> str:
    present = set(marks)
    return "".join(sign for mark, (sign, _) in _SIGNS.items() if mark in present)


def legend(marks: Iterable[str]) -> list[str]:
    present = set(marks)
    return [f"{sign} {meaning}" for mark, (sign, meaning) in _SIGNS.items() if mark in present]
