"""How well a partition fits a graph, and how alike two partitions are. Nothing here needs the truth."""

import math

import numpy as np

from commgym._common.arrays import Bools, Floats, Ints
from commgym._common.jit import kernel
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.blocks import aggregate
from commgym.partitions.links import Links, clear_links, gather_links, new_links

# Likelihoods are logarithms, per edge, over that of a graph without groups.
FITS = (
    "modularity",
    "likelihood",  # of planted groups that each keep the same share of their edges
    "compression",  # the likelihood, less the cost of naming each node's group
    "inside",  # the share of the weight
    "background",  # the density between groups, over the null model's
    "hierarchy",  # the likelihood gained by giving each pair of groups its own density
    "closest",  # the density from a group to its closest other, over the null model's; squashed, on average
    "closest_of_all",  # the largest of those, among groups that are not tiny
    "leak_spread",  # the standard deviation of the groups' backgrounds
    "margin",  # a node's weight to its group less that to the next, over its strength; on average
    "torn",  # the share of nodes whose margin is not above 0
)


def fit_statistics(graph: Snapshot, labels: Ints) -> Floats:
    """`FITS`, for labels of all the nodes that have edges."""
    if not graph.volume:
        return np.zeros(len(FITS))
    count = labels.max() + 1
    return _statistics(graph, labels, aggregate(graph, labels, count), new_links(count))


def log_likelihood(graph: Snapshot, labels: Ints) -> float:
    return float(fit_statistics(graph, labels)[FITS.index("likelihood")])


@kernel
def _statistics(graph: Snapshot, labels: Ints, groups: Snapshot, links: Links) -> Floats:
    volume, count = graph.volume, len(groups.strength)
    inside = chance = 0.0
    for group in range(count):
        inside += 2 * groups.loops[group] / volume
        chance += (groups.strength[group] / volume) ** 2
    background = min(max((1 - inside) / max(1 - chance, 1e-9), 1e-6), 1.0)

    likelihood, hierarchy, closest, closest_of_all, leak_spread = 0.0, 0.0, 0.0, 0.0, 0.0
    for group in range(count):
        share, kept = groups.strength[group] / volume, 2 * groups.loops[group] / volume
        if share == 0:
            continue
        likelihood += kept * math.log(background + (1 - background) / share)
        likelihood += (share - kept) * math.log(background)
        leak_spread += share * ((1 - kept / share) / max(1 - share, 1e-9) - background) ** 2
        densest = 0.0
        for edge in range(groups.offsets[group], groups.offsets[group + 1]):
            weight, expected = groups.weights[edge], share * groups.strength[groups.neighbours[edge]]
            hierarchy += weight / volume * math.log(weight / expected / background)
            densest = max(densest, weight / (expected + 3))  # so that one stray edge is not dense
        closest += share * densest / (1 + densest)
        if share > 0.01:
            closest_of_all = max(closest_of_all, densest / (1 + densest))

    sizes, nodes, margin, torn, naming = np.zeros(count), 0, 0.0, 0, 0.0
    for node in range(len(labels)):
        touched = gather_links(graph, labels, node, links, 0)
        if touched:
            rival = 0.0
            for group in links.touched[:touched]:
                if group != labels[node]:
                    rival = max(rival, links.weight[group])
            lead = (links.weight[labels[node]] - rival) / graph.strength[node]
            nodes, margin, torn = nodes + 1, margin + lead, torn + int(lead <= 0)
            sizes[labels[node]] += 1
            clear_links(links, touched)
    for size in sizes:
        if size:
            naming += size * math.log(nodes / size) + math.log(nodes)
    edges, pairs = len(graph.neighbours) / 2, len(groups.neighbours) / 2
    return np.array(
        [
            inside - chance,
            likelihood,
            likelihood - naming / edges,
            inside,
            background,
            hierarchy - pairs / (2 * edges),  # what chance alone would gain
            closest,
            closest_of_all,
            math.sqrt(min(leak_spread, 1.0)),
            margin / nodes,
            torn / nodes,
        ]
    )


@kernel
def in_triangle(graph: Snapshot, sources: Ints, targets: Ints) -> Bools:
    """Whether the ends of each edge share a neighbour."""
    marks, found = np.full(len(graph.present), -1, np.int32), np.zeros(len(sources), np.bool_)
    for edge in range(len(sources)):
        source, target = sources[edge], targets[edge]
        for place in range(graph.offsets[source], graph.offsets[source + 1]):
            marks[graph.neighbours[place]] = edge
        for place in range(graph.offsets[target], graph.offsets[target + 1]):
            found[edge] |= marks[graph.neighbours[place]] == edge
    return found


@kernel
def agreements(labels: Ints, orders: Ints) -> Floats:
    """The NMI of each pair of rows of labels. `orders` sorts each row."""
    rows, nodes = labels.shape
    joint, counts = np.zeros((rows, rows)), np.zeros(labels.max() + 1, np.int32)
    terms = np.zeros(nodes + 1)
    for count in range(1, nodes + 1):
        terms[count] = count / nodes * math.log(nodes / count)
    for row in range(rows):
        own, order, first = labels[row], orders[row], 0
        for last in range(1, nodes + 1):
            if last < nodes and own[order[last]] == own[order[first]]:
                continue
            for other in range(row + 1):
                for place in range(first, last):
                    counts[labels[other, order[place]]] += 1
                for place in range(first, last):
                    joint[row, other] += terms[counts[labels[other, order[place]]]]
                    counts[labels[other, order[place]]] = 0
            first = last
    scores = np.ones((rows, rows))
    for row in range(rows):
        for other in range(row):
            entropies = joint[row, row] + joint[other, other]
            if entropies > 0:
                scores[row, other] = scores[other, row] = 2 - 2 * joint[row, other] / entropies
    return scores
