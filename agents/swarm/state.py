"""A swarm on one snapshot: its solutions, a row each, and where the search stands."""

from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints, Records, record_type
from commgym._common.jit import inline, lean_kernel
from commgym.agents.swarm.encoding import hamming, repair
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.objectives.objective import Objective, as_objective
from commgym.partitions.objectives.terms import PART, SUMS, Terms, check_terms
from commgym.partitions.random import RandomState
from commgym.partitions.state import COMMUNITY, TOTALS, Partition, new_partition, volume_scale

NO_LIMIT = 2**62

MOVE = record_type(
    [
        ("node", np.int32),
        ("source", np.int32),
        ("target", np.int32),  # the source, if the node stays
        ("target_link", np.float64),
        ("own_link", np.float64),
    ],
    align=True,
)
CLOCK = record_type(
    [
        ("generation", np.int64),
        ("turn", np.int64),  # within the generation
        ("leader", np.int64),  # the fittest member
        ("evaluations", np.int64),
        ("limit", np.int64),  # the evaluations that a move is cut short at
        ("reinserting", np.int64),  # 1 if this generation ends with novelty search
    ]
)


class Solutions(NamedTuple):
    """Row by row, the arrays of a `Partition`, and what `repair` makes of its labels."""

    labels: Ints
    communities: Records
    free: Ints
    totals: Records
    parts: Records  # these two are its terms, and have no columns under plain modularity
    sums: Records
    repaired: Ints
    occupied: Ints
    counts: Ints


class SwarmState(NamedTuple):
    """Rows below `size` are the members. With novelty search, as many again are the archive."""

    graph: Snapshot  # under plain modularity, nodes without edges count as absent
    nodes: Ints  # those that may move, in any order
    solutions: Solutions
    operators: Ints  # of each row
    size: int
    resolution: float
    scale: float
    units: Records  # of the terms
    novelty_probability: float
    reinsertions: int
    ranking: Ints  # the members, fittest first, as the generation began
    clock: Records  # one of CLOCK
    random: RandomState
    moves: Records  # of MOVE: the trial in hand, and the best so far
    numbers: Ints  # scratch space for `repair`
    scores: Floats  # scratch space, with a place per member


def bytes_per_label(objective: Objective) -> int:
    """What a row takes for each node."""
    return COMMUNITY.itemsize + 4 * 4 + (0 if objective.plain else PART.itemsize)


def new_swarm(
    graph: Snapshot,
    labels: Ints,
    operators: Ints,
    random: RandomState,
    objective: Objective | float = 1.0,
    novelty_probability: float = 0.0,
    reinsertions: int = 0,
) -> SwarmState:
    """A member for each row of `labels`, made to fit by `new_partition`, and an empty archive."""
    objective, linked = as_objective(objective), graph.strength > 0
    if objective.plain:
        graph = graph._replace(present=linked)
    movable = linked if objective.is_modularity or not graph.volume else graph.present
    if objective.fixed is not None:
        movable = movable & (objective.fixed < 0)
    size, node_count = labels.shape
    rows = 2 * size if novelty_probability else size
    shape = rows, node_count
    solutions = Solutions(
        labels=np.full(shape, -1, np.int32),
        communities=np.zeros(shape, COMMUNITY),
        free=np.zeros(shape, np.int32),
        totals=np.zeros((rows, 1), TOTALS),
        parts=np.zeros((rows, 0 if objective.plain else node_count), PART),
        sums=np.zeros((rows, 0 if objective.plain else 1), SUMS),
        repaired=np.full(shape, -1, np.int32),
        occupied=np.zeros(shape, np.int32),
        counts=np.zeros(rows, np.int32),
    )
    for member in range(size):
        partition = new_partition(graph, np.where(linked, labels[member], -1), objective)
        solutions.labels[member], solutions.free[member] = partition.labels, partition.free
        solutions.communities[member], solutions.totals[member] = partition.communities, partition.totals
        solutions.parts[member], solutions.sums[member] = partition.terms.communities, partition.terms.sums
    swarm = SwarmState(
        graph=graph,
        nodes=np.flatnonzero(movable).astype(np.int32),
        solutions=solutions,
        operators=np.resize(operators, rows).astype(np.int32),
        size=size,
        resolution=objective.modularity_resolution,
        scale=volume_scale(graph),
        units=partition.terms.units,
        novelty_probability=float(novelty_probability),
        reinsertions=min(int(reinsertions), size - 1),  # the leader is never replaced
        ranking=np.arange(size, dtype=np.int32),
        clock=np.zeros(1, CLOCK),
        random=random,
        moves=np.zeros((2, 3), MOVE),
        numbers=np.full(node_count, -1, np.int32),
        scores=np.zeros(size),
    )
    swarm.clock["leader"] = solutions.totals["value"][:size].argmax()
    swarm.clock["limit"] = NO_LIMIT
    _repair_members(solutions, size, swarm.numbers)
    return swarm


def check_swarm(swarm: SwarmState) -> None:
    """Raise ValueError if a user's objective has returned no number in any row."""
    held = swarm.solutions
    for row in np.flatnonzero(held.sums["fault"]["nodes"]):
        check_terms(Terms(swarm.units, held.parts[row], held.sums[row]))


@inline
def partition_of(swarm: SwarmState, row: int) -> Partition:
    held = swarm.solutions
    return Partition(
        held.labels[row],
        held.communities[row],
        held.free[row],
        held.totals[row],
        swarm.resolution,
        swarm.scale,
        Terms(swarm.units, held.parts[row], held.sums[row]),
    )


@inline
def fitness(solutions: Solutions, row: int) -> float:
    return float(solutions.totals[row, 0].value)


@inline
def distance(solutions: Solutions, first: int, second: int) -> int:
    return hamming(solutions.repaired[first], solutions.repaired[second])


@inline
def repair_row(solutions: Solutions, row: int, numbers: Ints) -> None:
    solutions.counts[row] = repair(
        solutions.labels[row], solutions.repaired[row], solutions.occupied[row], numbers
    )


@inline
def copy_row(solutions: Solutions, source: int, target: int) -> None:
    _copy(solutions.labels[source], solutions.labels[target])
    _copy(solutions.free[source], solutions.free[target])
    _copy(solutions.repaired[source], solutions.repaired[target])
    _copy(solutions.occupied[source], solutions.occupied[target])
    for community in range(solutions.communities.shape[1]):
        solutions.communities[target, community] = solutions.communities[source, community]
    solutions.totals[target, 0] = solutions.totals[source, 0]
    solutions.counts[target] = solutions.counts[source]
    for community in range(solutions.parts.shape[1]):
        solutions.parts[target, community] = solutions.parts[source, community]
    if solutions.sums.shape[1] and not solutions.sums[target, 0].fault.nodes:  # a fault must be found
        solutions.sums[target, 0] = solutions.sums[source, 0]


@inline
def rank_members(solutions: Solutions, ranking: Ints) -> None:
    """Sort by insertion, fittest first: little changes from one generation to the next."""
    for end in range(1, len(ranking)):
        member, place = ranking[end], end
        while place > 0 and fitness(solutions, ranking[place - 1]) < fitness(solutions, member):
            ranking[place] = ranking[place - 1]
            place -= 1
        ranking[place] = member


@inline
def _copy(source: Ints, target: Ints) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@lean_kernel
def _repair_members(solutions: Solutions, size: int, numbers: Ints) -> None:
    for member in range(size):
        repair_row(solutions, member, numbers)
