"""Checks of actions. Kernels do not check their indices, so every action passes through here first."""

import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from commgym._common.arrays import Bools, Ints, Longs

SamplingMask = NDArray[np.int8] | tuple[NDArray[np.int8], ...]


def checked_choice(action: Any, count: int) -> int:
    try:
        choice = operator.index(action)
    except TypeError:
        choice = -1
    if not 0 <= choice < count:
        raise ValueError(f"the action must be a whole number from 0 to {count - 1}, not {action!r}")
    return choice


def checked_choices(action: Any, length: int, count: int) -> Longs:
    choices = _whole_numbers(action, (length,)).astype(np.int64)
    _check_range(choices, count)
    return choices


def checked_labels(action: Any, present: Bools, places: int) -> Ints:
    """A label vector with `places` entries, or one per node. Absent nodes' entries are ignored.

    The labels that come back are below the node count, with -1 for absent nodes.
    """
    given = _whole_numbers(action, (places, len(present)))[: len(present)][present]
    _check_range(given, places)
    labels = np.full(len(present), -1, np.int32)
    labels[present] = (
        given if given.max(initial=0) < len(present) else np.unique(given, return_inverse=True)[1]
    )
    return labels


def label_masks(present: Bools, places: int) -> Bools:
    """For a label vector, places x places and flat: an absent node has only the label 0."""
    masks = np.zeros((places, places), np.bool_)
    masks[np.flatnonzero(present)] = masks[:, 0] = True
    return masks.ravel()


def label_sampling_mask(present: Bools, places: int) -> SamplingMask:
    """`label_masks` for `action_space.sample`. Nodes share their rows, to fit large graphs."""
    rows = np.zeros(places, np.int8), np.ones(places, np.int8)
    rows[0][0] = 1
    if np.count_nonzero(present) == places:
        return (rows[1],) * places
    return (*map(rows.__getitem__, present.tolist()), *[rows[0]] * (places - len(present)))


def sampling_mask(masks: Bools, space: Any) -> SamplingMask:
    """Flat masks as `space.sample` takes them: int8, and for a MultiDiscrete one for each part."""
    flat = masks.astype(np.int8)
    return tuple(np.split(flat, np.cumsum(space.nvec)[:-1])) if hasattr(space, "nvec") else flat


def _whole_numbers(action: Any, lengths: tuple[int, ...]) -> Longs:
    numbers = np.asarray(action)
    if numbers.dtype.kind not in "iu" or numbers.ndim != 1 or len(numbers) not in lengths:
        raise ValueError(
            f"the action must be {lengths[0]} whole numbers, not {numbers.dtype} of shape {numbers.shape}"
        )
    return numbers


def _check_range(numbers: Longs, count: int) -> None:
    # argmin and argmax have a fraction of min's and max's overhead.
    if len(numbers) and (numbers[numbers.argmin()] < 0 or numbers[numbers.argmax()] >= count):
        stray = numbers[(numbers < 0) | (numbers >= count)][0]
        raise ValueError(f"the action must hold numbers from 0 to {count - 1}, not {stray}")
