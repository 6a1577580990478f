"""What goes to a worker, and what comes back."""

from collections.abc import Mapping
from typing import NamedTuple

from commgym.evaluate.running.payloads import Packed, PayloadKey


class RunRequest(NamedTuple):
    """All that a run needs but its seed."""

    setup: str  # the key under which the store keeps its runs
    graph: PayloadKey
    agent: Packed
    settings: dict[str, Packed]
    blind: bool
    max_evaluations: int | None
    max_seconds: float | None
    optimum: float | None
    timeout: float | None
    family: str  # agents of one family share kernels
    warm_up: str  # recipes that one warm-up serves have the same

    @property
    def digests(self) -> list[str]:
        packed = [self.agent, *self.settings.values()]
        return [self.graph.digest, *(digest for each in packed for digest in each.digests)]


Run = tuple[RunRequest, int]


class Outcome(NamedTuple):
    setup: str
    seed: int
    scores: Mapping[str, float]
    arrays: bytes | None = None  # labels, curve and scores by snapshot, from `pack_arrays`
    versions: str | None = None
    error: str | None = None
    timeout: float | None = None  # the limit that it passed
    marks: str | None = None  # those of the Result, joined by commas
