"""The paper's family of aggregated graphs (section 4.1), kept up to date move by move.

The communities of one level are the nodes of the next. Level 0 holds the snapshot's nodes, and the nodes of
the last level, which has no edges, are the communities that count.
"""

from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints, Longs, Records, record_type
from commgym._common.jit import inline, lean_kernel, unsigned
from commgym.agents.mh.node_sets import NodeSets, member, new_node_sets, set_membership
from commgym.graphs.snapshot import Snapshot, edge_list
from commgym.partitions.pair_table import Table, claim_slot, new_table, release_slot
from commgym.partitions.state import ALONE
from commgym.partitions.traversal import CHUNK

END = -1  # of a list of arcs

NODE = record_type(
    [
        ("strength", np.float64),
        ("parent", np.int32),  # its community, as a node of the next level
        ("children", np.int32),
        ("first_arc", np.int32),
        ("outside", np.int32),  # its neighbours in other communities; with any, it is on the frontier
    ]
)
# An edge is two arcs, each in the list of the node that it leaves. Above level 0 they are 2e and 2e + 1.
# Level 0 never changes, so there a node's arcs lie side by side, which spares the processor's caches.
ARC = record_type(
    [
        ("weight", np.float64),
        ("head", np.int32),
        ("next", np.int32),
        ("previous", np.int32),
        ("bundled", np.int32),  # the snapshot's edges in it, which tell exactly when it is gone
    ]
)


class Hierarchy(NamedTuple):
    nodes: Records  # of NODE, numbered as in NodeSets
    arcs: Records  # of ARC
    edges: Table  # from the two ends of an edge above level 0 to its number plus 1
    spare_edges: Ints  # a stack
    spare_count: Longs  # one entry
    alive: NodeSets
    frontier: NodeSets
    levels: int  # that have edges
    lightest: float  # no sum of weights is less, whatever rounding says


def new_hierarchy(graph: Snapshot, ancestry: Ints) -> Hierarchy:
    """`ancestry` is levels x nodes: nested partitions, fine to coarse, with labels below the node count."""
    levels, width = ancestry.shape
    edge_count = len(graph.weights) // 2
    if max(2 * edge_count, width) * (levels + 1) >= 2**31:
        raise ValueError(f"this graph is too large for mh with levels={levels}")
    nodes = np.zeros((levels + 1) * width, NODE)
    nodes["first_arc"] = END
    hierarchy = Hierarchy(
        nodes,
        np.empty(2 * edge_count * levels, ARC),
        new_table(edge_count * (levels - 1)),
        np.arange(edge_count * levels - 1, edge_count - 1, -1, dtype=np.int32),
        np.array([edge_count * (levels - 1)]),
        new_node_sets(levels + 1, width),
        new_node_sets(levels, width),
        levels,
        float(graph.weights.min(initial=np.inf)),
    )
    _add_nodes(hierarchy, graph.strength, ancestry)
    sources, targets, weights = edge_list(graph)  # whose self-loops come last, and are left out
    at_once, next_arc = CHUNK // levels, graph.offsets.copy()
    for first in range(0, edge_count, at_once):
        piece = slice(first, min(first + at_once, edge_count))
        _add_edges(hierarchy, sources[piece], targets[piece], weights[piece], next_arc)
    return hierarchy


def read_ancestry(hierarchy: Hierarchy, graph: Snapshot) -> Ints:
    """The inverse of `new_hierarchy`. The last row is the partition that counts."""
    width, parents = hierarchy.alive.width, hierarchy.nodes["parent"]
    ancestry = np.full((hierarchy.levels, width), -1, np.int32)
    ancestors = np.flatnonzero(graph.present)
    for level in range(hierarchy.levels):
        ancestors = parents[ancestors]
        ancestry[level, graph.present] = ancestors - (level + 1) * width
    return ancestry


@inline
def ancestor(hierarchy: Hierarchy, node: int, steps: int) -> int:
    """The node that holds this one, so many levels up."""
    for _ in range(steps):
        node = hierarchy.nodes[unsigned(node)].parent
    return node


@inline
def links_to_ancestors(
    hierarchy: Hierarchy, node: int, steps: int, first: int, second: int
) -> tuple[float, float]:
    """The weight of the node's edges into each of two nodes that are so many levels up."""
    arcs = hierarchy.arcs
    first_link = second_link = 0.0
    arc = hierarchy.nodes[node].first_arc
    while arc != END:
        holder = ancestor(hierarchy, arcs[arc].head, steps)
        first_link += arcs[arc].weight * (holder == first)
        second_link += arcs[arc].weight * (holder == second)
        arc = arcs[arc].next
    return first_link, second_link


@inline
def regroup(hierarchy: Hierarchy, level: int, node: int, target: int) -> None:
    """Move a node to the community `target` of its level, or ALONE on its level and on all above."""
    nodes, arcs = hierarchy.nodes, hierarchy.arcs
    source = nodes[node].parent
    if target == ALONE:
        target = _found_community(hierarchy, level)
    nodes[node].parent = target
    nodes[source].children -= 1
    nodes[target].children += 1

    arc = nodes[node].first_arc
    while arc != END:
        neighbour = arcs[arc].head
        change = int(nodes[neighbour].parent == source) - int(nodes[neighbour].parent == target)
        if change:
            _count_outside(hierarchy, level, node, neighbour, change)
        left, joined, other = source, target, neighbour
        for above in range(level + 1, hierarchy.levels):
            if left == joined:
                break
            other = nodes[other].parent
            for sign in (-1, 1):
                end = left if sign < 0 else joined
                _change_edge(hierarchy, above, end, other, sign * arcs[arc].weight, sign * arcs[arc].bundled)
            left, joined = nodes[left].parent, nodes[joined].parent
        arc = arcs[arc].next

    for above in range(level + 1, hierarchy.levels + 1):
        nodes[source].strength -= nodes[node].strength
        nodes[target].strength += nodes[node].strength
        if nodes[source].children == 0:
            set_membership(hierarchy.alive, above, source, False)
            if above < hierarchy.levels:
                nodes[nodes[source].parent].children -= 1
        source, target = nodes[source].parent, nodes[target].parent


@inline
def _found_community(hierarchy: Hierarchy, level: int) -> int:
    """Add an empty community, with a new ancestor on every level above it."""
    parent = 0
    for above in range(hierarchy.levels, level, -1):
        founded = member(hierarchy.alive, above, hierarchy.alive.sizes[above])
        set_membership(hierarchy.alive, above, founded, True)
        entry = hierarchy.nodes[founded]
        entry.strength, entry.parent, entry.children = 0.0, parent, int(above > level + 1)
        parent = founded
    return parent


@inline
def _change_edge(
    hierarchy: Hierarchy, level: int, first: int, second: int, weight: float, bundled: int
) -> None:
    if first == second:
        return  # a self-loop moves with its node, so no gain depends on it
    slot = claim_slot(hierarchy.edges, min(first, second), max(first, second))
    if hierarchy.edges.values[slot] == 0:
        hierarchy.edges.values[slot] = _link(hierarchy, level, first, second, weight, bundled) + 1
        return
    edge = hierarchy.edges.values[slot] - 1
    for arc in range(2 * edge, 2 * edge + 2):
        entry = hierarchy.arcs[arc]
        entry.weight = max(entry.weight + weight, hierarchy.lightest)
        entry.bundled += bundled
    if hierarchy.arcs[2 * edge].bundled == 0:
        release_slot(hierarchy.edges, slot)
        _unlink(hierarchy, level, first, second, edge)


@inline
def _link(hierarchy: Hierarchy, level: int, first: int, second: int, weight: float, bundled: int) -> int:
    hierarchy.spare_count[0] -= 1
    edge = int(hierarchy.spare_edges[hierarchy.spare_count[0]])
    _add_arcs(hierarchy, level, first, second, weight, bundled, 2 * edge, 2 * edge + 1)
    return edge


@inline
def _add_arcs(
    hierarchy: Hierarchy,
    level: int,
    first: int,
    second: int,
    weight: float,
    bundled: int,
    out: int,
    back: int,
) -> None:
    nodes, arcs = hierarchy.nodes, hierarchy.arcs
    for side in range(2):
        arc, tail = back if side else out, second if side else first
        entry = arcs[arc]
        entry.head, entry.weight, entry.bundled = first if side else second, weight, bundled
        entry.previous, entry.next = END, nodes[tail].first_arc
        if entry.next != END:
            arcs[entry.next].previous = arc
        nodes[tail].first_arc = arc
    if nodes[first].parent != nodes[second].parent:
        _count_outside(hierarchy, level, first, second, 1)


@inline
def _unlink(hierarchy: Hierarchy, level: int, first: int, second: int, edge: int) -> None:
    nodes, arcs = hierarchy.nodes, hierarchy.arcs
    for arc in range(2 * edge, 2 * edge + 2):
        entry = arcs[arc]
        if entry.previous == END:
            nodes[arcs[arc ^ 1].head].first_arc = entry.next
        else:
            arcs[entry.previous].next = entry.next
        if entry.next != END:
            arcs[entry.next].previous = entry.previous
    hierarchy.spare_edges[hierarchy.spare_count[0]] = edge
    hierarchy.spare_count[0] += 1
    if nodes[first].parent != nodes[second].parent:
        _count_outside(hierarchy, level, first, second, -1)


@inline
def _count_outside(hierarchy: Hierarchy, level: int, first: int, second: int, change: int) -> None:
    for side in range(2):
        node = second if side else first
        hierarchy.nodes[node].outside += change
        set_membership(hierarchy.frontier, level, node, hierarchy.nodes[node].outside > 0)


@lean_kernel
def _add_nodes(hierarchy: Hierarchy, strength: Floats, ancestry: Ints) -> None:
    nodes, width = hierarchy.nodes, hierarchy.alive.width
    for original in range(width):
        if ancestry[0, original] < 0:
            continue
        node, is_new = original, True
        for level in range(hierarchy.levels + 1):
            set_membership(hierarchy.alive, level, node, True)
            nodes[node].strength += strength[original]
            if level < hierarchy.levels:
                parent = (level + 1) * width + ancestry[level, original]
                nodes[node].parent = parent
                nodes[parent].children += is_new
                node, is_new = parent, is_new and nodes[parent].children == 1


@lean_kernel
def _add_edges(hierarchy: Hierarchy, sources: Ints, targets: Ints, weights: Floats, next_arc: Longs) -> None:
    for edge in range(len(sources)):
        first, second = sources[edge], targets[edge]
        _add_arcs(hierarchy, 0, first, second, weights[edge], 1, next_arc[first], next_arc[second])
        next_arc[first] += 1
        next_arc[second] += 1
        for level in range(1, hierarchy.levels):
            first, second = hierarchy.nodes[first].parent, hierarchy.nodes[second].parent
            _change_edge(hierarchy, level, first, second, weights[edge], 1)
