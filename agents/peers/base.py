"""What the peers share."""

import threading
from abc import abstractmethod
from collections.abc import Sequence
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
from commgym.partitions.objectives.cpm import CPM
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.state import singletons

LIBRARY_SETTINGS = threading.Lock()  # igraph's generator and NetworKit's thread count are shared


@dataclass(kw_only=True)
class Peer(Agent):
    """A method of another library, run afresh on each snapshot."""

    counts_evaluations = False
    objectives: ClassVar[tuple[str, ...]] = ("modularity",)
    keeps_constraints = False
    library: ClassVar[str]

    def start(self, env: BatchMoveEnv, rng: np.random.Generator) -> None:
        require(self.library, "peers")
        self.rng = rng

    def play(self, env: BatchMoveEnv, meter: Meter) -> None:
        graph = env.graph
        if len(graph.neighbours):
            # The libraries' thresholds and temperatures assume weights near 1.
            (scaled,), objective = rescaled_with_objective([graph], env.objective)
            env.step(renumber(self._partition(scaled, objective)))
        else:
            env.step(singletons(graph))

    @abstractmethod
    def _partition(self, graph: Snapshot, objective: Objective) -> ArrayLike:
        """A label for each node of a graph that has edges. Those of absent nodes are ignored."""


def rescaled_with_objective(
    graphs: Sequence[Snapshot], objective: Objective
) -> tuple[list[Snapshot], Objective]:
    """The graphs in units of their mean weight. CPM's resolution is a weight too, so it changes with them."""
    scaled, volume = rescaled(graphs), sum(graph.volume for graph in graphs)
    if objective.formula == CPM and volume:
        factor = sum(graph.volume for graph in scaled) / volume
        objective = objective._replace(resolution=objective.resolution * factor)
    return scaled, objective


def draw_seed(rng: np.random.Generator) -> int:
    """A seed that every library takes."""
    return int(rng.integers(2**31 - 1))
