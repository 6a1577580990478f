"""Matrix Market. scipy needs the banner, which people strip, and allocates whatever size a file declares."""

import contextlib
import io
import re
import warnings
from typing import Any

import numpy as np

from commgym._common.arrays import Floats
from commgym.graphs.listing import Listing, Reading, shown
from commgym.graphs.readers.limits import check_declared_nodes
from commgym.graphs.readers.matrix import list_matrix
from commgym.graphs.readers.values import checked_weight, is_count, node_position, uses_own_weights


def read_matrix_market(content: bytes, reading: Reading) -> Listing:
    from scipy import sparse

    banner = re.match(rb"(?i)\s*%+\s*MatrixMarket(.*)", content)
    kind = set(banner[1].decode().lower().split()) if banner else set()
    if kind & {"complex", "hermitian", "skew-symmetric"}:
        raise reading.fault("a complex or skew-symmetric matrix has no weights of 0 or more", 1)
    heading = re.search(rb"(?m)^[ \t]*[^%#\s].*", content)
    if heading is None:
        raise reading.fault("it has no line of sizes")
    line, sizes = content.count(b"\n", 0, heading.start()) + 1, heading[0].decode().split()
    if len(sizes) != 3 - ("array" in kind) or not all(map(is_count, sizes)):
        raise reading.fault(f"expected the sizes 'rows columns entries', not {shown(' '.join(sizes))}", line)
    shape = int(sizes[0]), int(sizes[1])
    size = max(shape)
    check_declared_nodes(size, len(content), reading, line)
    if shape[0] != shape[1] and (not reading.two_mode or "symmetric" in kind):
        advice = "two_mode=True reads rows and columns as two kinds of nodes"
        raise reading.fault(
            f"an adjacency matrix must be square, not {shape[0]} by {shape[1]} ({advice})", line
        )
    if not banner:
        reading.note(
            "read as Matrix Market without its banner (format='edges' reads the first line as an edge)"
        )
    symmetric = "symmetric" in kind
    width = 1 if "array" in kind else 3 if kind & {"real", "integer", "double"} else 0
    entries = _entries(content[heading.end() :], line, width, size, reading)
    width = entries.shape[1]
    values = np.ones(len(entries)) if width == 2 else np.abs(entries[:, -1])
    expected = int(sizes[2]) if sizes[2:] else size * (size + 1) // 2 if symmetric else shape[0] * shape[1]
    if len(values) != expected:
        raise reading.fault(f"it declares {expected} entries, but has {len(values)}; is it truncated?", line)
    if "array" in kind:  # column by column
        columns, starts = (
            np.triu_indices(size) if symmetric else np.divmod(np.arange(expected), max(shape[0], 1))
        )
    else:
        starts, columns = entries[:, :2].astype(np.int32).T - 1
    if (starts >= shape[0]).any() or (columns >= shape[1]).any():
        raise reading.fault(f"it has entries outside its {shape[0]} rows and {shape[1]} columns", line)
    matrix = sparse.coo_array((values, (starts, columns)), shape=shape).tocsr()
    if width == 2:
        matrix.data[:] = 1.0
    if symmetric:
        matrix = matrix.maximum(matrix.T)
    ids: list[list[Any]] = [list(range(1, count + 1)) for count in shape]
    return list_matrix(matrix, reading, ids[0], column_nodes=ids[1])


def _entries(body: bytes, first_line: int, width: int, size: int, reading: Reading) -> Floats:
    """The rows of numbers; `width` is 0 where they may have a value or not."""
    weighted = uses_own_weights(reading)
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):  # it warns of no rows
        entries = np.loadtxt(io.BytesIO(body), comments="%", ndmin=2)
        ends = entries[:, :2] if width != 1 else np.ones(0)
        sound = np.isfinite(entries).all() and (entries.min() >= 0 or not weighted)
        if (
            sound
            and entries.shape[1] in ((width,) if width else (2, 3))
            and np.array_equal(ends, ends.round().clip(1, size))
            and size
        ):
            return entries
    rows = []  # numpy could not say on which line the fault is
    for number, text in enumerate(body.decode().split("\n"), first_line):
        cells = text.split()
        if cells and cells[0][0] not in "%#":
            width = width or min(max(len(cells), 2), 3)
            if len(cells) != width:
                raise reading.fault(f"{len(cells)} values where an entry has {width}", number)
            row: list[float] = [
                node_position(cell, size, reading, number) + 1 for cell in cells[: 2 * (width > 1)]
            ]
            for cell in cells[len(row) :]:
                row.append(checked_weight(cell if weighted else cell.removeprefix("-"), reading, number))
            rows.append(row)
    return np.array(rows, np.float64).reshape(-1, width or 2)
