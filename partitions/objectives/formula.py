"""The form that every objective takes: a term for each community, and one for the whole. Higher is better."""

from collections.abc import Callable
from typing import NamedTuple

from commgym.graphs.snapshot import Snapshot

Term = Callable[[float, float, float, float, float], float]


class Formula(NamedTuple):
    """`term` and `whole` are compiled. Neither is called for an empty community or a graph without edges.

    Attributes:
        term: of a community's inner weight, volume and nodes, the graph's total weight, and the resolution.
        whole: of the weight inside all communities, their number, all nodes, the total and the resolution.
        constant: the part that no partition changes.
    """

    name: str
    term: Term
    whole: Term | None = None
    constant: Callable[[Snapshot], float] | None = None
    has_resolution: bool = False
