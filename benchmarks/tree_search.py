"""`mcts` beside its paper, as printed and ours, and what each of our additions gives on large graphs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import commgym
from benchmarks.harness import Row
from commgym.graphs.datasets import DATASETS

PUBLISHED = {"karate": 0.40, "dolphins": 0.44, "football": 0.59, "polbooks": 0.52}  # Table II, UCB1
PRINTED = {"as_printed": True}
SMALL: dict[str, dict[str, Any]] = {
    "as printed": PRINTED,
    "ours": {},
    "ours, `random`": {"strategy": "random"},
    "ours, `children=1`": {"children": 1, "capacity": 2},
}
LARGE: dict[str, dict[str, Any]] = {
    "as printed": PRINTED,
    "as printed, K-means": PRINTED | {"start": "kmeans"},
    "as printed, DBSCAN": PRINTED | {"start": "dbscan"},
    "ours, but the root stays": {"capacity": 501},
    "ours": {},
    "ours, `random`": {"strategy": "random"},
    "ours, `children=1`": {"children": 1, "capacity": 2},
    "ours, `blocks=0.3`": {"blocks": 0.3},
    "igraph's Louvain": {"agent": "igraph-louvain"},
}


def measure() -> Iterator[Row]:
    yield from small()
    yield from large()


def small() -> Iterator[Row]:
    for name, published in PUBLISHED.items():
        row = {
            "graph": name,
            "proven optimum": f"{DATASETS[name].optimum:.4f}",
            "published": f"{published:.2f}",
        }
        for variant, settings in SMALL.items():
            found = [commgym.detect(name, "mcts", seed=seed, **settings).modularity for seed in range(5)]
            row[variant] = f"{np.mean(found):.4f}"
        yield row


def large() -> Iterator[Row]:
    lfr, sparse = (
        commgym.load("lfr(nodes=6000, mixing=0.3, seed=0)"),
        commgym.load("sparse(nodes=5000, seed=0)"),
    )
    for variant, settings in LARGE.items():
        first, second = (commgym.detect(each, **{"agent": "mcts"} | settings) for each in (lfr, sparse))
        yield {
            "variant": variant,
            "LFR, NMI": f"{first.nmi:.3f}",
            "LFR, AMI": f"{first.ami:.3f}",
            "LFR, modularity": f"{first.modularity:.3f}",
            "`sparse`, modularity": f"{second.modularity:.3f}",
        }
