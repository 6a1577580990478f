"""The paper's two proposals on one level of the hierarchy, and their reverse probabilities.

A proposal is a pair (node, other), read as FreeMove reads it. A node paired with itself passes.
"""

from typing import NamedTuple

from commgym._common.jit import inline
from commgym.agents.mh.hierarchy import END, Hierarchy
from commgym.agents.mh.node_sets import member
from commgym.partitions.random import RandomState, below, uniform
from commgym.partitions.state import ALONE

NO_COMMUNITY = -2


class MoveLinks(NamedTuple):
    """A node's edges, as seen from a move."""

    own_link: float
    target_link: float
    other_link: float  # to all further communities
    frontier_change: int


@inline
def draw_neighbour_pair(hierarchy: Hierarchy, level: int, random: RandomState) -> tuple[int, int]:
    """Section 2.2: any node, and one of its neighbours by weight."""
    node = member(hierarchy.alive, level, below(random, hierarchy.alive.sizes[level]))
    return node, _draw_neighbour(hierarchy, node, NO_COMMUNITY, random)


@inline
def draw_mixture_pair(hierarchy: Hierarchy, level: int, alpha: float, random: RandomState) -> tuple[int, int]:
    """Section 3.1: with chance alpha any two nodes, else a frontier node and a neighbour outside."""
    count, frontier_size = hierarchy.alive.sizes[level], hierarchy.frontier.sizes[level]
    if uniform(random) < alpha:
        rank = below(random, count)
        other_rank = (rank + 1 + below(random, count - 1)) % count
        return member(hierarchy.alive, level, rank), member(hierarchy.alive, level, other_rank)
    node = member(hierarchy.frontier, level, below(random, frontier_size))
    if frontier_size == 0:
        return node, node  # passing keeps the balance; drawing any pair in its place would not
    return node, _draw_neighbour(hierarchy, node, hierarchy.nodes[node].parent, random)


@inline
def links_of_move(hierarchy: Hierarchy, node: int, target: int) -> MoveLinks:
    nodes, arcs = hierarchy.nodes, hierarchy.arcs
    own = nodes[node].parent
    own_link = target_link = other_link = 0.0
    frontier_change = 0
    arc = nodes[node].first_arc
    while arc != END:
        neighbour = nodes[arcs[arc].head]
        if neighbour.parent == own:
            own_link += arcs[arc].weight
            frontier_change += neighbour.outside == 0
        elif neighbour.parent == target:
            target_link += arcs[arc].weight
            frontier_change -= neighbour.outside == 1
        else:
            other_link += arcs[arc].weight
        arc = arcs[arc].next
    frontier_change += int(own_link + other_link > 0) - int(nodes[node].outside > 0)
    return MoveLinks(own_link, target_link, other_link, frontier_change)


@inline
def neighbour_ratio(hierarchy: Hierarchy, node: int, target: int, links: MoveLinks) -> float:
    """The chance of proposing the way back over that of the move: equations 3 and 4."""
    if target == ALONE or hierarchy.nodes[hierarchy.nodes[node].parent].children == 1:
        return 1.0
    return links.own_link / links.target_link


@inline
def mixture_ratio(
    hierarchy: Hierarchy, level: int, alpha: float, node: int, target: int, links: MoveLinks, as_printed: bool
) -> float:
    """As `neighbour_ratio`, by equations 9 to 11.

    The way back needs the frontier's size after the move. The paper prints its size before, which may be 0.
    """
    count, frontier_size = hierarchy.alive.sizes[level], hierarchy.frontier.sizes[level]
    per_pair = alpha / (count * (count - 1))
    companions = hierarchy.nodes[hierarchy.nodes[node].parent].children - 1
    # To go alone, a node must be paired with a companion: those it has now, or those it is about to get.
    forward_partners = companions if target == ALONE else hierarchy.nodes[target].children
    backward_partners = companions if companions > 0 else forward_partners
    forward, backward = per_pair * forward_partners, per_pair * backward_partners
    if links.target_link > 0:
        forward += (1 - alpha) * links.target_link / (links.target_link + links.other_link) / frontier_size
    if links.own_link > 0:
        share = links.own_link / (links.own_link + links.other_link)
        size_going_back = max(frontier_size, 1) if as_printed else frontier_size + links.frontier_change
        backward += (1 - alpha) * share / size_going_back
    return float(backward / forward)


@inline
def _draw_neighbour(hierarchy: Hierarchy, node: int, barred: int, random: RandomState) -> int:
    """A neighbour outside the community `barred`, by weight; the node itself if there is none."""
    nodes, arcs = hierarchy.nodes, hierarchy.arcs
    chosen, total = node, 0.0
    arc = nodes[node].first_arc
    while arc != END:
        total += arcs[arc].weight * (nodes[arcs[arc].head].parent != barred)
        arc = arcs[arc].next
    remaining = uniform(random) * total
    arc = nodes[node].first_arc
    while arc != END and remaining >= 0:
        if nodes[arcs[arc].head].parent != barred:
            chosen = arcs[arc].head
            remaining -= arcs[arc].weight
        arc = arcs[arc].next
    return chosen
