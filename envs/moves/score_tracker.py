"""The score whose change a step pays, kept in compiled code so that it costs no more than the move."""

from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints, Longs
from commgym._common.jit import inline
from commgym.envs.base import CommunityEnv
from commgym.partitions.agreement import (
    Agreement,
    new_agreement,
    no_agreement,
    record_move,
    running_agreement,
)
from commgym.partitions.state import Partition

_NOTHING, _VALUE, _BEST, _AGREEMENT = range(4)
_KINDS: dict[str, int] = {"modularity": _VALUE, "best": _BEST, "truth": _AGREEMENT, "ami": _AGREEMENT}


class ScoreTracker(NamedTuple):
    kind: Longs  # one entry
    agreement: Agreement
    left: Ints  # under `best`: the community that each unit first left after a best score
    left_after: Floats  # that score


def new_tracker(env: CommunityEnv, partition: Partition, unit_of: Ints | None = None) -> ScoreTracker:
    kind = _KINDS.get(env.reward, _NOTHING) if isinstance(env.reward, str) else _NOTHING
    agreement = no_agreement()
    if kind == _AGREEMENT:
        assert env.network.truth is not None
        truth = env.network.truth[env.snapshot]
        agreement = new_agreement(truth, unit_of, partition.labels, adjusted=env.reward == "ami")
    units = len(partition.labels) if kind == _BEST else 0
    return ScoreTracker(np.array([kind]), agreement, np.zeros(units, np.int32), np.full(units, np.nan))


def labels_at_best(tracker: ScoreTracker, partition: Partition) -> Ints:
    """Under `best`: the units' labels when the best score was reached, if this tracker saw that."""
    return np.where(tracker.left_after == partition.totals["best"][0], tracker.left, partition.labels)


@inline
def tracked_score(tracker: ScoreTracker, partition: Partition) -> float:
    kind = tracker.kind[0]
    if kind == _VALUE:
        return float(partition.totals[0].value)
    if kind == _BEST:
        return float(partition.totals[0].best)
    return running_agreement(tracker.agreement) if kind == _AGREEMENT else 0.0


@inline
def track_move(tracker: ScoreTracker, unit: int, source: int, target: int, score_before: float) -> None:
    if tracker.kind[0] == _AGREEMENT and source != target:
        record_move(tracker.agreement, unit, source, target)
    elif tracker.kind[0] == _BEST and tracker.left_after[unit] != score_before:
        tracker.left[unit], tracker.left_after[unit] = source, score_before
