"""K-means on the sparse rows of a graph, which would not fit as the dense ones that other k-means take."""

from typing import Any

import numpy as np

from commgym._common.arrays import Ints
from commgym.graphs.snapshot import Snapshot, to_matrix
from commgym.partitions.matching import renumber

_MOST_ITERATIONS = 30
_MOST_DISTANCES = 4_000_000  # held at once


def kmeans(graph: Snapshot, clusters: int, rng: np.random.Generator) -> Ints:
    """Lloyd's algorithm from random nodes. Clusters are numbered from 0; a node without edges is alone."""
    from scipy import sparse

    linked = np.flatnonzero(np.diff(graph.offsets))
    labels = np.where(graph.present, len(graph.present) + np.arange(len(graph.present)), -1)
    if len(linked):
        points = neighbourhoods(graph)[linked]
        centres = points[rng.choice(len(linked), min(clusters, len(linked)), replace=False)]
        for _ in range(_MOST_ITERATIONS):
            nearest = renumber(_nearest(points, centres))
            if np.array_equal(nearest, labels[linked]):
                break
            labels[linked] = nearest
            shares = 1 / np.bincount(nearest)[nearest]
            centres = sparse.csr_array((shares, (nearest, np.arange(len(linked))))) @ points
    return renumber(labels)


def neighbourhoods(graph: Snapshot) -> Any:
    """A row of length 1 for each node, over itself and its neighbours: what DBSCAN's distance compares."""
    from scipy import sparse

    closed = (to_matrix(graph) > 0) + sparse.eye_array(len(graph.present), format="csr")
    return (sparse.diags_array((np.diff(graph.offsets) + 1.0) ** -0.5) @ closed).tocsr()


def _nearest(points: Any, centres: Any) -> Any:
    squares, columns = centres.multiply(centres).sum(axis=1), centres.T.tocsr()
    rows = max(_MOST_DISTANCES // len(squares), 1)
    parts = (points[first : first + rows] @ columns for first in range(0, points.shape[0], rows))
    return np.concatenate([(squares - 2 * part.toarray()).argmin(axis=1) for part in parts])
