"""Which community of one partition is which of another."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from commgym._common.arrays import Ints, Longs
from commgym.partitions.assignment import heaviest_matching


class Overlaps(NamedTuple):
    """The cells above zero of two partitions' contingency table, sorted by row and then by column."""

    rows: Longs
    columns: Longs
    counts: Longs
    row_sizes: Longs  # zero for a number that no community has
    column_sizes: Longs


def renumber(labels: ArrayLike) -> Ints:
    """Number the communities 0, 1, ... in order of first appearance. Absent nodes stay -1."""
    given = as_labels(labels)
    slots = np.maximum(given, -1) + 1  # 0 holds the absent
    first = np.full(slots.max(initial=0) + 1, len(given))
    np.minimum.at(first, slots, np.arange(len(given)))
    first[0] = -1
    numbers = np.empty(len(first), np.int32)
    numbers[first.argsort()] = np.arange(-1, len(first) - 1)
    renumbered: Ints = numbers[slots]
    return renumbered


def count_switches(before: ArrayLike, after: ArrayLike) -> int:
    """How many nodes change community, under the one-to-one matching of communities that moves fewest.

    Only nodes that are present in both partitions count.
    """
    table = overlaps(before, after)
    return int(table.counts.sum() - table.counts[_best_matching(table)].sum())


def align(labels: ArrayLike) -> Ints:
    """Renumber snapshots x nodes so that a community keeps its number from one snapshot to the next.

    Communities are matched as in `count_switches`. One without a match gets a number never used before.
    """
    given = np.asarray(labels)
    if given.ndim != 2:
        raise ValueError(f"labels must be an array of snapshots x nodes, not of shape {given.shape}")
    aligned = np.empty(given.shape, np.int32)
    previous, previous_numbers, used = None, np.empty(0, np.int64), 0
    for result, current in zip(aligned, map(renumber, given), strict=True):
        numbers = np.full(current.max(initial=-1) + 2, -1)  # the last entry is for the absent
        if previous is not None:
            table = overlaps(previous, current)
            matched = _best_matching(table)
            numbers[table.columns[matched]] = previous_numbers[table.rows[matched]]
        fresh = (numbers[:-1] < 0).nonzero()[0]
        numbers[fresh] = np.arange(used, used + len(fresh))
        result[:] = numbers[current]
        previous, previous_numbers, used = current, numbers, used + len(fresh)
    return aligned


def as_labels(labels: ArrayLike, node_count: int | None = None) -> Longs:
    """Check that `labels` is one whole number per node. Numbers too high to index by are replaced."""
    given = np.asarray(labels)
    if given.ndim != 1 or (given.dtype.kind not in "iu" and given.size):
        raise ValueError(
            f"labels must be one whole number per node, not {given.dtype} of shape {given.shape}"
        )
    if node_count is not None and len(given) != node_count:
        raise ValueError(f"there are {len(given)} labels for {node_count} nodes")
    if given.size and given.max() >= len(given):
        return np.where(given >= 0, np.unique(np.maximum(given, 0), return_inverse=True)[1], -1)
    return given.astype(np.int64, copy=False)


def overlaps(first: ArrayLike, second: ArrayLike) -> Overlaps:
    """Count the nodes that each pair of communities shares, leaving out nodes absent from either side."""
    rows = as_labels(first)
    columns = as_labels(second, len(rows))
    both = (rows >= 0) & (columns >= 0)
    if not both.all():
        rows, columns = rows[both], columns[both]
    row_sizes, column_sizes = np.bincount(rows), np.bincount(columns)
    width = max(len(column_sizes), 1)
    if len(row_sizes) * width <= 8 * len(rows):  # counting is then quicker than sorting
        table = np.bincount(rows * width + columns)
        cells = table.nonzero()[0]
        counts = table[cells]
    else:
        cells, counts = np.unique(rows * width + columns, return_counts=True)
    return Overlaps(cells // width, cells % width, counts, row_sizes, column_sizes)


def _best_matching(table: Overlaps) -> Longs:
    """The cells of a one-to-one matching with the largest total count."""
    rows, columns, counts, row_sizes, column_sizes = table
    # A cell that outweighs the rest of its row and column together is in every best matching.
    certain = np.flatnonzero(3 * counts > row_sizes[rows] + column_sizes[columns])
    free_row, free_column = np.ones(len(row_sizes), np.bool_), np.ones(len(column_sizes), np.bool_)
    free_row[rows[certain]] = free_column[columns[certain]] = False
    open_cells = np.flatnonzero(free_row[rows] & free_column[columns])
    if not len(open_cells):
        return certain
    chosen = heaviest_matching(rows[open_cells], columns[open_cells], counts[open_cells])
    return np.concatenate([certain, open_cells[chosen]])
