"""The whole series of offers on one snapshot: flat sweeps, or sweeps that go on through coarser blocks."""

import numpy as np

from commgym._common.arrays import Bools, Ints
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.levels import PROGRESS, Levels, begin_round, next_rounds
from commgym.partitions.links import new_links
from commgym.partitions.objectives.objective import Objective, as_objective
from commgym.partitions.offers import CURSOR, ROW, Round
from commgym.partitions.random import RandomState
from commgym.partitions.state import current_modularity, current_value, new_partition

CHUNK = 1_000_000  # evaluations per compiled call, so that Ctrl-C is seen soon


class Scratch:
    """Working space for traversals that are played in turn. Sharing it keeps it in the processor's cache."""

    def __init__(self) -> None:
        self.links, self.gains = new_links(0), np.empty(0)

    def fit(self, node_count: int) -> "Scratch":
        if node_count > len(self.gains):
            self.links, self.gains = new_links(node_count), np.empty(node_count)
        return self


class Traversal:
    """Kernels play `round`. When it has nobody waiting, `advance` sets up the next one.

    Communities keep their numbers from round to round.
    """

    def __init__(
        self,
        graph: Snapshot,
        labels: Ints,
        random: RandomState,
        *,
        objective: Objective | float = 1.0,
        sweeps: int,
        multilevel: bool,
        candidates: int = 1,
        scratch: Scratch | None = None,
    ) -> None:
        self.objective = as_objective(objective)
        self._graph, self._random, self._sweeps, self._multilevel = graph, random, sweeps, multilevel
        self._rows, self._scratch = np.zeros(candidates + 2, ROW), (scratch or Scratch()).fit(len(labels))
        self.restart(labels)

    def restart(self, labels: Ints) -> None:
        """Start all over, from these labels."""
        graph, partition = self._graph, new_partition(self._graph, labels, self.objective)
        count = max(int(np.count_nonzero(graph.present)), 1)
        progress = np.array([(self._sweeps, count, 0, self._multilevel, False)], PROGRESS)
        self._levels = Levels(graph, partition.terms.units, np.empty(len(labels), np.int32), progress)
        cursor = np.zeros(1, CURSOR)
        cursor["clock_scale"] = 1 / (self._sweeps * count)
        queue, queued = np.empty(count, np.int32), np.empty(len(labels), np.bool_)
        links, gains = self._scratch.links, self._scratch.gains
        self.round = Round(graph, partition, queue, queued, cursor, self._rows, links, gains, self._random)
        begin_round(self.round, self._levels, True)

    def offer_only(self, chosen: Bools) -> None:
        """Before the first offer is taken: queue just these nodes. One that moves adds its neighbours."""
        queue = self.round.queue
        kept = queue[chosen[queue]]
        queue[: len(kept)], self.round.cursor["waiting"] = kept, len(kept)
        self.round.queued[~chosen] = False

    @property
    def labels(self) -> Ints:
        return self.node_labels(self.round.partition.labels)

    def node_labels(self, unit_labels: Ints) -> Ints:
        unit_of = self.unit_of
        return unit_labels.copy() if unit_of is None else np.where(unit_of < 0, unit_of, unit_labels[unit_of])

    @property
    def unit_of(self) -> Ints | None:
        """Each node's block, or None while nodes are offered. The next round writes to it."""
        return None if len(self.round.partition.labels) == len(self._graph.present) else self._levels.unit_of

    @property
    def unit_objective(self) -> Objective:
        """The objective on the current round's graph."""
        unit_of, units = self.unit_of, len(self.round.partition.labels)
        return self.objective if unit_of is None else self.objective.on_blocks(self._graph, unit_of, units)

    @property
    def block_evaluations(self) -> int:
        """The gains evaluated while forming the current blocks."""
        return int(self._levels.progress["block_evaluations"][0])

    @property
    def modularity(self) -> float:
        return current_modularity(self.round.partition)

    @property
    def value(self) -> float:
        return current_value(self.round.partition)

    @property
    def round_over(self) -> bool:
        return not self.round.cursor["waiting"][0]

    @property
    def last_round(self) -> bool:
        """Whether it is known that no other round follows."""
        return not self._multilevel or bool(self._levels.progress["over"][0])

    def advance(self) -> bool:
        """Start the next round. Returns False if the traversal is over."""
        self.climb_on(0)
        return not self.last_round

    def climb_on(self, allowance: int) -> int:
        """`advance`, and take best moves through any number of rounds. Returns the gains evaluated."""
        if self.last_round:
            return 0
        following, evaluations = next_rounds(self.round, self._levels, allowance)
        if evaluations or not self.last_round:  # whoever holds the round tells a new one by its identity
            self.round = following
        return evaluations

    def cut_short(self) -> None:
        """Drop the remaining offers. A multilevel traversal still ends with connected communities."""
        self._levels.progress["sweeps_left"] = 0
        while self.advance():
            pass
