"""Playing a traversal in compiled code, in pieces that a budget allows."""

import operator
from collections.abc import Callable
from typing import Protocol

import numpy as np

from commgym._common.arrays import Ints
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.offers import Round, climb
from commgym.partitions.random import RandomState
from commgym.partitions.state import TIE, singletons
from commgym.partitions.traversal import CHUNK, Traversal


class Budget(Protocol):
    """What this layer needs of an agent's Meter."""

    limited: bool

    @property
    def exhausted(self) -> bool: ...
    def allowance(self) -> int: ...
    def spend(self, evaluations: int, modularity: float | None = None) -> None: ...
    def charge(self, evaluations: int, value: float | None = None) -> None: ...
    def mark(self, mark: str) -> None: ...


class Unlimited:
    limited = exhausted = False

    def allowance(self) -> int:
        return CHUNK

    def spend(self, evaluations: int, modularity: float | None = None) -> None:
        pass

    charge = spend

    def mark(self, mark: str) -> None:
        pass

    def __reduce__(self) -> str:
        return "UNLIMITED"  # copies of an environment keep the one instance


UNLIMITED: Budget = Unlimited()


def play_traversal(
    traversal: Traversal, meter: Budget, roll: Callable[[Round, int], int], scored: bool = True
) -> None:
    """Play to the end of the traversal or the budget. `roll` plays a round up to an allowance.

    `scored` says that the traversal is on the snapshot itself, so that its value belongs on the curve.
    """
    while True:
        play_round(traversal, meter, roll, scored)
        if meter.exhausted:
            return traversal.cut_short()
        if traversal.last_round:
            return
        # Without a budget to look at, best moves need not return to Python between rounds.
        in_bulk = roll is climb and not meter.limited
        meter.spend(traversal.climb_on((meter.allowance() if scored else CHUNK) if in_bulk else 0))


def play_round(
    traversal: Traversal, meter: Budget, roll: Callable[[Round, int], int], scored: bool = True
) -> None:
    """As `play_traversal`, to the end of the standing round."""
    while True:
        meter.spend(roll(traversal.round, meter.allowance() if scored or meter.limited else CHUNK))
        value = traversal.value  # also where a user's objective that returned no number is noticed
        if scored:
            meter.spend(0, value)
        if traversal.round_over or meter.exhausted:
            return


def optimise(
    graph: Snapshot,
    random: RandomState,
    *,
    objective: Objective | float = 1.0,
    sweeps: int,
    meter: Budget = UNLIMITED,
    scored: bool = False,
) -> Ints:
    """The labels that a greedy multilevel traversal finds from singletons."""
    traversal = Traversal(
        graph,
        singletons(graph),
        random,
        objective=objective,
        sweeps=sweeps,
        multilevel=True,
    )
    play_multilevel(traversal, meter, scored)
    return traversal.labels


def play_multilevel(traversal: Traversal, meter: Budget, scored: bool = True) -> None:
    """Play a new traversal greedily, from the best start if its objective has a term for the whole."""
    if traversal.objective.formula.whole is not None and traversal.round.graph.volume:
        traversal.restart(_best_start(traversal, meter))
    play_traversal(traversal, meter, climb, scored)


def _best_start(traversal: Traversal, meter: Budget) -> Ints:
    """A term for the whole puts barriers between scales, which single moves do not cross.

    So sweep once from the standing labels, from one community, and from modularity's communities at rising
    and falling resolutions for as long as that helps.
    """
    graph, random, objective = traversal.round.graph, traversal.round.random, traversal.objective
    found = [(traversal.value, traversal.labels)]

    def sweep_from(labels: Ints) -> float:
        trial = Traversal(graph, labels, random, objective=objective, sweeps=1, multilevel=True)
        play_traversal(trial, meter, climb, scored=False)
        found.append((trial.value, trial.labels))
        return trial.value

    def sweep_at(resolution: float) -> float:
        return sweep_from(optimise(graph, random, objective=resolution, sweeps=1, meter=meter))

    sweep_from(np.zeros(len(graph.present), np.int32))
    sweep_from(traversal.labels)
    at_one = sweep_at(1.0)
    for factor in 2.0, 0.5:
        resolution, last = factor, at_one
        while not meter.exhausted and (value := sweep_at(resolution)) > last + TIE * abs(last):
            resolution, last = resolution * factor, value
    return max(found, key=operator.itemgetter(0))[1]
