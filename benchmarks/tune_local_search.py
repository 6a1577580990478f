"""The search behind the defaults of the hand rules, on the graphs that `learned` was trained on."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import commgym
from benchmarks.harness import Row
from commgym.graphs.generators import mixed

GRAPHS = 60
GRIDS: dict[str, dict[str, list[Any]]] = {
    "annealing": {"temperature": [0.1, 0.3, 0.5, 0.7, 1.0, 1.5, 2.5], "polish": [0.0, 0.1, 0.2]},
    "tabu": {"slack": [0.3, 0.45, 0.6, 0.8, 1.1], "tenure": [0, 1, 2], "polish": [0.0, 0.05, 0.1, 0.2]},
    "pull": {"strength": [2, 3, 4, 6, 9], "cap": [0.5, 0.7, 1, 1.5, 2.5]},
}


def measure() -> Iterator[Row]:
    networks = [mixed(min_nodes=30, max_nodes=3000, seed=seed) for seed in range(GRAPHS)]
    for agent, grid in GRIDS.items():
        settings = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
        scores = [
            np.mean([commgym.detect(network, agent, **setting).modularity for network in networks])
            for setting in settings
        ]
        for place in np.argsort(scores)[::-1][:3]:
            text = ", ".join(f"{name}={value}" for name, value in settings[place].items())
            yield {"agent": agent, "best settings": text, "mean modularity": f"{scores[place]:.4f}"}
