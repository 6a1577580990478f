"""Tables that are adjacency matrices, with or without the names of their rows and columns."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from commgym._common.arrays import Floats, Ints
from commgym.graphs.listing import Listing, Reading, shown
from commgym.graphs.readers.matrix import list_matrix
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.cells import distinct_texts, parse_numbers
from commgym.graphs.readers.tables.evidence import columns_of
from commgym.graphs.readers.tables.layout import WIDEST_EDGE_LIST, names_ends
from commgym.graphs.readers.tables.table import Table, from_frame
from commgym.graphs.readers.tables.vocabulary import BLANKS, FLAGS, folded, is_counter, is_value
from commgym.graphs.readers.values import typed_ids


def frame_as_matrix(frame: Any, reading: Reading) -> Listing | None:
    """A square DataFrame whose rows have the names of its columns, or only their numbers."""
    if 1 < len(frame) == frame.shape[1] - 1 and set(map(str, frame.iloc[:, 0])) == set(
        map(str, frame.columns[1:])
    ):
        frame = frame.iloc[:, 1:].set_axis(frame.iloc[:, 0])  # read_csv without index_col
    if frame.empty or not all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return None
    places = {str(name): column for column, name in enumerate(frame.columns)}
    rows = [str(name) for name in frame.index] if len(frame) == len(places) == frame.shape[1] else []
    certain = reading.format == "matrix"
    if set(rows) == set(places):
        certain |= list(frame.columns) != list(range(len(frame)))
        frame, nodes = frame.iloc[:, [places[name] for name in rows]], frame.index
    elif rows and is_counter(rows) and (certain or not _heads_edges(list(places))):
        nodes = frame.columns
    else:
        _refuse_cross_table(frame, reading)
        return None
    matrix = frame.to_numpy(np.float64, na_value=np.nan)
    return list_matrix(matrix, reading, nodes.tolist()) if certain or _is_adjacency(matrix) else None


def _refuse_cross_table(frame: Any, reading: Reading) -> None:
    """Numbers between two kinds of names, such as people by events, are no graph."""
    names = [str(name) for name in frame.columns]
    ends = vocabulary.find_ends([*map(str, frame.index.names), *names])
    paired = ends and not vocabulary.series_prefix(names)
    if not paired and (frame.columns.name is not None or isinstance(frame.index[0], str)):
        raise _not_square("the index and the columns have different names", reading)


def _not_square(cause: str, reading: Reading) -> ValueError:
    advice = "two_mode=True reads rows and columns as two kinds of nodes; columns= reads its rows as edges"
    return reading.fault(f"an adjacency matrix has the same rows as columns, but {cause} ({advice})")


def table_as_matrix(table: Table, reading: Reading) -> Listing | None:
    found = _square(table, reading)
    if found is None:
        return None
    columns, names = found
    size = len(table)
    named_twice = (
        table.names and columns[0] and None not in _columns_by_row_name(table.names, table.sample(0, size))
    )
    # pandas numbers the rows and columns of a list of edges alike.
    wordy = not any(is_value(cell) or cell in BLANKS for cell in table.sample(columns[0]))
    certain = reading.format == "matrix" or (named_twice and not (wordy and is_counter(names or [])))
    codes, texts, blanks = _cells(table, columns)
    words = np.count_nonzero(~np.array(list(map(is_value, texts)))[codes])
    if not certain and (words >= size or (size <= WIDEST_EDGE_LIST and (words or blanks))):
        return None
    trial = reading if certain or size > WIDEST_EDGE_LIST else replace(reading, notes={}, warnings=[])
    try:
        numbers = parse_numbers(
            texts, "weight", table, trial, lambda n: table.place(int(np.argmax(codes == n)) % size)
        )
    except ValueError:
        if trial is reading:
            raise
        return None
    matrix = numbers[codes].reshape(size, size).T
    if not certain and not _is_adjacency(matrix):
        return None
    if names is not None and len(set(names)) < size:
        raise reading.fault("two rows of the matrix have the same name")
    reading.note("read as an adjacency matrix" + ("" if certain else " (format='edges' reads rows as edges)"))
    reading.note("empty cells, taken as 0: {}", blanks)
    return list_matrix(matrix, reading, typed_ids(names) if names else None, lambda row, _: table.place(row))


def frame_as_two_modes(frame: Any, reading: Reading) -> Listing | None:
    """Numbers between the names of an index and those of the columns."""
    numeric = not frame.empty and all(dtype.kind in "biuf" for dtype in frame.dtypes)
    named = frame.columns.name is not None or (numeric and isinstance(frame.index[0], str))
    if not (numeric and named):
        return table_as_two_modes(from_frame(frame), reading) if len(frame) else None
    matrix = frame.to_numpy(np.float64, na_value=np.nan)
    return list_matrix(matrix, reading, frame.index.tolist(), column_nodes=frame.columns.tolist())


def table_as_two_modes(table: Table, reading: Reading) -> Listing | None:
    """A row for each node of one kind and a column for each of the other, unless the rows are edges."""
    names, first = table.names, columns_of(table)[0]
    firsts = table.sample(0, len(table))
    named_rows = len(set(firsts)) == len(firsts) and (
        first.kind == "text" or (bool(names) and not first.is_flag)
    )
    columns = list(range(named_rows, len(table.columns)))
    asked = reading.format == "matrix"
    if not columns or not (
        asked or (len(table.columns) > 2 and (not names or (named_rows and not _heads_edges(names))))
    ):
        return None
    codes, texts, blanks = _cells(table, columns)
    # A matrix has words to name its rows, or more zeros than a list of edges.
    zeros = np.array([FLAGS.get(text) == "0" for text in texts])[codes].reshape(len(columns), -1)
    numeric = np.array(list(map(is_value, texts)))[codes].mean() > 0.9
    labelled = (
        named_rows and first.kind == "text" and (len(columns) > 2 or first.key in ("", *vocabulary.NODE))
    )
    if not (
        asked
        or (numeric and (labelled or zeros.mean() > 0.5 or (zeros.mean() > 0.25 and zeros.any(axis=1).all())))
    ):
        return None
    numbers = parse_numbers(
        texts, "weight", table, reading, lambda n: table.place(int(np.argmax(codes == n)) % len(table))
    )
    reading.note("read as a two-mode matrix (format='edges' reads rows as edges)")
    reading.note("empty cells, taken as 0: {}", blanks)
    return list_matrix(
        numbers[codes].reshape(-1, len(table)).T,
        reading,
        typed_ids(firsts) if named_rows else None,
        lambda row, _: table.place(row),
        typed_ids(names[named_rows:]) if names else None,
    )


def _cells(table: Table, columns: list[int]) -> tuple[Ints, list[str], int]:
    """The cells column by column, as places in a list of distinct texts; and how many were empty."""
    codes, texts = distinct_texts(pd.concat([table.columns[column] for column in columns]))
    blanks = int(np.count_nonzero(np.array([text in BLANKS for text in texts])[codes]))
    return codes, ["0" if text in BLANKS else FLAGS.get(text.lower(), text) for text in texts], blanks


def _square(table: Table, reading: Reading) -> tuple[list[int], list[str] | None] | None:
    """The columns of a square of cells in the order of its rows, and the names of its nodes."""
    size, width, names = len(table), len(table.columns), table.names
    asked = reading.format == "matrix"
    firsts = table.sample(0, max(width, 20))
    if names is None:
        if width == size + 1 and (asked or (size > 2 and not any(map(is_value, firsts)))):
            return list(range(1, width)), firsts
    elif not (asked or folded(firsts[0]) in map(folded, names[1:])) and _heads_edges(names):
        return None
    else:
        columns = _columns_by_row_name(names, firsts)
        if width == size + 1 and None not in columns:
            return [column for column in columns if column is not None], firsts
        if width == size + 1 and not names[0]:  # R calls columns V1, V2... or X1, X2...
            stock_names = vocabulary.series_prefix(names[1:]) in ("V", "X")
            if stock_names or is_counter(firsts):
                return list(range(1, width)), firsts if stock_names else names[1:]
        cornered = (
            width > 1 and not (names[0] or is_value(firsts[0])) and is_value(table.sample(1, 1)[0] or "0")
        )
        if cornered or (width > 3 and size > 1 and None not in columns):
            strangers = [first for first, column in zip(firsts, columns, strict=True) if column is None]
            cause = (
                f"no column is named {shown(strangers[0])}"
                if strangers
                else f"it has {size} rows and {width - 1} columns"
            )
            raise _not_square(cause, reading)
    if width == size:
        return list(range(width)), names
    if asked:
        raise reading.fault(
            f"an adjacency matrix must be square, but this has {size} rows and {width} columns"
        )
    return None


def _heads_edges(names: list[str]) -> bool:
    """Among many names, two may pair up by chance; source and target do not."""
    ends = names_ends(names) and len(names) <= WIDEST_EDGE_LIST + 1
    return ends or len(vocabulary.find(names, ("source", "target", "from", "to"))) == 2


def _columns_by_row_name(names: list[str], firsts: list[str]) -> list[int | None]:
    exact = {name: column for column, name in enumerate(names) if column}
    loose = {_loosely(name): column for name, column in exact.items()}
    return [exact.get(first) or loose.get(_loosely(first)) for first in firsts]


def _loosely(name: str) -> str:
    """R turns spaces and signs in the names of columns into points."""
    return re.sub(r"\W", ".", folded(name))


def _is_adjacency(matrix: Floats) -> bool:
    """A few rows of edges also make a square of numbers."""
    size, diagonal = len(matrix), matrix.diagonal()
    symmetric = np.array_equal(matrix, matrix.T) and (size > 3 or bool((diagonal == 1).all()))
    plain = not diagonal.any() or bool(np.isin(matrix, (0, 1)).all())
    return size > WIDEST_EDGE_LIST or (size > 2 and (symmetric or plain))
