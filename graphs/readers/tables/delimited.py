"""Delimited text. The libraries' sniffers are misled by titles, comments and decimal commas."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from commgym.graphs.listing import Reading
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.layout import SAMPLE_ROWS, Layout, Row, find_layout, usual_width
from commgym.graphs.readers.tables.table import Table, from_rows, text_column
from commgym.graphs.readers.values import is_count

SPACES = " "
BULK_BYTES = 100_000  # from here on, pyarrow splits a plain file
_COMMENT = re.compile(r'\s*+(?:[#%]|//|```|"# |[|: ]*+-{3}[-|:+ ]*$)')
_HASHTAG = re.compile(r"\s*#\w")
_LATER_TAG = re.compile(r"\w[,;|\t ] ?(#\w+)")
# Between spaces, a cell may be quoted, a dict as networkx writes it, or a date with its time.
_SPACED_CELL = re.compile(
    r'"((?:[^"]|"")*+)"(?!\S)|(\{.*|\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\S+(?: [AaPp][Mm]\b)?|[^ \t]+)'
)
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|])')
_NEEDS_PATTERN = re.compile(r'["{:]|[^\S \t\n]')


class Dialect(NamedTuple):
    delimiter: str
    hashtags: bool  # whether a line that starts with #word is data
    skipped: int  # lines at the top that only name the delimiter


def read_delimited(content: bytes, reading: Reading) -> Table:
    dialect = sniff(content, reading)
    comments: list[tuple[int, str]] = []
    rows = split_rows(content, dialect, reading, comments)
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    sized = _drop_size_line(sample, content, reading)
    layout = find_layout(sample, reading)
    first_line = sample[layout.start][0] if layout.start < len(sample) else len(content)
    heading = [text for line, text in comments if line < first_line]
    if layout.names is None and heading and reading.header is not False and not sized:
        layout = layout._replace(names=_names_in_comment(heading[-1], dialect, layout.width))
    table = _read_plain(content, first_line, layout, dialect) if len(content) >= BULK_BYTES else None
    if table is None:
        body = itertools.chain(sample[layout.start :], rows)
        table = from_rows(body, layout, reading, padded=dialect.delimiter != SPACES)
    if len(table):
        _tell_of_comments(
            [(line, text) for line, text in comments if line > first_line or not layout.names],
            table,
            dialect,
            reading,
        )
    table.delimiter, table.comments = dialect.delimiter, heading
    return table


def sniff(content: bytes, reading: Reading) -> Dialect:
    filled = (line for line in _lines(content) if line.strip())
    lines = [line[:100_000] for line in itertools.islice(filled, 10 * SAMPLE_ROWS)]
    tagged = [line for line in lines if _HASHTAG.match(line)]
    later = {tag for line in lines for tag in _LATER_TAG.findall(line)}
    hashtags = any(map(_LATER_TAG.search, tagged or lines)) or any(
        re.findall(r"#\w+", line)[0] in later for line in tagged
    )
    data = [line for line in lines if not _is_comment(line, hashtags)][:SAMPLE_ROWS]
    declared = re.match(rb'"?sep=([!-~\t])"?[^\w\n]*\n', content)  # Excel's hint
    delimiter = {"\\t": "\t", "tab": "\t", "space": SPACES}.get(reading.delimiter or "", reading.delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"delimiter must be one character, such as ',' or ';', not {delimiter!r}")
    delimiter = delimiter or (declared[1].decode() if declared else _likeliest_delimiter(data))
    return Dialect(delimiter, hashtags, int(bool(declared)))


def split_rows(
    content: bytes, dialect: Dialect, reading: Reading, comments: list[tuple[int, str]]
) -> Iterator[Row]:
    """The rows that hold anything, with trimmed cells. Comments are put aside in `comments`."""
    numbered = itertools.islice(enumerate(_lines(content), 1), dialect.skipped, None)
    for number, line in numbered:
        if _is_comment(line, dialect.hashtags):
            comments.append((number, line.strip()))
            continue
        if dialect.delimiter != SPACES and '"' in line:
            cells = _quoted_cells(itertools.chain([line], (more for _, more in numbered)), dialect.delimiter)
            if cells is None:
                raise reading.fault("a quote is not closed where its cell ends", number)
        else:
            cells = _split_line(line, dialect.delimiter)
        if any(cells):
            yield number, cells


def _tell_of_comments(
    comments: list[tuple[int, str]], table: Table, dialect: Dialect, reading: Reading
) -> None:
    """A row that starts with a hashtag or with #N/A must not vanish unnoticed."""
    reading.note("comment lines among the rows: {}", sum(line > table.lines[0] for line, _ in comments))
    if dialect.delimiter != SPACES or not vocabulary.is_value(table.sample(0, 1)[0]):
        for line, text in comments:
            if re.match(r"[#%][^\W\d]", text) and len(_split_line(text, dialect.delimiter)) == len(
                table.columns
            ):
                reading.warn(f"line {line} was taken as a comment (quote an id that starts with {text[0]})")
                return


def _lines(content: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="\n")


def _is_comment(line: str, hashtags: bool) -> bool:
    return bool(_COMMENT.match(line)) and not (hashtags and _HASHTAG.match(line))


def _split_line(line: str, delimiter: str) -> list[str]:
    if delimiter != SPACES:
        quoted = _quoted_cells([line], delimiter) if '"' in line else None
        return quoted or [cell.strip() for cell in line.split(delimiter)]
    if _NEEDS_PATTERN.search(line):
        found = _SPACED_CELL.findall(line.strip())
        cells = [plain.strip() or quoted.replace('""', '"').strip() for quoted, plain in found]
    else:
        cells = line.split()
    return cells[: cells.index("#")] if "#" in cells[1:] else cells


def _quoted_cells(lines: Iterable[str], delimiter: str) -> list[str] | None:
    """One row by the rules of CSV. It takes further lines while a quote is open."""
    mark = re.escape(delimiter)
    padding = re.compile(
        rf'(?<=")(?<!{mark}")(?<!^") +(?={mark}|$)'
    )  # the csv module allows none after a quote
    trimmed = (padding.sub("", line) for line in lines)
    try:
        cells = next(csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
    return [cell.strip() for cell in cells]


def _likeliest_delimiter(lines: list[str]) -> str:
    lines = [line.partition("{")[0] + "{}" if re.search(r"\s\{['}]", line) else line for line in lines]
    lines = [_QUOTED.sub('"-"', line) if '"' in line else line for line in lines]
    split = {mark: [_split_line(line, mark) for line in lines] for mark in "\t;,| "}

    def agreement(mark: str) -> int:
        width = usual_width(split[mark])
        return sum(len(cells) == width > 1 for cells in split[mark])

    marks = [mark for mark in "\t;,|" if 2 * sum(len(cells) > 1 for cells in split[mark]) >= len(lines) > 0]
    best = max(marks, key=agreement, default=SPACES)
    spaced = split[SPACES]
    if best == ",":  # 1 2 0,5
        with_commas = [cell for cells in spaced for cell in cells if "," in cell]
        decimals = all(re.fullmatch(r"-?\d+,\d+(e.\d+)?", cell, re.IGNORECASE) for cell in with_commas)
        return SPACES if decimals and usual_width(spaced) > 2 else best
    if best == "\t":  # tabs that line the columns up, or that are mixed with spaces
        mixed = any(re.fullmatch(r"\d+( +[\d.]+)+", cell) for cells in split[best] for cell in cells[:2])
        numbers = all(vocabulary.is_value(cell) for cells in spaced[1:] for cell in cells)
        inner_spaces = any(" " in cell for cells in split[best][1:] for cell in cells)
        aligned = agreement(SPACES) > agreement(best) and (numbers or not inner_spaces)
        return SPACES if aligned or (mixed and numbers and agreement(SPACES) >= agreement(best)) else best
    return best


def _drop_size_line(sample: list[Row], content: bytes, reading: Reading) -> bool:
    """Drop a first line "nodes edges" whose second number is that of the rows below it."""
    if (
        len(sample) < 3
        or len(sample[0][1]) != 2
        or not all(map(is_count, sample[0][1]))
        or reading.header is False
    ):
        return False
    line, (nodes, edges) = sample[0][0], map(int, sample[0][1])
    ids = [cell for _, cells in sample[1:] for cell in cells[:2]]
    if not all(is_count(cell) and int(cell) <= nodes for cell in ids):
        return False
    if (edges <= nodes and len(sample[1][1]) == 2) or content.rstrip().count(b"\n") + 1 - line != edges:
        return False
    reading.warn(f"line {line} was taken as the numbers of nodes and edges (header=False makes it an edge)")
    del sample[0]
    return True


def _names_in_comment(comment: str, dialect: Dialect, width: int) -> list[str] | None:
    """SNAP and numpy put the header in the last comment."""
    for delimiter in (dialect.delimiter, ",", SPACES):
        names = _split_line(comment.lstrip("#%/ "), delimiter)
        if len(names) == width and vocabulary.find_ends(names):
            return names
    return None


def _read_plain(content: bytes, first_line: int, layout: Layout, dialect: Dialect) -> Table | None:
    """Split a body in which each line is one whole row, without quotes or comments; else None."""
    start, end = 0, len(content)
    for _ in range(first_line - 1):
        start = content.find(b"\n", start) + 1
        if not start:
            return None
    while end > start and content[end - 1] in b"\n":
        end -= 1
    spaced = dialect.delimiter == SPACES
    special = [b'"', b"#", b"%", b"`", b"/", *([b"\t", b"{", b":", b"\v", b"\f"] if spaced else [])]
    present = [mark for mark in special if content.find(mark, start, end) >= 0]
    if present == [b"/"] and content.find(b"//", start, end) < 0:
        present = []
    if present or not dialect.delimiter.isascii():
        return None
    names = [str(column) for column in range(layout.width)]
    try:
        parsed = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[start:end]),
            arrow_csv.ReadOptions(column_names=names, block_size=2**22),
            arrow_csv.ParseOptions(delimiter=dialect.delimiter, quote_char=False, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    columns = parsed.columns
    padding = b" \t".replace(dialect.delimiter.encode(), b"")
    if not content.isascii() or any(content.find(byte, start, end) >= 0 for byte in padding):
        columns = [compute.utf8_trim_whitespace(column) for column in columns]
    if any(compute.min(compute.binary_length(c)).as_py() == 0 for c in (columns if spaced else columns[:1])):
        return None
    lines = range(first_line, first_line + parsed.num_rows)
    return Table([text_column(column.chunks) for column in columns], layout.names, lines)
