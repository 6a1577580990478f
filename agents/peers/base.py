"""What the peers share."""

import threading
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from commgym._common.checks import require
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.agents.rescale import rescaled
from commgym.envs.moves.batch_move import BatchMoveEnv
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.matching import renumber
from commgym.partitions.state import singletons

LIBRARY_SETTINGS = threading.Lock()  # igraph's generator and NetworKit's thread count are shared


@dataclass(kw_only=True)
class Peer(Agent):
    """A method of another library, run afresh on each snapshot."""

    counts_evaluations = False
    library: ClassVar[str]

    def start(self, env: BatchMoveEnv, rng: np.random.Generator) -> None:
        require(self.library, "peers")
        self.rng = rng

    def play(self, env: BatchMoveEnv, meter: Meter) -> None:
        graph = env.graph
        if len(graph.neighbours):
            # The libraries' thresholds and temperatures assume weights near 1.
            env.step(renumber(self._partition(rescaled([graph])[0], env.resolution)))
        else:
            env.step(singletons(graph))

    @abstractmethod
    def _partition(self, graph: Snapshot, resolution: float) -> ArrayLike:
        """A label for each node of a graph that has edges. Those of absent nodes are ignored."""


def draw_seed(rng: np.random.Generator) -> int:
    """A seed that every library takes."""
    return int(rng.integers(2**31 - 1))
