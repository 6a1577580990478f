"""The co-association matrix, held as the partitions that made it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from commgym._common.arrays import Floats, Ints, Longs

_TOLERANCE = 1e-9  # the weight of all the partitions that have been dropped
MOST_DENSE = 10_000  # nodes: 0.8 GB


@dataclass(frozen=True, eq=False, repr=False)
class Coassociation:
    """M, which starts as the identity and follows M[i, j] <- (1 - a) M[i, j] + a [j in c(i)] / |c(i)|.

    It is symmetric and its rows sum to 1. Nodes are positions in `network.nodes`. It never changes: an update
    makes a new one.
    """

    node_count: int
    learning_rate: float
    partitions: tuple[Ints, ...] = ()  # newest first; a node labelled -1 is alone

    def __repr__(self) -> str:
        return f"<Coassociation of {self.node_count:,} nodes>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.asarray(self.dense(), dtype)

    def dense(self, nodes: ArrayLike | None = None) -> Floats:
        """The whole matrix, or its rows and columns at the positions `nodes`."""
        chosen = np.arange(self.node_count) if nodes is None else np.ravel(nodes)
        if len(chosen) > MOST_DENSE:
            raise ValueError(
                f"a dense matrix of {len(chosen):,} nodes is too large; "
                f"ask for up to {MOST_DENSE:,} nodes, or use entries(first, second)"
            )
        return self.entries(chosen[:, None], chosen)

    def entries(self, first: ArrayLike, second: ArrayLike) -> Floats:
        """M[first, second], for positions or arrays of them, which broadcast."""
        rows, columns = checked_nodes(first, self.node_count), checked_nodes(second, self.node_count)
        values = np.zeros(np.broadcast_shapes(rows.shape, columns.shape))
        diagonal = np.ones(self.node_count)
        for weight, labels in self.layers():
            sizes = np.bincount(labels + 1)[labels + 1]
            share = np.where(labels < 0, 0.0, weight / sizes)
            diagonal -= share * (sizes - 1)
            np.add(values, share[rows], out=values, where=labels[rows] == labels[columns])
        np.copyto(values, diagonal[rows], where=rows == columns)
        return values

    def layers(self) -> Iterator[tuple[float, Ints]]:
        """Each partition with its weight. The identity has what weight is left."""
        for age, labels in enumerate(self.partitions):
            yield self.learning_rate * (1 - self.learning_rate) ** age, labels

    def updated(self, labels: Ints) -> "Coassociation":
        # The observation compares the last two partitions, so two are kept even if one has all the weight.
        full = len(self.partitions) > 1 and (1 - self.learning_rate) ** len(self.partitions) < _TOLERANCE
        return replace(self, partitions=(labels, *(self.partitions[:-1] if full else self.partitions)))


def checked_nodes(nodes: ArrayLike, node_count: int) -> Longs:
    positions = np.asarray(nodes)
    if positions.size and not (
        positions.dtype.kind in "iu" and 0 <= positions.min() <= positions.max() < node_count
    ):
        raise ValueError(f"nodes are given by their positions in network.nodes, from 0 to {node_count - 1}")
    return positions.astype(np.int64)
