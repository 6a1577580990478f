"""The `tabu` agent."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints
from commgym._common.checks import check_number
from commgym._common.jit import lean_kernel
from commgym.agents.baselines.local_search import LocalSearch, edge_gain
from commgym.partitions.offers import STAY, Round, best_row, make_offer, offered_unit, take_row, time_left
from commgym.partitions.random import RandomState


class TabuList(NamedTuple):
    slack: float  # the loss that is accepted, in edges of the mean weight
    polish: float  # the share of the time, at the end, that is played greedily
    tenure: float
    left: Ints  # the community that each node last left
    barred_offers: Floats  # for how many more of its offers it may not go back


@lean_kernel
def _choose(round_: Round, rule: TabuList, budget_left: float) -> int:
    polishing = min(time_left(round_), budget_left) <= rule.polish
    if polishing or rule.slack == 0 or len(round_.graph.weights) == 0:
        return best_row(round_)
    rows, unit, totals = round_.rows, offered_unit(round_), round_.partition.totals[0]
    rule.barred_offers[unit] -= 1
    chosen, chosen_gain = STAY, -rule.slack * edge_gain(round_)
    for row in range(1, len(rows)):
        barred = rule.barred_offers[unit] >= 0 and rows[row].community == rule.left[unit]
        new_best = totals.value + rows[row].gain > totals.best
        if rows[row].gain > chosen_gain and (new_best or not barred):
            chosen, chosen_gain = row, rows[row].gain
    if chosen != STAY:
        rule.left[unit], rule.barred_offers[unit] = rows[STAY].community, rule.tenure
    return chosen


@lean_kernel
def _roll(round_: Round, rule: TabuList, budget_left: float, allowance: int) -> int:
    evaluations = 0
    while round_.cursor[0].waiting > 0 and evaluations < allowance:
        evaluations += make_offer(round_)
        take_row(round_, _choose(round_, rule, budget_left))
    return evaluations


@dataclass(kw_only=True)
class Tabu(LocalSearch):
    """Each node takes its best move even at a small loss, and may not go straight back."""

    slack: float = 0.6
    tenure: float = 1
    polish: float = 0.1

    _choose, _roll = _choose, _roll

    def __post_init__(self) -> None:
        check_number("slack", self.slack)
        check_number("tenure", self.tenure)
        check_number("polish", self.polish, 0, 1)

    def _new_rule(self, node_count: int, random: RandomState) -> TabuList:
        numbers = float(self.slack), float(self.polish), float(self.tenure)
        return TabuList(*numbers, np.zeros(node_count, np.int32), np.zeros(node_count))
