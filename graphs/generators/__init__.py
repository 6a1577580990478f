"""Seeded random networks. Each generator takes keywords only, all with defaults, and returns a Network."""

from commgym.graphs.generators.blocks import girvan_newman, planted
from commgym.graphs.generators.families import clustered, sparse
from commgym.graphs.generators.mixture import mixed
from commgym.graphs.generators.power_law import lfr, rewired_stream
from commgym.graphs.generators.regimes import meetings, regime_stream
from commgym.graphs.generators.registry import generate
from commgym.graphs.generators.streams import jumping_stream, noisy_stream, stream
from commgym.graphs.generators.swarm import swarm_benchmark, swarm_instances
from commgym.graphs.generators.training import (
    bandit_train,
    follow_train,
    optimise_train,
    recover_train,
    superarm_train,
)
from commgym.graphs.generators.travellers import travellers
from commgym.graphs.generators.varied import varied, varied_stream

__all__ = [
    "bandit_train",
    "clustered",
    "follow_train",
    "generate",
    "girvan_newman",
    "jumping_stream",
    "lfr",
    "meetings",
    "mixed",
    "noisy_stream",
    "optimise_train",
    "planted",
    "recover_train",
    "regime_stream",
    "rewired_stream",
    "sparse",
    "stream",
    "superarm_train",
    "swarm_benchmark",
    "swarm_instances",
    "travellers",
    "varied",
    "varied_stream",
]
