"""A table of any origin: delimited text, an Excel sheet, a Parquet file or a DataFrame."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from commgym.graphs.listing import Reading, shown
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.layout import Layout, Row


@dataclass
class Table:
    columns: list[Any]  # pandas Series
    names: list[str] | None
    lines: Sequence[int]  # the line or row that each row came from
    unit: str = "line"
    typed: bool = False  # whether cells have their own types, rather than being text
    delimiter: str = ""
    comments: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def title(self, column: int) -> str:
        return shown(self.names[column]) if self.names and self.names[column] else f"column {column + 1}"

    def sample(self, column: int, rows: int = 1000) -> list[str]:
        """The first cells of a column as text."""
        cells = self.columns[column].iloc[:rows]
        if not self.typed:
            return list(pa.array(cells).to_pylist())
        return list(map(str, cells.astype(object).where(cells.notna(), "").tolist()))


def text_column(chunks: Any) -> Any:
    return pd.Series(pd.arrays.ArrowExtensionArray(pa.chunked_array(chunks, pa.string())))


def from_rows(
    rows: Iterable[Row], layout: Layout, reading: Reading, *, padded: bool, unit: str = "line"
) -> Table:
    """Gather rows of text. `padded` lets a row leave out its last cells."""
    width = layout.width
    chunks: list[list[Any]] = [[] for _ in range(width)]
    lines: list[int] = []
    remaining = iter(rows)
    while batch := list(itertools.islice(remaining, max(1, 100_000 // width))):
        for line, cells in batch:
            if any(cells[width:]) or (len(cells) < width and not padded):
                found = f"{len(cells)} cell{'s' * (len(cells) > 1)} ({shown(' '.join(cells))})"
                others = "the header has" if layout.names else "the other rows have"
                ragged = not layout.names and len({len(cells) for _, cells in batch}) > 2
                advice = " (format='adjlist' reads a node and its neighbours from each line)" * ragged
                raise reading.fault(f"{found}, but {others} {width}{advice}", f"{unit} {line}")
            cells[:] = cells[:width] + [""] * (width - len(cells))
            lines.append(line)
        for column, texts in zip(chunks, zip(*(cells for _, cells in batch), strict=True), strict=True):
            column.append(pa.array(texts, pa.string()))
    return Table([text_column(column) for column in chunks], layout.names, lines, unit)


def from_frame(frame: Any, keep_index: bool = False) -> Table:
    levels = (
        []
        if keep_index
        else [str(name) for name in frame.index.names if name is not None and name not in frame.columns]
    )
    if vocabulary.find_ends(levels) or vocabulary.find(levels, ("source", "target", *vocabulary.TIME)):
        frame = frame.reset_index(allow_duplicates=True)  # as after groupby or set_index
    named = not all(isinstance(name, int) for name in frame.columns.tolist())
    columns = [frame.iloc[:, column].reset_index(drop=True) for column in range(frame.shape[1])]
    names = [str(name).strip() for name in frame.columns] if named else None
    return Table(columns, names, range(len(frame)), "row", typed=True)
