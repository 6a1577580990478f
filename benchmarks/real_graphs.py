"""Modularity on nine real graphs, beside igraph's Leiden and the proven optima."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import commgym
from benchmarks.harness import Row
from commgym._common.arrays import Floats
from commgym.graphs.datasets import DATASETS
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot, edge_list

NAMES = ("karate", "dolphins", "football", "polbooks", "jazz", "email-eu-core", "power", "ca-grqc", "arxiv")
AGENTS = (
    "random",
    "greedy",
    "tabu",
    "annealing",
    "pull",
    "learned",
    "igraph-louvain",
    "igraph-leiden",
    "mh",
    "multilevel",
)
SEEDS = range(10)


def nine_graphs() -> list[Network]:
    """Unweighted and without self-loops, as the literature uses them."""
    networks = []
    for name in NAMES:
        network = commgym.load(name)
        sources, targets, _ = edge_list(network.snapshots[0])
        graph = build_snapshot(len(network.nodes), sources[sources != targets], targets[sources != targets])
        networks.append(Network([graph], network.nodes, truth=network.truth, name=name))
    return networks


def modularities(networks: list[Network], agent: Any) -> Floats:
    """Graphs x seeds."""
    return np.array(
        [[commgym.detect(each, agent, seed=seed).modularity for seed in SEEDS] for each in networks]
    )


def measure() -> Iterator[Row]:
    networks = nine_graphs()
    scores = {agent: modularities(networks, agent) for agent in AGENTS}
    for agent, found in scores.items():
        cells = {name: f"{mean:.4f}" for name, mean in zip(NAMES, found.mean(axis=1), strict=True)}
        yield {"agent": f"`{agent}`", "mean": f"{found.mean():.4f}"} | cells
    for position, name in enumerate(NAMES):
        if DATASETS[name].optimum is not None:
            best = {
                f"best of `{agent}`": f"{scores[agent][position].max():.6f}" for agent in ("multilevel", "mh")
            }
            yield {"graph": name, "proven optimum": f"{DATASETS[name].optimum:.6f}"} | best
