"""The colours of all pictures."""

import numpy as np
from numpy.typing import ArrayLike

from commgym._common.arrays import Floats

INK = "#22272e"
MUTED = "#6b7480"
GREY = (0.76, 0.78, 0.81)  # for nodes without a community worth a colour

_FIRST = (
    "3b7dd8 f28a2e 35a867 e0474c 9467d0 22b5c4 f0c330 ee7fb8 96643c 9cc940 27457f a82a6a "
    "1d6f5f ffb08a 93bdf5 7f7f1f c9a6ee 7fdcb4 a8350f 5b2c94"
)


def community_colours(labels: ArrayLike) -> Floats:
    """An RGB row for each label. It depends on the label alone, so it stays the same from frame to frame."""
    from matplotlib.colors import hsv_to_rgb

    numbers = np.asarray(labels).astype(np.int64) % 1_000_003
    first = np.frombuffer(bytes.fromhex(_FIRST), np.uint8).reshape(-1, 3) / 255
    # Irrational steps spread any run of numbers evenly over hue, saturation and brightness.
    spread = numbers[:, None] * np.array([0.618034, 0.414214, 0.732051]) % 1
    later = hsv_to_rgb(np.array([0, 0.45, 0.62]) + spread * np.array([1, 0.4, 0.33]))
    return np.where((numbers < len(first))[:, None], first[numbers % len(first)], later)
