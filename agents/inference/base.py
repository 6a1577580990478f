"""What these agents share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from commgym._common.arrays import Ints
from commgym._common.checks import check_integer
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.envs.moves.batch_move import BatchMoveEnv
from commgym.graphs.snapshot import Snapshot, to_matrix
from commgym.partitions.matching import renumber
from commgym.partitions.state import carry_over, singletons


@dataclass(kw_only=True)
class Inference(Agent):
    """Runs afresh on each snapshot. A node without edges stays alone."""

    counts_evaluations = False
    objectives = ()
    keeps_constraints = False

    communities: int | None = None  # not counting nodes without edges; by default the method decides

    def __post_init__(self) -> None:
        if self.communities is not None:
            check_integer("communities", self.communities, 1)

    def play(self, env: BatchMoveEnv, meter: Meter) -> None:
        graph = self._graph(env)
        linked = np.diff(graph.offsets) > 0
        if self.communities is not None and len(env.network) == 1 and self.communities > graph.present.sum():
            raise ValueError(
                f"communities={self.communities} is above the number of nodes, {graph.present.sum()}"
            )
        if np.count_nonzero(linked) <= (self.communities or 0):
            env.step(singletons(graph))
            return
        labels = self._partition(graph)
        if self.communities is None:
            labels = _by_component(graph, labels)
        else:
            labels = _filled_up(np.where(linked, labels, -1), self.communities)
        env.step(carry_over(renumber(np.where(linked, labels, -1)), graph))

    def _graph(self, env: BatchMoveEnv) -> Snapshot:
        return env.graph

    @abstractmethod
    def _partition(self, graph: Snapshot) -> Ints:
        """A label for each node that has edges, in `communities` groups at most."""


def _by_component(graph: Snapshot, labels: Ints) -> Ints:
    """Nothing speaks for a group that spans components."""
    from scipy.sparse.csgraph import connected_components

    components = connected_components(to_matrix(graph), connection="strong")[1]
    return renumber(components.astype(np.int64) * (len(labels) + 1) + labels + 1)


def _filled_up(labels: Ints, count: int) -> Ints:
    """A group that came out empty gets one node of the largest."""
    labels = renumber(labels)
    for group in range(labels.max() + 1, count):
        labels[np.argmax(labels == np.bincount(labels[labels >= 0]).argmax())] = group
    return labels
