"""Charging a run for the work that an environment has an optimiser do."""

from commgym.partitions.playing import Budget


class Work:
    """A meter on which all that is spent counts as the environment's, and is added up in `evaluations`."""

    def __init__(self, meter: Budget) -> None:
        self._meter, self.limited, self.evaluations = meter, meter.limited, 0

    @property
    def exhausted(self) -> bool:
        return self._meter.exhausted

    def allowance(self) -> int:
        return self._meter.allowance()

    def charge(self, evaluations: int, value: float | None = None) -> None:
        self.evaluations += evaluations
        self._meter.charge(evaluations, value)

    def spend(self, evaluations: int, modularity: float | None = None) -> None:
        self.charge(evaluations, modularity)

    def mark(self, mark: str) -> None:
        self._meter.mark(mark)
