"""Groups that no block model describes: clouds of points, and people who keep meeting the same few."""

import numpy as np

from commgym._common.arrays import Floats, Longs
from commgym.graphs.generators.mixture import log_uniform
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot


def clouds(rng: np.random.Generator, nodes: int, groups: int, with_features: bool) -> Network:
    """Each group is a lumpy cloud of points. Most edges join near points, as citations join near topics."""
    from scipy.spatial import KDTree

    dimensions, lumps = int(rng.integers(3, 13)), int(log_uniform(rng, 1, 12))
    truth = _drawn(rng, log_uniform(rng, 1, 12) ** rng.random(groups), nodes)
    centres = rng.standard_normal((groups, 1, dimensions)) * rng.uniform(2, 5) / dimensions**0.5
    centres = centres + rng.standard_normal((groups, lumps, dimensions)) * rng.uniform(0, 0.7)
    points = centres[truth, rng.integers(lumps, size=nodes)] + 0.7 * rng.standard_normal((nodes, dimensions))

    degree = min(log_uniform(rng, 2.5, 20), nodes / groups / 2 + 2)
    reach = int(min(degree * log_uniform(rng, 1, 6) + 2, nodes - 1))
    near = KDTree(points).query(points, reach + 1)[1][:, 1:]
    appeal = np.exp(rng.uniform(0, 1.3) * rng.standard_normal(nodes))
    chances = appeal[:, None] ** 0.5 * appeal[near] / np.arange(1, reach + 1) ** 0.5
    sources, ranks = np.divmod(_drawn(rng, chances.ravel(), int(0.6 * degree * nodes)), reach)
    targets = near[sources, ranks]
    stray = rng.random(len(targets)) < log_uniform(rng, 0.01, 0.3)
    targets[stray] = _drawn(rng, appeal, int(stray.sum()))
    distinct = sources != targets
    graph = build_snapshot(nodes, sources[distinct], targets[distinct])
    if rng.random() < 0.7:  # most data sets list only the nodes that have edges
        graph = graph._replace(present=graph.strength > 0)
    features = None
    if with_features:
        seen = points @ rng.standard_normal((dimensions, 48)) / dimensions**0.5
        features = seen + log_uniform(rng, 1, 12) * rng.standard_normal(seen.shape)
    return Network([graph], truth=truth, features=features)


def contacts(rng: np.random.Generator, nodes: int, groups: int, snapshots: int) -> Network:
    """Lasting groups, whose members meet in small circles and at times mingle with other groups."""
    truth = _drawn(rng, log_uniform(rng, 1, 3) ** rng.random(groups), nodes)
    degree, stray = log_uniform(rng, 1, 10), log_uniform(rng, 0.01, 0.2)
    circle, loyalty, restless = log_uniform(rng, 3, 10), rng.uniform(0.3, 0.9), log_uniform(rng, 0.03, 0.7)
    mingling, absence, tail = rng.uniform(0, 0.5), rng.uniform(0, 0.4), rng.uniform(0, 2)
    activity = np.exp(rng.uniform(0, 0.8) * rng.standard_normal(nodes))
    quiet = rng.uniform(0, 0.5)  # the chance of a snapshot with few contacts
    graphs, mingled, places = [], False, np.zeros(nodes)
    for time in range(snapshots):
        if time == 0 or rng.random() < restless:
            places = rng.random(nodes)
        if time == 0 or rng.random() < 0.4:
            mingled, here = rng.random() < mingling, rng.random(groups) >= absence
            here[rng.integers(groups)] = True
        rooms = truth // int(rng.integers(2, 5)) if mingled else truth
        bustle = log_uniform(rng, 0.02, 0.3) if rng.random() < quiet else log_uniform(rng, 0.3, 1.5)
        sources = _drawn(rng, activity * here[truth], int(degree * bustle * nodes / 2) + 2)
        order, sizes = np.lexsort((places, rooms)), np.bincount(rooms)
        starts, size = (np.cumsum(sizes) - sizes)[rooms[sources]], sizes[rooms[sources]]
        span = np.where(rng.random(len(sources)) < loyalty, circle / 2, size)
        seats = np.argsort(order)[sources] - starts + 1 + (rng.random(len(sources)) * span).astype(np.int64)
        targets = order[starts + seats % size]
        strays = rng.random(len(sources)) < stray
        targets[strays] = _drawn(rng, activity * here[truth], int(strays.sum()))
        weights = np.ceil(np.exp(tail * rng.standard_normal(len(sources))))
        kept = sources != targets
        present = np.arange(nodes) == sources[0]
        graphs.append(build_snapshot(nodes, sources[kept], targets[kept], weights[kept], present))
    return Network(graphs, truth=truth)


def _drawn(rng: np.random.Generator, chances: Floats, count: int) -> Longs:
    """Positions, each in proportion to its chance."""
    cumulative = np.cumsum(chances)
    drawn: Longs = np.searchsorted(cumulative, rng.random(count) * cumulative[-1])
    return drawn
