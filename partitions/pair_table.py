"""A hash table from pairs of numbers to numbers, in two flat arrays.

Numba's own dictionary needs reference counting, and can be neither pinned nor pickled.
"""

from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Ints, Longs
from commgym._common.jit import inline

_EMPTY = -1


class Table(NamedTuple):
    keys: Longs
    values: Ints  # 0 for a pair that is new


def new_table(most_pairs: int) -> Table:
    slots = 2 << (most_pairs * 3 // 4 + 1).bit_length()  # at most two thirds full
    return Table(np.full(slots, _EMPTY, np.int64), np.zeros(slots, np.int32))


@inline
def claim_slot(table: Table, first: int, second: int) -> int:
    """Where the pair's value is, adding the pair if it is new. Valid until a slot is released."""
    key, mask = (np.int64(first) << 32) + second, len(table.keys) - 1
    slot = _home(int(key), mask)
    while table.keys[slot] != key and table.keys[slot] != _EMPTY:
        slot = (slot + 1) & mask
    table.keys[slot] = key
    return slot


@inline
def release_slot(table: Table, slot: int) -> None:
    """Later keys close the gap, so that every key stays reachable from its home."""
    keys, values, mask = table.keys, table.values, len(table.keys) - 1
    later = (slot + 1) & mask
    while keys[later] != _EMPTY:
        if (later - _home(keys[later], mask)) & mask >= (later - slot) & mask:
            keys[slot], values[slot] = keys[later], values[later]
            slot = later
        later = (later + 1) & mask
    keys[slot], values[slot] = _EMPTY, 0


@inline
def _home(key: int, mask: int) -> int:
    return int((np.int64(key) * 0x2545F4914F6CDD1D) >> 32) & mask
