"""Chen and Lu, "A Robust Community Detection in Temporal Networks Based on Random Walks"."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from commgym._common.arrays import Ints, Longs
from commgym._common.checks import check_choice, check_flag, check_integer
from commgym.agents.as_printed import check_as_printed
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.agents.walk.dendrogram import Dendrogram
from commgym.agents.walk.distances import Walk
from commgym.agents.walk.ward import BYTES_PER_PAIR, ward_merges
from commgym.envs.moves.batch_move import BatchMoveEnv
from commgym.graphs.snapshot import Snapshot, to_matrix

_BATCH_NODES = 256  # small components share one table of about this many rows


@dataclass(kw_only=True)
class SpaceTimeWalk(Agent):
    """Walktrap with walks that also enter the previous and the next snapshot."""

    online = False
    counts_evaluations = False
    objectives = ("modularity",)  # only its cut looks at one
    keeps_constraints = False

    length: int = 4  # the steps of a walk
    distance: str = "all-layers"  # or "one-layer", which is the paper's equation 6 as printed
    communities: int | None = None  # cut at this count, not at the best modularity
    loops: bool = True  # a walker may stay where it is, as in Walktrap
    max_component: int = 20_000  # refuse a connected component of more nodes
    as_printed: bool = False  # one layer, and no loops

    def __post_init__(self) -> None:
        check_integer("length", self.length, 1, 1000)
        check_choice("distance", self.distance, ("all-layers", "one-layer"))
        if self.communities is not None:
            check_integer("communities", self.communities, 1)
        check_flag("loops", self.loops)
        check_integer("max_component", self.max_component, 1)
        check_as_printed(self, distance="one-layer", loops=False)

    def start(self, env: BatchMoveEnv, rng: np.random.Generator) -> None:
        snapshots = env.network.snapshots
        sizes = [np.bincount(_components(graph)[graph.present]) for graph in snapshots]
        self._check_size(max(int(size.max(initial=0)) for size in sizes))
        if self.communities is not None:
            missed = sum(s.any() and not np.count_nonzero(s) <= self.communities <= s.sum() for s in sizes)
            if missed:
                warnings.warn(
                    f"strw cannot cut {missed} of {len(sizes)} snapshots into {self.communities} "
                    "communities: they have more components or fewer nodes. It takes the nearest count",
                    stacklevel=1,
                )

    def play(self, env: BatchMoveEnv, meter: Meter) -> None:
        dendrogram = Dendrogram(env.graph, self.merges(env.network.snapshots, env.snapshot))
        if self.communities is None:
            env.step(dendrogram.cut_at_best(env.resolution))
        else:
            env.step(dendrogram.cut_at_count(self.communities))

    def merges(self, snapshots: Sequence[Snapshot], snapshot: int) -> Longs:
        """The merges of one snapshot's nodes, in order, as `Dendrogram` takes them."""
        graph, first = snapshots[snapshot], max(snapshot - 1, 0)
        if not len(graph.neighbours):
            return np.empty((0, 2), np.int64)
        walk = Walk(snapshots[first : snapshot + 2], snapshot - first, self.loops and not self.as_printed)
        all_layers = self.distance == "all-layers" and not self.as_printed
        adjacency, node_count = to_matrix(graph).astype(np.bool_), len(graph.present)
        pairs, heights, made = [], [], node_count
        for nodes in _batches(graph):
            merges, costs = ward_merges(
                walk.squared_distances(nodes, self.length, all_layers),
                adjacency[nodes][:, nodes].toarray(),
            )
            pairs.append(np.append(nodes, made + np.arange(len(merges)))[merges])
            # A merge cannot come before the ones that precede it in its batch, even if it is cheaper.
            heights.append(np.maximum.accumulate(costs))
            made += len(merges)
        order = np.argsort(np.concatenate(heights), kind="stable")
        numbers = np.append(np.arange(node_count), node_count + np.argsort(order))
        return np.asarray(numbers[np.concatenate(pairs)[order]])

    def _check_size(self, nodes: int) -> None:
        if nodes > self.max_component:
            need = BYTES_PER_PAIR * nodes**2
            memory = f"{need / 1e9:,.1f} GB" if need >= 1e9 else f"{need / 1e6:.3g} MB"
            raise ValueError(
                f"strw would need {memory} for a connected component of {nodes:,} nodes, and its limit is "
                f"{self.max_component:,} nodes; if you have the memory, set max_component={nodes}"
            )


def _components(graph: Snapshot) -> Ints:
    return np.asarray(connected_components(to_matrix(graph), directed=False)[1])


def _batches(graph: Snapshot) -> Iterator[Longs]:
    """The nodes that have neighbours, in groups of whole components. A large one is alone in its group."""
    linked = np.flatnonzero(np.diff(graph.offsets))
    component = _components(graph)[linked]
    nodes = linked[np.argsort(component, kind="stable")]
    first = last = 0
    for size in np.unique(component, return_counts=True)[1].tolist():
        if last > first and last - first + size > _BATCH_NODES:
            yield nodes[first:last]
            first = last
        last += size
    yield nodes[first:]
