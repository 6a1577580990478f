"""The whole series of offers on one snapshot: flat sweeps, or sweeps that go on through coarser blocks."""

import numpy as np

from commgym._common.arrays import Ints
from commgym._common.jit import lean_kernel
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.blocks import aggregate, find_blocks
from commgym.partitions.links import new_links
from commgym.partitions.objectives.objective import Objective, as_objective
from commgym.partitions.objectives.terms import has_terms
from commgym.partitions.offers import CURSOR, ROW, Round, shuffle_queue
from commgym.partitions.random import RandomState
from commgym.partitions.state import (
    ALONE,
    Partition,
    apply_move,
    current_modularity,
    current_value,
    move_gain,
    new_partition,
)

REVISITS = 4  # per unit and round, so that a round ends whatever the policy does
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
        resolution: Objective | float | None = None,
        sweeps: int,
        multilevel: bool,
        candidates: int = 1,
        scratch: Scratch | None = None,
    ) -> None:
        self._graph, self._random, self._multilevel = graph, random, multilevel
        self._rows, self._scratch = np.zeros(candidates + 2, ROW), (scratch or Scratch()).fit(len(labels))
        self._node_count = max(int(np.count_nonzero(graph.present)), 1)
        self._clock_scale = 1 / (sweeps * self._node_count)
        self._sweeps, self._sweeps_left, self._over = sweeps, sweeps, False
        self.unit_of: Ints | None = None  # each node's block, or None while nodes are offered
        self.block_evaluations = 0  # gains evaluated while forming the current blocks
        self.objective = as_objective(objective if resolution is None else resolution)
        self._offer_nodes(new_partition(graph, labels, self.objective))

    @property
    def labels(self) -> Ints:
        return self.node_labels(self.round.partition.labels)

    def node_labels(self, unit_labels: Ints) -> Ints:
        return unit_labels.copy() if self.unit_of is None else _look_up(unit_labels, self.unit_of)

    @property
    def modularity(self) -> float:
        return current_modularity(self.round.partition)

    @property
    def value(self) -> float:
        return current_value(self.round.partition)

    @property
    def round_over(self) -> bool:
        return not self.round.cursor["waiting"][0]

    def advance(self) -> bool:
        """Start the next round. Returns False if the traversal is over."""
        if not self._multilevel or self._over:
            return False
        graph, partition = self.round.graph, self.round.partition
        blocks, block_count, self.block_evaluations = find_blocks(graph, partition, self._random)
        unit_count = np.count_nonzero(graph.present)
        if block_count == unit_count:
            _separate(graph, partition)
            if not self.objective.plain:  # what is left together without an edge moves as one
                numbers = np.cumsum(partition.communities["units"] > 0, dtype=np.int32) - 1
                blocks, block_count = _look_up(numbers, partition.labels), int(numbers[-1]) + 1
        if block_count < unit_count:
            labels = np.empty(block_count + 1, np.int32)
            labels[blocks] = partition.labels  # absent nodes land in the spare last place
            self.unit_of = blocks if self.unit_of is None else _look_up(blocks, self.unit_of)
            self.unit_objective = self.unit_objective.on_blocks(graph, blocks, block_count)
            coarse = aggregate(graph, blocks, block_count)
            self._offer(coarse, _regrouped(partition, labels[:-1], coarse, self.unit_objective), ticks=0)
            return True
        self._over = self._sweeps_left == 0
        if self._over:
            return False
        self._offer_nodes(_regrouped(partition, self.labels, self._graph, self.objective))
        return True

    def restart(self, labels: Ints) -> None:
        """Before the first offer is taken: start from other labels."""
        self._sweeps_left = self._sweeps
        self._offer_nodes(new_partition(self._graph, labels, self.objective))

    def cut_short(self) -> None:
        """Drop the remaining offers. A multilevel traversal still ends with connected communities."""
        self._sweeps_left = 0
        while self.advance():
            pass

    def _offer_nodes(self, partition: Partition) -> None:
        sweeps = 1 if self._multilevel else self._sweeps_left
        self._sweeps_left -= sweeps
        self.unit_of, self.unit_objective = None, self.objective
        self._offer(self._graph, partition, ticks=sweeps * self._node_count, passes=sweeps)

    def _offer(self, graph: Snapshot, partition: Partition, ticks: int, passes: int = 1) -> None:
        # A snapshot with no nodes still takes a step: an absent node is offered, and can only stay.
        queue = (
            np.flatnonzero(graph.present).astype(np.int32) if graph.present.any() else np.zeros(1, np.int32)
        )
        shuffle_queue(self._random, queue)
        revisits = REVISITS * len(queue) if self._multilevel else 0
        floor = self._sweeps_left * self._node_count
        cursor = np.array(
            [(0, len(queue), passes - 1, revisits, floor + ticks, floor, self._clock_scale)], CURSOR
        )
        queued = graph.present.copy()
        links, gains = self._scratch.links, self._scratch.gains
        self.round = Round(graph, partition, queue, queued, cursor, self._rows, links, gains, self._random)


def _look_up(values: Ints, positions: Ints) -> Ints:
    """values[positions], where position -1 gives -1."""
    return np.append(values, np.int32(-1))[positions]


def _regrouped(partition: Partition, labels: Ints, graph: Snapshot, objective: Objective) -> Partition:
    """The same communities over other units. Only their sizes change, so no edge need be read."""
    partition.communities["units"] = np.bincount(labels + 1, minlength=len(partition.communities) + 1)[1:]
    terms = partition.terms if objective.plain else partition.terms._replace(units=objective.units(graph))
    return partition._replace(labels=labels, terms=terms)


@lean_kernel
def _separate(graph: Snapshot, partition: Partition) -> None:
    """Put each unit alone unless that is a loss, given that no edge joins two units of one community."""
    for unit in range(len(partition.labels) - 1, -1, -1):
        if partition.labels[unit] < 0:
            continue
        if not has_terms(partition.terms) or move_gain(graph, partition, unit, ALONE, 0.0, 0.0) >= 0:
            apply_move(graph, partition, unit, ALONE, 0.0, 0.0)
