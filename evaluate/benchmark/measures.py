"""What is measured of a run, from the arrays that the store keeps of it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from commgym._common.arrays import Ints
from commgym.graphs.network import Network
from commgym.graphs.snapshot import Snapshot, edge_list
from commgym.partitions.matching import renumber
from commgym.partitions.state import modularity

Arrays = Mapping[str, Any]


def _ami(network: Network, arrays: Arrays) -> float:
    return float(np.nanmean(arrays["ami"]))


def _forecast(network: Network, arrays: Arrays) -> float:
    return float(np.nanmean(arrays["forecast"]))


def _modularity(network: Network, arrays: Arrays) -> float:
    """From the labels, because the stored score follows the resolution that the agent chose."""
    return modularity(network.snapshots[0], renumber(arrays["labels"][0]))


MEASURES: dict[str, Callable[[Network, Arrays], float]] = {
    "ami": _ami,
    "forecast": _forecast,
    "modularity": _modularity,
}
