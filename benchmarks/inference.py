"""The AMI of `bethe-hessian`, `belief` and `smoothing`, beside `multilevel`."""

from collections.abc import Iterator

import numpy as np

import commgym
from benchmarks.harness import Row
from commgym.graphs.generators import planted
from commgym.graphs.network import Network

FAINT = ((4, 8, 0.35), (4, 8, 0.42), (10, 10, 0.52), (4, 5, 0.33), (2, 4, 0.17), (7, 14, 0.56))


def faint(groups: int, degree: float, mixing: float, count: int = 10) -> list[Network]:
    return [
        planted(nodes=2000, groups=groups, degree=degree, mixing=mixing, seed=seed) for seed in range(count)
    ]


def measure() -> Iterator[Row]:
    yield from _table(
        "groups, degree, mixing",
        {str(setting)[1:-1]: faint(*setting) for setting in FAINT},
        ("multilevel", "bethe-hessian", "belief"),
    )
    attributed = {name: [commgym.load(name)] * 5 for name in ("cora", "citeseer")}
    yield from _table("graph", attributed, ("multilevel", "smoothing"))


def _table(title: str, cases: dict[str, list[Network]], agents: tuple[str, ...]) -> Iterator[Row]:
    scores = {
        name: [
            np.mean([commgym.detect(network, agent, seed=seed).ami for seed, network in enumerate(networks)])
            for agent in agents
        ]
        for name, networks in cases.items()
    }
    for name, row in (scores | {"mean": np.mean(list(scores.values()), axis=0)}).items():
        yield {title: name} | {agent: f"{score:.3f}" for agent, score in zip(agents, row, strict=True)}
