"""The Metropolis-Hastings step of Algorithms 1 and 2, and the schedule that drives it."""

import math
from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Records, record_type
from commgym._common.jit import inline, lean_kernel
from commgym.agents.mh.hierarchy import Hierarchy, ancestor, links_to_ancestors, regroup
from commgym.agents.mh.proposals import (
    draw_mixture_pair,
    draw_neighbour_pair,
    links_of_move,
    mixture_ratio,
    neighbour_ratio,
)
from commgym.agents.mh.terms import follow_move
from commgym.envs.moves.free_move import pair_target
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.objectives.terms import Terms, has_terms, unit_gain
from commgym.partitions.random import RandomState, uniform
from commgym.partitions.state import ALONE, Partition, modularity_gain, move_node

COUNTERS = record_type([("value", np.float64), ("proposals", np.int64), ("accepted", np.int64)])


class Schedule(NamedTuple):
    """Progress runs from 0 to 1 over a snapshot."""

    first_lambda: float
    growth: float  # lambda is first_lambda x exp(growth x progress)
    opening: float  # level l is proposed on from progress l x opening
    progress_per_proposal: float


class Chain(NamedTuple):
    hierarchy: Hierarchy
    terms: Terms
    schedule: Schedule
    counters: Records  # one of COUNTERS, for this snapshot
    random: RandomState
    optimises: bool  # else it samples
    as_printed: bool
    mixture: bool  # else the neighbour proposal
    alpha: float
    level_decay: float
    resolution: float
    scale: float


@lean_kernel
def run_chain(
    chain: Chain, graph: Snapshot, partition: Partition, mirror: bool, head_start: float, proposals: int
) -> tuple[int, int]:
    """Make so many proposals. With `mirror`, a flat chain's moves are also made in FreeMove's `partition`.

    `head_start` is added to the progress. Returns the last proposal as a pair that passes if it was refused.
    """
    schedule, counters = chain.schedule, chain.counters[0]
    node = other = 0
    for _ in range(proposals):
        progress = head_start + counters.proposals * schedule.progress_per_proposal
        counters.proposals += 1
        lambda_ = schedule.first_lambda * math.exp(schedule.growth * progress)
        node, other = _step(chain, _draw_level(chain, progress), lambda_)
        if mirror and node != other:
            move_node(graph, partition, node, pair_target(partition.labels, node, other))
    return node, other


@inline
def _draw_level(chain: Chain, progress: float) -> int:
    """Each open level is `level_decay` times as likely as the one below it: the paper's alpha_l."""
    levels = chain.hierarchy.levels
    if chain.schedule.opening > 0:
        levels = min(levels, 1 + int(progress / chain.schedule.opening))
    level = 0
    while levels > 1 and uniform(chain.random) < chain.level_decay:
        level = level + 1 if level + 1 < levels else 0
    return level


@inline
def _step(chain: Chain, level: int, lambda_: float) -> tuple[int, int]:
    hierarchy = chain.hierarchy
    if hierarchy.alive.sizes[level] < 2:
        return 0, 0
    if chain.mixture:
        node, other = draw_mixture_pair(hierarchy, level, chain.alpha, chain.random)
    else:
        node, other = draw_neighbour_pair(hierarchy, level, chain.random)
    target = hierarchy.nodes[other].parent
    isolated = hierarchy.nodes[node].strength == 0 or hierarchy.nodes[target].strength == 0
    if node == other or (isolated and not has_terms(chain.terms)):
        return node, node  # modularity cannot see isolated nodes, so they stay out of it
    source = hierarchy.nodes[node].parent
    if target == source:
        target = ALONE
    links = links_of_move(hierarchy, node, target)
    if chain.mixture:
        ratio = mixture_ratio(hierarchy, level, chain.alpha, node, target, links, chain.as_printed)
    else:
        ratio = neighbour_ratio(hierarchy, node, target, links)
    gain = _top_gain(chain, level, node, target)
    # Written so that NaN refuses: a ratio of 0 where the exponential overflows, or a barred move at lambda 0.
    if not uniform(chain.random) < ratio * math.exp(lambda_ * gain):
        return node, node
    regroup(hierarchy, level, node, target)
    if has_terms(chain.terms):
        follow_move(hierarchy, chain.terms, level, node, source)
    chain.counters[0].value += gain
    chain.counters[0].accepted += 1
    return node, other


@inline
def _top_gain(chain: Chain, level: int, node: int, target: int) -> float:
    """Section 4.2: what the move does to the objective of the coarsest partition; -inf if it is barred."""
    hierarchy, steps = chain.hierarchy, chain.hierarchy.levels - level
    left = ancestor(hierarchy, node, steps)
    joined = ALONE if target == ALONE else ancestor(hierarchy, target, steps - 1)
    if left == joined:
        return 0.0
    joined_link, left_link = links_to_ancestors(hierarchy, node, steps, joined, left)
    # Joining without an edge is so cheap that small components would clump. So it must beat going alone,
    # which under modularity it never does.
    suspect = chain.optimises and joined != ALONE and joined_link == 0
    if has_terms(chain.terms):
        gain = unit_gain(chain.terms, node, left, joined, joined_link, left_link)
        if suspect and gain <= unit_gain(chain.terms, node, left, ALONE, 0.0, left_link):
            return -math.inf
        return gain
    if suspect:
        return -math.inf
    nodes, strength = hierarchy.nodes, hierarchy.nodes[node].strength
    volume_change = (0.0 if joined == ALONE else nodes[joined].strength) - (nodes[left].strength - strength)
    return modularity_gain(strength, joined_link - left_link, volume_change, chain.resolution, chain.scale)
