"""Where a table starts: its title, its header and its width, told from its first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from commgym.graphs.listing import Reading
from commgym.graphs.readers.limits import check_columns
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.vocabulary import BLANKS, folded, is_counter, is_value

Row = tuple[int, list[str]]  # a line number and its cells
SAMPLE_ROWS = 300
WIDEST_EDGE_LIST = 5
_MOST_TITLE_ROWS = 20
_NEVER_NAMES = ("NA", "N/A", "null", "NULL", "None")


class Layout(NamedTuple):
    start: int  # the first row of data
    names: list[str] | None
    width: int


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """The most common number of cells. A tie goes to the earlier row, unless that is a title."""
    widths = Counter(map(len, rows))
    return max(widths, key=lambda width: (widths[width], width > 1), default=0)


def find_layout(sample: Sequence[Row], reading: Reading) -> Layout:
    rows = [cells for _, cells in sample]
    if not rows:
        return Layout(0, None, 2)
    check_columns(max(map(len, rows)), reading)
    width = usual_width(rows[len(rows) // 2 :] if len(rows) > 5 else rows)
    for start in range(
        0 if reading.header is False else _title_length(rows, width), min(len(rows), _MOST_TITLE_ROWS)
    ):
        cells, body = rows[start], rows[start + 1 :]
        filled = [cell for cell in cells if cell]
        if reading.header is not False and _is_header(cells, body, width, reading):
            reading.note("skipped lines of title: {}", start)
            if len(cells) == width - 1 and _has_row_names(cells, body):
                cells = ["", *cells]
            return Layout(start + 1, cells, len(cells))
        fits = len(cells) == width and len(filled) >= min(width, 2)
        if all(map(is_value, filled)) or (fits and not _is_prose(cells, body)):
            break
    else:
        return Layout(0, None, width)
    # Without a header, what is above the first whole row may be a title or a broken row.
    if any(is_value(above[0]) for above in rows[:start]):
        return Layout(0, None, width)
    if start and not any(map(is_value, cells[:2])):
        if not all(" " in above[0] or len(above) > width + 1 for above in rows[:start]):
            return Layout(0, None, width)
        reading.warn(f"line {sample[0][0]} was taken as a title")
    reading.note("skipped lines of title: {}", start)
    return Layout(start, None, width)


def _title_length(rows: list[list[str]], width: int) -> int:
    """The rows above an unmistakable header, which are a title even where they look like an edge."""
    for start, cells in enumerate(rows[:_MOST_TITLE_ROWS]):
        ends = vocabulary.find_ends(cells)
        if ends and len(cells) == width and vocabulary.key(cells[ends[0]]) in ("source", "from", "src"):
            elsewhere = any(cells[end] in row for row in rows if row != cells for end in ends)
            return 0 if elsewhere else start
        if len(cells) == width and all(map(is_value, cells[:2])):
            break
    return 0


def heads_matrix(names: Sequence[str], body: Sequence[Sequence[str]]) -> bool:
    """Whether the names of the columns, after a corner cell, come again as the names of the rows."""
    names = names[: len(names) - (not names[-1] and len(names) > len(body) + 1)]
    complete = len(body) == len(names) - 1 or len(names) > len(body) >= SAMPLE_ROWS - _MOST_TITLE_ROWS
    return (
        len(body) > 1
        and complete
        and not is_value(names[0])
        and {folded(cells[0]) for cells in body} <= set(map(folded, names[1:]))
        and len({cells[0] for cells in body}) > 1
        and _mostly_values([cell for cells in body[:20] for cell in cells[1:] if cell not in BLANKS])
    )


def _is_header(cells: list[str], body: list[list[str]], width: int, reading: Reading) -> bool:
    filled = [cell for cell in cells if cell]
    if len(filled) < min(width, 2):
        return False
    if heads_matrix(cells, body) or (len(cells) == width - 1 and heads_matrix(["", *cells], body)):
        return True
    fits = len(cells) == width or (len(cells) == width - 1 and _has_row_names(cells, body))
    if reading.header:
        return (fits or len(cells) > width) and not _is_prose(cells, body)
    # An empty corner: the names of a matrix, or those of a DataFrame saved with its index.
    cornered = len(filled) == len(cells) - 1 == width - 1 and not cells[0] and all(row[0] for row in body)
    indexed = len(body) > 2 and is_counter([row[0] for row in body])
    if cornered and (indexed or is_counter(filled) or not any(map(is_value, filled))):
        return True
    if reading.columns is None and _tops_square(cells, body):
        return True
    # The names that pandas gives to columns without any, above ids that are words.
    if fits and cells[0] == "0" and is_counter(cells) and len(body) > 1:
        return not any(is_value(cell) for row in body for cell in row[:2])
    if any(is_value(cell) or cell in _NEVER_NAMES for cell in filled):
        return False
    below = {cell for row in body if row != cells for cell in row}
    ends = vocabulary.find_ends(cells)
    if ends and names_ends(cells) and max(ends) < max(width, 2):
        first, second = (cells[end] for end in ends)
        return vocabulary.key(first) == "source" or first not in below or second not in below
    if not fits or _is_prose(cells, body):
        return False
    if not below.isdisjoint(filled):  # the names of columns are no ids
        return False
    asked = re.split(r"\s*[,=]\s*", f"{reading.weight},{reading.columns}")
    if set(asked[1:]) & set(filled) or asked[0] in filled:
        return True
    shape = _shape(cells[ends[0]]) if ends else None
    if ends and body and (shape is None or shape not in map(_shape, below)):
        return True
    if vocabulary.find(cells, (*vocabulary.NODE, *vocabulary.MEMBER, *vocabulary.GROUP, "label")):
        return True
    # A word above a column of numbers is its name.
    columns = (
        [row[n] for row in body if n < len(row) and row[n] and row != cells] for n in range(len(cells))
    )
    return any(
        name and column and _mostly_values(column) for name, column in zip(cells, columns, strict=True)
    )


def _tops_square(names: list[str], body: list[list[str]]) -> bool:
    """Whether a matrix follows that has names only above its columns. They may be numbers."""
    size = len(body)
    if len(set(names)) != size or any(len(row) != size for row in [names, *body]):
        return False
    hollow = all(body[n][n] in ("0", "0.0") for n in range(size))
    mirrored = size > 2 and hollow and body == [list(column) for column in zip(*body, strict=True)]
    return mirrored or (size > WIDEST_EDGE_LIST and _mostly_values(body[0]))


def _shape(cell: str) -> tuple[str, ...] | None:
    """What "node1" shares with "node7", and "a" with "z"."""
    parts = vocabulary.words(cell)
    counted = parts and (parts[-1].isdigit() or len(parts[-1]) == 1) and not is_value(cell)
    return tuple(parts[:-1]) if counted else None


def names_ends(cells: Sequence[str]) -> bool:
    """Whether a row names the ends of an edge in words; "a b" and "n1 n2" are as likely to be an edge."""
    ends = None if any(map(is_value, cells)) else vocabulary.find_ends(cells)
    if ends is None:
        return False
    first = vocabulary.words(cells[ends[0]])
    if len(cells) > 2 and vocabulary.find(cells, [n for n in vocabulary.WEIGHT + vocabulary.TIME if n[2:]]):
        return True
    return not {"1", "a", "u", "i", "s"}.intersection(first)


def _is_prose(cells: list[str], body: list[list[str]]) -> bool:
    """A title whose words happen to be as many as the columns of the header below it."""
    return bool(body) and not any(map(is_value, cells)) and names_ends(body[0])


def _has_row_names(names: list[str], body: list[list[str]]) -> bool:
    """R writes no name above its column of row names."""
    firsts = [cells[0] for cells in body]
    counted = (
        len(body) > 1 and firsts[0] == "1" and is_counter(firsts) and vocabulary.find_ends(names) is not None
    )
    return counted or heads_matrix(["", *names], body)


def _mostly_values(cells: Sequence[str]) -> bool:
    return sum(map(is_value, cells)) >= 0.75 * len(cells)
