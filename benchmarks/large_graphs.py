"""`multilevel` beside igraph's Leiden and NetworKit's PLM on a million edges.

The peers are timed on graphs of their own kind, built beforehand. commgym is timed through `detect`.
"""

import random
from collections.abc import Callable, Iterator
from functools import partial

import networkit
import numpy as np

import commgym
from benchmarks.harness import Row, fastest, in_fresh_process
from commgym.agents.peers.igraph import to_igraph
from commgym.agents.peers.networkit import to_networkit
from commgym.graphs.generators import lfr, rewired_stream

SHAPE = {"nodes": 100_000, "degree": 20, "mixing": 0.4}
TOLERANCE = 0.001


def leiden(network: commgym.Network) -> Callable[[], float]:
    graphs = [to_igraph(snapshot) for snapshot in network.snapshots]

    def work() -> float:
        random.seed(0)  # igraph draws from Python's generator
        found = [graph.community_leiden("modularity", n_iterations=2) for graph in graphs]
        return float(np.mean([clustering.quality for clustering in found]))

    return work


def plm(network: commgym.Network, threads: int) -> Callable[[], float]:
    graph, scores = to_networkit(network.snapshots[0]), []

    def work() -> float:
        networkit.setNumberOfThreads(threads)
        method = networkit.community.PLM(graph)
        method.run()
        if not scores:  # scored once, so that scoring stays out of the fastest time
            scores.append(networkit.community.Modularity().getQuality(method.getPartition(), graph))
        return float(scores[0])

    return work


def compare(
    work: str,
    network: commgym.Network,
    beside: str,
    peer: Callable[[], float],
    repeats: int,
    **settings: float,
) -> Row:
    """At the fewest sweeps that bring `multilevel` within TOLERANCE of the peer."""
    target, detect = peer(), partial(commgym.detect, network, **settings)
    for sweeps in range(1, 11):
        reached = detect(sweeps=sweeps).modularity
        if reached >= target - TOLERANCE:
            break
    ours, theirs = fastest(partial(detect, sweeps=sweeps), peer, repeats=repeats)
    return {
        "work": work,
        "sweeps": str(sweeps),
        "modularity": f"{reached:.4f}",
        "seconds": f"{ours:.2f}",
        "beside": beside,
        "its modularity": f"{target:.4f}",
        "its seconds": f"{theirs:.2f}",
        "times as fast": f"{theirs / ours:.1f}",
    }


def ten_million_edges() -> tuple[float, float]:
    result = commgym.detect(lfr(nodes=1_000_000, degree=20, mixing=0.4))
    return result.modularity, result.seconds


def measure() -> Iterator[Row]:
    network = lfr(**SHAPE)
    yield compare("one graph", network, "Leiden", leiden(network), 3)
    yield compare("one graph", network, "PLM, 1 thread", plm(network, 1), 3)
    yield compare("one graph", network, "PLM, 2 threads", plm(network, 2), 3)
    stream = rewired_stream(**SHAPE, snapshots=10)
    yield compare("10 snapshots", stream, "Leiden on each", leiden(stream), 1)
    yield compare(
        "the same, `tolerance=0.001`", stream, "Leiden on each", leiden(stream), 1, tolerance=TOLERANCE
    )

    (modularity, seconds), peak = in_fresh_process(ten_million_edges)
    yield {
        "work": "`multilevel`, 1 million nodes and 10 million edges",
        "modularity": f"{modularity:.4f}",
        "seconds": f"{seconds:.1f}",
        "peak GB, with generating": f"{peak:.2f}",
    }
