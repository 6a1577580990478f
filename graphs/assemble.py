"""From listed edges to snapshots: the rules for repeats and directions, and the union of networks."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from commgym._common.arrays import Bools, Floats, Ints
from commgym.graphs.listing import EmptySourceError, Listing, Reading
from commgym.graphs.network import Network
from commgym.graphs.readers.limits import check_stream_size
from commgym.graphs.snapshot import Snapshot, build_snapshot, edge_count, edge_list, from_matrix, to_matrix


def assemble(listing: Listing, reading: Reading, name: str) -> Network:
    if not listing.nodes:
        raise EmptySourceError(f"{reading.origin}: it is empty, so it has no nodes")
    timeline = listing.timeline
    if timeline is None and reading.wants_time:
        raise reading.fault("window= needs time stamps, and there are none (columns= can name a time column)")
    if listing.snapshot is not None:
        return Network([listing.snapshot], listing.nodes, name=name)
    if listing.directed:
        reading.warn("directed edges were made undirected")
    kept, weights = _rows_that_count(listing, reading)
    sources, targets = listing.sources[kept], listing.targets[kept]
    if timeline is None:
        snapshots = [build_snapshot(len(listing.nodes), sources, targets, weights)]
    else:
        check_stream_size(len(timeline.times), len(listing.nodes), reading)
        present = np.zeros((len(timeline.times), len(listing.nodes)), np.bool_)
        if timeline.visits is not None:
            present[timeline.visits] = True
        snapshots = _split(present, timeline.slots[kept], sources, targets, weights)
    weightless = 0 if weights is None else int(np.count_nonzero(weights == 0))
    reading.note("left out edges of weight 0: {}", weightless)
    repeats = len(sources) - weightless - sum(map(edge_count, snapshots))
    reading.note(f"{'merged' if weights is None else 'added up'} repeated or reversed edges: {{}}", repeats)
    return Network(snapshots, listing.nodes, name=name, times=timeline.times if timeline else None)


def unite(parts: Sequence[Network | None], reading: Reading, name: str) -> Network:
    """One stream over the nodes in order of first appearance. None is a snapshot without nodes."""
    networks = [network for network in parts if network]
    alike = all(network.nodes == networks[0].nodes for network in networks)
    nodes = list(
        dict.fromkeys(node for network in networks[: 1 if alike else None] for node in network.nodes)
    )
    numbers = {node: number for number, node in enumerate(nodes)}
    length = sum(len(network) if network else 1 for network in parts)
    check_stream_size(length, len(nodes), reading)
    snapshots: list[Snapshot] = []
    truth = np.full((length, len(nodes)), -1, np.int32)
    for network in parts:
        if network is None:
            snapshots.append(build_snapshot(len(nodes), [], [], present=np.zeros(len(nodes), np.bool_)))
            continue
        places: Any = slice(None) if alike else np.array([numbers[node] for node in network.nodes], np.int32)
        if network.truth is not None:
            truth[len(snapshots) : len(snapshots) + len(network), places] = network.truth
        if alike:
            snapshots += network.snapshots
            continue
        for snapshot in network.snapshots:
            sources, targets, weights = edge_list(snapshot)
            present = np.zeros(len(nodes), np.bool_)
            present[places] = snapshot.present
            snapshots.append(build_snapshot(len(nodes), places[sources], places[targets], weights, present))
    times = [time for network in networks for time in network.times or ()]
    return Network(
        snapshots,
        nodes,
        truth=truth if truth.max() >= 0 else None,
        features=_united_features(networks, numbers, reading),
        name=name,
        times=times if len(times) == length else None,
    )


def without_weights(snapshot: Snapshot) -> Snapshot:
    return build_snapshot(len(snapshot.present), *edge_list(snapshot)[:2], present=snapshot.present)


def without_loops(snapshot: Snapshot) -> Snapshot:
    return from_matrix(to_matrix(snapshot), np.zeros_like(snapshot.loops), snapshot.present)


def _united_features(networks: Sequence[Network], numbers: Mapping[Hashable, int], reading: Reading) -> Any:
    """Each node's features, from the first snapshot that has the node."""
    widths = {None if network.features is None else network.features.shape[1] for network in networks}
    if len(widths) > 1:
        raise reading.fault(
            "its snapshots have different numbers of features (features=False leaves them out)"
        )
    if None in widths:
        return None
    from scipy import sparse

    matrices: list[Any] = [network.features for network in networks]
    if any(map(sparse.issparse, matrices)):
        rows = sparse.csr_array(sparse.vstack(list(map(sparse.csr_array, matrices))))
    else:
        rows = np.vstack(matrices)
    places = np.array([numbers[node] for network in networks for node in network.nodes])
    features = rows[np.unique(places, return_index=True)[1]]
    if (features[places] != rows).sum():
        reading.warn("features change between snapshots, and each node keeps its first")
    return features


def _rows_that_count(listing: Listing, reading: Reading) -> tuple[Bools | slice, Floats | None]:
    weights = listing.weights
    if weights is None:
        if reading.weight == "count":
            return slice(None), np.ones(len(listing.sources))
        if listing.repeats == "rows":
            return slice(None), None
        weights = np.ones(len(listing.sources))
    if listing.repeats != "multigraph" and _mirrors_itself(listing, weights):
        reading.note("every edge is listed in both directions and counts once")
        kept = listing.sources <= listing.targets
        return kept, weights[kept]
    return slice(None), weights


def _mirrors_itself(listing: Listing, weights: Floats) -> bool:
    sources, targets = listing.sources, listing.targets
    forward, backward = sources < targets, sources > targets
    if not 0 < np.count_nonzero(forward) == np.count_nonzero(backward):
        return False
    pairs = np.minimum(sources, targets).astype(np.int64) * len(listing.nodes) + np.maximum(sources, targets)
    keys = [weights, pairs, *([listing.timeline.stamps] if listing.timeline else [])]
    there, back = (
        np.flatnonzero(half)[np.lexsort([key[half] for key in keys])] for half in (forward, backward)
    )
    # A matrix that was computed may be symmetric only to rounding.
    return all(np.array_equal(key[there], key[back]) for key in keys[1:]) and np.allclose(
        weights[there], weights[back], rtol=1e-9, atol=0
    )


def _split(
    present: Bools, slots: Ints, sources: Ints, targets: Ints, weights: Floats | None
) -> list[Snapshot]:
    order = np.argsort(slots, kind="stable")
    parts = np.split(order, np.searchsorted(slots[order], np.arange(1, len(present))))
    return [
        build_snapshot(
            len(mask), sources[rows], targets[rows], None if weights is None else weights[rows], mask
        )
        for mask, rows in zip(present, parts, strict=True)
    ]
