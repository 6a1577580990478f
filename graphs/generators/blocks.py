"""Planted partitions: each pair of nodes is joined with one chance inside a group and another between."""

import math

import numpy as np

from commgym._common.arrays import Longs
from commgym._common.checks import check_choice, check_integer, check_number
from commgym.graphs.generators.limits import MOST_NODES, check_nodes, check_size
from commgym.graphs.generators.recording import recorded
from commgym.graphs.generators.seeds import Seed, seeded
from commgym.graphs.generators.uneven import INNER_KINDS, draw_features, draw_uneven, group_sizes
from commgym.graphs.network import Network
from commgym.graphs.snapshot import Snapshot, build_snapshot


@recorded
def planted(
    *,
    nodes: int = 100,
    groups: int = 4,
    degree: float = 8.0,
    mixing: float = 0.2,
    size_ratio: float = 1.0,
    degree_ratio: float = 1.0,
    inner: str = "random",
    locality: float = 0.8,
    reach: int = 20,
    features: int = 0,
    signal: float = 2.0,
    seed: Seed = 0,
) -> Network:
    """Planted groups: equal or unequal, with hubs, inner structure and node features on request.

    Args:
        degree: the expected mean degree.
        mixing: the expected share of edges that join two groups.
        size_ratio: the largest group's size over the smallest's.
        degree_ratio: the highest expected degree over the lowest.
        inner: the structure inside a group: `random`, `subgroups` or `ring`.
        locality: the share of a group's edges that follow that structure.
        reach: the nodes in a subgroup, or in a node's stretch of the ring.
        features: how many features each node has, as in the contextual block model.
        signal: the distance between two groups' mean features, in standard deviations of the noise.
    """
    check_blocks(nodes, groups, degree, mixing)
    check_size(nodes, degree, features=features)
    check_number("size_ratio", size_ratio, 1, nodes)
    check_number("degree_ratio", degree_ratio, 1, nodes)
    check_choice("inner structure", inner, INNER_KINDS)
    check_number("locality", locality, 0, 1)
    check_integer("reach", reach, 2, MOST_NODES)
    check_number("signal", signal, 0, 1000)
    rng = seeded(seed)
    if size_ratio == degree_ratio == 1 and inner == "random":
        truth = equal_groups(rng, nodes, groups)
        graph = draw_blocks(rng, truth, degree, mixing)
    else:
        sizes = group_sizes(nodes, groups, size_ratio)
        graph, truth = draw_uneven(rng, sizes, degree, mixing, degree_ratio, inner, locality, reach)
    values = draw_features(rng, truth, features, signal) if features else None
    return Network([graph], truth=truth, name="planted", features=values)


@recorded
def girvan_newman(*, mixing: float = 0.25, seed: Seed = 0) -> Network:
    """Girvan and Newman's benchmark: 128 nodes of mean degree 16, in four groups.

    Their z_out, the number of a node's edges that leave its group, is 16 times `mixing`.
    """
    network = planted(nodes=128, groups=4, degree=16, mixing=mixing, seed=seed)
    network.name = "girvan-newman"
    return network


def detectability_threshold(groups: int, degree: float) -> float:
    """The Kesten-Stigum bound as a mixing: above it no known fast method finds large equal groups."""
    return (1 - 1 / groups) * (1 - 1 / math.sqrt(degree))


def check_blocks(nodes: int, groups: int, degree: float, mixing: float) -> None:
    """Check that equal groups have room for the edges asked for."""
    nodes = check_nodes(nodes)
    groups = check_integer("groups", groups, 1, nodes)
    degree, mixing = check_number("degree", degree), check_number("mixing", mixing, 0, 1)
    size, larger = divmod(nodes, groups)
    mates = size * (groups * (size - 1) + 2 * larger) / nodes
    for where, wanted, room in ("inside", 1 - mixing, mates), ("outside", mixing, nodes - 1 - mates):
        if degree * wanted > room + 1e-9:
            raise ValueError(
                f"degree={degree:g} and mixing={mixing:g} need {degree * wanted:.3g} neighbours {where} a "
                f"node's group, but nodes={nodes} and groups={groups} leave room for {room:.3g}"
            )


def equal_groups(rng: np.random.Generator, nodes: int, groups: int) -> Longs:
    """Groups in random order, so that a node's number says nothing about its group."""
    return rng.permutation(nodes) % groups


def draw_blocks(rng: np.random.Generator, truth: Longs, degree: float, mixing: float) -> Snapshot:
    """Draw edges for the groups in `truth`, where -1 is absent. Groups without enough room become cliques."""
    present = truth >= 0
    members = np.argsort(truth, kind="stable")[np.count_nonzero(~present) :].astype(np.int32)
    count = len(members)
    # In this order, a node's later partners are one run inside its group and one run outside.
    following = np.arange(1, count + 1)
    group_end = np.cumsum(np.bincount(truth[members]))[truth[members]]
    edges = degree * count / 2
    inside = _draw_pairs(rng, following, group_end - following, edges * (1 - mixing))
    outside = _draw_pairs(rng, group_end, count - group_end, edges * mixing)
    sources, targets = (members[np.concatenate(ends)] for ends in zip(inside, outside, strict=True))
    return build_snapshot(len(truth), sources, targets, present=present)


def _draw_pairs(
    rng: np.random.Generator, first: Longs, lengths: Longs, expected: float
) -> tuple[Longs, Longs]:
    """Keep each pair (i, first[i] + k), k < lengths[i], with one chance, by skipping from one to the next."""
    ends = np.cumsum(lengths)
    total = int(lengths.sum())
    batches, last = [np.empty(0, np.int64)], -1
    while last < total and total and expected / total > 0:
        draws = int(min(expected, total) + 4 * math.sqrt(expected)) + 2
        gaps = np.minimum(rng.geometric(min(expected / total, 1.0), draws), total + 1)
        batches.append(last + np.cumsum(gaps))
        last = batches[-1][-1]
    kept = np.concatenate(batches)
    kept = kept[kept < total]
    sources = np.searchsorted(ends, kept, side="right")
    return sources, kept + (first + lengths - ends)[sources]
