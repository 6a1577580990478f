"""Graphs between two kinds of nodes, such as users and items, each of which has ids of its own."""

from collections.abc import Hashable, Sequence

import numpy as np

from commgym._common.arrays import Floats, Ints
from commgym.graphs.listing import Listing, Reading


def list_two_modes(
    left: Sequence[Hashable],
    right: Sequence[Hashable],
    sources: Ints,
    targets: Ints,
    weights: Floats | None,
    reading: Reading,
) -> Listing:
    """Sources are positions in `left`, and targets in `right`. Names that differ anyway stay as they are."""
    nodes = [*left, *right]
    if len(set(nodes)) < len(nodes) or not any(isinstance(node, str) for node in nodes):
        nodes = [f"{side}{node}" for side, ids in (("L", left), ("R", right)) for node in ids]
        reading.note("two modes, so the ids of the two sides start with L and R")
    return Listing(nodes, sources, targets + np.int32(len(left)), weights, two_mode=True)


def separate_modes(listing: Listing, reading: Reading) -> Listing:
    """The same edges, with the sources as one kind of node and the targets as another."""
    (left, sources), (right, targets) = (
        np.unique(ends, return_inverse=True) for ends in (listing.sources, listing.targets)
    )
    ids = [[listing.nodes[node] for node in side] for side in (left, right)]
    return list_two_modes(
        ids[0], ids[1], sources.astype(np.int32), targets.astype(np.int32), listing.weights, reading
    )
