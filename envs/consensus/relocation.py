"""Line 10: stochastic relocation, on the sum of decay ** age times each recent snapshot's modularity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints, Longs
from commgym._common.jit import inline, lean_kernel
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.links import Links, add_link, clear_links, new_links
from commgym.partitions.memory import for_objective, remember
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.offers import STAY, Round, best_row, make_offer, shuffle_queue, take_row
from commgym.partitions.playing import UNLIMITED, Budget, play_traversal
from commgym.partitions.random import RandomState, uniform
from commgym.partitions.state import least_gain, modularity_gain, volume_scale
from commgym.partitions.traversal import Traversal


class Recent(NamedTuple):
    """The latest snapshots, each scaled to a volume of 1. Each keeps its own null model."""

    offsets: Longs  # ages x (nodes + 1), into the edges of all ages
    neighbours: Ints
    weights: Floats
    strength: Floats  # nodes x ages
    importance: Floats  # by age


def recent_snapshots(newest_first: Sequence[Snapshot], decay: float) -> Recent:
    first_edges = np.cumsum([0] + [len(graph.neighbours) for graph in newest_first[:-1]])
    return Recent(
        np.array([graph.offsets for graph in newest_first]) + first_edges[:, None],
        np.concatenate([graph.neighbours for graph in newest_first]),
        np.concatenate([graph.weights * volume_scale(graph) for graph in newest_first]),
        np.column_stack([graph.strength * volume_scale(graph) for graph in newest_first]),
        decay ** np.arange(len(newest_first), dtype=np.float64),
    )


def relocate(
    recent: Recent,
    labels: Ints,
    random: RandomState,
    *,
    resolution: float,
    acceptance: float,
    passes: int,
    meter: Budget = UNLIMITED,
) -> Ints:
    """Visit the nodes in random order. Each takes its best improving move with probability `acceptance`.

    An agent's `meter` is told of the gains evaluated, and ends the relocation when it is exhausted.
    """
    labels = labels.copy()
    order = np.flatnonzero(labels >= 0).astype(np.int32)
    volumes = np.column_stack(
        [np.bincount(labels[order], strength, len(labels)) for strength in recent.strength[order].T]
    ).astype(np.float64, copy=False)
    links = new_links(len(labels))
    for _ in range(passes):
        shuffle_queue(random, order)
        waiting = order
        while len(waiting):
            if meter.exhausted:
                return labels
            allowance = meter.allowance()
            visited, evaluations = _visit(
                recent, labels, volumes, waiting, links, random, resolution, acceptance, allowance
            )
            waiting = waiting[visited:]
            meter.spend(evaluations)
    return labels


@lean_kernel
def _visit(
    recent: Recent,
    labels: Ints,
    volumes: Floats,
    order: Ints,
    links: Links,
    random: RandomState,
    resolution: float,
    acceptance: float,
    allowance: int,
) -> tuple[int, int]:
    visited = evaluations = 0
    while visited < len(order) and evaluations < allowance:
        node = order[visited]
        visited += 1
        if uniform(random) >= acceptance:  # drawn first, which spares the search for a move to refuse
            continue
        count = _gather(recent, labels, node, links)
        own = labels[node]
        target = _best_community(recent, volumes, node, own, links, count, resolution)
        clear_links(links, count)
        evaluations += count
        if target != own:
            labels[node] = target
            for age in range(len(recent.importance)):
                volumes[own, age] -= recent.strength[node, age]
                volumes[target, age] += recent.strength[node, age]
    return visited, evaluations


@inline
def _gather(recent: Recent, labels: Ints, node: int, links: Links) -> int:
    count = 0
    for age in range(len(recent.importance)):
        for edge in range(recent.offsets[age, node], recent.offsets[age, node + 1]):
            weight = recent.importance[age] * recent.weights[edge]
            community = labels[recent.neighbours[edge]]
            if weight > 0.0 and community >= 0:
                count = add_link(links, count, community, weight)
    return count


@inline
def _best_community(
    recent: Recent, volumes: Floats, node: int, own: int, links: Links, count: int, resolution: float
) -> int:
    best, best_gain = own, 0.0
    for age in range(len(recent.importance)):
        best_gain += recent.importance[age] * least_gain(recent.strength[node, age], 1.0)
    for community in links.touched[:count]:
        if community != own:
            # The links are summed over the ages already; the null model is not.
            gain = modularity_gain(0.0, links.weight[community] - links.weight[own], 0.0, resolution, 1.0)
            for age in range(len(recent.importance)):
                strength = recent.strength[node, age]
                change = volumes[community, age] - (volumes[own, age] - strength)
                gain += recent.importance[age] * modularity_gain(strength, 0.0, change, resolution, 1.0)
            if gain > best_gain:
                best, best_gain = community, gain
    return best


def decayed_sum(oldest_first: Sequence[Snapshot], decay: float, objective: Objective) -> Snapshot:
    total = None
    for graph in oldest_first if decay else oldest_first[-1:]:
        total = remember(total, graph, decay)
    assert total is not None
    return for_objective(total, oldest_first[-1], objective)


def relocate_on(
    graph: Snapshot,
    labels: Ints,
    random: RandomState,
    *,
    objective: Objective,
    acceptance: float,
    passes: int,
    meter: Budget,
) -> Ints:
    """`relocate` for any objective and constraints, which need one graph in place of several."""
    traversal = Traversal(graph, labels, random, objective=objective, sweeps=max(passes, 1), multilevel=False)
    if passes:
        play_traversal(traversal, meter, lambda round_, most: _accept(round_, acceptance, most), scored=False)
    return traversal.labels


@lean_kernel
def _accept(round_: Round, acceptance: float, allowance: int) -> int:
    evaluations = 0
    while round_.cursor[0].waiting > 0 and evaluations < allowance:
        row = STAY
        if uniform(round_.random) < acceptance:
            evaluations += make_offer(round_)
            row = best_row(round_)
        take_row(round_, row)
    return evaluations
