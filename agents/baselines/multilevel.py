"""The `multilevel` agent."""

from dataclasses import dataclass
from typing import Any

from commgym.agents.baselines.greedy import Greedy
from commgym.agents.meter import Meter
from commgym.envs.moves.node_move import NodeMoveEnv
from commgym.partitions.playing import play_multilevel


@dataclass(kw_only=True)
class Multilevel(Greedy):
    """Best moves of nodes and then of ever larger blocks, as in the Leiden method."""

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        return "commgym/MultilevelMove-v0", super().environment(budgeted)[1]

    def play(self, env: NodeMoveEnv, meter: Meter) -> None:
        play_multilevel(env.traversal, meter)
