"""Lending half of a vector environment's states to a second thread, while steps follow each other closely.

Waking a thread takes as long as half a step, so the helper spins between steps, and ends when none comes. The
caller takes back any half that the helper has not begun. Either way, each state is stepped by the same code.
"""

import threading
import time
from typing import Any

import numba
import numpy as np

from commgym._common.arrays import Longs
from commgym._common.atomics import moved_to, read_flag, swap_flag
from commgym._common.jit import INTERPRETED, lean_kernel
from commgym.envs.moves.stepping import Batch, step_states

_LEAST_COPIES = 64  # fewer are stepped sooner than they are handed over
_IDLE, _POSTED, _TAKEN = range(3)  # the mailbox's first word; the addresses of a step's arrays follow
_PATIENCE = 1_000_000  # looks at the mailbox before the helper gives up: a few tenths of a millisecond
_CLOSE = 150e-6  # seconds between steps; a caller that takes longer would gain little
_STREAK = 32  # close steps in a row that are worth a thread
_REST = 100  # steps without a helper for each _PATIENCE of waiting on one, as when cores are scarce


class TwoThreadStepper:
    """Stands in for `step_states`. States from `half` on must share no scratch space with those before."""

    def __init__(self, states: int) -> None:
        self.half = states // 2
        self._worthwhile = states >= _LEAST_COPIES and numba.config.NUMBA_NUM_THREADS > 1 and not INTERPRETED
        self._copies = states
        self._mailbox = np.zeros(8, np.int64)
        self._helper: threading.Thread | None = None
        self._streak = 0  # below 0 while resting
        self._returned = 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        return TwoThreadStepper, (self._copies,)

    def step(self, batch: Batch) -> None:
        if not self._worthwhile:
            step_states(batch, 0, self._copies)
            return
        if self._returned == 0.0:
            _help(self._mailbox, 0, self.half, batch)  # compiles now, and not in the middle of a rollout
        close = time.perf_counter() - self._returned < _CLOSE
        self._streak = self._streak + 1 if close else min(self._streak + 1, 0)
        if self._streak > _STREAK and not (self._helper and self._helper.is_alive()):
            self._helper = threading.Thread(target=_help, args=(self._mailbox, _PATIENCE, self.half, batch))
            self._helper.start()
            self._streak = 0
        looks = _lead(self._mailbox, self._streak >= 0, self.half, batch)
        if looks > _PATIENCE:
            self._streak = -_REST * looks // _PATIENCE
        self._returned = time.perf_counter()


@lean_kernel
def _lead(mailbox: Longs, lend: bool, half: int, batch: Batch) -> int:
    """Returns how often it looked at the mailbox while it waited for the helper."""
    pins, rows, out, rewards, modularity, due, masks = batch
    if lend:
        mailbox[1], mailbox[2], mailbox[3] = pins.ctypes.data, rows.ctypes.data, out.ctypes.data
        mailbox[4], mailbox[5], mailbox[6] = rewards.ctypes.data, modularity.ctypes.data, due.ctypes.data
        mailbox[7] = masks.ctypes.data
        swap_flag(mailbox, _IDLE, _POSTED)
    step_states(batch, numba.int64(0), half)  # a bare 0 would compile `step_states` a second time
    if not lend or swap_flag(mailbox, _POSTED, _IDLE):
        step_states(batch, half, len(pins))
    looks = 0
    while read_flag(mailbox) != _IDLE:
        looks += 1
    return looks


@lean_kernel
def _help(mailbox: Longs, patience: int, half: int, template: Batch) -> None:
    """The template gives only its arrays' types and shapes."""
    pins, rows, out, rewards, modularity, due, masks = template
    looks = 0
    while looks < patience:
        looks += 1
        if read_flag(mailbox) == _POSTED and swap_flag(mailbox, _POSTED, _TAKEN):
            posted = (
                moved_to(pins, mailbox[1]),
                moved_to(rows, mailbox[2]),
                moved_to(out, mailbox[3]),
                moved_to(rewards, mailbox[4]),
                moved_to(modularity, mailbox[5]),
                moved_to(due, mailbox[6]),
                moved_to(masks, mailbox[7]),
            )
            step_states(posted, half, len(pins))
            swap_flag(mailbox, _TAKEN, _IDLE)
            looks = 0
