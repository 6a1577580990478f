"""A table from a file: delimited text, an Excel workbook or Parquet."""

import datetime
import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from commgym._common.checks import check_choice
from commgym.graphs.listing import Reading, shown
from commgym.graphs.readers.files import PARQUET, is_binary_table
from commgym.graphs.readers.limits import check_rows, check_unpacked
from commgym.graphs.readers.tables.delimited import read_delimited
from commgym.graphs.readers.tables.layout import SAMPLE_ROWS, Row, find_layout
from commgym.graphs.readers.tables.table import Table, from_frame, from_rows
from commgym.graphs.readers.xml_tree import check_workbook


def read_table(content: bytes, reading: Reading) -> Table:
    """A table from the bytes of a workbook or Parquet file, or from UTF-8 text."""
    if content.startswith(PARQUET):
        return from_frame(read_parquet(content, reading))
    table = (read_workbook if is_binary_table(content) else read_delimited)(content, reading)
    # Spreadsheets leave empty columns at the sides.
    for side in (-1, 0):
        while len(table) and len(table.columns) > 1 and not (table.names and table.names[side]):
            if not (table.columns[side].iloc[0] == "" and (table.columns[side] == "").all()):
                break
            del table.columns[side]
            if table.names:
                del table.names[side]
    if table.names and len(table.names) > 1:  # files that were joined end to end
        again = ((table.columns[0] == table.names[0]) & (table.columns[1] == table.names[1])).to_numpy(bool)
        if again.any() and all(
            (cells[again] == name).all() for cells, name in zip(table.columns, table.names, strict=True)
        ):
            reading.note("repeated headers skipped: {}", int(again.sum()))
            table.columns, table.lines = (
                [cells[~again] for cells in table.columns],
                np.array(table.lines)[~again].tolist(),
            )
    return table


def read_parquet(content: bytes, reading: Reading) -> Any:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        unpacked = sum(group.total_byte_size + group.num_rows for group in groups)
    except (pa.ArrowException, OSError) as error:
        raise reading.fault("the Parquet file is truncated or damaged") from error
    check_rows(file.metadata.num_rows, reading)
    check_unpacked(unpacked, len(content), reading)
    try:
        return file.read().to_pandas(integer_object_nulls=True)
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise reading.fault("the Parquet file is truncated or damaged") from error


def read_workbook(content: bytes, reading: Reading) -> Table:
    if not content.startswith(b"PK"):
        raise reading.fault("it is an old or locked Excel workbook; save it as .xlsx or CSV")
    check_workbook(content, reading)
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {sheet.title: list(_sheet_rows(sheet)) for sheet in book.worksheets}
    except Exception as error:  # openpyxl lets through whatever its parts raise
        raise reading.fault(f"the workbook is damaged ({shown(str(error))})") from error
    rows = sheets[_chosen_sheet(sheets, reading)] if sheets else []
    width = max((len(cells) for _, cells in rows[:SAMPLE_ROWS]), default=0)
    layout = find_layout(
        [(n, cells + [""] * (width - len(cells))) for n, cells in rows[:SAMPLE_ROWS]], reading
    )
    return from_rows(rows[layout.start :], layout, reading, padded=True, unit="row")


def _chosen_sheet(sheets: dict[str, list[Row]], reading: Reading) -> str:
    if reading.sheet is not None:
        return check_choice("sheet", reading.sheet, sheets)
    filled = [name for name, rows in sheets.items() if rows] or list(sheets)
    # A cover sheet or one of notes has a single column.
    tables = [name for name in filled if any(len(cells) > 1 for _, cells in sheets[name])] or filled[:1]
    tables = [name for name in tables if name.lower() in ("edges", "links")] or tables
    if len(tables) > 1:
        raise reading.fault(f"it has the sheets {', '.join(map(shown, tables))}; choose one with sheet=")
    if len(filled) > 1:
        reading.note(f"read the sheet {shown(tables[0])}")
    return tables[0]


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare the wrong ones
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > 2**20:
            raise ValueError("it has more rows than Excel allows")
        cells = [_cell_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not (cells[0].startswith("# ") and len(cells) == 1):
            yield number, cells


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, datetime.timedelta):
        return _cell_text(value.total_seconds())
    return "" if value is None else str(value).strip()
