"""Many training graphs out of one labelled network."""

import numpy as np

from commgym._common.arrays import Bools, Floats, Ints
from commgym.graphs.generators.mixture import log_uniform
from commgym.graphs.network import Network
from commgym.graphs.snapshot import Snapshot, build_snapshot, edge_list, to_matrix
from commgym.partitions.inference.similarity import smoothed

_FEWEST_NODES, _FEWEST_IN_GROUP = 30, 10
_STREAM_NODES, _STREAM_LENGTH = 400, 12
_FEWEST_WITH_FEATURES, _FEATURES = 200, 48
_TRIES = 20


def draw_subgraph(network: Network, max_nodes: int, rng: np.random.Generator) -> Network:
    """Some of the groups, around one place in the graph, at times with fewer edges or other features.

    A stream gives a stretch of itself, or the sum of its snapshots. If no draw has two groups and enough
    nodes, the network comes back whole.
    """
    assert network.truth is not None
    as_stream = len(network) > 1 and rng.random() < 0.3
    last = int(rng.integers(len(network) // 2, len(network)))
    times = slice(max(last + 1 - _STREAM_LENGTH, 0) if as_stream else 0, last + 1)
    snapshots, truths = network.snapshots[times], network.truth[times]
    whole = _summed(snapshots)
    latest = len(truths) - 1 - (truths[::-1] >= 0).argmax(axis=0)
    truth = truths[latest, np.arange(len(latest))]
    for _ in range(_TRIES):
        most = min(_STREAM_NODES, max_nodes) if as_stream else max_nodes
        kept = _region(whole, truth, round(log_uniform(rng, 2 * _FEWEST_NODES, 2 * most)), most, rng)
        if kept.sum() >= _FEWEST_NODES and np.count_nonzero(np.bincount(truth[kept]) >= 5) > 1:
            break
    else:
        return network
    if as_stream:
        parts = [_among(graph, kept, 1.0, True, rng) for graph in snapshots]
        return Network(parts, truth=truths[:, kept], name=network.name)
    degree = len(_among(whole, kept, 1.0, False, rng).neighbours) / kept.sum()
    share = min(log_uniform(rng, 3.5, 12) / degree, 1.0) if rng.random() < 0.4 else 1.0
    graph = _among(whole, kept, share, rng.random() < 0.5, rng)
    features = None if network.features is None or rng.random() < 0.3 else network.features[kept]
    if network.features is None and kept.sum() >= _FEWEST_WITH_FEATURES:
        features = _drawn_features(graph, truth[kept], rng.spawn(1)[0])
    if features is not None:
        graph = _fragmented(graph, rng.spawn(1)[0])
    return Network([graph], truth=truth[kept], features=features, name=network.name)


def _drawn_features(graph: Snapshot, truth: Ints, rng: np.random.Generator) -> Floats | None:
    """Few real graphs have features, so half get some: the group's mean, local topics, and noise."""
    if rng.random() < 0.5:
        return None
    noise, topics = rng.standard_normal((2, len(truth), _FEATURES), np.float32)
    topics = smoothed(graph, topics, int(rng.integers(2, 7))) * _FEATURES**0.5
    means = rng.standard_normal((truth.max() + 1, _FEATURES)) * rng.uniform(0.5, 5) / (2 * _FEATURES) ** 0.5
    features: Floats = means[truth] + rng.uniform(0, 0.8) * topics + noise
    return features


def _fragmented(graph: Snapshot, rng: np.random.Generator) -> Snapshot:
    """A graph with features may be too sparse to hold together, so half are thinned that far."""
    if rng.random() < 0.5:
        return graph
    nodes = np.ones(len(graph.present), np.bool_)
    share = rng.uniform(1.8, 3.5) * len(nodes) / max(len(graph.neighbours), 1)
    return _among(graph, nodes, share, True, rng)._replace(present=nodes)


def _summed(snapshots: tuple[Snapshot, ...]) -> Snapshot:
    edges = map(np.concatenate, zip(*map(edge_list, snapshots), strict=True))
    return build_snapshot(len(snapshots[0].present), *edges)


def _region(graph: Snapshot, truth: Ints, wanted: int, most: int, rng: np.random.Generator) -> Bools:
    """The same share of each of some groups: their nodes that are nearest to an edge between two of them."""
    from scipy.sparse.csgraph import breadth_first_order

    large = np.flatnonzero(np.bincount(truth[truth >= 0]) >= _FEWEST_IN_GROUP)
    count = round(log_uniform(rng, 2, 2 * max(len(large), 2)))
    members = np.flatnonzero(np.isin(truth, rng.permutation(large)[: min(count, wanted // 15)]))
    members = rng.permutation(members)  # so that the search breaks its ties at random
    matrix, kept = to_matrix(graph)[members][:, members], np.zeros(len(truth), np.bool_)
    sources, targets = matrix.nonzero()
    borders = sources[truth[members[sources]] != truth[members[targets]]]
    if len(borders):
        order = members[breadth_first_order(matrix, rng.choice(borders), return_predecessors=False)]
        share = min(wanted, most) / len(order)
        for group in np.unique(truth[order]):
            nodes = order[truth[order] == group]
            kept[nodes[: int(share * len(nodes))]] = True
    linked: Bools = kept & (to_matrix(graph) @ kept > 0)
    return linked


def _among(graph: Snapshot, kept: Bools, share: float, weighted: bool, rng: np.random.Generator) -> Snapshot:
    """A share of the edges between the kept nodes. Those left without edges are absent."""
    sources, targets, weights = edge_list(graph)
    taken = kept[sources] & kept[targets] & (rng.random(len(sources)) < share)
    number = np.cumsum(kept) - 1
    ends, nobody = (number[sources[taken]], number[targets[taken]]), np.zeros(kept.sum(), np.bool_)
    return build_snapshot(len(nobody), *ends, weights[taken] if weighted else None, nobody)
