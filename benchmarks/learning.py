"""What training achieves: on nine real graphs, on streams, and in the consensus bandit.

PPO is trained here, with its defaults. Training, tuning and selection draw generator seeds other than these.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import commgym
from benchmarks.harness import Row, modularities, nine_graphs
from commgym.graphs.generators import jumping_stream, noisy_stream
from commgym.partitions.matching import renumber
from commgym.partitions.state import modularity
from commgym.train import Run, train

SEEDS = range(5)
TRAINING_SEEDS = range(3)
RATES = (0.3, 0.4, 0.5, 0.6, 0.7)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from static(_trained(Path(folder, "static")))
        yield from streams()
        yield from bandit(_trained(Path(folder, "bandit"), env="ConsensusBandit", reward="forecast"))


def static(runs: list[Run]) -> Iterator[Row]:
    networks = nine_graphs()
    greedy = modularities(networks, "greedy").mean()
    for seed, run in enumerate(runs):
        reached = modularities(networks, run.folder).mean()
        yield {
            "PPO's seed": str(seed),
            "CPU seconds to train": _cpu_seconds(run),
            "mean modularity": f"{reached:.4f}",
            "above `greedy`": f"{reached - greedy:.4f}",
        }


def streams() -> Iterator[Row]:
    groups = _fresh_streams() | {"primary school": [commgym.load("primary-school")]}
    agents: dict[str, tuple[str, dict[str, Any]]] = {
        f"`{name}`": (name, {}) for name in ("learned-stream", "multilevel")
    }
    agents |= {f"`memory`, rate {rate}": ("memory", {"rate": rate}) for rate in RATES}
    for name, (agent, settings) in agents.items():
        row = {"agent": name}
        for group, networks in groups.items():
            row[f"{group} NMI"] = _mean(
                [commgym.detect(network, agent, **settings).nmi for network in networks]
            )
        yield row


def bandit(runs: list[Run]) -> Iterator[Row]:
    groups = _fresh_streams()
    players: dict[str, tuple[Any, dict[str, Any]]] = {
        f"always {arm}": ("cmab", {"strategy": arm}) for arm in ("explore", "exploit")
    }
    players |= {f"PPO, seed {seed}, {_cpu_seconds(run)} s": (run.folder, {}) for seed, run in enumerate(runs)}
    for name, (agent, settings) in players.items():
        results = {
            group: [commgym.detect(each, agent, **settings) for each in groups[group]] for group in groups
        }
        results["both"] = [result for group in groups for result in results[group]]
        row = {"player": name}
        row |= {f"{group} forecast": _mean(list(map(_forecast, found))) for group, found in results.items()}
        yield row | {
            f"{group} NMI": _mean([result.nmi for result in found]) for group, found in results.items()
        }


def _trained(folder: Path, **settings: Any) -> list[Run]:
    return [train("ppo", out=folder / str(seed), seed=seed, **settings) for seed in TRAINING_SEEDS]


def _cpu_seconds(run: Run) -> str:
    return f"{run.history[-1]['cpu_seconds']:.0f}"


def _fresh_streams() -> dict[str, list[commgym.Network]]:
    return {
        "noisy": [noisy_stream(seed=seed) for seed in SEEDS],
        "jumping": [jumping_stream(seed=seed) for seed in SEEDS],
    }


def _forecast(result: commgym.Result) -> float:
    """The mean modularity of each partition on the next snapshot."""
    pairs = zip(result.network.snapshots[1:], result.labels, strict=False)
    return float(np.mean([modularity(graph, renumber(labels)) for graph, labels in pairs]))


def _mean(values: list[Any]) -> str:
    return f"{np.mean(values):.4f}"
