"""What the rules that play NodeMove in compiled code share."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from commgym._common.jit import inline
from commgym.agents.base import Agent
from commgym.agents.baselines.greedy import sweep_options
from commgym.agents.meter import Meter
from commgym.envs.moves.node_move import NodeMoveEnv
from commgym.partitions.offers import STAY, Round, best_row
from commgym.partitions.playing import play_traversal
from commgym.partitions.random import RandomState, random_state, uniform
from commgym.partitions.state import gain_scale


@dataclass(kw_only=True)
class LocalSearch(Agent):
    """A subclass has two kernels, which take a round, its `_rule` and the share of the budget that is left.

    `_choose` returns a row of the current offer. `_roll` also takes an allowance of evaluations, plays the
    round up to it, and returns those spent.
    """

    _choose: ClassVar[Callable[[Round, Any, float], int]]
    _roll: ClassVar[Callable[[Round, Any, float, int], int]]

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        return "commgym/NodeMove-v0", sweep_options(budgeted)

    def start(self, env: NodeMoveEnv, rng: np.random.Generator) -> None:
        self._rule = self._new_rule(len(env.network.nodes), random_state(rng))

    def act(self, env: NodeMoveEnv) -> int:
        """The action that `play` would take next, for stepping the environment from Python."""
        return type(self)._choose(env.traversal.round, self._rule, 1.0)

    def play(self, env: NodeMoveEnv, meter: Meter) -> None:
        def roll(round_: Round, allowance: int) -> int:
            return type(self)._roll(round_, self._rule, 1 - meter.progress, allowance)

        play_traversal(env.traversal, meter, roll)

    @abstractmethod
    def _new_rule(self, node_count: int, random: RandomState) -> Any:
        """The parameters and state that the kernels take."""


@inline
def edge_gain(round_: Round) -> float:
    """The gain of bringing an edge of the mean weight inside a community. The graph must have edges."""
    return (
        2.0
        / len(round_.graph.weights)
        * (round_.graph.volume / gain_scale(round_.graph, round_.partition.terms))
    )


@inline
def draw_row(round_: Round, random: RandomState, coldness: float) -> int:
    """Draw an available row with a chance in proportion to exp(coldness x gain)."""
    rows = round_.rows
    top, total, chosen = rows[best_row(round_)].gain, 0.0, STAY
    for row in range(len(rows)):
        if rows[row].available:
            weight = math.exp(coldness * min(rows[row].gain - top, 0.0))
            total += weight
            if uniform(random) * total < weight:
                chosen = row
    return chosen
