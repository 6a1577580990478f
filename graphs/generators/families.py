"""Graphs without ground truth that look like real ones, for training."""

import math

import numpy as np

from commgym._common.arrays import Floats, Longs
from commgym._common.checks import check_choice, check_number
from commgym.graphs.generators.limits import check_nodes, check_size
from commgym.graphs.generators.recording import recorded
from commgym.graphs.generators.seeds import Seed, seeded
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot

Edges = tuple[Longs, Longs]

_TRIANGLE_CHANCE = 0.9  # that two links of a new node go to the two ends of one edge
_NEWCOMER_CHANCE = 0.4  # that an author other than the first is new
_LOYALTY = 0.85  # the chance that a returning author comes from the paper that this one follows


@recorded
def sparse(*, nodes: int = 200, degree: float = 2.8, kind: str = "geometric", seed: Seed = 0) -> Network:
    """A sparse graph with long paths, like a power grid or a road map. No ground truth.

    A spanning tree, and further short edges up to a mean `degree` of 2 to 6. `kind` is `geometric` (near
    points in a square), `grid` (a lattice with gaps) or `tree` (a random tree with links between relatives).
    """
    nodes, degree = check_nodes(nodes, 2), check_number("degree", degree, 2, 6)
    candidates = SPARSE_KINDS[check_choice("kind", kind, SPARSE_KINDS)]
    rng = seeded(seed)
    return _shuffled(
        rng, "sparse", nodes, _cheapest(nodes, round(nodes * degree / 2), *candidates(rng, nodes))
    )


@recorded
def clustered(*, nodes: int = 200, degree: float = 6.0, kind: str = "cliques", seed: Seed = 0) -> Network:
    """A graph with hubs and many triangles, like a social network. No ground truth.

    The mean degree is near `degree`. `kind` is `cliques` (overlapping teams, as in co-authorship) or
    `triangles` (preferential attachment that closes triangles).
    """
    nodes = check_nodes(nodes, 3)
    degree = check_number("degree", degree, 2, nodes - 1)
    check_size(nodes, degree)
    grow = CLUSTERED_KINDS[check_choice("kind", kind, CLUSTERED_KINDS)]
    rng = seeded(seed)
    return _shuffled(rng, "clustered", nodes, grow(rng, nodes, degree))


def _near_points(rng: np.random.Generator, nodes: int) -> tuple[Edges, Floats]:
    from scipy.spatial import KDTree

    points = rng.random((nodes, 2))
    distances, nearest = KDTree(points).query(points, range(2, min(nodes, 8) + 1))
    sources = np.repeat(np.arange(nodes), nearest.shape[1])
    return (sources, nearest.ravel()), distances.ravel() * rng.uniform(1, 3, distances.size)


def _lattice(rng: np.random.Generator, nodes: int) -> tuple[Edges, Floats]:
    """Steps right, down and diagonally. The diagonals cost most, so they appear only above degree 4."""
    width = math.isqrt(nodes - 1) + 1
    sources, steps = np.repeat(np.arange(nodes), 3), np.tile([1, width, width + 1], nodes)
    fits = (sources + steps < nodes) & ((steps == width) | (sources % width < width - 1))
    costs = 1 + rng.random(len(steps)) + (steps > width)
    return (sources[fits], (sources + steps)[fits]), costs[fits]


def _relatives(rng: np.random.Generator, nodes: int) -> tuple[Edges, Floats]:
    """Each node's parent, and at more cost its three ancestors above that."""
    ancestors = [(rng.random(nodes) * np.arange(nodes)).astype(np.int64)]
    for _ in range(3):
        ancestors.append(ancestors[0][ancestors[-1]])
    costs = 1 + rng.random(4 * nodes) + np.repeat([0, 1, 1.3, 1.6], nodes)
    return (np.tile(np.arange(nodes), 4), np.concatenate(ancestors)), costs


def _cheapest(nodes: int, wanted: int, candidates: Edges, costs: Floats) -> Edges:
    """The cheapest spanning forest, and then the cheapest other edges until there are enough."""
    from scipy.sparse import csgraph, csr_array

    order = np.argsort(costs)
    low, high = np.minimum(*candidates)[order], np.maximum(*candidates)[order]
    distinct = np.sort(np.unique(low * nodes + high, return_index=True)[1])
    distinct = distinct[low[distinct] != high[distinct]]
    low, high = low[distinct].astype(np.int32), high[distinct].astype(np.int32)
    ranks = csr_array((np.arange(1.0, len(low) + 1), (low, high)), (nodes, nodes))
    kept = np.zeros(len(low), np.bool_)
    kept[csgraph.minimum_spanning_tree(ranks, overwrite=True).data.astype(np.int64) - 1] = True
    kept[np.flatnonzero(~kept)[: wanted - kept.sum()]] = True
    return low[kept], high[kept]


def _teams(rng: np.random.Generator, nodes: int, degree: float) -> Edges:
    """Papers join their authors in cliques. Each follows an earlier paper, and shares authors with it."""
    sizes = 2 + rng.negative_binomial(3, 3 / (3 + 0.62 * (degree - 2) + 1e-9), nodes)
    starts = np.cumsum(sizes) - sizes
    paper = np.repeat(np.arange(nodes, dtype=np.int32), sizes)[: 4 * nodes + sizes[0]]
    new = (rng.random(len(paper)) < _NEWCOMER_CHANCE) | (paper == 0) | (np.diff(paper, prepend=-1) > 0)
    author = np.cumsum(new) - 1
    paper = paper[author < nodes]
    place = np.arange(len(paper))
    followed = (rng.random(nodes) * np.arange(nodes)).astype(np.int64)[paper]
    loyal = starts[followed] + (place + rng.integers(1 << 30, size=nodes)[paper]) % sizes[followed]
    anyone = (rng.random(len(paper)) * starts[paper]).astype(np.int64)
    copied = np.where(rng.random(len(paper)) < _LOYALTY, loyal, anyone)
    author = author[_origins(np.where(new[place], place, copied))]
    earlier = place - starts[paper]
    later = np.repeat(place, earlier)
    return author[later], author[np.arange(len(later)) + np.repeat(place - np.cumsum(earlier), earlier)]


def _attachment(rng: np.random.Generator, nodes: int, degree: float) -> Edges:
    """New nodes link to ends of random earlier edges, and so to nodes in proportion to their degree."""
    arrival = np.arange(nodes)
    links = np.minimum(np.diff((np.arange(nodes + 1) * degree / 2).astype(np.int64)), arrival)
    sources = np.repeat(arrival, links)
    earlier = (np.cumsum(links) - links)[sources]
    turn = np.arange(len(sources)) - earlier
    # Edge e has its source at place 2e and its target at 2e + 1.
    copied = (rng.random(len(sources)) * 2 * earlier).astype(np.int64)
    closing = np.flatnonzero((turn % 2 == 1) & (rng.random(len(sources)) < _TRIANGLE_CHANCE))
    copied[closing] = copied[closing - 1] ^ 1
    founding = links[sources] == sources  # the first nodes form a clique
    pointers = np.arange(2 * len(sources))
    pointers[1::2][~founding] = copied[~founding]
    return sources, np.stack([sources, turn], axis=1).ravel()[_origins(pointers)[1::2]]


def _origins(pointers: Longs) -> Longs:
    """Follow each chain of pointers to the place that points at itself, doubling the stride each round."""
    while not np.array_equal(further := pointers[pointers], pointers):
        pointers = further
    return pointers


def _shuffled(rng: np.random.Generator, name: str, nodes: int, edges: Edges) -> Network:
    names = rng.permutation(nodes).astype(np.int32)
    proper = edges[0] != edges[1]
    return Network([build_snapshot(nodes, names[edges[0]][proper], names[edges[1]][proper])], name=name)


SPARSE_KINDS = {"geometric": _near_points, "grid": _lattice, "tree": _relatives}
CLUSTERED_KINDS = {"cliques": _teams, "triangles": _attachment}
