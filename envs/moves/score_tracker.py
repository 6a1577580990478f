"""The score whose change a step pays, kept in compiled code so that it costs no more than the move."""

from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Ints, Longs
from commgym._common.jit import inline
from commgym.envs.base import CommunityEnv
from commgym.partitions.agreement import Agreement, new_agreement, no_agreement, record_move, running_nmi
from commgym.partitions.state import Partition

_NOTHING, _MODULARITY, _BEST, _TRUTH = range(4)
_KINDS: dict[str, int] = {"modularity": _MODULARITY, "best": _BEST, "truth": _TRUTH}


class ScoreTracker(NamedTuple):
    kind: Longs  # one entry
    agreement: Agreement


def new_tracker(env: CommunityEnv, partition: Partition, unit_of: Ints | None = None) -> ScoreTracker:
    kind = _KINDS.get(env.reward, _NOTHING) if isinstance(env.reward, str) else _NOTHING
    agreement = no_agreement()
    if kind == _TRUTH:
        assert env.network.truth is not None
        agreement = new_agreement(env.network.truth[env.snapshot], unit_of, partition.labels)
    return ScoreTracker(np.array([kind]), agreement)


@inline
def tracked_score(tracker: ScoreTracker, partition: Partition) -> float:
    kind = tracker.kind[0]
    if kind == _MODULARITY:
        return float(partition.totals[0].modularity)
    if kind == _BEST:
        return float(partition.totals[0].best)
    return running_nmi(tracker.agreement) if kind == _TRUTH else 0.0


@inline
def track_move(tracker: ScoreTracker, unit: int, source: int, target: int) -> None:
    if tracker.kind[0] == _TRUTH and source != target:
        record_move(tracker.agreement, unit, source, target)
