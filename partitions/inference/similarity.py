"""A graph that also joins nodes whose features, smoothed over the edges, are alike."""

from typing import Any

import numpy as np

from commgym._common.arrays import Longs, Singles
from commgym.graphs.snapshot import Snapshot, from_matrix, to_matrix
from commgym.partitions.inference.kmeans import unit_rows

_POWER_STEPS, _OVERSAMPLING = 4, 10
_EXACT_NODES, _LEAF_NODES, _TREES = 5000, 512, 4


def principal_components(features: Any, dimensions: int, rng: np.random.Generator) -> Singles:
    """The weighted, centred features in fewer dimensions, by a randomised singular value decomposition."""
    table = _weighted(features)
    mean = np.asarray(table.mean(axis=0), np.float32)
    width = min(dimensions + _OVERSAMPLING, *table.shape)
    axes = rng.standard_normal((table.shape[1], width), np.float32)
    for _ in range(_POWER_STEPS):
        points = table @ axes - mean @ axes
        axes = np.linalg.qr(table.T @ points)[0]
    points = table @ axes - mean @ axes
    points[abs(table).sum(axis=1) == 0] = 0  # a node without features is like no other
    components: Singles = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1][:, :dimensions].copy()
    return components


def smoothed(graph: Snapshot, points: Singles, hops: int) -> Singles:
    """Each node's direction, averaged `hops` times with its neighbours'. Hubs count for less."""
    weights = graph.weights / graph.weights.mean() if len(graph.weights) else graph.weights
    matrix = to_matrix(graph._replace(weights=weights.astype(np.float32)))
    scale = ((matrix @ np.ones(len(points), np.float32) + 1) ** -0.5)[:, None]
    points = unit_rows(points)
    for _ in range(hops):
        points = scale * points
        points = scale * (matrix @ points + points)
    return unit_rows(points)


def with_similar(graph: Snapshot, points: Singles, neighbours: int, rng: np.random.Generator) -> Snapshot:
    """The graph at a mean weight of 1, plus an edge of 1 from each node to each of its nearest points."""
    from scipy import sparse

    nodes = np.flatnonzero(graph.present & points.any(axis=1))
    sources, targets = nearest(points[nodes], neighbours, rng)
    ends = nodes[sources].astype(np.int32), nodes[targets].astype(np.int32)
    added = sparse.csr_array((np.ones(len(sources)), ends), (len(points), len(points)))
    unit = graph.weights.mean() if len(graph.weights) else 1.0
    matrix = to_matrix(graph._replace(weights=graph.weights / unit)) + added.maximum(added.T)
    return from_matrix(matrix, np.zeros(len(points)), graph.present)


def nearest(points: Singles, count: int, rng: np.random.Generator) -> tuple[Longs, Longs]:
    """Pairs of each point and up to `count` others with the largest products, if those are above 0.

    Exact up to 5,000 points. Beyond, the search is within the leaves of random projection trees.
    """
    exact = len(points) <= _EXACT_NODES
    trees = 1 if exact else _TREES
    found: Longs = np.zeros((len(points), trees, count), np.int64)
    products: Singles = np.zeros(found.shape, np.float32)
    for tree in range(trees):
        everyone = np.arange(len(points))
        for leaf in [everyone] if exact else _leaves(points, everyone, max(_LEAF_NODES, 4 * count), rng):
            taken = min(count, len(leaf) - 1)
            for first in range(0, len(leaf) * (taken > 0), _LEAF_NODES):
                rows = leaf[first : first + _LEAF_NODES]
                table = points[rows] @ points[leaf].T
                table[np.arange(len(rows)), first + np.arange(len(rows))] = -np.inf
                best = np.argpartition(table, -taken, axis=1)[:, -taken:]
                found[rows, tree, :taken] = leaf[best]
                products[rows, tree, :taken] = np.take_along_axis(table, best, axis=1)
    found, products = found.reshape(-1, trees * count), products.reshape(-1, trees * count)
    order = np.lexsort((-products, found))
    found, products = np.take_along_axis(found, order, 1), np.take_along_axis(products, order, 1)
    products[:, 1:][found[:, 1:] == found[:, :-1]] = 0  # found in two trees
    best = np.argsort(-products, axis=1, kind="stable")[:, :count]
    sources, places = np.nonzero(np.take_along_axis(products, best, 1) > 0)
    return sources, found[sources, best[sources, places]]


def _leaves(points: Singles, members: Longs, size: int, rng: np.random.Generator) -> list[Longs]:
    if len(members) <= size:
        return [members]
    first, second = points[rng.choice(members, 2, replace=False)]
    halves = np.array_split(members[np.argsort(points[members] @ (first - second), kind="stable")], 2)
    return [leaf for half in halves for leaf in _leaves(points, half, size, rng)]


def _weighted(features: Any) -> Any:
    """Measurements are standardised. A table that is mostly zeros holds counts, and is weighted as tf-idf."""
    from scipy import sparse

    nodes, columns = features.shape
    filled = features.count_nonzero() if sparse.issparse(features) else np.count_nonzero(features)
    if 2 * filled >= nodes * columns:
        dense = features.toarray() if sparse.issparse(features) else features
        dense = dense / np.maximum(np.abs(dense).max(axis=0), 1e-30).astype(np.float64)
        return ((dense - dense.mean(axis=0)) / np.maximum(dense.std(axis=0), 1e-9)).astype(np.float32)
    table = sparse.csr_array(features, dtype=np.float64, copy=True)
    table.eliminate_zeros()
    table.data /= np.abs(table.data).max(initial=1e-300)
    table.data *= 1 + np.log(nodes / np.bincount(table.indices)[table.indices])
    lengths = np.sqrt(table.power(2).sum(axis=1))
    table.data /= np.repeat(np.maximum(lengths, 1e-300), np.diff(table.indptr))
    return table.astype(np.float32)
