"""Arms that are agents or functions. Each follows the whole stream by itself, whichever arm is played.

Its answers therefore depend on neither the strategy nor the seed, and are computed once in a process.
"""

import hashlib
import pickle
import threading
from collections.abc import Hashable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from commgym._common.arrays import Ints
from commgym.envs.consensus.methods import find_method
from commgym.graphs.network import Network
from commgym.partitions.matching import renumber
from commgym.partitions.state import modularity

_MOST_BYTES = 300_000_000  # of shared labels; beyond this, those unused for longest are dropped


class Answers(NamedTuple):
    """What an arm does on each snapshot."""

    labels: Ints
    modularities: list[float]
    forecasts: list[float]  # the modularity on the next snapshot, for all but the last
    evaluations: int  # the mean
    marks: tuple[str, ...]


class _Identity(NamedTuple):
    content: bytes
    instance: object


_identities: WeakKeyDictionary[Network, _Identity] = WeakKeyDictionary()
_shared: dict[Hashable, tuple[Answers, object]] = {}  # the least recently used first
_lock = threading.RLock()


class StreamArm:
    def __init__(self, arm: Any) -> None:
        self._method = find_method(arm, "arms")
        if not self._method.online:
            raise ValueError(f"arms: {self._method.name} reads later snapshots, so it cannot be an arm")
        self.name: str = self._method.name

    def answers(self, network: Network, settings: dict[str, Any]) -> Answers:
        with _lock:
            identity = _identify(network)
            # A user's code may read what we cannot see, so loading the stream again computes it again.
            stream = identity.content if self._method.built_in else identity.instance
            key = stream, self._method.key, repr(settings)
            # Keys hold the addresses of functions, which must therefore stay alive.
            entry = _shared.pop(key, None) or (self._play(network, settings), (self._method, settings))
            _shared[key] = entry
            while sum(answers.labels.nbytes for answers, _ in _shared.values()) > _MOST_BYTES:
                del _shared[next(iter(_shared))]
        return entry[0]

    def _play(self, network: Network, settings: dict[str, Any]) -> Answers:
        result = self._method.run(network, settings, 0)
        labels = np.array([renumber(row) for row in result.labels])
        pairs = zip(network.snapshots[1:], labels, strict=False)
        forecasts = [modularity(graph, row, settings["resolution"]) for graph, row in pairs]
        evaluations = round(result.evaluations / len(network))
        return Answers(labels, result.modularities.tolist(), forecasts, evaluations, result.marks)


def _identify(network: Network) -> _Identity:
    if network not in _identities:
        digest = hashlib.sha256(pickle.dumps(network.features))
        for graph in network.snapshots:
            for part in graph:
                digest.update(np.ascontiguousarray(part))
        _identities[network] = _Identity(digest.digest(), object())
    return _identities[network]
