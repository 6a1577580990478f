"""The quality of the consensus agents on the noisy and the jumping stream.

The defaults were chosen on generator seeds from 100 up, which are not used here.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import commgym
from benchmarks.harness import Row
from commgym.envs.consensus.stand_in import matrix_graph
from commgym.graphs.datasets import is_at_hand
from commgym.graphs.snapshot import build_snapshot
from commgym.partitions.playing import optimise
from commgym.partitions.random import random_state
from commgym.partitions.scores import nmi

STREAMS = ("noisy", "jumping")
AGENTS: dict[str, tuple[str, dict[str, Any]]] = {
    "`cmab`": ("cmab", {}),
    "`cmab`, `random`": ("cmab", {"strategy": "random"}),
    "`cmab`, always explore": ("cmab", {"strategy": "explore"}),
    "`cmab`, always exploit": ("cmab", {"strategy": "exploit"}),
    "`cucb`": ("cucb", {}),
    "`cts`": ("cts", {}),
    "`memory`": ("memory", {}),
    "`multilevel`": ("multilevel", {}),
}


def measure() -> Iterator[Row]:
    streams = {kind: [commgym.load(f"{kind}-stream(seed={seed})") for seed in range(5)] for kind in STREAMS}
    for name, (agent, settings) in AGENTS.items():
        row = {"agent": name}
        for kind, networks in streams.items():
            row[f"{kind}, as printed"] = ""
            if agent in ("cmab", "cucb", "cts"):
                row[f"{kind}, as printed"] = _ami(networks, agent, settings | {"as_printed": True})
            row[f"{kind}, ours"] = _ami(networks, agent, settings)
        yield row
    for name in filter(is_at_hand, ("primary-school", "high-school", "hospital", "workplace")):
        row, networks = {"forecast on": name}, [commgym.load(name)] * 3
        for strategy in "linucb", "random", "explore", "exploit":
            results = _runs(networks, "cmab", {"strategy": strategy, "reward": "forecast"})
            row[f"`{strategy}`"] = _mean([result.details["rewards"][:-1].mean() for result in results])
        yield row
    for kind, networks in streams.items():
        agreements = [_agreement(result) for result in _runs(networks, "cmab", {"strategy": "explore"})]
        yield {"stream": kind, "NMI of the stand-in's partition with the dense matrix's": _mean(agreements)}


def _ami(networks: list[commgym.Network], agent: str, settings: dict[str, Any]) -> str:
    return _mean([result.ami for result in _runs(networks, agent, settings)])


def _runs(networks: list[commgym.Network], agent: str, settings: dict[str, Any]) -> list[commgym.Result]:
    return [commgym.detect(network, agent, seed=seed, **settings) for seed, network in enumerate(networks)]


def _agreement(result: commgym.Result) -> float:
    """How alike the partitions of the sparse stand-in and of the final matrix itself are."""
    matrix, random = result.details["matrix"], random_state(np.random.default_rng(0))
    first, second = np.triu_indices(matrix.node_count, 1)
    together = sum(weight * (labels[first] == labels[second]) for weight, labels in matrix.layers())
    majority = together >= 0.5 * sum(weight for weight, _ in matrix.layers())
    graphs = (
        build_snapshot(matrix.node_count, first, second, matrix.entries(first, second) * majority),
        matrix_graph(matrix, result.details["consensus"] >= 0, 0.5, random),
    )
    return nmi(*(optimise(graph, random, objective=1.0, sweeps=2) for graph in graphs))


def _mean(values: list[Any]) -> str:
    return f"{np.mean(values):.3f}"
