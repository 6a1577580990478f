"""The observation of ParallelMove: features of each node, and of each of its rows."""

from commgym._common.arrays import Bools, Longs, Singles
from commgym._common.jit import inline, lean_kernel, unsigned
from commgym.envs.moves.features import describe_gain, squash
from commgym.envs.parallel.state import ParallelState, merge_row, row_of, unpin_parallel
from commgym.partitions.offers import STAY
from commgym.partitions.state import ALONE, gain_scale

NODE_FEATURES = ("present", "degree", "strength", "inside", "size", "cohesion", "rested", "time_left")
PRESENT, DEGREE, STRENGTH, INSIDE, SIZE, OWN_COHESION, RESTED, TIME_LEFT = range(8)
CANDIDATE_FEATURES = (
    "gain",
    "share",
    "log_share",
    "volume",
    "relative_volume",
    "cohesion",
    "previous",
    "stay",
    "alone",
    "merge",
)
GAIN, SHARE, LOG_SHARE, VOLUME, RELATIVE_VOLUME, COHESION, PREVIOUS, STAYS, LEAVES, MERGES = range(10)


@lean_kernel
def describe(
    pin: Longs,
    time_left: float,
    volume_unit: float,
    x: Singles,
    candidates: Singles,
    communities: Longs,
    mask: Bools,
) -> None:
    """Describe the offers that stand, in arrays of zeros; `communities` may hold anything."""
    state = unpin_parallel(pin)
    graph, partition = state.round.graph, state.round.partition
    # There is an empty community whenever a node is absent, or may leave alone.
    empty = partition.free[max(partition.totals[0].free_count - 1, 0)]
    per_mean_strength = len(state.round.queue) * partition.scale
    for node in range(unsigned(len(x))):
        own = partition.labels[node]
        communities[node, :] = own if own >= 0 else empty
        mask[node, STAY] = True
        if own < 0:
            continue
        for row in range(merge_row(state) + 1):
            entry = row_of(state, node, row)
            if entry.available:
                mask[node, row] = True
                communities[node, row] = empty if entry.community == ALONE else entry.community
                _describe_row(state, node, row, volume_unit, candidates[node])
        x[node, PRESENT] = 1.0
        x[node, DEGREE] = squash(graph.offsets[node + 1] - graph.offsets[node])
        x[node, STRENGTH] = squash(16.0 * graph.strength[node] * per_mean_strength)
        x[node, INSIDE] = candidates[node, STAY, SHARE]
        x[node, SIZE] = squash(partition.communities[own].units - 1)
        x[node, OWN_COHESION] = candidates[node, STAY, COHESION]
        x[node, RESTED] = 1.0 - 1.0 / (1 + state.rested[node])
        x[node, TIME_LEFT] = time_left


@inline
def _describe_row(state: ParallelState, node: int, row: int, volume_unit: float, out: Singles) -> None:
    graph, partition, entry = state.round.graph, state.round.partition, row_of(state, node, row)
    merges = row == merge_row(state)
    strength = partition.communities[partition.labels[node]].volume if merges else graph.strength[node]
    per_strength = 1.0 / strength if strength > 0 else 0.0
    describe_gain(out, row, GAIN, entry.gain * gain_scale(graph, partition.terms), entry.link, per_strength)
    if entry.community == ALONE:
        out[row, LEAVES] = 1.0
        return
    community = partition.communities[entry.community]
    volume = max(community.volume - strength * (row == STAY), 0.0)
    cohesion = community.inside / community.volume if community.volume > 0 else 0.0
    out[row, LOG_SHARE] = squash(1023.0 * entry.link * per_strength)
    out[row, VOLUME] = squash(16.0 * volume * volume_unit)
    out[row, RELATIVE_VOLUME] = squash(volume * per_strength)
    out[row, COHESION] = min(max(cohesion, 0.0), 1.0)
    if len(state.previous):
        out[row, PREVIOUS] = entry.community == state.previous[node] and community.original == 1
    out[row, STAYS] = row == STAY
    out[row, MERGES] = merges
