"""igraph's methods."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from commgym._common.checks import check_integer, require
from commgym.agents.peers.base import LIBRARY_SETTINGS, Peer, draw_seed
from commgym.agents.walk.dendrogram import Dendrogram
from commgym.graphs.snapshot import Snapshot, edge_list
from commgym.partitions.objectives.objective import Objective


@dataclass(kw_only=True)
class IgraphLouvain(Peer):
    """igraph's Louvain method."""

    library = "igraph"

    def _partition(self, graph: Snapshot, objective: Objective) -> ArrayLike:
        converted = to_igraph(graph)
        with _seeded_igraph(self.rng):
            return np.array(
                converted.community_multilevel("weight", resolution=objective.resolution).membership
            )


@dataclass(kw_only=True)
class IgraphLeiden(Peer):
    """igraph's Leiden method, on modularity or CPM."""

    library = "igraph"
    objectives = ("modularity", "cpm")

    iterations: int = 2

    def __post_init__(self) -> None:
        check_integer("iterations", self.iterations, 1, 2**31 - 1)

    def _partition(self, graph: Snapshot, objective: Objective) -> ArrayLike:
        converted = to_igraph(graph)
        # Given, so that self-loops count in every version.
        node_weights = graph.strength.tolist() if objective.is_modularity else None
        with _seeded_igraph(self.rng):
            found = converted.community_leiden(
                "modularity" if objective.is_modularity else "CPM",
                "weight",
                resolution=objective.resolution,
                n_iterations=self.iterations,
                node_weights=node_weights,
            )
        return np.array(found.membership)


@dataclass(kw_only=True)
class IgraphInfomap(Peer):
    """igraph's Infomap, which shortens the two-level map equation."""

    library = "igraph"
    objectives = ("map-equation",)

    trials: int = 10  # the shortest code of this many runs is kept

    def __post_init__(self) -> None:
        check_integer("trials", self.trials, 1, 2**31 - 1)

    def _partition(self, graph: Snapshot, objective: Objective) -> ArrayLike:
        converted = to_igraph(graph)
        with _seeded_igraph(self.rng):
            found = converted.community_infomap("weight", trials=self.trials)
        # Where one module is best, Infomap puts into it even the nodes that the walk never leaves.
        alone = np.diff(graph.offsets) == 0
        return np.where(alone, len(alone) + np.arange(len(alone)), found.membership)


@dataclass(kw_only=True)
class IgraphWalktrap(Peer):
    """igraph's Walktrap, cut at the best modularity."""

    library = "igraph"

    length: int = 4  # the steps of a walk

    def __post_init__(self) -> None:
        check_integer("length", self.length, 1, 1000)

    def _partition(self, graph: Snapshot, objective: Objective) -> ArrayLike:
        merges = to_igraph(graph).community_walktrap("weight", self.length).merges
        # igraph's own cut knows no resolution.
        return Dendrogram(graph, np.array(merges, np.int64)).cut_at_best(objective.resolution)


def to_igraph(snapshot: Snapshot) -> Any:
    """An igraph graph with a `weight` on every edge. Nodes keep their numbers; absent ones are isolated."""
    sources, targets, weights = edge_list(snapshot)
    edges = zip(sources.tolist(), targets.tolist(), strict=True)
    graph = require("igraph", "peers").Graph(len(snapshot.present), list(edges))
    graph.es["weight"] = weights.tolist()
    return graph


@contextmanager
def _seeded_igraph(rng: np.random.Generator) -> Iterator[None]:
    import igraph

    with LIBRARY_SETTINGS:
        igraph.set_random_number_generator(random.Random(draw_seed(rng)))
        try:
            yield
        finally:
            igraph.set_random_number_generator(random)  # its default; it cannot say which one was in use
