"""Minus the description length of Zhang and Peixoto's (2020) uniform planted partition model, in nats.

The model is degree-corrected. A weight counts as so many parallel edges.
"""

from math import lgamma, log

from commgym.graphs.snapshot import Snapshot
from commgym.partitions.objectives.formula import Formula


def degrees_and_members(inner: float, volume: float, size: float, total: float, resolution: float) -> float:
    return 2 * lgamma(size) + log(size) - lgamma(volume + size)


def edges_and_groups(inner: float, groups: float, nodes: float, total: float, resolution: float) -> float:
    sizes = lgamma(groups) + lgamma(nodes - groups + 1) - lgamma(nodes)
    within = lgamma(inner + 1) - inner * log(groups / 2)
    if groups == 1:
        return sizes + within
    outer = max(total - inner, 0.0)
    return sizes + within + lgamma(outer + 1) - outer * log(groups * (groups - 1) / 2) - log(total + 1)


def orderings(graph: Snapshot) -> float:
    from scipy.special import gammaln

    nodes = int(graph.present.sum())
    parallel = gammaln(graph.weights + 1).sum() / 2 + (gammaln(graph.loops + 1) + graph.loops * log(2)).sum()
    return float(gammaln(graph.strength + 1).sum() - parallel) - lgamma(nodes + 1) - log(nodes)


BLOCK_MODEL = Formula("block-model", degrees_and_members, edges_and_groups, orderings)
