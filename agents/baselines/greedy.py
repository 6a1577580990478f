"""The `greedy` agent."""

from dataclasses import dataclass
from typing import Any

from commgym._common.jit import lean_kernel
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.envs.moves.node_move import MOST_SWEEPS, NodeMoveEnv
from commgym.partitions.offers import Round, best_row, climb
from commgym.partitions.playing import play_traversal


def sweep_options(budgeted: bool) -> dict[str, Any]:
    """Options for a player that ignores the observation. A budget takes the place of the default sweeps."""
    return {"memory": None, "sweeps": MOST_SWEEPS} if budgeted else {"memory": None}


@dataclass(kw_only=True)
class Greedy(Agent):
    """Each node takes its best move."""

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        return "commgym/NodeMove-v0", sweep_options(budgeted) | {"candidates": 1}

    def act(self, env: NodeMoveEnv) -> int:
        """The action that `play` would take next, for stepping the environment from Python."""
        return _best_row(env.traversal.round)

    def play(self, env: NodeMoveEnv, meter: Meter) -> None:
        play_traversal(env.traversal, meter, climb)


@lean_kernel
def _best_row(round_: Round) -> int:
    return best_row(round_)
