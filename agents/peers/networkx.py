"""networkx's Louvain method."""

import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from commgym.agents.peers.base import Peer, draw_seed
from commgym.graphs.network import Network
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.state import singletons

_LOUVAIN_SWEEPS = 200  # a level of networkx's Louvain may evaluate as many gains as this many full sweeps


@dataclass(kw_only=True)
class NetworkxLouvain(Peer):
    """networkx's Louvain method, bounded so that it ends on ties."""

    library = "networkx"

    def _partition(self, graph: Snapshot, resolution: float) -> ArrayLike:
        labels = singletons(graph)
        found = bounded_louvain(Network([graph]).to_networkx(), resolution, draw_seed(self.rng))
        for label, community in enumerate(found):
            labels[list(community)] = label
        return labels


def bounded_louvain(graph: Any, resolution: float, seed: int) -> list[set[Any]]:
    """`networkx.community.louvain_communities`, with a limit on the work in each level.

    networkx sweeps until no node moves, and rounding can make both sides of a tie look like a gain.
    """
    import networkx as nx

    rationed = _RationedResolution(resolution)
    levels = nx.community.louvain_partitions(graph, resolution=rationed, seed=seed)
    communities: list[set[Any]] = []
    while True:
        rationed.uses_left = _LOUVAIN_SWEEPS * 2 * (len(graph) + graph.number_of_edges())
        level = next(levels, None)
        if level is None:
            return communities
        communities = level


class _RationedResolution(float):
    """Every gain multiplies by the resolution. Once the ration is used, gains are NaN and no node moves."""

    __slots__ = ("uses_left",)
    uses_left: int

    def __mul__(self, other: float) -> float:
        self.uses_left -= 1
        return self.real * other if self.uses_left >= 0 else math.nan
