"""NetworKit's parallel Louvain method."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from commgym._common.arrays import Ints
from commgym._common.checks import check_flag, check_integer, require
from commgym.agents.peers.base import LIBRARY_SETTINGS, Peer
from commgym.graphs.snapshot import Snapshot, edge_list
from commgym.partitions.objectives.objective import Objective


@dataclass(kw_only=True)
class NetworkitPLM(Peer):
    """NetworKit's parallel Louvain method."""

    library = "networkit"

    refine: bool = False  # move nodes again on the way back from each level
    threads: int = 1  # with more, one seed no longer gives one result

    def __post_init__(self) -> None:
        check_flag("refine", self.refine)
        check_integer("threads", self.threads, 1, 1024)

    def _partition(self, graph: Snapshot, objective: Objective) -> ArrayLike:
        import networkit

        # PLM visits nodes by number. Shuffling the numbers seeds it without NetworKit's own generator,
        # whose state could not be put back.
        numbers = self.rng.permutation(len(graph.present)).astype(np.int32)
        with _networkit_threads(self.threads):
            converted = to_networkit(graph, numbers)
            method = networkit.community.PLM(converted, refine=self.refine, gamma=objective.resolution)
            method.run()
            return np.array(method.getPartition().getVector())[numbers]


def to_networkit(snapshot: Snapshot, numbers: Ints | None = None) -> Any:
    """A weighted NetworKit graph. Nodes keep their numbers unless given others; absent ones are isolated."""
    sources, targets, weights = edge_list(snapshot)
    ends = tuple((end if numbers is None else numbers[end]).astype(np.uint64) for end in (sources, targets))
    graph = require("networkit", "peers").Graph(len(snapshot.present), weighted=True)
    if len(weights):
        graph.addEdges((weights, ends))
    return graph


@contextmanager
def _networkit_threads(threads: int) -> Iterator[None]:
    import networkit

    with LIBRARY_SETTINGS:
        before = networkit.getMaxNumberOfThreads()
        networkit.setNumberOfThreads(threads)
        try:
            yield
        finally:
            networkit.setNumberOfThreads(before)
