"""The compiled state of ParallelMove."""

from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Bools, Ints, Records
from commgym._common.jit import inline
from commgym._common.pinning import unpinner
from commgym.envs.moves.score_tracker import ScoreTracker
from commgym.partitions.offers import Round


class ParallelState(NamedTuple):
    round: Round  # makes one node's offer at a time; its queue is the present nodes
    tracker: ScoreTracker
    rows: Records  # of ROW: each node's offer and then its merge row, flat
    movers: Ints  # scratch
    merged: Bools  # scratch, by community
    emptied: Bools  # scratch, by community
    rested: Ints  # steps since each node last changed community
    previous: Ints  # the labels when the snapshot arrived; empty on the first snapshot


unpin_parallel = unpinner(ParallelState)


def new_state(round_: Round, tracker: ScoreTracker, previous: Ints) -> ParallelState:
    node_count = len(round_.graph.present)
    queue = round_.queue[round_.graph.present[round_.queue]]
    if not len(round_.partition.terms.sums):
        queue.sort()  # quicker; but other objectives offer the next node's community, which must be random
    return ParallelState(
        round_._replace(queue=queue),
        tracker,
        np.zeros(node_count * (len(round_.rows) + 1), round_.rows.dtype),
        np.zeros(len(queue), np.int32),
        np.zeros(node_count, np.bool_),
        np.zeros(node_count, np.bool_),
        np.zeros(node_count, np.int32),
        previous,
    )


@inline
def merge_row(state: ParallelState) -> int:
    """The last of a node's rows. Those before it are as in NodeMove."""
    return len(state.round.rows)


@inline
def row_of(state: ParallelState, node: int, row: int) -> Any:
    return state.rows[np.uint64(node * (merge_row(state) + 1) + row)]
