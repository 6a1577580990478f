"""k-means, for the rows of an embedding."""

import numpy as np

from commgym._common.arrays import Ints, Singles
from commgym._common.jit import kernel

_ROUNDS = 30
_POINTS_PER_CENTRE = 500  # more than these hardly move a centre


def unit_rows(points: Singles) -> Singles:
    """Each row at length 1. Rows of zeros stay."""
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    scaled: Singles = points / np.maximum(lengths, np.float32(1e-20))
    return scaled


def kmeans(points: Singles, count: int, rng: np.random.Generator, restarts: int = 3) -> Ints:
    """Each point's cluster, from the best of several runs of Lloyd's algorithm on a sample."""
    points, size = np.ascontiguousarray(points), _POINTS_PER_CENTRE * count
    sample = points if len(points) <= size else points[rng.choice(len(points), size, replace=False)]
    runs = [_lloyd(sample, _spread_centres(sample, count, rng)) for _ in range(restarts)]
    nearest: Ints = _distances(points, min(runs, key=lambda run: run[0])[1]).argmin(axis=1).astype(np.int32)
    return nearest


def _distances(points: Singles, centres: Singles) -> Singles:
    """Squared, points x centres, less the point's own squared length."""
    distances: Singles = points @ (-2 * centres.T) + (centres**2).sum(axis=1)
    return distances


def _spread_centres(points: Singles, count: int, rng: np.random.Generator) -> Singles:
    """Greedy k-means++: each centre is the best of a few points drawn far from those before it."""
    lengths = (points**2).sum(axis=1, keepdims=True)
    chosen = [int(rng.integers(len(points)))]
    nearest = np.maximum(_distances(points, points[chosen]) + lengths, 0)
    for _ in range(count - 1):
        cumulative = np.cumsum(nearest, dtype=np.float64)
        drawn = np.searchsorted(cumulative, rng.random(2 + int(np.log(count))) * cumulative[-1])
        after = np.clip(_distances(points, points[drawn]) + lengths, 0, nearest)
        best = int(after.sum(axis=0).argmin())
        chosen.append(int(drawn[best]))
        nearest = after[:, best : best + 1]
    return points[chosen]


def _lloyd(points: Singles, centres: Singles) -> tuple[float, Singles]:
    """The cost and the centres."""
    labels = np.full(len(points), -1, np.int32)
    for _ in range(_ROUNDS):
        cost, moved = _move_centres(points, _distances(points, centres), labels, centres)
        if moved <= len(points) // 500:
            break
    return cost, centres


@kernel
def _move_centres(points: Singles, distances: Singles, labels: Ints, centres: Singles) -> tuple[float, int]:
    """Move each centre to the mean of its nearest points. Returns the cost, and the labels changed."""
    sums, sizes, cost, moved = np.zeros(centres.shape), np.zeros(len(centres)), 0.0, 0
    for point in range(len(points)):
        nearest = 0
        for centre in range(len(centres)):
            nearest = centre if distances[point, centre] < distances[point, nearest] else nearest
        cost, moved = cost + distances[point, nearest], moved + int(nearest != labels[point])
        labels[point] = nearest
        sizes[nearest] += 1
        for axis in range(points.shape[1]):
            sums[nearest, axis] += points[point, axis]
    for centre in range(len(centres)):
        for axis in range(points.shape[1] if sizes[centre] else 0):
            centres[centre, axis] = sums[centre, axis] / sizes[centre]
    return cost, moved
