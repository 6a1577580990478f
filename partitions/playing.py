"""Playing a traversal in compiled code, in pieces that a budget allows."""

from collections.abc import Callable
from typing import Protocol

from commgym._common.arrays import Ints
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.offers import Round, climb
from commgym.partitions.random import RandomState
from commgym.partitions.state import singletons
from commgym.partitions.traversal import CHUNK, Traversal


class Budget(Protocol):
    """What this layer needs of an agent's Meter."""

    @property
    def exhausted(self) -> bool: ...
    def allowance(self) -> int: ...
    def spend(self, evaluations: int, modularity: float | None = None) -> None: ...
    def charge(self, evaluations: int, value: float | None = None) -> None: ...
    def mark(self, mark: str) -> None: ...


class Unlimited:
    exhausted = False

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

    `scored` says that the traversal is on the snapshot itself, so that its modularity belongs on the curve.
    """
    while True:
        meter.spend(roll(traversal.round, meter.allowance()))
        meter.spend(0, traversal.modularity if scored else None)
        if meter.exhausted:
            return traversal.cut_short()
        if traversal.round_over:
            if not traversal.advance():
                return
            meter.spend(traversal.block_evaluations)


def optimise(
    graph: Snapshot,
    random: RandomState,
    *,
    resolution: float,
    sweeps: int,
    meter: Budget = UNLIMITED,
    scored: bool = False,
) -> Ints:
    """The labels that a greedy multilevel traversal finds from singletons."""
    traversal = Traversal(
        graph, singletons(graph), random, resolution=resolution, sweeps=sweeps, multilevel=True
    )
    play_traversal(traversal, meter, climb, scored)
    return traversal.labels
