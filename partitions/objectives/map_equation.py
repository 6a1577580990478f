"""Minus the two-level code length of Rosvall and Bergstrom (2008), in bits for each step of a walk."""

import math

import numpy as np

from commgym._common.jit import inline
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.objectives.formula import Formula


@inline
def _p_log_p(rate: float) -> float:
    return rate * math.log2(rate) if rate > 0 else 0.0


def module_codebook(inner: float, volume: float, size: float, total: float, resolution: float) -> float:
    visits, exits = volume / (2 * total), (volume - 2 * inner) / (2 * total)
    return 2 * _p_log_p(exits) - _p_log_p(exits + visits)


def index_codebook(inner: float, communities: float, nodes: float, total: float, resolution: float) -> float:
    return -_p_log_p((total - inner) / total)


def node_visits(graph: Snapshot) -> float:
    visits = graph.strength[graph.strength > 0] / graph.volume
    return float(visits @ np.log2(visits))


MAP_EQUATION = Formula("map-equation", module_codebook, index_codebook, node_visits)
