"""The benchmark of Lancichinetti, Fortunato and Radicchi (2008): power-law degrees and community sizes.

networkx has one, but it makes self-loops, misses the mixing, and is too slow to draw at every reset.
"""

import math

import numpy as np

from commgym._common.arrays import Floats, Longs
from commgym._common.checks import check_integer, check_number
from commgym.graphs.generators.limits import check_nodes, check_size
from commgym.graphs.generators.recording import recorded
from commgym.graphs.generators.seeds import Seed, seeded
from commgym.graphs.generators.wiring import Rules, edge_keys, ends, swap, wire
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot, edge_list

_SIZE_DRAWS = 500  # in a graph of 20 nodes most draws fail, and training must not


@recorded
def lfr(
    *,
    nodes: int = 1000,
    degree: float = 10.0,
    mixing: float = 0.3,
    max_degree: int | None = None,
    degree_exponent: float = 2.0,
    size_exponent: float = 1.0,
    min_size: int | None = None,
    max_size: int | None = None,
    seed: Seed = 0,
) -> Network:
    """The LFR benchmark: degrees and community sizes follow power laws.

    Args:
        degree: the mean degree. The lowest degree follows from it.
        mixing: the share of each node's edges that leave its community.
        max_degree: three times `degree` by default, and less in a small graph.
        min_size, max_size: of a community; two and ten times `degree` by default, and less in a small graph.
    """
    nodes = check_nodes(nodes, 4)
    degree, mixing = check_number("degree", degree, 2, nodes - 1), check_number("mixing", mixing, 0, 1)
    check_size(nodes, degree)
    check_number("degree_exponent", degree_exponent, 0, 10)
    check_number("size_exponent", size_exponent, 0, 10)
    max_degree, min_size, max_size = _bounds(nodes, degree, mixing, max_degree, min_size, max_size)
    rng = seeded(seed)
    degrees = _draw_degrees(rng, nodes, degree, max_degree, degree_exponent)
    inner = degrees - np.diff(np.floor(np.cumsum(degrees * mixing) + rng.random()), prepend=0).astype(
        np.int64
    )
    inner = np.clip(inner, 0, degrees)
    sizes = _draw_sizes(rng, inner, min_size, max_size, size_exponent)
    community = np.repeat(np.arange(len(sizes)), sizes)
    seated = _seat(rng, inner, sizes[community])
    degrees, inner = degrees[seated], np.minimum(inner[seated], sizes[community] - 1)
    inside, outside = _rules(community)
    edges = [wire(rng, inner, inside), wire(rng, degrees - inner, outside)]
    return _network("lfr", [edges], community, rng.permutation(nodes))


@recorded
def rewired_stream(
    *,
    nodes: int = 1000,
    snapshots: int = 10,
    degree: float = 10.0,
    mixing: float = 0.3,
    change: float = 0.01,
    seed: Seed = 0,
) -> Network:
    """An LFR graph in which a small share of the edges changes at each snapshot.

    `change` is that share. Every node keeps its community, its degree and its mixing. The first snapshot is
    `lfr` with the same parameters.
    """
    check_size(check_nodes(nodes, 4), check_number("degree", degree, 2, nodes - 1), snapshots)
    check_number("change", change, 0, 1)
    start = lfr(nodes=nodes, degree=degree, mixing=mixing, seed=seed)
    assert start.truth is not None
    names = np.argsort(start.truth[0], kind="stable")
    community = start.truth[0][names].astype(np.int64)
    sources, targets = (np.argsort(names)[column] for column in edge_list(start.snapshots[0])[:2])
    keys = np.sort(edge_keys(sources, targets))
    crossing = np.not_equal(*(community[end] for end in ends(keys)))
    rng, rules = seeded(seed).spawn(1)[0], _rules(community)
    history = [[keys[~crossing], keys[crossing]]]
    for _ in range(snapshots - 1):
        history.append(
            [swap(rng, edges, change, rule) for edges, rule in zip(history[-1], rules, strict=True)]
        )
    return _network("rewired-stream", history, community, names)


def _bounds(
    nodes: int,
    degree: float,
    mixing: float,
    max_degree: int | None,
    min_size: int | None,
    max_size: int | None,
) -> tuple[int, int, int]:
    """Fill in and check the highest degree and the smallest and largest size."""
    for name, size in ("min_size", min_size), ("max_size", max_size):
        if size is not None:
            check_integer(name, size, 2, nodes)
    if max_degree is None:
        room = (max_size or nodes // 2) - 1
        highest = min(3 * degree, max(nodes / 5, 1.25 * degree), room / max(1 - mixing, 1e-9), nodes - 1)
        max_degree = max(int(highest), math.ceil(degree))
    max_degree = check_integer("max_degree", max_degree, math.ceil(degree), nodes - 1)
    needed = math.ceil(max_degree * (1 - mixing) - 1e-9) + 1
    if max_size is None:
        roomy = max(min(10 * degree, nodes / 4), 1.5 * needed, 2 * (min_size or 0))
        max_size = max(int(min(roomy, nodes // 2)), min_size or 2)
    if max_size < needed:
        raise ValueError(
            f"a node of degree {max_degree} at mixing={mixing:g} needs a community of {needed} nodes, but "
            f"the largest has {max_size}; lower degree or max_degree, or raise nodes or max_size"
        )
    if min_size is None:
        min_size = max(int(min(2 * degree, max_size / 2)), 2)
    if math.ceil(nodes / max_size) * min_size > nodes:
        raise ValueError(
            f"{nodes} nodes cannot be divided into communities of {min_size} to {max_size} nodes"
        )
    return max_degree, min_size, max_size


def _draw_degrees(rng: np.random.Generator, nodes: int, mean: float, highest: int, exponent: float) -> Longs:
    """A power law cut below where it has this mean. The lowest degree keeps only part of its weight."""
    values = np.arange(highest, 0, -1)
    weights = np.float_power(values, -exponent)
    surplus = np.cumsum(weights * (values - mean))
    if surplus[-1] > 1e-12:
        raise ValueError(
            f"degrees from 1 to {highest} with exponent {exponent:g} have a mean above {mean:g}; "
            "raise degree or degree_exponent, or lower max_degree"
        )
    if surplus[-1] < 0:
        lowest = int(np.argmax(surplus < 0))
        weights[lowest] = surplus[lowest - 1] / (mean - values[lowest])
        weights[lowest + 1 :] = 0
    # One draw from each of `nodes` equal strata, so that small graphs have the right mean too.
    return rng.permutation(_quantiles(values, weights, (np.arange(nodes) + rng.random(nodes)) / nodes))


def _draw_sizes(rng: np.random.Generator, inner: Longs, low: int, high: int, exponent: float) -> Longs:
    """Sizes in descending order that sum to the node count, redrawn until every node has one that fits it."""
    nodes, values, demands = len(inner), np.arange(low, high + 1), np.sort(inner)[::-1]
    for _ in range(_SIZE_DRAWS):
        sizes = _quantiles(values, np.float_power(values, -exponent), rng.random(nodes // low))
        sizes = sizes[: np.searchsorted(np.cumsum(sizes), nodes) + 1]
        excess = int(sizes.sum()) - nodes
        if excess > 0:
            sizes -= rng.multivariate_hypergeometric(sizes - low, excess)
        else:
            sizes += rng.multivariate_hypergeometric(high - sizes, -excess)
        sizes = np.sort(sizes)[::-1]
        if (np.repeat(sizes, sizes) > demands).all():
            return sizes
    raise ValueError(
        f"communities of {low} to {high} nodes are too small for these degrees; "
        "raise nodes, min_size or max_size, or lower degree or max_degree"
    )


def _quantiles(values: Longs, weights: Floats, shares: Floats) -> Longs:
    totals = np.cumsum(weights)
    drawn: Longs = values[np.searchsorted(totals, shares * totals[-1])]
    return drawn


def _seat(rng: np.random.Generator, inner: Longs, seat_sizes: Longs) -> Longs:
    """The node for each seat, at random among those that fit its community. Seats descend in size."""
    waiting = np.argsort(-inner, kind="stable")
    reaches, counts = np.unique(np.searchsorted(-seat_sizes, -inner[waiting]), return_counts=True)
    seated, done = np.full(len(inner), -1), 0
    for reach, count in zip(reaches, counts, strict=True):
        free = np.flatnonzero(seated[:reach] < 0)
        seated[rng.permutation(free)[:count]] = waiting[done : done + count]
        done += count
    return seated


def _rules(community: Longs) -> tuple[Rules, Rules]:
    """The rules for edges inside communities, and for edges between them."""
    return Rules(community, np.arange(len(community))), Rules(np.zeros_like(community), community)


def _network(name: str, history: list[list[Longs]], community: Longs, names: Longs) -> Network:
    """Give each node its name, so that a node's number says nothing about its community."""
    short = names.astype(np.int32)
    graphs = [build_snapshot(len(names), *(short[end] for end in ends(np.concatenate(e)))) for e in history]
    return Network(graphs, truth=community[np.argsort(names)], name=name)
