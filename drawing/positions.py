"""Where the nodes of a network are drawn.

networkx's spring layout takes quadratic time and leaves communities tangled. This one pulls with a force that
stops growing with distance, like Noack's LinLog, so the few edges between communities cannot merge them.
"""

import functools
import math
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from commgym._common.arrays import Floats, Longs
from commgym.graphs.network import Network
from commgym.graphs.snapshot import to_matrix

Points = NDArray[np.complex128]

MAX_NODES = 10_000  # a larger network is sampled
_SPRINGS = 10  # each node keeps this many of its strongest edges
_EXACT_NODES = 250  # beyond this, repulsion is computed on a grid
_PIVOTS = 24
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_STEPS = 200
_PULL = 3.0  # of a node's edges together, against a gravity that alone would hold the nodes in the unit disc

_cache: weakref.WeakKeyDictionary[Network, Floats] = weakref.WeakKeyDictionary()


def layout(network: Network) -> Floats:
    """Nodes x 2 positions from -1 to 1, shared by all snapshots and the same in every run.

    They depend on the edges alone. Of a network above 10,000 nodes, only the surroundings of a few random
    nodes are placed, and the other rows are NaN.
    """
    if network not in _cache:
        rng = np.random.default_rng(0)
        matrix = _summed(network)
        shown = _sample(rng, matrix)
        points = _place(rng, matrix[shown][:, shown])
        positions = np.full((len(network.nodes), 2), np.nan)
        positions[shown] = np.column_stack([points.real, points.imag])
        positions.flags.writeable = False
        _cache[network] = positions
    return _cache[network]


def spacing(node_count: int) -> float:
    """The distance that the layout tries to keep between nodes, and so the width they can be drawn at."""
    return min(0.75 / math.sqrt(node_count), 0.12)


def _summed(network: Network) -> Any:
    """All snapshots in one matrix, each with the same total weight."""
    from scipy import sparse

    total = sparse.csr_array((len(network.nodes),) * 2)
    for snapshot in network.snapshots:
        if len(snapshot.weights):
            total = total + to_matrix(snapshot._replace(weights=snapshot.weights / snapshot.weights.sum()))
    total.data += 1e-100  # so that no strength is too small to divide by
    return total


def _strengths(matrix: Any) -> Floats:
    strength = matrix.sum(axis=1)
    return np.where(strength > 0, strength, 1.0)


def _sample(rng: np.random.Generator, matrix: Any) -> Longs:
    """The nodes that short walks from a few starts favour. Unlike a uniform sample, they keep their edges."""
    count = matrix.shape[0]
    if count <= MAX_NODES:
        return np.arange(count)
    strength = _strengths(matrix)
    visits = np.zeros(count)
    visits[rng.choice(count, 30, replace=False)] = 1
    for _ in range(12):
        visits += matrix @ (visits / strength)
    # In a long, thin graph the walks reach too few nodes, so the nearest others make up the number.
    hops = _hops(matrix, np.flatnonzero(visits)) if np.count_nonzero(visits) < MAX_NODES else visits
    return np.sort(np.lexsort([hops, -visits / strength])[:MAX_NODES])


def _hops(matrix: Any, starts: Longs) -> Floats:
    """The number of edges from each node to the nearest start."""
    from scipy.sparse import csgraph

    hops: Floats = csgraph.dijkstra(matrix, indices=starts, unweighted=True, min_only=True)
    return hops


def _place(rng: np.random.Generator, matrix: Any) -> Points:
    count = matrix.shape[0]
    if count == 1:
        return np.zeros(1, np.complex128)
    sources, targets, stiffness = _springs(rng, matrix)
    points = _rough_map(rng, matrix)
    velocity = np.zeros(count, np.complex128)
    for progress in np.linspace(0, 1, _STEPS):
        gaps = points[targets] - points[sources]
        pull = _PULL * stiffness / (np.abs(gaps) + 2 * spacing(count))
        force = _totals(sources, pull * gaps, count) - points + _repulsion(points)
        # Each node steps in proportion to how freely it moves, and less far as the layout cools.
        velocity = 0.8 * velocity + 0.7 * force / (np.bincount(sources, pull, count) + 3)
        velocity /= np.maximum(np.abs(velocity) / (0.2 * (1 - progress) ** 2 + 0.002), 1)
        points = points + velocity
    return _fitted(_separated(_fitted(points)))


def _springs(rng: np.random.Generator, matrix: Any) -> tuple[Longs, Longs, Floats]:
    """Edges from both ends, stiffer where short walks from the two ends go to the same places."""
    count, strength, edges = matrix.shape[0], _strengths(matrix), matrix.tocoo()
    signal = rng.standard_normal((count, 32))
    for _ in range(5):
        signal = 0.3 * signal + 0.7 * (matrix @ signal) / strength[:, None]
    signal -= np.average(signal, axis=0, weights=strength)
    signal /= np.linalg.norm(signal, axis=1, keepdims=True) + 1e-12
    likeness = sum(column[edges.row] * column[edges.col] for column in signal.T.copy())
    weights = edges.data * np.exp(2.5 * likeness)
    order = np.lexsort([-weights, edges.row])
    kept = order[np.arange(len(order)) - matrix.indptr[edges.row[order]] < _SPRINGS]
    rows, columns, weights = edges.row[kept], edges.col[kept], weights[kept]
    shares = weights / np.bincount(rows, weights, count)[rows] / 2
    return np.concatenate([rows, columns]), np.concatenate([columns, rows]), np.tile(shares, 2)


def _rough_map(rng: np.random.Generator, matrix: Any) -> Points:
    """A start without folds: each component by its distances to a few pivots (Brandes and Pich, 2006).

    The components lie on a spiral, with the largest in the middle.
    """
    from scipy.sparse import csgraph

    count, component = matrix.shape[0], csgraph.connected_components(matrix, directed=False)[1]
    sizes, members = np.bincount(component), np.argsort(component, kind="stable")
    pivots = members[np.cumsum(sizes) - 1 - rng.integers(sizes, size=(_PIVOTS, len(sizes)))]
    squares = np.array([_hops(matrix, starts) ** 2 for starts in pivots])
    squares -= np.array([np.bincount(component, row) / sizes for row in squares])[:, component]
    axes = np.linalg.svd(squares - squares.mean(axis=0), full_matrices=False)[2][:2]
    axes *= np.where((axes**3).sum(axis=1, keepdims=True) < 0, -1, 1)  # a singular vector's sign is arbitrary
    shapes = axes[0] + 1j * axes[1]
    spreads = np.sqrt(np.bincount(component, np.abs(shapes) ** 2) * count) / sizes
    order, centres = np.argsort(-sizes, kind="stable"), np.zeros(len(sizes), np.complex128)
    radii = np.sqrt((np.cumsum(sizes[order]) - sizes[order] / 2) / count)
    centres[order[1:]] = radii[1:] * np.exp(1j * _GOLDEN_ANGLE * np.arange(1, len(sizes)))
    jitter = rng.normal(0, spacing(count) / 4, 2 * count).view(np.complex128)
    points: Points = centres[component] + 0.45 * shapes / (spreads[component] + 1e-9) + jitter
    return points


def _repulsion(points: Points) -> Points:
    """The mean push from the other nodes, each falling with distance."""
    from scipy import fft

    if len(points) <= _EXACT_NODES:
        gaps = points[:, None] - points
        push: Points = (gaps / (gaps.real**2 + gaps.imag**2 + 1e-4)).mean(axis=1)
        return push
    side = 64 if len(points) < 1500 else 128
    shifted = points - complex(points.real.min(), points.imag.min())
    cell = max(shifted.real.max(), shifted.imag.max()) / (side - 1.001)
    (x_part, x), (y_part, y) = np.modf(shifted.real / cell), np.modf(shifted.imag / cell)
    corners = (x * side + y).astype(np.int64) + np.array([[0], [1], [side], [side + 1]])
    shares = (np.array([1 - x_part, x_part])[:, None] * np.array([1 - y_part, y_part])).reshape(4, -1)
    density = np.bincount(corners.ravel(), shares.ravel(), side**2).reshape(side, side).astype(np.float32)
    field = fft.ifft2(fft.fft2(density, (2 * side, 2 * side)) * _push_spectrum(side))[:side, :side]
    push = (field.ravel()[corners] * shares).sum(axis=0) / (cell * len(points))
    return push


@functools.cache
def _push_spectrum(side: int) -> NDArray[np.complex64]:
    steps = np.fft.fftfreq(2 * side, 1 / (2 * side))
    gaps = steps[:, None] + 1j * steps
    return np.fft.fft2(gaps / (np.abs(gaps) ** 2 + 0.1)).astype(np.complex64)


def _separated(points: Points) -> Points:
    """Push overlapping nodes apart."""
    from scipy.spatial import KDTree

    count, room = len(points), 1.4 * spacing(len(points))
    for _ in range(40):
        positions = np.column_stack([points.real, points.imag])
        distances, nearest = KDTree(positions).query(positions, range(2, 7), distance_upper_bound=room)
        nodes, ranks = np.nonzero(nearest < count)
        gaps = points[nodes] - points[nearest[nodes, ranks]]
        points = points + _totals(nodes, 0.5 * gaps * (room / (distances[nodes, ranks] + 1e-12) - 1), count)
    return points


def _fitted(points: Points) -> Points:
    centre = complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max()) / 2
    return (points - centre) / float(max(np.ptp(points.real), np.ptp(points.imag)) / 2)


def _totals(nodes: Longs, values: Points, count: int) -> Points:
    totals: Points = np.bincount(nodes, values.real, count) + 1j * np.bincount(nodes, values.imag, count)
    return totals
