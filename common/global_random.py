"""The global random generators, from which other people's code draws. Ours never does."""

import contextlib
import random
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

GlobalRandom = tuple[Any, Any, Any]  # the states of Python's, numpy's, and torch's if it is loaded


def global_random() -> GlobalRandom:
    torch = sys.modules.get("torch")
    return random.getstate(), np.random.get_state(), torch and torch.get_rng_state()  # noqa: NPY002


def set_global_random(states: GlobalRandom) -> None:
    random.setstate(states[0])
    np.random.set_state(states[1])  # noqa: NPY002
    if states[2] is not None:
        sys.modules["torch"].set_rng_state(states[2])


@contextlib.contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed them for the block, and then put back the caller's states."""
    before = global_random()
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)
    try:
        yield
    finally:
        set_global_random(before)
