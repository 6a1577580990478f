"""Counting what an agent spends, against a budget if there is one."""

import math
from typing import NamedTuple

from commgym._common.checks import check_integer, check_positive
from commgym._common.jit import working_clock
from commgym.partitions.traversal import CHUNK


class CurvePoint(NamedTuple):
    snapshot: int
    evaluations: int  # since the run began
    seconds: float
    modularity: float  # the best so far on this snapshot


class Meter:
    """Counts gain evaluations and seconds. Each snapshot gets an equal share of what the budget has left.

    An agent loops until `exhausted`, or until its own end if the meter is not `limited`.
    """

    _best: float

    def __init__(self, snapshots: int, evaluations: int | None = None, seconds: float | None = None) -> None:
        self.limited = evaluations is not None or seconds is not None
        self._evaluation_budget = (
            math.inf if evaluations is None else check_integer("max_evaluations", evaluations, 1)
        )
        self._second_budget = math.inf if seconds is None else check_positive("max_seconds", seconds)
        self._snapshots = snapshots
        self._start = working_clock()
        self.evaluations = 0
        self.curve: list[CurvePoint] = []
        self.begin_snapshot(0)

    @property
    def seconds(self) -> float:
        return working_clock() - self._start

    @property
    def progress(self) -> float:
        """How much of this snapshot's share is spent, from 0 to 1. Always 0 without a budget."""
        by_evaluations = (self.evaluations - self._first_evaluation) / self._evaluation_share
        by_seconds = (self.seconds - self._first_second) / self._second_share
        return min(max(by_evaluations, by_seconds), 1.0)

    @property
    def exhausted(self) -> bool:
        return self.progress >= 1.0

    def allowance(self) -> int:
        """The evaluations that the next compiled call should stop at.

        They start few and grow, which spaces the curve evenly on a log scale. Under a budget they stay within
        a hundredth of it, so that a schedule can follow `progress`.
        """
        spent = self.evaluations - self._first_evaluation
        wanted = min(
            max(spent / 2, 1000), CHUNK, self._evaluation_share / 100, self._evaluation_share - spent
        )
        if self._second_share < math.inf:
            rate = spent / max(self.seconds - self._first_second, 1e-9)
            wanted = min(wanted, max(rate * self._second_share / 100, 1000))
        return max(math.ceil(wanted), 1)

    def spend(self, evaluations: int, modularity: float | None = None) -> None:
        """Count evaluations, and note the modularity on the current snapshot that they led to."""
        self.evaluations += int(evaluations)
        if modularity is not None and modularity > self._best:
            self._best = modularity
            self.curve.append(CurvePoint(self._snapshot, self.evaluations, self.seconds, float(modularity)))

    def begin_snapshot(self, snapshot: int) -> None:
        self._snapshot, self._best = snapshot, -math.inf
        self._first_evaluation, self._first_second = self.evaluations, self.seconds
        shares = self._snapshots - snapshot
        self._evaluation_share = max((self._evaluation_budget - self.evaluations) / shares, 1)
        self._second_share = max((self._second_budget - self._first_second) / shares, 1e-9)
