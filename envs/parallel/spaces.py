"""A space for arrays whose size follows the graph."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import DTypeLike, NDArray

_SAMPLED_LENGTH = 8


class VariableBox(gym.Space[NDArray[Any]]):
    """Like `Box`, but an axis given as None has any length.

    Gymnasium's `Sequence` and `Graph` check their elements one by one in Python, which takes seconds.
    """

    def __init__(self, low: float, high: float, axes: tuple[int | None, ...], dtype: DTypeLike) -> None:
        super().__init__(None, np.dtype(dtype).type)
        self.low, self.high, self.axes = low, high, axes

    @property
    def is_np_flattenable(self) -> bool:
        return False

    def sample(self, mask: None = None, probability: None = None) -> NDArray[Any]:
        shape = tuple(_SAMPLED_LENGTH if length is None else length for length in self.axes)
        return gym.spaces.Box(self.low, self.high, shape, self.dtype, self.np_random).sample()  # type: ignore[arg-type]

    def contains(self, x: Any) -> bool:
        return (
            isinstance(x, np.ndarray)
            and x.dtype == self.dtype
            and x.ndim == len(self.axes)
            and all(wanted in (None, length) for wanted, length in zip(self.axes, x.shape, strict=True))
            and bool(x.size == 0 or self.low <= x.min() <= x.max() <= self.high)
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, VariableBox) and repr(self) == repr(other)

    def __repr__(self) -> str:
        return f"VariableBox({self.low}, {self.high}, {self.axes}, {self.dtype})"
