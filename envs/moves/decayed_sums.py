"""What NodeMove remembers of a stream: the current communities, seen on a decayed sum of snapshots."""

from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints
from commgym._common.jit import inline
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.blocks import aggregate
from commgym.partitions.links import Links, links_to_pair, new_links
from commgym.partitions.memory import for_objective
from commgym.partitions.objectives.terms import NO_TERMS, Terms, has_terms, move_terms, unit_gain
from commgym.partitions.offers import Round, offered_unit, set_row
from commgym.partitions.state import ALONE, modularity_gain, move_gain, volume_scale
from commgym.partitions.traversal import Traversal


class DecayedSum(NamedTuple):
    graph: Snapshot  # the decayed sum, over the units of the round
    community_volume: Floats  # empty if nothing is remembered
    links: Links
    scale: float
    terms: Terms  # of an objective other than modularity


def new_decayed_sum(memory: Snapshot, traversal: Traversal) -> DecayedSum:
    partition, unit_of = traversal.round.partition, traversal.unit_of
    labels, community_count = partition.labels, len(partition.communities)
    objective = traversal.unit_objective.unconstrained()
    memory = for_objective(memory, traversal.round.graph, objective)
    graph = memory if unit_of is None else aggregate(memory, unit_of, len(labels))
    volume = np.bincount(labels + 1, graph.strength, community_count + 1)[1:].astype(np.float64, copy=False)
    terms = NO_TERMS if objective.plain else objective.terms(graph, labels, community_count)[0]
    return DecayedSum(graph, volume, new_links(community_count), volume_scale(graph), terms)


def no_decayed_sum(round_: Round) -> DecayedSum:
    return DecayedSum(round_.graph, np.zeros(0), round_.links, 0.0, NO_TERMS)


@inline
def decayed_gain(decayed: DecayedSum, round_: Round, community: int) -> tuple[float, float]:
    """The offered unit's gain and link on the decayed sum. Its links there must be gathered."""
    unit = offered_unit(round_)
    own, strength = round_.partition.labels[unit], decayed.graph.strength[unit]
    link = 0.0 if community == ALONE else decayed.links.weight[community]
    if community == own:
        return 0.0, link
    if has_terms(decayed.terms):
        return unit_gain(decayed.terms, unit, own, community, link, decayed.links.weight[own]), link
    volume = 0.0 if community == ALONE else decayed.community_volume[community]
    link_change = link - decayed.links.weight[own]
    volume_change = volume - (decayed.community_volume[own] - strength)
    resolution = round_.partition.resolution
    return modularity_gain(strength, link_change, volume_change, resolution, decayed.scale), link


@inline
def best_community(decayed: DecayedSum, round_: Round, count: int) -> int:
    """The best other community on the decayed sum, of the `count` gathered there; or ALONE."""
    best, best_gain = ALONE, -np.inf
    for community in decayed.links.touched[:count]:
        gain = decayed_gain(decayed, round_, community)[0]
        if gain > best_gain and community != round_.rows[0].community:
            best, best_gain = community, gain
    return best


@inline
def add_candidate(round_: Round, community: int, keep: int) -> None:
    """List a community in the first free row, or else in place of the worst candidate.

    The best candidate and the community `keep` never give way. The unit's links must be gathered.
    """
    rows, place = round_.rows, 0
    if community == ALONE:
        return
    for row in range(1, len(rows) - 1):
        if not rows[row].available:
            place = row
            break
        if rows[row].community == community:
            return
        if row > 1 and rows[row].community != keep:
            place = row
    if place:
        link = round_.links.weight[community]
        gain = move_gain(round_.graph, round_.partition, offered_unit(round_), community, link, rows[0].link)
        if gain > -np.inf:
            set_row(rows, place, community, link, gain)


@inline
def follow_move(decayed: DecayedSum, labels: Ints, unit: int, source: int) -> None:
    """Catch up with a unit that has left `source`."""
    target = labels[unit]
    if has_terms(decayed.terms):
        source_link, target_link = links_to_pair(decayed.graph, labels, unit, source)
        move_terms(decayed.terms, unit, source, target, target_link, source_link)
    decayed.community_volume[source] -= decayed.graph.strength[unit]
    decayed.community_volume[target] += decayed.graph.strength[unit]
