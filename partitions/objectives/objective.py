"""A formula with its resolution and constraints."""

from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints, Records
from commgym._common.jit import lean_kernel
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.links import links_to_pair
from commgym.partitions.objectives.compiling import address_of
from commgym.partitions.objectives.constraints import conformed
from commgym.partitions.objectives.formula import Formula
from commgym.partitions.objectives.modularity import MODULARITY
from commgym.partitions.objectives.terms import PART, SUMS, Terms, add_up_terms


class Objective(NamedTuple):
    formula: Formula = MODULARITY
    resolution: float = 1.0
    max_size: int | None = None
    fixed: Ints | None = None  # each unit's group, or -1 if it is free
    sizes: Ints | None = None  # the nodes in each unit, on a graph of blocks
    constant: float | None = None  # the formula's, on a graph of blocks

    @property
    def name(self) -> str:
        return self.formula.name

    @property
    def is_modularity(self) -> bool:
        return self.formula.term is MODULARITY.term

    @property
    def constrained(self) -> bool:
        return self.max_size is not None or self.fixed is not None

    @property
    def plain(self) -> bool:
        """Modularity without constraints."""
        return self.is_modularity and not self.constrained

    @property
    def modularity_resolution(self) -> float:
        """For the modularity that is reported beside the objective."""
        return self.resolution if self.is_modularity else 1.0

    def conform(self, labels: Ints) -> Ints:
        """The labels if they keep the constraints, or else similar ones that do."""
        return conformed(labels, self.fixed, self.max_size) if self.constrained else labels

    def unconstrained(self) -> "Objective":
        return self._replace(max_size=None, fixed=None)

    def on_blocks(self, graph: Snapshot, blocks: Ints, block_count: int) -> "Objective":
        """The same objective on `aggregate(graph, blocks, block_count)`. No block may mix fixed groups."""
        if self.plain:
            return self
        sizes = np.bincount(blocks + 1, self.sizes, block_count + 1)[1:].astype(np.int32)
        fixed = None
        if self.fixed is not None:
            fixed = np.full(block_count + 1, -1, np.int32)
            fixed[blocks[self.fixed >= 0]] = self.fixed[self.fixed >= 0]
            fixed = fixed[:-1]  # absent nodes landed in the spare last place
        return self._replace(fixed=fixed, sizes=sizes, constant=self._constant(graph))

    def units(self, graph: Snapshot) -> Records:
        units = np.zeros(len(graph.present), PART)
        units["inner"], units["volume"] = graph.loops, graph.strength
        units["nodes"] = graph.present if self.sizes is None else self.sizes
        if self.fixed is not None:
            units["fixed"] = self.fixed >= 0
        return units

    def terms(self, graph: Snapshot, labels: Ints, community_count: int) -> tuple[Terms, float]:
        """The terms of labels that cover the present units, and the objective's value."""
        units, sums, whole = self.units(graph), np.zeros(1, SUMS), self.formula.whole
        sums["term_at"], sums["whole_at"] = address_of(self.formula.term), address_of(whole) if whole else 0
        sums["resolution"], sums["total"], sums["nodes"] = (
            self.resolution,
            graph.volume / 2,
            units["nodes"].sum(),
        )
        sums["max_size"] = min(self.max_size or 2**31, 2**31)
        terms, own_links = Terms(units, np.zeros(community_count, PART), sums), np.zeros(len(labels))
        _find_own_links(graph, labels, own_links)
        return terms, add_up_terms(terms, labels, own_links) + self._constant(graph)

    def _constant(self, graph: Snapshot) -> float:
        if self.constant is not None:
            return self.constant
        return self.formula.constant(graph) if self.formula.constant and graph.volume else 0.0


def as_objective(objective: Objective | float) -> Objective:
    """A number stands for modularity at that resolution."""
    return objective if isinstance(objective, Objective) else Objective(MODULARITY, float(objective))


@lean_kernel
def _find_own_links(graph: Snapshot, labels: Ints, own_links: Floats) -> None:
    for unit in range(len(labels)):
        own_links[unit] = links_to_pair(graph, labels, unit, labels[unit])[1]
