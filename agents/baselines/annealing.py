"""The `annealing` agent."""

from dataclasses import dataclass
from typing import NamedTuple

from commgym._common.checks import check_number
from commgym._common.jit import lean_kernel
from commgym.agents.baselines.local_search import LocalSearch, draw_row, edge_gain
from commgym.partitions.offers import Round, best_row, make_offer, take_row, time_left
from commgym.partitions.random import RandomState


class Cooling(NamedTuple):
    temperature: float  # at the start, in edges of the mean weight
    polish: float  # the share of the time, at the end, that is played greedily
    random: RandomState


@lean_kernel
def _choose(round_: Round, rule: Cooling, budget_left: float) -> int:
    warmth = min(time_left(round_), budget_left) - rule.polish
    if warmth <= 0 or rule.temperature == 0 or len(round_.graph.weights) == 0:
        return best_row(round_)
    return draw_row(round_, rule.random, (1 - rule.polish) / (rule.temperature * warmth * edge_gain(round_)))


@lean_kernel
def _roll(round_: Round, rule: Cooling, budget_left: float, allowance: int) -> int:
    evaluations = 0
    while round_.cursor[0].waiting > 0 and evaluations < allowance:
        evaluations += make_offer(round_)
        take_row(round_, _choose(round_, rule, budget_left))
    return evaluations


@dataclass(kw_only=True)
class Annealing(LocalSearch):
    """Each node draws a move with a chance that grows with its gain, as the temperature falls."""

    temperature: float = 1.0
    polish: float = 0.0

    _choose, _roll = _choose, _roll

    def __post_init__(self) -> None:
        check_number("temperature", self.temperature)
        check_number("polish", self.polish, 0, 1)

    def _new_rule(self, node_count: int, random: RandomState) -> Cooling:
        return Cooling(float(self.temperature), float(self.polish), random)
