"""The `pull` agent."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from commgym._common.checks import check_number, check_positive
from commgym._common.jit import lean_kernel
from commgym.agents.baselines.local_search import LocalSearch, edge_gain
from commgym.partitions.offers import STAY, Round, best_row, make_offer, offered_unit, take_row, time_left
from commgym.partitions.random import RandomState
from commgym.partitions.state import ALONE

_POLISH = 0.1  # the share of the time, at the end, that is played greedily
_TIE = 1e-9  # edges


class Attraction(NamedTuple):
    strength: float  # the most that a community's size is worth at the start, in edges of the mean weight
    cap: float  # the volume beyond which size earns no more, in units of modularity's resolution limit


@lean_kernel
def _choose(round_: Round, rule: Attraction, budget_left: float) -> int:
    graph, rows = round_.graph, round_.rows
    pull = rule.strength * (min(time_left(round_), budget_left) - _POLISH)
    if pull <= 0 or len(graph.weights) == 0:
        return best_row(round_)
    per_edge, capped = 1 / edge_gain(round_), rule.cap * graph.volume / math.sqrt(len(graph.weights))
    chosen, best = STAY, -math.inf
    for row in range(len(rows)):
        if rows[row].available:
            volume = 0.0
            if rows[row].community != ALONE:
                volume = round_.partition.communities[rows[row].community].volume
                volume -= graph.strength[offered_unit(round_)] * (row == STAY)
            score = rows[row].gain * per_edge + pull * min(volume / capped, 1.0)
            if score > best + _TIE:
                chosen, best = row, score
    return chosen


@lean_kernel
def _roll(round_: Round, rule: Attraction, budget_left: float, allowance: int) -> int:
    evaluations = 0
    while round_.cursor[0].waiting > 0 and evaluations < allowance:
        evaluations += make_offer(round_)
        take_row(round_, _choose(round_, rule, budget_left))
    return evaluations


@dataclass(kw_only=True)
class Pull(LocalSearch):
    """Each node takes its best move, with a capped bonus for large communities that fades with time."""

    strength: float = 4.0
    cap: float = 1.0

    _choose, _roll = _choose, _roll

    def __post_init__(self) -> None:
        check_number("strength", self.strength)
        check_positive("cap", self.cap)

    def _new_rule(self, node_count: int, random: RandomState) -> Attraction:
        return Attraction(float(self.strength), float(self.cap))
