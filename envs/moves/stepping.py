"""The kernels that Python calls to step one pinned state, or many."""

import numpy as np
from numpy.typing import NDArray

from commgym._common.arrays import Bools, Floats, Longs, Singles
from commgym._common.jit import inline, lean_kernel, unsigned
from commgym._common.pinning import unpinner
from commgym._common.prefetch import prefetch
from commgym.envs.moves.features import AVAILABLE, observe
from commgym.envs.moves.state import MoveState, play_row
from commgym.partitions.objectives.terms import has_terms
from commgym.partitions.offers import STAY, coming_unit, offered_unit

unpin_state = unpinner(MoveState)

OBSERVE_ONLY = -1  # in place of a row
ROUND_OVER = -1  # in place of a layout

# For each state: its pin, row, observation, reward, modularity, whether it is due, and its mask.
# A plain tuple, because Numba is slower to find a named one's type on every call.
Batch = tuple[Longs, Longs, Singles, Floats, Floats, Bools, NDArray[np.int8]]


@lean_kernel
def step_state(pin: Longs, row: int, out: Singles) -> tuple[float, float, int, int]:
    """Returns the reward, the modularity, the gains evaluated for the new offer, and that offer's layout.

    The layout is twice the communities listed, plus 1 if the unit may leave alone. It is ROUND_OVER if there
    is no offer, and then `out` is not written.
    """
    state = unpin_state(pin)
    reward = play_row(state, row) if row != OBSERVE_ONLY and state.round.cursor[0].waiting > 0 else 0.0
    evaluations, layout, rows = 0, ROUND_OVER, state.round.rows
    if state.round.cursor[0].waiting > 0:
        evaluations, layout = observe(state, out), int(rows[len(rows) - 1].available)
        for listed in range(1, len(rows) - 1):
            layout += 2 * rows[listed].available
    terms = state.round.partition.terms
    if has_terms(terms) and terms.sums[0].fault.nodes:
        layout = ROUND_OVER  # so that Python looks, and raises the error
    return reward, state.round.partition.totals[0].modularity, evaluations, layout


@lean_kernel
def step_states(batch: Batch, first: int, end: int) -> None:
    """Step the states that are not `due` for Python's attention, and mark those whose round ends."""
    pins, rows, out, rewards, modularity, due, masks = batch
    for copy in range(first, end):
        if copy + 4 < end:
            _prefetch_after(pins, rows, copy)
        if not due[copy]:
            rewards[copy], modularity[copy], _, layout = step_state(pins[copy], rows[copy], out[copy])
            due[copy] = layout == ROUND_OVER
            for row in range(masks.shape[1]):
                masks[copy, row] = out[copy, row, AVAILABLE] == 1


@inline
def _prefetch_after(pins: Longs, rows: Longs, copy: int) -> None:
    """Hundreds of states overflow the caches. Each stage loads what the next needs to find its addresses."""
    state = unpin_state(pins[copy + 4])
    prefetch(state.tracker.kind, 0)
    prefetch(state.round.cursor, 0)
    prefetch(state.round.partition.totals, 0)
    for row in range(0, len(state.round.rows), 2):
        prefetch(state.round.rows, row)

    round_ = unpin_state(pins[copy + 3]).round
    prefetch(round_.queue, round_.cursor[0].head + 1)
    prefetch(round_.partition.free, round_.partition.totals[0].free_count)
    prefetch(round_.partition.communities, round_.rows[STAY].community)
    prefetch(round_.partition.communities, round_.rows[rows[copy + 3]].community)

    round_ = unpin_state(pins[copy + 2]).round
    graph, labels, unit = round_.graph, round_.partition.labels, coming_unit(round_, 1)
    prefetch(round_.queued, offered_unit(round_))
    prefetch(labels, offered_unit(round_))
    prefetch(labels, unit)
    for edge in range(np.uint64(graph.offsets[unit]), np.uint64(graph.offsets[unit + 1])):
        prefetch(labels, graph.neighbours[edge])

    round_ = unpin_state(pins[copy + 1]).round
    graph, unit = round_.graph, coming_unit(round_, 1)
    for edge in range(np.uint64(graph.offsets[unit]), np.uint64(graph.offsets[unit + 1])):
        community = round_.partition.labels[unsigned(graph.neighbours[edge])]
        prefetch(round_.partition.communities, community)
