"""Counting what an agent spends, against a budget if there is one."""

import math
from collections.abc import Callable
from typing import NamedTuple

from commgym._common.checks import check_choice, check_integer, check_positive
from commgym._common.jit import working_clock
from commgym.partitions.traversal import CHUNK

# Why a result may not be comparable with others.
MARKS = {
    "uncounted": "worked on the graph without counting its evaluations",
    "over-budget": "passed its budget by more than a tenth",
    "truth": "read the ground truth, or was paid a reward that uses it",
    "future": "read a snapshot before it had arrived",
}
_GRACE = 1.1


class CurvePoint(NamedTuple):
    snapshot: int
    evaluations: int  # since the run began
    seconds: float
    modularity: float  # the objective's best value so far on this snapshot


class Meter:
    """Counts gain evaluations and seconds. Each snapshot gets an equal share of what the budget has left.

    An agent loops until `exhausted`, or until its own end if the meter is not `limited`.
    """

    _best: float

    def __init__(self, snapshots: int, evaluations: int | None = None, seconds: float | None = None) -> None:
        self.limited = evaluations is not None or seconds is not None
        self.evaluation_budget = (
            math.inf if evaluations is None else check_integer("max_evaluations", evaluations, 1)
        )
        self._second_budget = math.inf if seconds is None else check_positive("max_seconds", seconds)
        self._snapshots = snapshots
        self._start = working_clock()
        self.evaluations = self.own_evaluations = 0
        self.counts_already: Callable[[int], bool] = _never  # a run puts its environment's here
        self._may_repeat = True
        self._marks: set[str] = set()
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
        return self.limited and self.progress >= 1.0

    @property
    def headroom(self) -> float:
        """The evaluations that the run may still spend without being marked as over its budget."""
        return _GRACE * self.evaluation_budget - self.evaluations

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
        """Count an agent's own evaluations, and note the objective's value that they led to.

        The environment charges for its steps by itself. So reporting the rows of a standing offer, with the
        value, adds nothing.
        """
        if not evaluations >= 0:
            raise ValueError(f"an agent cannot spend {evaluations!r} evaluations")
        if (
            evaluations
            and modularity is not None
            and self._may_repeat
            and self.counts_already(int(evaluations))
        ):
            self._may_repeat = False
            return
        self.own_evaluations += int(evaluations)
        self._count(int(evaluations), modularity)

    def charge(self, evaluations: int, value: float | None = None) -> None:
        """For environments: count the evaluations of a step, and note the value that it led to."""
        self._may_repeat = True
        self._count(int(evaluations), value)

    def mark(self, mark: str) -> None:
        """Note one of MARKS for the result."""
        self._marks.add(check_choice("mark", mark, MARKS))

    @property
    def marks(self) -> tuple[str, ...]:
        overdrawn = (
            max(self.evaluations / self.evaluation_budget, self.seconds / self._second_budget) > _GRACE
        )
        return tuple(mark for mark in MARKS if mark in self._marks or (mark == "over-budget" and overdrawn))

    def __deepcopy__(self, memo: object) -> "Meter":
        return self  # steps on a copy of the environment are work too

    def _count(self, evaluations: int, value: float | None) -> None:
        self.evaluations += evaluations
        if value is not None and value > self._best:
            self._best = value
            self.curve.append(CurvePoint(self._snapshot, self.evaluations, self.seconds, float(value)))

    def begin_snapshot(self, snapshot: int) -> None:
        self._snapshot, self._best = snapshot, -math.inf
        self._first_evaluation, self._first_second = self.evaluations, self.seconds
        shares = self._snapshots - snapshot
        self._evaluation_share = max((self.evaluation_budget - self.evaluations) / shares, 1)
        self._second_share = max((self._second_budget - self._first_second) / shares, 1e-9)


def _never(evaluations: int) -> bool:
    return False
