"""Adjacency matrices, whether from memory, a table or a Matrix Market file."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from commgym._common.arrays import Floats, Ints
from commgym.graphs.listing import Listing, Reading
from commgym.graphs.readers.two_mode import list_two_modes
from commgym.graphs.readers.values import checked_weight, uses_own_weights
from commgym.graphs.snapshot import from_entries


def list_matrix(
    matrix: Any,
    reading: Reading,
    nodes: list[Hashable] | None = None,
    place: Callable[[int, int], int | str | None] = "row {}, column {}".format,
    column_nodes: list[Hashable] | None = None,
) -> Listing:
    """The edges of a matrix. As in networkx, the diagonal holds the weights of the self-loops.

    `column_nodes` are for two modes, where the columns are other nodes than the rows.
    """
    if matrix.ndim != 2 or (matrix.shape[0] != matrix.shape[1] and not reading.two_mode):
        advice = "two_mode=True reads two kinds of nodes; give edges as a DataFrame or a list of tuples"
        raise reading.fault(f"an adjacency matrix must be square, not of shape {matrix.shape}; {advice}")
    if matrix.dtype.kind not in "biuf":
        raise reading.fault(f"an adjacency matrix must hold real numbers, not {matrix.dtype}")
    size = matrix.shape[0]
    sources, targets, weights = _entries(matrix, reading, place)
    if reading.two_mode:
        sides = nodes or range(size), column_nodes or range(matrix.shape[1])
        if any(len(set(side)) < len(side) for side in sides):
            raise reading.fault("two rows or two columns of the matrix have the same name")
        return list_two_modes(*sides, sources, targets, weights, reading)
    listing = Listing(list(range(size)) if nodes is None else nodes, sources, targets)
    if (mirrored := _symmetric_weights(size, sources, targets, weights)) is not None:
        listing.snapshot = from_entries(size, sources, targets, mirrored)
        return listing
    listing.weights = weights if (weights != 1).any() else None
    listing.directed = not ((sources <= targets).all() or (sources >= targets).all())
    if not listing.directed:
        reading.note("one triangle of the matrix is filled, and was mirrored")
    return listing


def _entries(
    matrix: Any, reading: Reading, place: Callable[[int, int], int | str | None]
) -> tuple[Ints, Ints, Floats]:
    """The rows, columns and checked weights of the cells that are not 0, row by row."""
    if isinstance(matrix, np.ndarray):
        cells = np.asarray(np.ma.filled(matrix, 0) if type(matrix) is not np.ndarray else matrix).ravel()
        filled = (cells != 0).nonzero()[0]
        rows = filled // max(matrix.shape[1], 1)
        columns, weights = filled - rows * matrix.shape[1], cells[filled]
    else:
        if matrix.format != "csr" or not matrix.has_canonical_format or not matrix.data.all():
            matrix = matrix.tocoo(copy=True).astype(np.float64).tocsr()
            matrix.eliminate_zeros()
        rows = np.arange(matrix.shape[0], dtype=np.int32).repeat(matrix.indptr[1:] - matrix.indptr[:-1])
        columns, weights = matrix.indices, matrix.data
    weighted, weights = uses_own_weights(reading), weights.astype(np.float64)
    if len(weights) and not 0 < weights.min() <= weights.max() < np.inf:
        for entry in np.flatnonzero(~np.isfinite(weights) | ((weights < 0) & weighted))[:1]:
            checked_weight(weights[entry], reading, place(int(rows[entry]), int(columns[entry])))
    return rows.astype(np.int32), columns.astype(np.int32), weights if weighted else np.ones(len(rows))


def _symmetric_weights(size: int, rows: Ints, columns: Ints, weights: Floats) -> Floats | None:
    """The weights of a symmetric matrix, else None. One that was computed may be so only to rounding."""
    if size <= 2**16:  # numpy sorts 16 bits in linear time, and spares a small matrix scipy's checks
        by_column = columns.astype(np.uint16).argsort(kind="stable")
    else:
        from scipy import sparse

        by_column = sparse.csc_array((np.arange(len(rows)), (rows, columns)), (size, size)).data
    if (rows[by_column] != columns).any():  # where they agree, so do the counts of each row and column
        return None
    opposite = weights[by_column]
    if (opposite == weights).all():
        return weights
    close = (np.abs(opposite - weights) <= 1e-9 * weights).all()
    return np.where(rows <= columns, weights, opposite) if close else None
