"""`detect` on many small matrices, where the cost of each call counts, beside igraph's Leiden."""

import random
from collections.abc import Iterator
from functools import partial
from typing import Any

import igraph
import numpy as np
from scipy import sparse

import commgym
from benchmarks.harness import Row, fastest
from commgym.graphs.generators import planted
from commgym.graphs.snapshot import to_matrix


def ours(matrices: list[Any]) -> float:
    return float(np.mean([commgym.detect(matrix, sweeps=1).modularity for matrix in matrices]))


def leiden(matrices: list[Any]) -> float:
    """By way of an edge list, which is quicker than igraph's own constructors for matrices."""
    random.seed(0)
    qualities = []
    for matrix in matrices:
        sources, targets = matrix.nonzero()
        upper = sources < targets
        graph = igraph.Graph(
            matrix.shape[0], list(zip(sources[upper].tolist(), targets[upper].tolist(), strict=True))
        )
        qualities.append(graph.community_leiden("modularity").quality)
    return float(np.mean(qualities))


def measure() -> Iterator[Row]:
    graphs = [
        planted(nodes=300, groups=6, degree=10, mixing=0.3, seed=seed).snapshots[0] for seed in range(100)
    ]
    held = [sparse.csr_array(to_matrix(graph)) for graph in graphs]
    for kind, matrices in ("sparse", held), ("dense", [matrix.toarray() for matrix in held]):
        reached = ours(matrices), leiden(matrices)
        our_seconds, their_seconds = fastest(partial(ours, matrices), partial(leiden, matrices), repeats=5)
        yield {
            "100 matrices of 300 nodes": kind,
            "modularity": f"{reached[0]:.4f}",
            "seconds": f"{our_seconds:.3f}",
            "Leiden's modularity": f"{reached[1]:.4f}",
            "its seconds": f"{their_seconds:.3f}",
            "times as fast": f"{their_seconds / our_seconds:.2f}",
        }
