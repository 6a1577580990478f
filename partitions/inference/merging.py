"""Finding the groups that beliefs do not tell apart."""

import math

import numpy as np

from commgym._common.arrays import Ints, Longs, Records
from commgym._common.jit import inline, kernel
from commgym.partitions.blocks import group_members
from commgym.partitions.links import Links, add_link, clear_links, new_links

_ALIKE = 0.9  # groups whose beliefs have a larger cosine are one group under two names


def merged_labels(beliefs: Records, labels: Ints, groups: int) -> Ints | None:
    """The labels with alike groups joined, or None if there are none."""
    joined = _join_alike(beliefs, _runners_up(beliefs, *group_members(labels, groups), new_links(groups)))
    if np.array_equal(joined, np.arange(groups)):
        return None
    merged: Ints = np.append(joined, np.int32(-1))[labels]
    return merged


@kernel
def _runners_up(beliefs: Records, members: Ints, starts: Longs, links: Links) -> Ints:
    """For each group, the other that its members believe in most; itself if there is none."""
    partners = np.arange(len(starts) - 1).astype(np.int32)
    for group in range(len(partners)):
        count, most = 0, 0.0
        for node in members[starts[group] : starts[group + 1]]:
            for slot in beliefs[node, 1:]:
                if slot.group < 0:
                    break
                count = add_link(links, count, slot.group, slot.excess + 1e-30)
                if links.weight[slot.group] > most:
                    partners[group], most = slot.group, links.weight[slot.group]
        clear_links(links, count)
    return partners


@kernel
def _join_alike(beliefs: Records, partners: Ints) -> Ints:
    squares, products, excess = np.zeros(len(partners)), np.zeros(len(partners)), np.zeros(len(partners))
    for belief in beliefs:
        listed = 0
        while listed < len(belief) and belief[listed].group >= 0:
            excess[belief[listed].group] = belief[listed].excess
            listed += 1
        for slot in belief[:listed]:
            squares[slot.group] += slot.excess**2
            products[slot.group] += slot.excess * excess[partners[slot.group]]
        for slot in belief[:listed]:
            excess[slot.group] = 0.0
    joined = np.arange(len(partners)).astype(np.int32)
    for group, partner in enumerate(partners):
        if partner != group and products[group] > _ALIKE * math.sqrt(squares[group] * squares[partner]):
            first, second = _root(joined, group), _root(joined, partner)
            joined[max(first, second)] = min(first, second)
    for group in range(len(joined)):
        joined[group] = joined[joined[group]]  # a parent has a lower number, so it is settled by now
    return joined


@inline
def _root(parents: Ints, group: int) -> int:
    while parents[group] != group:
        group = parents[group]
    return group
