"""The compiled state of NodeMove and MultilevelMove, and one move on it."""

from typing import NamedTuple

from commgym._common.arrays import Ints
from commgym._common.jit import inline
from commgym.envs.moves.decayed_sums import DecayedSum, follow_move
from commgym.envs.moves.score_tracker import ScoreTracker, track_move, tracked_score
from commgym.partitions.offers import Round, offered_unit, take_row


class MoveState(NamedTuple):
    round: Round
    tracker: ScoreTracker
    fast: DecayedSum
    slow: DecayedSum
    previous: Ints  # each unit's community when the snapshot arrived; empty while nothing is remembered
    unit_size: Ints  # nodes in each block; empty while nodes are offered
    volume_unit: float  # 1 over the volume below which modularity stops telling communities apart
    fit: float  # how much of their modularity the labels kept when the snapshot arrived


@inline
def remembers(state: MoveState) -> bool:
    return len(state.fast.community_volume) > 0


@inline
def play_row(state: MoveState, row: int) -> float:
    """Take a row of the offer that was last observed. Returns the reward."""
    partition = state.round.partition
    unit = offered_unit(state.round)
    before, source = tracked_score(state.tracker, partition), partition.labels[unit]
    take_row(state.round, row)
    target = partition.labels[unit]
    if target == source:
        return 0.0
    track_move(state.tracker, unit, source, target, before)
    if remembers(state):
        follow_move(state.fast, partition.labels, unit, source)
        follow_move(state.slow, partition.labels, unit, source)
    return tracked_score(state.tracker, partition) - before
