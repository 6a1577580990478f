"""The `multilevel` agent."""

from dataclasses import dataclass
from typing import Any

from commgym.agents.baselines.greedy import Greedy


@dataclass(kw_only=True)
class Multilevel(Greedy):
    """Best moves of nodes and then of ever larger blocks, as in the Leiden method."""

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        return "commgym/MultilevelMove-v0", super().environment(budgeted)[1]
