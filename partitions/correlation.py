"""Correlation clustering: the partition whose pairs have the highest total of signed scores."""

import numpy as np
from numpy.typing import ArrayLike

from commgym._common.arrays import Floats, Ints
from commgym._common.checks import check_integer
from commgym._common.jit import lean_kernel
from commgym.partitions.matching import as_labels, renumber
from commgym.partitions.playing import UNLIMITED, Budget
from commgym.partitions.random import RandomState, random_state, shuffle

_TIE = 1e-11  # of the largest score, for each node: smaller gains are rounding errors


def correlation_clustering(
    scores: ArrayLike, *, start: ArrayLike | None = None, seed: int | np.random.Generator = 0
) -> Ints:
    """Labels that make the sum of `scores[i, j]` over the pairs inside communities high.

    The problem is NP-hard, so this is a local search. It ends where no move of one node and no merger of two
    communities adds to the sum.

    Args:
        scores: a square matrix. The diagonal is ignored, and a pair scores the mean of its two entries.
        start: labels, such as the last answer, where -1 is alone. The search then runs from them as well as
            from singletons, and the better end is returned.
        seed: for the order in which nodes are visited; a number or a numpy Generator.
    """
    given = np.asarray(scores)
    if given.ndim != 2 or given.shape[0] != given.shape[1] or given.dtype.kind not in "biuf":
        raise ValueError(
            f"scores must be a square matrix of numbers, not {given.dtype} of shape {given.shape}"
        )
    halves = given.astype(np.float64) / 2
    np.fill_diagonal(halves, 0.0)
    if not np.isfinite(halves).all():
        raise ValueError("scores must be finite; cap an infinite bound, as at 1")
    labels = None
    if start is not None:
        known = as_labels(start, len(halves))
        labels = renumber(np.where(known < 0, len(known) + np.arange(len(known)), known))
    rng = (
        seed if isinstance(seed, np.random.Generator) else np.random.default_rng(check_integer("seed", seed))
    )
    halves /= np.abs(halves).max(initial=0.0) or 1.0  # so that no sum overflows
    return cluster_pairs(halves + halves.T, random_state(rng), labels)


def cluster_pairs(
    scores: Floats, random: RandomState, start: Ints | None = None, meter: Budget = UNLIMITED
) -> Ints:
    """The same without checks, for a symmetric matrix with zeros on its diagonal.

    The meter counts one evaluation for each community that a node or a community is compared with.
    """
    least = _TIE * len(scores) * max(scores.max(initial=0.0), -scores.min(initial=0.0))
    alone = np.arange(len(scores), dtype=np.int32)
    # No move splits a community, so a search from `start` alone could stay with one that is too large.
    ends = [_search(scores, each.copy(), random, least, meter) for each in (start, alone) if each is not None]
    return max(ends, key=lambda end: end[1])[0]


def _search(
    scores: Floats, labels: Ints, random: RandomState, least: float, meter: Budget
) -> tuple[Ints, float]:
    """Move nodes, then whole communities, and so on. Returns the labels and twice their total."""
    while True:
        _climb(scores, labels, random, least, meter)
        labels = renumber(labels)
        count = int(labels.max(initial=-1)) + 1
        between = np.zeros((count, count))
        _add_up(scores, labels, between)
        total = float(between.trace())
        np.fill_diagonal(between, 0.0)
        if meter.exhausted or between.max(initial=0.0) <= least:
            return labels, total
        labels = _search(between, np.arange(count, dtype=np.int32), random, least, meter)[0][labels]


def _climb(scores: Floats, labels: Ints, random: RandomState, least: float, meter: Budget) -> None:
    order = np.arange(len(labels), dtype=np.int32)
    sizes, sums = np.bincount(labels, minlength=len(labels)).astype(np.int32), np.empty(len(labels))
    moved, waiting = True, order[:0]
    while (moved or len(waiting)) and not meter.exhausted:
        if not len(waiting):
            moved, waiting = False, order
        visited, moves, evaluations = _visit(
            scores, labels, sizes, sums, waiting, random, least, meter.allowance()
        )
        moved, waiting = moved or moves > 0, waiting[visited:]
        meter.spend(evaluations)


@lean_kernel
def _visit(
    scores: Floats,
    labels: Ints,
    sizes: Ints,
    sums: Floats,
    order: Ints,
    random: RandomState,
    least: float,
    allowance: int,
) -> tuple[int, int, int]:
    """Give nodes their best moves, in random order. An empty community sums to 0, and stands for alone."""
    if len(order) == len(labels):
        shuffle(random, order)
    visited = moves = evaluations = 0
    while visited < len(order) and evaluations < allowance:
        node = order[visited]
        visited += 1
        for community in range(len(sums)):
            sums[community] = 0.0
        for other in range(len(labels)):
            sums[np.uint32(labels[other])] += scores[node, other]
        own = best = labels[node]
        to_beat = sums[own] + least
        for community in range(len(sums)):
            evaluations += sizes[community] > 0
            if sums[community] > to_beat:
                best, to_beat = community, sums[community]
        if best != own:
            labels[node] = best
            sizes[own] -= 1
            sizes[best] += 1
            moves += 1
    return visited, moves, evaluations


@lean_kernel
def _add_up(scores: Floats, labels: Ints, between: Floats) -> None:
    for node in range(len(labels)):
        for other in range(len(labels)):
            between[np.uint32(labels[node]), np.uint32(labels[other])] += scores[node, other]
