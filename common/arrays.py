"""Names for the array types that kernels are compiled for."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Bools = NDArray[np.bool_]
Records = NDArray[Any]


def record_type(fields: list[tuple[str, Any]], align: bool = False) -> np.dtype[Any]:
    """A type whose fields read as attributes, in a kernel and also when it runs as Python."""
    assert not any(hasattr(np.void, name) for name, _ in fields), "numpy's own attribute would hide a field"
    return np.dtype((np.record, np.dtype(fields, align=align)))
