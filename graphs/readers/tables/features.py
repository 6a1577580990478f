"""Tables of node features: a column of ids, and columns of numbers."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from commgym.graphs.listing import Reading
from commgym.graphs.network import Network
from commgym.graphs.node_ids import find_nodes
from commgym.graphs.readers.files import PARQUET
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.cells import read_numbers
from commgym.graphs.readers.tables.opening import read_parquet, read_table
from commgym.graphs.readers.tables.roles import find_column
from commgym.graphs.readers.tables.table import Table, from_frame

Rows = tuple[Sequence[Hashable] | None, Any]


def frame_features(frame: Any, network: Network, reading: Reading) -> Rows:
    """The ids are in a column that is named so, or else in the index."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    table, index = from_frame(frame, keep_index=True), frame.index.tolist()
    column = None
    if frame.index.name is None and len(table) and table.columns:
        column = _named_ids(table, network)
        first = table.columns[0].tolist()
        if column is None and first != index and _holds_ids(table):
            # Where the index only counts the rows, the ids may be in a first column of any name.
            counted = index == list(range(len(index)))
            column = 0 if counted and 2 * _matches(table, 0, network) > len(network.nodes) else None
    ids = index if column is None else table.columns[column].tolist()
    return ids, _numbers(table, [n for n in range(len(table.columns)) if n != column], reading)


def file_features(
    content: bytes, chosen: str | None, truth: str | None, network: Network, reading: Reading
) -> Rows:
    """`chosen` lists columns. `truth` is the column of labels, or "" if they are somewhere in this file."""
    if content.startswith(PARQUET):
        frame = read_parquet(content, reading)
        if not chosen and truth is None:
            return frame_features(frame, network, reading)
        table = from_frame(
            frame if vocabulary.is_counter(list(map(str, frame.index))) else frame.reset_index()
        )
    else:
        table = read_table(content, reading)
    if not len(table) or not table.columns:
        raise reading.fault("it has no features")
    column = _named_ids(table, network)
    if column is None and len(table.columns) > 1 and _holds_ids(table):
        column = 0
    columns = [n for n in range(len(table.columns)) if n != column]
    if chosen:
        columns = [find_column(table, name.strip(), reading) for name in chosen.split(",")]
    elif truth is not None and network.truth is not None:
        rows = np.arange(len(table)) if column is None else find_nodes(_ids(table, column), network)
        groups = np.append(network.truth.max(axis=0), -1)[np.minimum(rows, len(network.nodes))]
        named = [find_column(table, truth, reading)] if truth else []
        for labels in named or [n for n in columns if _same_groups(table.sample(n, len(table)), groups)][-1:]:
            columns = [n for n in columns if n != labels]
            reading.note(f"{table.title(labels)} is the truth, and so no feature")
    if column is None:
        reading.note("features taken in the order of the nodes")
    return None if column is None else _ids(table, column), _numbers(table, columns, reading)


def _ids(table: Table, column: int) -> list[Any]:
    return list(table.columns[column].tolist())


def _matches(table: Table, column: int, network: Network) -> int:
    nodes = find_nodes(table.sample(column, len(table)), network)
    return len(np.unique(nodes[nodes >= 0]))


def _named_ids(table: Table, network: Network) -> int | None:
    named = vocabulary.find(table.names or [], (*vocabulary.NODE, *vocabulary.MEMBER))
    return max(named, key=lambda column: _matches(table, column, network), default=None)


def _holds_ids(table: Table) -> bool:
    """Whether the first column has no fractions, and next to no repeats."""
    cells = table.sample(0)
    return not any(map(vocabulary.is_fraction, cells)) and len(set(cells)) >= 0.8 * len(cells)


def _same_groups(cells: list[str], groups: Any) -> bool:
    pairs = {(cell, group) for cell, group in zip(cells, groups.tolist(), strict=True) if group >= 0}
    return len(pairs) == len({cell for cell, _ in pairs}) == len({group for _, group in pairs})


def _numbers(table: Table, columns: list[int], reading: Reading) -> Any:
    def is_text(column: int) -> bool:
        cells = [cell for cell in table.sample(column, 50) if cell]
        numeric = table.columns[column].dtype.kind in "biuf" or any(map(vocabulary.NUMBER.fullmatch, cells))
        return bool(cells) and not numeric

    words = list(filter(is_text, columns))
    if len(words) == len(columns):
        raise reading.fault("features must be numbers, but it has no column of numbers beside the ids")
    if words:
        reading.warn(
            f"columns of text are no features, and were left out: {', '.join(map(table.title, words[:6]))}"
        )
    return np.column_stack([read_numbers(table, n, "feature", reading) for n in columns if n not in words])
