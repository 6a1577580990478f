"""networkx's Louvain method."""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from commgym.agents.peers.base import Peer, draw_seed
from commgym.graphs.network import Network
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.state import singletons

_LOUVAIN_SWEEPS = 200  # a level of networkx's Louvain may evaluate as many gains as this many full sweeps


@dataclass(kw_only=True)
class NetworkxLouvain(Peer):
    """networkx's Louvain method, bounded so that it ends on ties."""

    library = "networkx"

    def _partition(self, graph: Snapshot, objective: Objective) -> ArrayLike:
        labels = singletons(graph)
        found = bounded_louvain(Network([graph]).to_networkx(), objective.resolution, draw_seed(self.rng))
        for label, community in enumerate(found):
            labels[list(community)] = label
        return labels


def bounded_louvain(
    graph: Any, resolution: float, seed: int, max_level: int | None = None, **options: Any
) -> list[set[Any]]:
    """`networkx.community.louvain_communities`, with a limit on the work in each level.

    networkx sweeps until no node moves, and rounding can make both sides of a tie look like a gain.
    """
    import networkx as nx

    _check_that_gains_are_counted(nx.community.louvain_partitions)
    limit = _Limit()
    levels = nx.community.louvain_partitions(
        graph, resolution=_LimitedFactor(resolution, limit), seed=seed, **options
    )
    communities: list[set[Any]] = []
    for _ in itertools.islice(itertools.count(), max_level):
        limit.products_left = _LOUVAIN_SWEEPS * 2 * (len(graph) + graph.number_of_edges())
        level = next(levels, None)
        if level is None:
            break
        communities = level
    return communities


@functools.cache
def _check_that_gains_are_counted(louvain_partitions: Any) -> None:
    """Refuse a networkx whose arithmetic escapes the limit, rather than wait for it for ever."""
    import networkx as nx

    graph, limit = nx.complete_graph(12), _Limit(10**6)
    next(louvain_partitions(graph, resolution=_LimitedFactor(1.0, limit), seed=0))
    if 10**6 - limit.products_left < graph.number_of_edges():  # the first sweep alone has so many gains
        raise ValueError(
            f"the Louvain method of networkx {nx.__version__} cannot be kept from looping on ties; "
            'use the agent "igraph-louvain", or pip install "networkx<=3.7"'
        )


@dataclass(slots=True)
class _Limit:
    products_left: int = 0


class _LimitedFactor(float):
    """The resolution, or a fraction of it, by which every gain multiplies.

    Past the limit its products are NaN, so no node moves.
    """

    __slots__ = ("limit",)
    limit: _Limit

    def __new__(cls, value: float, limit: _Limit) -> "_LimitedFactor":
        factor = super().__new__(cls, value)
        factor.limit = limit
        return factor

    def __mul__(self, other: float) -> float:
        self.limit.products_left -= 1
        return self.real * other if self.limit.products_left >= 0 else math.nan

    __rmul__ = __mul__

    def __truediv__(self, other: float) -> float:
        return _LimitedFactor(self.real / other, self.limit)
