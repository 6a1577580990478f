"""What goes to a worker, and what comes back."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from commgym.evaluate.running.payloads import PayloadKey


class RunRequest(NamedTuple):
    """All that a run needs but its seed. The agent and any setting may be a PayloadKey."""

    setup: str  # the key under which the store keeps its runs
    graph: PayloadKey
    agent: Any
    settings: dict[str, Any]
    max_evaluations: int | None
    max_seconds: float | None
    optimum: float | None
    timeout: float | None
    family: str  # agents of one family share kernels
    warm_up: str  # recipes that one warm-up serves have the same

    @property
    def digests(self) -> list[str]:
        values = [self.graph, self.agent, *self.settings.values()]
        return [value.digest for value in values if isinstance(value, PayloadKey)]


Run = tuple[RunRequest, int]


class Outcome(NamedTuple):
    setup: str
    seed: int
    scores: Mapping[str, float]
    arrays: bytes | None = None  # labels, curve and scores by snapshot, from `pack_arrays`
    versions: str | None = None
    error: str | None = None
    timeout: float | None = None  # the limit that it passed
