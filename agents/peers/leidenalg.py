"""leidenalg's multislice method."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from commgym._common.checks import check_integer, check_number, require
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.agents.peers.base import draw_seed, rescaled_with_objective
from commgym.agents.peers.igraph import to_igraph
from commgym.envs.moves.batch_move import BatchMoveEnv
from commgym.partitions.matching import renumber
from commgym.partitions.state import singletons


@dataclass(kw_only=True)
class LeidenalgMultislice(Agent):
    """leidenalg's Leiden method on all snapshots at once, each coupled to the next."""

    online = False
    counts_evaluations = False
    objectives = ("modularity", "cpm")
    keeps_constraints = False
    library: ClassVar[str] = "leidenalg"

    coupling: float = 1.0  # the weight that ties a node to itself in the next snapshot, in mean edge weights
    iterations: int = 2

    def __post_init__(self) -> None:
        check_number("coupling", self.coupling)
        check_integer("iterations", self.iterations, 1, 2**31 - 1)

    def start(self, env: BatchMoveEnv, rng: np.random.Generator) -> None:
        leidenalg = require(self.library, "peers")
        graphs, objective = rescaled_with_objective(env.network.snapshots, env.objective)
        slices = []
        for graph in graphs:
            converted = to_igraph(graph)
            converted.vs["id"] = list(range(len(graph.present)))
            converted.delete_vertices(np.flatnonzero(~graph.present).tolist())
            slices.append(converted)
        self._memberships, _ = leidenalg.find_partition_temporal(
            slices,
            leidenalg.RBConfigurationVertexPartition
            if objective.is_modularity
            else leidenalg.CPMVertexPartition,
            interslice_weight=self.coupling,
            n_iterations=self.iterations,
            seed=draw_seed(rng),
            resolution_parameter=objective.resolution,
        )

    def play(self, env: BatchMoveEnv, meter: Meter) -> None:
        labels = singletons(env.graph)
        labels[env.graph.present] = renumber(self._memberships[env.snapshot])
        env.step(labels)
