"""Agents as static methods, for environments that are given one by name."""

from collections.abc import Hashable
from typing import Any

from commgym._common.arrays import Ints
from commgym.agents.registry import find_agent
from commgym.agents.run import run_agent
from commgym.graphs.network import Network
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.matching import renumber
from commgym.partitions.playing import Budget


class StaticMethod:
    """Runs an agent to its own end on one graph. The meter only counts its work."""

    def __init__(self, agent: Any) -> None:
        try:
            self._agent = find_agent(agent)
        except ValueError as error:
            raise ValueError(f"method: {error}") from error

    def __call__(
        self, graph: Snapshot, nodes: list[Hashable], resolution: float, seed: int, meter: Budget
    ) -> Ints:
        result = run_agent(self._agent, Network([graph], nodes), {"resolution": resolution}, seed % 2**31)
        meter.spend(result.evaluations)
        for mark in result.marks:
            meter.mark(mark)
        return renumber(result.labels[0])
