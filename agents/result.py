"""What a run found."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from commgym._common.arrays import Floats, Ints
from commgym.agents.meter import CurvePoint
from commgym.graphs.network import Network
from commgym.partitions.scores import ami, nmi


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The partitions that one agent found on one network.

    Attributes:
        labels: snapshots x nodes, in the order of `nodes`; -1 where a node is absent. A community keeps its
            number from one snapshot to the next.
        modularities: the modularity on each snapshot.
        seconds: wall time, without compiling.
        evaluations: the gains computed; 0 for an outside method, whose work cannot be counted.
        curve: each new best value of the objective on a snapshot, with what had been spent by then.
        details: whatever else the agent reports.
        marks: why the run may not be comparable with others: "uncounted", "over-budget", "truth", "future".
        objectives: the objective's value on each snapshot.
    """

    network: Network
    labels: Ints
    modularities: Floats
    seconds: float
    evaluations: int
    curve: list[CurvePoint]
    details: dict[str, Any]
    marks: tuple[str, ...] = ()
    objectives: Floats | None = None

    @property
    def nodes(self) -> list[Hashable]:
        return self.network.nodes

    @property
    def modularity(self) -> float:
        """The mean over snapshots."""
        return float(self.modularities.mean())

    @property
    def objective(self) -> float:
        """The objective's mean over snapshots. Higher is better, so a code length has a minus sign."""
        return self.modularity if self.objectives is None else float(self.objectives.mean())

    @property
    def ami(self) -> float | None:
        """The mean over the snapshots that have ground truth, or None if none has. About 0 by chance."""
        return self._against_truth(ami)

    @property
    def nmi(self) -> float | None:
        """As `ami`, but not adjusted for chance, so that many small communities score well."""
        return self._against_truth(nmi)

    @property
    def communities(self) -> list[set[Hashable]]:
        """The last snapshot's communities, largest first, as networkx expects them."""
        return self.communities_at(-1)

    def communities_at(self, snapshot: int) -> list[set[Hashable]]:
        members: dict[int, set[Hashable]] = {}
        for node, label in zip(self.nodes, self.labels[snapshot].tolist(), strict=True):
            if label >= 0:
                members.setdefault(label, set()).add(node)
        return sorted(members.values(), key=len, reverse=True)

    def _against_truth(self, score: Callable[[Ints, Ints], float]) -> float | None:
        if self.network.truth is None:
            return None
        scores = np.array([score(*pair) for pair in zip(self.labels, self.network.truth, strict=True)])
        return None if np.isnan(scores).all() else float(np.nanmean(scores))

    def __repr__(self) -> str:
        return f"<Result on {self.network.name}: modularity {self.modularity:.4f}>"
