"""The observation of NodeMove and MultilevelMove: a row of features for each action."""

import numpy as np

from commgym._common.arrays import Singles
from commgym._common.jit import inline, unsigned
from commgym.envs.moves.decayed_sums import DecayedSum, add_candidate, best_community, decayed_gain
from commgym.envs.moves.state import MoveState, remembers
from commgym.partitions.links import clear_links, gather_links
from commgym.partitions.offers import STAY, Round, offered_unit, open_offer, time_left
from commgym.partitions.state import ALONE, gain_scale

FEATURES = (
    "gain",
    "share",
    "fast_gain",
    "fast_share",
    "slow_gain",
    "slow_share",
    "volume",
    "relative_volume",
    "cohesion",
    "current",
    "previous",
    "available",
    "time_left",
    "degree",
    "block_size",
    "fit",
)
FEATURE_COUNT = len(FEATURES)
# Each gain is followed by its share.
GAIN, FAST_GAIN, SLOW_GAIN = 0, 2, 4
VOLUME, RELATIVE_VOLUME, COHESION, CURRENT, PREVIOUS, AVAILABLE, TIME_LEFT, DEGREE, BLOCK_SIZE, FIT = range(
    6, 16
)


@inline
def observe(state: MoveState, out: Singles) -> int:
    """Make the next offer and describe it in `out`, rows x features. Returns the gains evaluated."""
    round_ = state.round
    count = open_offer(round_)
    on_sums = _add_memory(state, out) if remembers(state) else 0
    clear_links(round_.links, count)

    graph, partition, unit = round_.graph, round_.partition, offered_unit(round_)
    strength = graph.strength[unit]
    per_strength = 1.0 / strength if strength > 0 else 0.0
    degree = squash(graph.offsets[unit + 1] - graph.offsets[unit])
    block_size = squash(state.unit_size[unit] - 1) if len(state.unit_size) else 0.0
    clock, scale = time_left(round_), gain_scale(graph, partition.terms)
    previous = state.previous[unit] if len(state.previous) else ALONE
    for row in range(unsigned(len(round_.rows))):
        entry = round_.rows[row]
        if not entry.available:
            for feature in range(FEATURE_COUNT):
                out[row, feature] = 0.0
            continue
        describe_gain(out, row, GAIN, entry.gain * scale, entry.link, per_strength)
        if not remembers(state):
            out[row, FAST_GAIN] = out[row, SLOW_GAIN] = out[row, GAIN]
            out[row, FAST_GAIN + 1] = out[row, SLOW_GAIN + 1] = out[row, GAIN + 1]
        volume, cohesion, was_here = 0.0, 0.0, False
        if entry.community != ALONE:
            community = partition.communities[entry.community]
            volume = max(community.volume - strength * (row == STAY), 0.0)
            cohesion = community.inside / community.volume if community.volume > 0 else 0.0
            was_here = entry.community == previous and community.original == 1
        out[row, VOLUME] = squash(16.0 * volume * state.volume_unit)
        out[row, RELATIVE_VOLUME] = squash(volume * per_strength)
        out[row, COHESION] = min(max(cohesion, 0.0), 1.0)
        out[row, CURRENT] = row == STAY
        out[row, PREVIOUS] = was_here
        out[row, AVAILABLE] = 1.0
        out[row, TIME_LEFT] = clock
        out[row, DEGREE] = degree
        out[row, BLOCK_SIZE] = block_size
        out[row, FIT] = state.fit
    return count + 1 + on_sums


@inline
def _add_memory(state: MoveState, out: Singles) -> int:
    """List each decayed sum's best community, and describe every row on both sums."""
    round_, fast, slow = state.round, state.fast, state.slow
    labels, unit = round_.partition.labels, offered_unit(round_)
    fast_count = gather_links(fast.graph, labels, unit, fast.links, 0)
    slow_count = gather_links(slow.graph, labels, unit, slow.links, 0)
    fast_best, slow_best = best_community(fast, round_, fast_count), best_community(slow, round_, slow_count)
    add_candidate(round_, fast_best, slow_best)
    add_candidate(round_, slow_best, fast_best)
    _describe_decayed(fast, round_, out, FAST_GAIN)
    _describe_decayed(slow, round_, out, SLOW_GAIN)
    clear_links(fast.links, fast_count)
    clear_links(slow.links, slow_count)
    return fast_count + slow_count


@inline
def _describe_decayed(decayed: DecayedSum, round_: Round, out: Singles, column: int) -> None:
    strength = decayed.graph.strength[offered_unit(round_)]
    per_strength = 1.0 / strength if strength > 0 else 0.0
    for row in range(len(round_.rows)):
        if round_.rows[row].available:
            gain, link = decayed_gain(decayed, round_, round_.rows[row].community)
            describe_gain(
                out, row, column, gain * gain_scale(decayed.graph, decayed.terms), link, per_strength
            )


@inline
def describe_gain(
    out: Singles, row: int, column: int, weighted_gain: float, link: float, per_strength: float
) -> None:
    relative_gain = 0.5 * weighted_gain * per_strength  # near 1 when all the unit's edges come inside
    out[row, column] = np.copysign(squash(1023.0 * abs(relative_gain)), relative_gain)
    out[row, column + 1] = min(link * per_strength, 1.0)


@inline
def squash(value: float) -> float:
    """log2(1 + value) / 10, capped at 1, and straight between powers of two.

    That is a float's own bit pattern: several times quicker than a logarithm, and the same on every machine.
    """
    bits = np.float32(min(1.0 + value, 1024.0)).view(np.int32)
    return float(bits - 0x3F800000) * (0.1 / 2**23)
