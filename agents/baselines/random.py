"""The `random` agent."""

from dataclasses import dataclass

from commgym._common.jit import lean_kernel
from commgym.agents.baselines.local_search import LocalSearch, draw_row
from commgym.partitions.offers import Round, make_offer, take_row
from commgym.partitions.random import RandomState


@lean_kernel
def _choose(round_: Round, rule: RandomState, budget_left: float) -> int:
    return draw_row(round_, rule, 0.0)


@lean_kernel
def _roll(round_: Round, rule: RandomState, budget_left: float, allowance: int) -> int:
    evaluations = 0
    while round_.cursor[0].waiting > 0 and evaluations < allowance:
        evaluations += make_offer(round_)
        take_row(round_, _choose(round_, rule, budget_left))
    return evaluations


@dataclass(kw_only=True)
class Random(LocalSearch):
    """Each node takes any available action."""

    _choose, _roll = _choose, _roll

    def _new_rule(self, node_count: int, random: RandomState) -> RandomState:
        return random
