"""`mh` and `pso` at ten times the edges, split into more work and slower work."""

import time
from collections.abc import Iterator
from typing import Any

import commgym
from benchmarks.harness import Row
from commgym.graphs.generators import rewired_stream
from commgym.graphs.network import Network

# Ten members, with the same share of them reinserted, take a fifth of the time of the default fifty.
FEW = {"population": 10, "reinsertions": 1}
SEARCHES: list[tuple[str, dict[str, Any]]] = [
    ("mh", {"sweeps": 50}),
    ("mh", {"sweeps": 50, "level_decay": 0.25}),
    ("pso", FEW),
    ("pso", FEW | {"novelty": False}),
]


def measure() -> Iterator[Row]:
    tiny, small, large = (
        rewired_stream(nodes=nodes, degree=10, snapshots=2) for nodes in (100, 1000, 10_000)
    )
    for agent, settings in SEARCHES:
        _cost(tiny, agent, settings)  # compiles
        small_seconds, small_work = min(_cost(small, agent, settings) for _ in range(2))
        seconds, work = _cost(large, agent, settings)
        yield {
            "agent": f"`{agent}({', '.join(f'{name}={value}' for name, value in settings.items())})`",
            "time ratio": f"{seconds / small_seconds:.1f}",
            "ratio of evaluations": f"{work / small_work:.1f}",
            "ratio of the time for one": f"{seconds / small_seconds * small_work / work:.2f}",
        }


def _cost(network: Network, agent: str, settings: dict[str, Any]) -> tuple[float, int]:
    start = time.process_time()
    evaluations = commgym.detect(network, agent, **settings).evaluations
    return time.process_time() - start, evaluations
