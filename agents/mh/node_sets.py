"""A set of nodes for each level, with adding, removing and drawing in constant time."""

from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Ints, Longs
from commgym._common.jit import inline


class NodeSets(NamedTuple):
    """Level l owns the numbers from l x width up to (l + 1) x width."""

    order: Ints  # each level's numbers, its members first
    places: Ints  # where each number stands in `order`
    sizes: Longs
    width: int


def new_node_sets(levels: int, width: int) -> NodeSets:
    numbers = np.arange(levels * width, dtype=np.int32)
    return NodeSets(numbers, numbers.copy(), np.zeros(levels, np.int64), width)


@inline
def member(node_sets: NodeSets, level: int, rank: int) -> int:
    """The member of that rank. The rank just past the last member gives an unused number."""
    return int(node_sets.order[level * node_sets.width + rank])


@inline
def set_membership(node_sets: NodeSets, level: int, node: int, wanted: bool) -> None:
    border, place = level * node_sets.width + node_sets.sizes[level], node_sets.places[node]
    if wanted != (place < border):
        node_sets.sizes[level] += 1 if wanted else -1
        edge = border if wanted else border - 1
        other = node_sets.order[edge]
        node_sets.order[place], node_sets.places[other] = other, place
        node_sets.order[edge], node_sets.places[node] = node, edge
