"""What the name and the first values of a column say about it."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from commgym._common.arrays import Floats
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.table import Table
from commgym.graphs.readers.tables.vocabulary import CLOCK, DATE, NUMBER

ENOUGH = 20  # rows from which a pattern is no longer chance
_SAMPLE = 50_000
_ADDRESS = re.compile(r"\d+(\.\d+){3}")


class Column:
    def __init__(self, table: Table, index: int, neighbours: list["Column"]) -> None:
        self.table, self.index, self.neighbours, self.title = table, index, neighbours, table.title(index)
        name = table.names[index] if table.names else ""
        self.key, self.words = vocabulary.key(name), vocabulary.words(name)

    @cached_property
    def head(self) -> list[str]:
        return [cell for cell in self.table.sample(self.index) if cell]

    @cached_property
    def cells(self) -> list[str]:
        return self.table.sample(self.index, _SAMPLE)

    @cached_property
    def values(self) -> set[str]:
        return set(self.cells) - {""}

    @cached_property
    def kind(self) -> str:
        """What most cells are, so that one broken cell is reported and does not change the column's role."""
        sample = self.head[:200]
        dates = sum(bool(DATE.fullmatch(cell) or CLOCK.fullmatch(cell)) for cell in sample)
        numbers = sum(bool(NUMBER.fullmatch(cell.replace(" ", ""))) for cell in sample)
        if not sample or 2 * max(dates, numbers) < len(sample) or _ADDRESS.fullmatch(sample[0]):
            return "attributes" if sample and sample[0].startswith("{") and self.index > 1 else "text"
        fractions = 10 * sum(map(vocabulary.is_fraction, sample)) > len(sample)
        return "date" if 2 * dates > len(sample) else "fraction" if fractions else "whole"

    @cached_property
    def numbers(self) -> Floats:
        """Empty unless all cells are finite numbers."""
        try:
            numbers = np.array([cell.replace(",", ".") for cell in self.cells], np.float64)
        except ValueError:
            return np.zeros(0)
        return numbers if (np.abs(numbers) < 1e300).all() else np.zeros(0)

    @cached_property
    def is_time(self) -> bool:
        """Dates, or Unix times from 1980 to 2100 in seconds or a finer unit. Round numbers are weights."""
        if (
            self.kind == "date"
            or len(self.head[0] if self.head else "") < 9
            or not (self.numbers % 1e7).any()
        ):
            return self.kind == "date"
        low, high = self.numbers.min(), self.numbers.max()
        return any(3.15e8 * unit <= low and high <= 4.1e9 * unit for unit in (1, 1e3, 1e6, 1e9))

    @property
    def is_named_aside(self) -> bool:
        """Whether the header calls it a weight, a time, a layer or the number of the row."""
        if self.index == 0 and self.table.names and self.key in ("", "unnamed0", "index", "id"):
            return self.is_unique
        named = "layer" in self.words or {*self.words[-1:]} & {"time", "timestamp", "date", "weight"}
        return bool(named) or self.key in (*vocabulary.WEIGHT, *vocabulary.TIME, "end")

    @property
    def is_aside(self) -> bool:
        """Whether it holds no ids. Two columns of large numbers side by side may be ids, not Unix times."""
        beside = self.neighbours[max(self.index - 1, 0) : self.index + 2]
        lone_time = self.is_time and sum(column.is_time and column.kind == "whole" for column in beside) < 2
        return self.is_named_aside or lone_time or self.kind in ("date", "attributes")

    @property
    def is_unique(self) -> bool:
        return len(set(self.head)) == len(self.head) and len(self.values) == len(self.cells)

    @property
    def is_ordered(self) -> bool:
        return len(self.numbers) > 0 and bool((np.diff(self.numbers) >= 0).all())

    @property
    def is_flag(self) -> bool:
        """Whether the whole column says yes and no, and nothing else."""
        spellings = {vocabulary.FLAGS.get(cell.lower()) for cell in set(self.head)}
        return spellings == {"0", "1"} and self.table.columns[self.index].nunique() <= 3


Pair = tuple[Column, Column]


def columns_of(table: Table) -> list[Column]:
    columns: list[Column] = []
    columns.extend(Column(table, index, columns) for index in range(len(table.columns)))
    return columns


def shared(one: Column, other: Column) -> float:
    """The part of their values that both columns have. The two ends of the edges share their ids."""
    if (one.kind == "text") != (other.kind == "text") or 2 * loops(one, other) >= len(one.cells) > 1:
        return 0.0
    return len(one.values & other.values) / max(len(one.values | other.values), 1)


def loops(one: Column, other: Column) -> int:
    """The rows in which both have one value. That is rare for two ends, and common by chance."""
    return sum(map(str.__eq__, one.cells, other.cells))


def are_labels(ends: Sequence[Column], labels: Sequence[Column]) -> bool:
    """Whether two columns give each node one label, whichever end it is."""
    if {*labels} & {*ends} or (ends[0].is_unique and shared(ends[0], ends[1]) < 0.05):
        return False
    nodes, values = (pair[0].cells + pair[1].cells for pair in (ends, labels))
    count, groups, pairs = len(set(nodes)), len(set(values)), len(set(zip(nodes, values, strict=True)))
    if labels[0].kind == "text":  # a node may change its class
        return bool(labels[0].values & labels[1].values) and groups <= count and pairs <= 2 * count
    return pairs == count and len(nodes) >= 2 * count and 1 < groups < count
