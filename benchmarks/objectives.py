"""Other objectives than modularity: `multilevel` beside igraph, and a user's function beside a built-in."""

import random
from collections.abc import Iterator
from functools import partial
from typing import Any

import gymnasium as gym
import igraph
import numpy as np

import commgym
from benchmarks.harness import Row, fastest, nine_graphs
from benchmarks.stepping import NODE_MOVE, compare, single
from commgym.graphs.generators import lfr
from commgym.graphs.snapshot import edge_list

DENSITY = 0.05
SEEDS = range(3)


def own_cpm(inner: float, volume: float, size: int, total: float) -> float:
    return (inner - DENSITY * size * size / 2) / total


def leiden_cpm(graph: Any) -> float:
    return float(graph.community_leiden("CPM", resolution=DENSITY).quality)


def infomap(graph: Any) -> float:
    return -float(graph.community_infomap().codelength)


def beside_igraph(network: commgym.Network, peer: Any, **objective: Any) -> tuple[float, ...]:
    """Our mean value, the peer's at its defaults, and the seconds of each."""
    graph = igraph.Graph(len(network.nodes), np.column_stack(edge_list(network.snapshots[0])[:2]))
    ours, theirs = [], []

    def run_ours() -> None:
        ours.append(commgym.detect(network, seed=len(ours), **objective).objective)

    def run_theirs() -> None:
        random.seed(len(theirs))
        theirs.append(peer(graph))

    seconds = fastest(run_ours, run_theirs, repeats=len(SEEDS))
    return float(np.mean(ours)), float(np.mean(theirs)), *seconds


def measure() -> Iterator[Row]:
    cpm = {"objective": "cpm", "resolution": DENSITY}
    for name, peer, settings in (
        ("Leiden", leiden_cpm, cpm),
        ("Infomap", infomap, {"objective": "map-equation"}),
    ):
        for network in nine_graphs():
            ours, theirs, our_seconds, their_seconds = beside_igraph(network, peer, **settings)
            short, _, short_seconds, beside_short = beside_igraph(network, peer, **settings, sweeps=3)
            yield {
                "graph": network.name,
                f"igraph's {name}": f"{theirs:.4f}",
                f"`{settings['objective']}`": f"{ours:.4f}",
                "times as fast": f"{their_seconds / our_seconds:.2f}",
                "with 3 sweeps": f"{short:.4f}",
                "times as fast then": f"{beside_short / short_seconds:.2f}",
            }
    network = lfr(nodes=1000, degree=10, mixing=0.3)
    own, built_in = (
        single(gym.make(NODE_MOVE, graph=network, **each)) for each in ({"objective": own_cpm}, cpm)
    )
    yield compare("stepping under a user's objective", own, "`cpm`", built_in)
    yield compare("stepping under `cpm`", built_in, "modularity", single(gym.make(NODE_MOVE, graph=network)))
    detect = partial(commgym.detect, lfr(nodes=10_000, degree=10, mixing=0.3))
    own, built_in = (
        (partial(detect, **each), detect(**each).evaluations) for each in ({"objective": own_cpm}, cpm)
    )
    yield compare("gains in `multilevel`, under a user's objective", own, "`cpm`", built_in)
