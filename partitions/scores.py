"""Scores of a partition. Labels are whole numbers, one per node, with -1 for absent or unlabelled nodes.

The comparisons with a ground truth use the nodes that are labelled on both sides, and are NaN if there are
none. They equal scikit-learn's, whose checks of its input cost too much to run at every snapshot.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from commgym._common.arrays import Longs
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.chance import expected_cells
from commgym.partitions.matching import Overlaps, as_labels, overlaps


def nmi(labels: ArrayLike, truth: ArrayLike) -> float:
    """Mutual information over the mean entropy: 1 for equal partitions, 0 for independent ones."""
    table = overlaps(labels, truth)
    if (score := _trivial_score(table)) is not None:
        return score
    mutual, entropy = _information(table)
    return mutual / entropy


def ami(labels: ArrayLike, truth: ArrayLike) -> float:
    """Mutual information adjusted for chance: 1 for equal partitions, about 0 for a random one."""
    table = overlaps(labels, truth)
    if (score := _trivial_score(table)) is not None:
        return score
    mutual, entropy = _information(table)
    expected = _expected_information(table.row_sizes, table.column_sizes)
    return (mutual - expected) / (entropy - expected)


def ari(labels: ArrayLike, truth: ArrayLike) -> float:
    """The Rand index adjusted for chance: 1 for equal partitions, about 0 for a random one."""
    table = overlaps(labels, truth)
    if (score := _trivial_score(table)) is not None:
        return score
    # Python's integers, because products of pair counts overflow 64 bits.
    in_both, in_rows, in_columns, pairs = (
        int((sizes * (sizes - 1)).sum())
        for sizes in (table.counts, table.row_sizes, table.column_sizes, table.counts.sum())
    )
    by_chance = in_rows * in_columns
    return 2 * (in_both * pairs - by_chance) / ((in_rows + in_columns) * pairs - 2 * by_chance)


def conductance(snapshot: Snapshot, labels: ArrayLike) -> float:
    """The mean over communities of the weight that leaves one, over the smaller of its volume and the rest.

    Lower is better. It is undefined for a community that has no edges or all of them, so those are left out,
    and the mean of none is 0. Each term equals `networkx.conductance` with weights.
    """
    community = np.maximum(as_labels(labels, len(snapshot.present)), -1) + 1  # 0 holds the unlabelled
    at_source = np.repeat(community, np.diff(snapshot.offsets))
    leaving = at_source != community[snapshot.neighbours]
    volume = np.bincount(community, snapshot.strength)
    cut = np.bincount(at_source[leaving], snapshot.weights[leaving], len(volume))
    # Summed from both ends: subtracting from the total would round a tiny rest to nothing.
    rest = np.append(0, np.cumsum(volume[:-1])) + np.append(np.cumsum(volume[:0:-1])[::-1], 0)
    smaller = np.minimum(volume, rest)[1:]
    defined = smaller > 0
    return float(np.mean(cut[1:][defined] / smaller[defined])) if defined.any() else 0.0


def community_count(labels: ArrayLike) -> int:
    """The number of communities, those of one node included."""
    given = as_labels(labels)
    return int(np.count_nonzero(np.bincount(given[given >= 0])))


def _trivial_score(table: Overlaps) -> float | None:
    """The score where a formula would divide by zero or round: no nodes, equal sides, or one community."""
    rows, columns = np.count_nonzero(table.row_sizes), np.count_nonzero(table.column_sizes)
    if rows == columns == len(table.counts):
        return 1.0 if rows else math.nan
    return 0.0 if min(rows, columns) == 1 else None


def _information(table: Overlaps) -> tuple[float, float]:
    """The mutual information and the mean of the two entropies."""
    first, second, joint = map(_entropy, (table.row_sizes, table.column_sizes, table.counts))
    return max(first + second - joint, 0.0), (first + second) / 2


def _entropy(sizes: Longs) -> float:
    shares = sizes[sizes > 0] / sizes.sum()
    return -float((shares * np.log(shares)).sum())


def _expected_information(row_sizes: Longs, column_sizes: Longs) -> float:
    """The mean mutual information of random partitions with these sizes.

    Communities of equal size give equal terms, and n nodes allow fewer than sqrt(2n) different sizes.
    """
    nodes = int(row_sizes.sum())
    columns = np.unique(column_sizes[column_sizes > 0], return_counts=True)
    rows, repeats = np.unique(row_sizes[row_sizes > 0], return_counts=True)
    cells = float(repeats @ [expected_cells(row, *columns, nodes) for row in rows.tolist()])
    return _entropy(row_sizes) + _entropy(column_sizes) - math.log(nodes) + cells / nodes
