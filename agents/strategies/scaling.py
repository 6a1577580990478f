"""Bringing rewards to the range from 0 to 1, which the strategies' defaults expect them to fill."""

from collections import deque


class RecentRange:
    """Maps the lowest of the last `window` rewards to 0 and the highest to 1."""

    def __init__(self, window: int) -> None:
        self._recent: deque[float] = deque(maxlen=window)

    def __call__(self, reward: float) -> float:
        self._recent.append(reward)
        low, high = min(self._recent), max(self._recent)
        return scaled(reward, low, high) if low < high else 0.5


def scaled(reward: float, low: float, high: float) -> float:
    return min(max((reward - low) / (high - low), 0.0), 1.0)
