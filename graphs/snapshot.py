"""One undirected graph as flat arrays, the form that kernels read."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from commgym._common.arrays import Bools, Floats, Ints, Longs

_FEW_EDGES = 2000  # up to here, importing and calling scipy costs more than it saves


class Snapshot(NamedTuple):
    """Nodes are numbered from 0. The arrays are shared between users, so nothing may write to them."""

    offsets: Longs  # node i's edges are offsets[i]:offsets[i + 1]
    neighbours: Ints  # each edge from both ends, without self-loops
    weights: Floats  # all above 0
    loops: Floats  # the weight of each node's self-loop
    strength: Floats  # weighted degree, in which a self-loop counts twice
    present: Bools  # an absent node has no edges
    volume: float  # the sum of all strengths: twice the total weight


def build_snapshot(
    node_count: int,
    sources: ArrayLike,
    targets: ArrayLike,
    weights: ArrayLike | None = None,
    present: ArrayLike | None = None,
) -> Snapshot:
    """Build a snapshot from edges between node numbers, each given once in either direction.

    With `weights`, repeated edges add up; without, they are one edge of weight 1. An edge of weight 0 is no
    edge. `present` is a mask of nodes, all of them by default; the ends of an edge are always present.
    """
    first, second = (_node_numbers(ends, node_count) for ends in (sources, targets))
    values = np.ones(len(first)) if weights is None else np.asarray(weights, np.float64)
    faulty = np.flatnonzero(~(np.isfinite(values) & (values >= 0)))
    if len(faulty):
        raise ValueError(f"edge weights must be finite and 0 or more, but one is {values[faulty[0]]}")
    mask = np.ones(node_count, np.bool_) if present is None else np.array(present, np.bool_)
    mask[first] = mask[second] = True
    ends = np.minimum(first, second), np.maximum(first, second)
    if len(values) <= _FEW_EDGES and (weights is None or not (values % 1).any()):  # whole sums have no order
        return _from_few_edges(node_count, *ends, None if weights is None else values)._replace(present=mask)
    from scipy import sparse

    upper = sparse.coo_array((values, ends), shape=(node_count, node_count)).tocsr()
    if weights is None:
        upper.data[:] = 1.0
    loops = upper.diagonal()
    if loops.any():
        upper = upper - sparse.diags_array(loops)
    return from_matrix(upper + upper.T, loops, mask)


def from_matrix(matrix: Any, loops: Floats, present: Bools) -> Snapshot:
    """Wrap a symmetric scipy CSR array that has nothing on its diagonal and stores no zeros."""
    offsets, neighbours = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)
    return _with_strength(offsets, neighbours, matrix.data, matrix @ np.ones(len(loops)), loops, present)


def from_entries(node_count: int, rows: Ints, columns: Ints, weights: Floats) -> Snapshot:
    """The snapshot of a symmetric matrix, from its cells above 0 in the order of rows and columns."""
    loops, diagonal = np.zeros(node_count), rows == columns
    if diagonal.any():
        loops[rows[diagonal]] = weights[diagonal]
        rows, columns, weights = rows[~diagonal], columns[~diagonal], weights[~diagonal]
    offsets = rows.searchsorted(np.arange(node_count + 1, dtype=np.int32)).astype(np.int64, copy=False)
    sums = np.bincount(rows, weights, node_count)
    return _with_strength(offsets, columns, weights, sums, loops, np.ones(node_count, np.bool_))


def _with_strength(
    offsets: Longs, neighbours: Ints, weights: Floats, row_sums: Any, loops: Floats, present: Bools
) -> Snapshot:
    with np.errstate(over="ignore"):
        strength = row_sums + 2 * loops
        volume = float(strength.sum())
    if not math.isfinite(volume):
        raise ValueError("the edge weights are too large: their sum is not a finite number")
    if 0 < volume < 1e-300:
        raise ValueError("the edge weights are too small to divide by: their sum is below 1e-300")
    return Snapshot(offsets, neighbours, weights, loops, strength, present, volume)


def to_matrix(snapshot: Snapshot) -> Any:
    """The adjacency matrix without self-loops, as a scipy CSR array that shares the snapshot's weights."""
    from scipy import sparse

    node_count = len(snapshot.present)
    # Offsets of 64 bits would make scipy copy the neighbours to that width too.
    offsets = snapshot.offsets.astype(np.int32) if len(snapshot.weights) < 2**31 else snapshot.offsets
    return sparse.csr_array((snapshot.weights, snapshot.neighbours, offsets), (node_count, node_count))


def edge_list(snapshot: Snapshot) -> tuple[Ints, Ints, Floats]:
    """Sources, targets and weights, with each edge once and the self-loops last."""
    sources = np.repeat(np.arange(len(snapshot.present), dtype=np.int32), np.diff(snapshot.offsets))
    forward = sources < snapshot.neighbours
    looped = np.flatnonzero(snapshot.loops).astype(np.int32)
    return (
        np.concatenate([sources[forward], looped]),
        np.concatenate([snapshot.neighbours[forward], looped]),
        np.concatenate([snapshot.weights[forward], snapshot.loops[looped]]),
    )


def edge_count(snapshot: Snapshot) -> int:
    """The number of edges, self-loops included."""
    return len(snapshot.neighbours) // 2 + int(np.count_nonzero(snapshot.loops))


def _from_few_edges(node_count: int, lower: Ints, upper: Ints, weights: Floats | None) -> Snapshot:
    mirrored = lower != upper
    cells = np.append(lower, upper[mirrored]).astype(np.int64) * node_count + np.append(
        upper, lower[mirrored]
    )
    cells, places = np.unique(cells, return_inverse=True)
    sums = np.ones(len(cells))
    if weights is not None:
        sums = np.bincount(places, np.append(weights, weights[mirrored])).astype(np.float64)
    rows, columns = np.array(np.divmod(cells[sums > 0], max(node_count, 1)), np.int32)
    return from_entries(node_count, rows, columns, sums[sums > 0])


def _node_numbers(ends: ArrayLike, node_count: int) -> Ints:
    numbers = np.asarray(ends)
    if len(numbers) and not 0 <= numbers.min() <= numbers.max() < node_count:
        raise ValueError(f"an edge ends outside the node numbers 0 to {node_count - 1}")
    return numbers.astype(np.int32, copy=False)
