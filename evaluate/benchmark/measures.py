"""What is measured of a run, from the arrays that the store keeps of it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from commgym.envs.consensus.hidden_pairs import earned
from commgym.evaluate.benchmark.track import Track
from commgym.graphs.network import Network
from commgym.partitions.matching import renumber
from commgym.partitions.state import modularity

Arrays = Mapping[str, Any]


def _ami(track: Track, network: Network, arrays: Arrays) -> float:
    return float(np.nanmean(arrays["ami"]))


def _forecast(track: Track, network: Network, arrays: Arrays) -> float:
    return float(np.nanmean(arrays["forecast"]))


def _modularity(track: Track, network: Network, arrays: Arrays) -> float:
    """From the labels, because the stored score follows the resolution that the agent chose."""
    return modularity(network.snapshots[0], renumber(arrays["labels"][0]))


def _pairs(track: Track, network: Network, arrays: Arrays) -> float:
    rounds = zip(network.snapshots, arrays["labels"], strict=True)
    return float(
        np.mean([earned(graph, renumber(labels), track.settings["cost"]) for graph, labels in rounds])
    )


MEASURES: dict[str, Callable[[Track, Network, Arrays], float]] = {
    "ami": _ami,
    "forecast": _forecast,
    "modularity": _modularity,
    "pairs": _pairs,
}
