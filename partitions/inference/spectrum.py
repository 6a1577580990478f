"""The negative directions of the Bethe Hessian: one for each group that can be told from noise.

After Saade, Krzakala and Zdeborova, "Spectral Clustering of Graphs with the Bethe Hessian" (2014).
The Hessian is D - W, with D diagonal. By Sylvester's law it has as many negative eigenvalues as
D^-1/2 W D^-1/2 has above 1, and that matrix is the one solved, because hubs do not stretch its spectrum.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints, Singles
from commgym._common.jit import lean_kernel, unsigned
from commgym.graphs.snapshot import Snapshot, to_matrix
from commgym.partitions.inference.kmeans import kmeans, unit_rows

_STRONGEST = 0.9  # of an edge's couplings; the Hessian has a pole at 1
_DENSE_NODES = 150  # up to here, LAPACK is quicker
_FIRST_WIDTH, _SPARE = 16, 3  # vectors in a block, and how many of them must lie in the bulk
_FILTER_DEGREE = 10
_NEARLY = 0.99


class Spectrum(NamedTuple):
    values: Floats  # largest first; those above 1 are the Hessian's negative ones
    vectors: Singles  # nodes x values

    @property
    def groups(self) -> int:
        """The values above 1, and one more if it falls just short, but stands clear of those below it."""
        count = max(int(np.count_nonzero(self.values > 1)), 1)
        rest = self.values[count : count + 4]
        if len(rest) == 4 and rest[0] > _NEARLY and rest[0] - rest[1] > 1.5 * (rest[1] - rest[3]) + 0.004:
            return count + 1
        return count

    @property
    def clarity(self) -> float:
        """How many times stronger than noise the median group is, judging by its value."""
        value = max(float(self.values[self.groups // 2]), 1.0)
        return value + math.sqrt(value**2 - 1)


def bethe_spectrum(
    graph: Snapshot,
    rng: np.random.Generator,
    *,
    least: int = 1,
    most: int = 512,
    rounds: int = 8,
    boost: float = 1.0,
) -> Spectrum:
    """All values above 1, but `least` or more and about `most` at most. The graph must have an edge.

    `boost` divides r, which sharpens the vectors; the values then no longer count groups.
    """
    matrix, bound = _normalised_hessian(graph, np.minimum(boost * couplings(graph), _STRONGEST))
    nodes = matrix.shape[0]
    width = max(_FIRST_WIDTH, least + _SPARE)
    block = np.empty((nodes, 0), np.float32)
    while nodes > max(_DENSE_NODES, 3 * width):
        block = np.hstack([block, rng.standard_normal((nodes, width - block.shape[1]), np.float32)])
        edge = 0.9
        for _ in range(rounds):
            values, block = _ritz_pairs(matrix, _filtered(matrix, block, -bound, edge))
            edge = max(float(values[-1]), 0.0)
            if values[-_SPARE] > 1 and width < most:
                break
        else:
            return Spectrum(values, block)
        width = min(2 * width, most)
    values, vectors = np.linalg.eigh(matrix.toarray().astype(np.float64))
    kept = max(most, least)
    return Spectrum(values[::-1][:kept], vectors[:, ::-1][:, :kept].astype(np.float32))


def spectral_labels(
    graph: Snapshot, spectrum: Spectrum, count: int, rng: np.random.Generator, restarts: int = 3
) -> Ints:
    """k-means on the directions of the first `count` vectors' rows. A node without edges gets -1."""
    linked = np.diff(graph.offsets) > 0
    labels = np.full(len(linked), -1, np.int32)
    labels[linked] = kmeans(unit_rows(spectrum.vectors[linked, :count]), count, rng, restarts)
    return labels


def couplings(graph: Snapshot) -> Floats:
    """tanh(beta * weight) for each edge, at the beta where noise alone would begin to order the graph.

    Without weights this is 1 / r, where r squared is the mean number of further edges at an edge's end.
    """
    from scipy.optimize import brentq

    degrees = np.diff(graph.offsets).astype(np.float64)
    wanted = 1 / max(degrees @ degrees / degrees.sum() - 1, _STRONGEST**-2)
    weights = np.maximum(graph.weights / graph.weights.max(), 1e-30)
    if weights.min() == 1:
        return np.full(len(weights), np.sqrt(wanted))
    sample = weights[:: len(weights) // 20_000 + 1]
    log_beta = brentq(lambda x: np.mean(np.tanh(np.exp(x) * sample) ** 2) - wanted, -20, 80, xtol=1e-4)
    found: Floats = np.tanh(np.exp(log_beta) * weights)
    return found


def _normalised_hessian(graph: Snapshot, coupling: Floats) -> tuple[Any, float]:
    """The matrix, and a bound on the size of its eigenvalues."""
    ones = np.ones(len(graph.present))
    links = coupling / (1 - coupling**2)
    scale = (1 + to_matrix(graph._replace(weights=links * coupling)) @ ones) ** -0.5
    links *= np.repeat(scale, np.diff(graph.offsets)) * scale[graph.neighbours]
    matrix = to_matrix(graph._replace(weights=links.astype(np.float32)))
    # Collatz and Wielandt: any positive vector bounds the largest eigenvalue, and a few products tighten it.
    vector = (1 / scale).astype(np.float32)
    for _ in range(3):
        vector += matrix @ vector
    return matrix, max(float((matrix @ vector / vector).max()), 1.0)


def _filtered(matrix: Any, block: Singles, low: float, high: float) -> Singles:
    """Apply the Chebyshev polynomial that is small from `low` to `high`, and grows fastest above."""
    centre, radius = (high + low) / 2, (high - low) / 2
    # Single precision loses the other vectors if the first outgrows them by much more than e^12.
    degree = min(_FILTER_DEGREE, int(12 / np.arccosh(max((-low - centre) / radius, 1.1))))
    before, current = np.zeros_like(block), block.copy()
    for step in range(degree):
        scale = np.float32((2 if step else 1) / radius)
        _recur(matrix.indptr, matrix.indices, matrix.data, np.float32(centre), scale, current, before)
        before, current = current, before
    return current


@lean_kernel
def _recur(
    offsets: Ints, columns: Ints, values: Singles, centre: Any, scale: Any, current: Singles, before: Singles
) -> None:
    """Overwrite `before` with scale * (matrix - centre) @ current - before."""
    for row in range(len(current)):
        target, own = before[row], current[row]
        for column in range(len(target)):
            target[column] = -target[column] - scale * centre * own[column]
        for entry in range(offsets[row], offsets[row + 1]):
            value, source = scale * values[entry], current[unsigned(columns[entry])]
            for column in range(len(target)):
                target[column] += value * source[column]


def _ritz_pairs(matrix: Any, block: Singles) -> tuple[Floats, Singles]:
    """The best approximations to eigenpairs within the block's span, largest first."""
    wide = block.astype(np.float64)
    sizes, axes = np.linalg.eigh(wide.T @ wide)
    basis = (wide @ (axes / np.sqrt(np.maximum(sizes, 1e-15 * sizes[-1])))).astype(np.float32)
    values, rotation = np.linalg.eigh(basis.T @ (matrix @ basis))
    return values[::-1].astype(np.float64), basis @ np.ascontiguousarray(rotation[:, ::-1])
