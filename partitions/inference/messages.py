"""One sweep of belief propagation, in time that does not grow with the number of groups.

A belief lists a few groups, each with its `excess`. What is left of 1 is spread over all groups in
proportion to their shares. With no more groups than slots, that is the whole distribution.
"""

import math
from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints, Longs, Records, record_type
from commgym._common.jit import inline, kernel, lean_kernel, unsigned
from commgym._common.prefetch import prefetch
from commgym.graphs.snapshot import Snapshot

SLOT = record_type([("group", np.int32), ("excess", np.float32)])  # a list ends at group -1
# Sums over a sweep. Those over edges meet each edge from both ends.
TALLY = record_type(
    [
        ("change", np.float64),  # of the nodes' largest beliefs
        ("inside", np.float64),  # an edge's weight, times the chance that it lies inside a group
        ("redrawn", np.float64),  # the chance that a node's prior no longer holds
        ("node_evidence", np.float64),  # the logarithms of the nodes' normalisers
        ("edge_evidence", np.float64),  # of the edges' normalisers
        ("certainty", np.float64),  # the nodes' largest beliefs
    ]
)
_NEGLIGIBLE = 2e-3  # of a node's largest belief; smaller ones take no slot
_HUGE = 1e100


class Model(NamedTuple):
    """Two nodes expect the edges of the null model times `background`, plus `pull` if in one group."""

    shares: Floats  # of the nodes, by group
    pull: Floats  # by group
    affinity: Floats  # pull over background
    typical: float  # the affinity of an edge's group, on average
    drift: float  # the chance that a node's group is drawn from the shares, and not from its prior


class Messages(NamedTuple):
    incoming: Records  # edges x slots: what the neighbour would believe without this edge
    reverse: Longs  # each edge's place at its other end
    beliefs: Records  # nodes x slots, the likeliest group first
    prior: Records  # nodes x slots: beliefs from an earlier snapshot or from features; lists may be empty
    volumes: Floats  # each group's share of the volume


@lean_kernel
def find_reverse(graph: Snapshot, by_target: Longs, cursor: Longs, place: Longs, reverse: Longs) -> None:
    """Pair each edge with itself as seen from the other end. Rows need not be sorted."""
    for node in range(len(graph.present)):
        for edge in range(graph.offsets[node], graph.offsets[node + 1]):
            neighbour = graph.neighbours[edge]
            by_target[cursor[neighbour]], reverse[cursor[neighbour]] = edge, node
            cursor[neighbour] += 1
    for node in range(len(graph.present)):
        for edge in range(graph.offsets[node], graph.offsets[node + 1]):
            place[reverse[edge]] = by_target[edge]
        for edge in range(graph.offsets[node], graph.offsets[node + 1]):
            reverse[edge] = place[graph.neighbours[edge]]


@lean_kernel
def count_up(graph: Snapshot, beliefs: Records, shares: Floats, sizes: Floats, volumes: Floats) -> int:
    """Set each group's expected nodes and share of the volume. Returns how many nodes have a belief."""
    known, spread_nodes, spread_volume = 0, 0.0, 0.0
    for group in range(len(shares)):
        sizes[group] = volumes[group] = 0.0
    for node in range(len(beliefs)):
        belief, portion = beliefs[node], graph.strength[node] / graph.volume
        known += int(belief[0].group >= 0 or portion > 0)
        for slot in range(len(belief)):
            if belief[slot].group < 0:
                break
            sizes[belief[slot].group] += belief[slot].excess
            volumes[belief[slot].group] += portion * belief[slot].excess
        spread_nodes += _rest(belief) * (belief[0].group >= 0)
        spread_volume += _rest(belief) * portion
    for group in range(len(shares)):
        sizes[group] += spread_nodes * shares[group]
        volumes[group] += spread_volume * shares[group]
    return known


@kernel
def sweep(graph: Snapshot, messages: Messages, model: Model, first: int, last: int, tally: Records) -> None:
    """Update the nodes from `first` up to `last` in turn, and add to the tally."""
    groups, slots = len(model.shares), messages.beliefs.shape[1]
    work = _Work(
        np.zeros(groups),
        np.zeros(groups),
        np.zeros(groups + 1, np.int32),
        np.full(groups, slots, np.int32),
        np.zeros(slots + 1, np.int32),
        np.zeros(slots + 1),
        np.zeros(slots + 1),
        np.zeros((np.diff(graph.offsets[first : last + 1]).max(), 2)),
    )
    _sweep(graph, messages, model, work, first, last, tally)


class _Work(NamedTuple):
    product: Floats  # by group; 0 unless touched
    overflow: Floats  # by group: the logarithm of what was taken out of the product
    touched: Ints
    slot_of: Ints  # by group; the spare last slot unless it is kept
    kept: Ints  # by slot: the group
    belief: Floats  # by slot
    cavity: Floats  # by slot
    edges: Floats  # for each edge of the node: its gain, and the factor that it gives every group


@inline
def _sweep(
    graph: Snapshot, messages: Messages, model: Model, work: _Work, first: int, last: int, tally: Records
) -> None:
    sums, shares = tally[0], model.shares
    chance = usual_field = 0.0
    for group in range(len(shares)):
        chance += model.affinity[group] * shares[group] ** 2
        usual_field += shares[group] * model.pull[group] * messages.volumes[group]
    for node in range(first, last):
        if graph.offsets[node] == graph.offsets[node + 1] and messages.prior[node, 0].group < 0:
            continue
        own, portion = messages.beliefs[node], graph.strength[node] / graph.volume
        before = own[0].excess
        _add_volume(messages.volumes, shares, own, -portion)
        count = _gather(graph, messages, model, work, node, chance)
        count, fresh = _apply_prior(messages.prior[node], model, work, count)
        kept, log_total = _weigh(model, messages.volumes, work, count, graph.strength[node], usual_field)
        unlisted, spread = _remainder(work, kept, shares)
        _write(own, work.kept, work.belief, kept, 1.0, spread, shares)
        _add_volume(messages.volumes, shares, own, portion)
        sums.change += abs(own[0].excess - before)
        sums.certainty += work.belief[0]
        sums.node_evidence += log_total + math.log(fresh)
        if messages.prior[node, 0].group >= 0:
            odds = (1 - model.drift) / fresh
            without = _leave_out(messages.prior[node], work, kept, odds, shares, True) + unlisted
            sums.redrawn += model.drift / fresh * without
        _send(graph, messages, model, work, node, kept, unlisted, spread, tally)
        for slot in range(kept):
            work.slot_of[work.kept[slot]] = len(own)


@inline
def _rest(belief: Records) -> float:
    rest = 1.0
    for slot in range(len(belief)):
        if belief[slot].group < 0:
            break
        rest -= belief[slot].excess
    return max(rest, 0.0)


@inline
def _add_volume(volumes: Floats, shares: Floats, belief: Records, portion: float) -> None:
    for slot in range(len(belief)):
        if belief[slot].group < 0:
            break
        volumes[belief[slot].group] += portion * belief[slot].excess
    if len(shares) <= 4 * len(belief):  # with many groups, the rest can wait for the end of the sweep
        rest = portion * _rest(belief)
        for group in range(len(shares)):
            volumes[group] += rest * shares[group]


@inline
def _multiply(work: _Work, count: int, group: int, factor: float) -> int:
    """Returns the new number of touched groups."""
    before = work.product[unsigned(group)]
    after = max(before, 1.0) * factor
    if after > _HUGE:
        work.overflow[group] += math.log(after)
        after = 1.0
    work.product[unsigned(group)] = after
    work.touched[unsigned(count)] = group
    return count + int(before == 0.0)


@inline
def _gather(graph: Snapshot, messages: Messages, model: Model, work: _Work, node: int, chance: float) -> int:
    count, start = 0, graph.offsets[node]
    if len(model.shares) <= messages.beliefs.shape[1]:
        for group in range(len(model.shares)):
            count = _multiply(work, count, group, 1.0)
    log_ratio = math.log1p(model.typical)
    for edge in range(start, graph.offsets[node + 1]):
        message, weight = messages.incoming[unsigned(edge)], graph.weights[unsigned(edge)]
        reply = messages.incoming[messages.reverse[edge]]
        prefetch(reply, 0)
        prefetch(reply, len(reply) - 1)
        gain = 1.0 if weight == 1.0 else (math.exp(min(weight * log_ratio, 30.0)) - 1) / model.typical
        common = 1 + gain * chance * _rest(message)
        work.edges[edge - start, 0], work.edges[edge - start, 1] = gain, common
        gain /= common
        for slot in range(len(message)):
            group = message[slot].group
            if group < 0:
                break
            factor = 1 + gain * model.affinity[unsigned(group)] * message[slot].excess
            count = _multiply(work, count, group, factor)
    return count


@inline
def _apply_prior(prior: Records, model: Model, work: _Work, count: int) -> tuple[int, float]:
    """Bring in the node's prior. Also returns the part of it that follows the shares."""
    fresh = model.drift + (1 - model.drift) * _rest(prior)
    for slot in range(len(prior)):
        group = prior[slot].group
        if group < 0:
            break
        odds = (1 - model.drift) * prior[slot].excess / (fresh * model.shares[group])
        count = _multiply(work, count, group, 1 + odds)
    return count, fresh


@inline
def _weigh(
    model: Model, volumes: Floats, work: _Work, count: int, strength: float, usual_field: float
) -> tuple[int, float]:
    """Keep the likeliest groups, in order. Returns their number, and the logarithm of the normaliser."""
    untouched = 1.0
    top = -strength * usual_field if count < len(model.shares) else -math.inf
    for group in work.touched[:count]:
        work.overflow[group] -= strength * model.pull[group] * volumes[group]
        top = max(top, work.overflow[group])
        untouched -= model.shares[group]
    total = 0.0
    if count < len(model.shares):
        total = max(untouched, 1e-12) * math.exp(-strength * usual_field - top)
    kept, slots = 0, len(work.kept) - 1
    for group in work.touched[:count]:
        value = model.shares[group] * work.product[group] * math.exp(work.overflow[group] - top)
        work.product[group] = work.overflow[group] = 0.0
        total += value
        slot = kept
        while slot > 0 and work.belief[slot - 1] < value:
            work.belief[slot], work.kept[slot] = work.belief[slot - 1], work.kept[slot - 1]
            slot -= 1
        work.belief[slot], work.kept[slot] = value, group
        kept = min(kept + 1, slots)
    while kept > 1 and work.belief[kept - 1] < _NEGLIGIBLE * work.belief[0]:
        kept -= 1
    for slot in range(kept):
        work.belief[slot] /= total
        work.slot_of[work.kept[slot]] = slot
    return kept, math.log(total) + top


@inline
def _remainder(work: _Work, kept: int, shares: Floats) -> tuple[float, float]:
    """The belief in the groups that were not kept, and how much of each group's share all groups get."""
    unlisted = unlisted_share = spread = 1.0
    for slot in range(kept):
        unlisted -= work.belief[slot]
        unlisted_share -= shares[work.kept[slot]]
        spread = min(spread, work.belief[slot] / shares[work.kept[slot]])
    unlisted = max(unlisted, 0.0)
    return unlisted, min(spread, unlisted / unlisted_share) if unlisted_share > 1e-9 else 0.0


@inline
def _leave_out(message: Records, work: _Work, kept: int, gain: float, by_group: Floats, over: bool) -> float:
    """Divide one factor out of the belief, into `work.cavity`. Returns the sum."""
    for slot in range(kept):
        work.cavity[slot] = work.belief[slot]
    for slot in range(len(message)):
        group = message[slot].group
        if group < 0:
            break
        scale = gain / by_group[unsigned(group)] if over else gain * by_group[unsigned(group)]
        work.cavity[unsigned(work.slot_of[unsigned(group)])] /= 1 + scale * message[slot].excess
    total = 0.0
    for slot in range(kept):
        total += work.cavity[slot]
    return total


@inline
def _write(
    target: Records, groups: Ints, values: Floats, kept: int, scale: float, spread: float, shares: Floats
) -> None:
    rest = min(spread * scale, 1.0)
    for slot in range(kept):
        target[slot].group = groups[slot]
        target[slot].excess = max(values[slot] * scale - rest * shares[unsigned(groups[slot])], 0.0)
    if kept < len(target):
        target[kept].group = -1


@inline
def _send(
    graph: Snapshot,
    messages: Messages,
    model: Model,
    work: _Work,
    node: int,
    kept: int,
    unlisted: float,
    spread: float,
    tally: Records,
) -> None:
    sums, start = tally[0], graph.offsets[node]
    commons = normalisers = 1.0
    for edge in range(start, graph.offsets[node + 1]):
        gain, common = work.edges[edge - start, 0], work.edges[edge - start, 1]
        total = _leave_out(messages.incoming[edge], work, kept, gain / common, model.affinity, False)
        total = max(total + unlisted, 1 / _HUGE)
        target = messages.incoming[messages.reverse[edge]]
        _write(target, work.kept, work.cavity, kept, 1 / total, spread, model.shares)
        inside = (1 - total / common) * (1 + 1 / (gain * model.typical + 1e-12))
        sums.inside += graph.weights[edge] * min(inside, 1.0)
        commons *= common
        normalisers *= common / total
        if normalisers > _HUGE or edge + 1 == graph.offsets[node + 1]:  # a logarithm for each edge is slow
            sums.node_evidence += math.log(commons)
            sums.edge_evidence += math.log(normalisers)
            commons = normalisers = 1.0
