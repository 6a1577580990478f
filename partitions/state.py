"""A partition of one snapshot, whose modularity and objective are kept up to date move by move."""

from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Ints, Records, record_type
from commgym._common.jit import inline, lean_kernel
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.links import links_to_pair
from commgym.partitions.objectives.objective import Objective, as_objective
from commgym.partitions.objectives.terms import (
    NO_TERMS,
    Terms,
    check_terms,
    community_gain,
    has_terms,
    move_terms,
    unit_gain,
)

ALONE = -1  # as the target of a move: a new community
TIE = 1e-12  # modularities this close differ only by rounding

COMMUNITY = record_type(
    [
        ("volume", np.float64),  # the sum of its nodes' strengths
        ("inside", np.float64),  # the part of the volume that stays inside
        ("units", np.int32),  # nodes, or blocks of them
        ("original", np.int32),  # 1 until it first empties, after which its number may be used again
    ]
)
TOTALS = record_type(
    [
        ("modularity", np.float64),
        ("value", np.float64),  # of the objective
        ("best", np.float64),  # the highest value so far
        ("free_count", np.int64),
    ]
)


class Partition(NamedTuple):
    labels: Ints  # each node's community, or -1 if the node is absent
    communities: Records  # of COMMUNITY
    free: Ints  # a stack of the empty communities
    totals: Records  # one of TOTALS
    resolution: float  # modularity's
    scale: float  # 1 over the graph's volume, or 0 if it has none
    terms: Terms


def singletons(graph: Snapshot) -> Ints:
    """Labels that put each present node alone."""
    return np.where(graph.present, np.arange(len(graph.present), dtype=np.int32), np.int32(-1))


def carry_over(labels: Ints, graph: Snapshot) -> Ints:
    """Fit labels below the node count to a snapshot: absent nodes get -1, and unlabelled ones go alone."""
    carried = np.where(graph.present, labels, -1).astype(np.int32, copy=False)
    newcomers = np.flatnonzero(graph.present & (carried < 0))
    if len(newcomers):
        unused = np.flatnonzero(np.bincount(carried[carried >= 0], minlength=len(carried)) == 0)
        carried[newcomers] = unused[: len(newcomers)]
    return carried


def new_partition(graph: Snapshot, labels: Ints, objective: Objective | float) -> Partition:
    """Start from a copy of `labels`, made to fit by `carry_over` and to keep the constraints."""
    node_count, objective = len(graph.present), as_objective(objective)
    if len(labels) != node_count or labels.max() >= node_count:
        raise ValueError(f"expected {node_count} labels, each below {node_count}")
    labels = carry_over(labels, graph)
    partition = Partition(
        labels if objective.sizes is not None else objective.conform(labels),
        np.zeros(node_count, COMMUNITY),
        np.zeros(node_count, np.int32),
        np.zeros(1, TOTALS),
        objective.modularity_resolution,
        volume_scale(graph),
        NO_TERMS,
    )
    _count_up(graph, partition)
    if objective.plain:
        return partition
    terms, value = objective.terms(graph, partition.labels, node_count)
    check_terms(terms)
    partition.totals["value"] = partition.totals["best"] = value
    return partition._replace(terms=terms)


def volume_scale(graph: Snapshot) -> float:
    return 1.0 / graph.volume if graph.volume else 0.0


def current_modularity(partition: Partition) -> float:
    return float(partition.totals["modularity"][0])


def current_value(partition: Partition) -> float:
    """The objective's. Raises ValueError if a user's objective has returned no number."""
    check_terms(partition.terms)
    return float(partition.totals["value"][0])


def objective_value(graph: Snapshot, labels: Ints, objective: Objective) -> float:
    """As `modularity`, for any objective. The labels need not keep its constraints."""
    return current_value(new_partition(graph, labels, objective.unconstrained()))


def modularity(graph: Snapshot, labels: Ints, resolution: float = 1.0) -> float:
    """The modularity of labels below the node count. A present node labelled -1 counts as alone."""
    return current_modularity(new_partition(graph, labels, resolution))


@inline
def modularity_gain(
    strength: float, link_change: float, volume_change: float, resolution: float, scale: float
) -> float:
    """The change in modularity when a node moves. Both changes are new community less old, without it."""
    return 2.0 * scale * (link_change - resolution * strength * (volume_change * scale))


@inline
def least_gain(strength: float, scale: float) -> float:
    """Gains up to this are rounding errors of a tie. Taking them could go round in circles for ever."""
    return 1e-13 * strength * scale


@inline
def gain_scale(graph: Snapshot, terms: Terms) -> float:
    """A gain times this is about twice the weight that would earn it by coming inside a community."""
    return float(terms.sums[0].gain_scale) if has_terms(terms) else graph.volume


@inline
def merge_gain(partition: Partition, source: int, target: int, link: float) -> float:
    """The gain if all of one community joins another, to which it has this link; -inf if that is barred."""
    if has_terms(partition.terms):
        return community_gain(partition.terms, source, target, link)
    volume, other = partition.communities[source].volume, partition.communities[target].volume
    return modularity_gain(volume, link, other, partition.resolution, partition.scale)


@inline
def move_gain(
    graph: Snapshot, partition: Partition, node: int, target: int, target_link: float, own_link: float
) -> float:
    """The gain of moving to another community, or ALONE, given the node's links to it and to its own.

    It is -inf for a move that a constraint bars.
    """
    if has_terms(partition.terms):
        return unit_gain(partition.terms, node, partition.labels[node], target, target_link, own_link)
    return _modularity_change(graph, partition, node, target, target_link, own_link)


@inline
def _modularity_change(
    graph: Snapshot, partition: Partition, node: int, target: int, target_link: float, own_link: float
) -> float:
    strength = graph.strength[node]
    target_volume = 0.0 if target == ALONE else partition.communities[target].volume
    own_volume = partition.communities[partition.labels[node]].volume - strength
    return modularity_gain(
        strength, target_link - own_link, target_volume - own_volume, partition.resolution, partition.scale
    )


@inline
def apply_move(
    graph: Snapshot, partition: Partition, node: int, target: int, target_link: float, own_link: float
) -> float:
    """Move a present node to an occupied community, or ALONE. Returns the gain: 0 if barred or pointless."""
    source = partition.labels[node]
    left = partition.communities[source]
    if target == source or (target == ALONE and left.units == 1):
        return 0.0
    totals = partition.totals[0]
    gain = change = _modularity_change(graph, partition, node, target, target_link, own_link)
    if has_terms(partition.terms):
        gain = unit_gain(partition.terms, node, source, target, target_link, own_link)
        if gain == -np.inf:
            return 0.0
        number = partition.free[totals.free_count - 1] if target == ALONE else target
        move_terms(partition.terms, node, source, number, target_link, own_link)
    totals.modularity += change
    totals.value += gain
    totals.best = max(totals.best, totals.value)
    if target == ALONE:
        totals.free_count -= 1
        target = partition.free[totals.free_count]
    partition.labels[node] = target
    joined = partition.communities[target]
    joined.units += 1
    joined.volume += graph.strength[node]
    joined.inside += 2.0 * (target_link + graph.loops[node])
    left.units -= 1
    left.volume -= graph.strength[node]
    left.inside -= 2.0 * (own_link + graph.loops[node])
    if left.units == 0:
        left.volume = left.inside = 0.0  # exactly, so that rounding errors do not outlive it
        left.original = 0
        partition.free[totals.free_count] = source
        totals.free_count += 1
    return gain


@inline
def move_node(graph: Snapshot, partition: Partition, node: int, target: int) -> float:
    """`apply_move` for callers that do not know the node's links yet."""
    target_link, own_link = links_to_pair(graph, partition.labels, node, target)
    return apply_move(graph, partition, node, target, target_link, own_link)


@lean_kernel
def _count_up(graph: Snapshot, partition: Partition) -> None:
    for node in range(len(partition.labels)):
        if partition.labels[node] >= 0:
            community = partition.communities[partition.labels[node]]
            community.units += 1
            community.original = 1
            community.volume += graph.strength[node]
            community.inside += links_to_pair(graph, partition.labels, node, ALONE)[1] + 2 * graph.loops[node]
    totals = partition.totals[0]
    for number in range(len(partition.communities) - 1, -1, -1):
        community = partition.communities[number]
        share = community.volume * partition.scale
        totals.modularity += community.inside * partition.scale - partition.resolution * share * share
        if community.units == 0:
            partition.free[totals.free_count] = number
            totals.free_count += 1
    totals.best = totals.value = totals.modularity
