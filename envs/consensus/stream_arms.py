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
from commgym.envs.consensus.rounds import Scores, measure
from commgym.graphs.network import Network
from commgym.partitions.matching import renumber
from commgym.partitions.objectives.objective import Objective

_MOST_BYTES = 300_000_000  # of shared labels; beyond this, those unused for longest are dropped


class Answers(NamedTuple):
    """What an arm does on each snapshot."""

    labels: Ints
    scores: list[Scores]
    forecasts: list[Scores | None]  # on the next snapshot; None for the last
    stabilities: dict[tuple[int, object], float]  # by snapshot and the `identity` of the arm before
    identity: object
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

    def answers(self, network: Network, settings: dict[str, Any], objective: Objective) -> Answers:
        """`settings` are the options that make `objective`."""
        with _lock:
            identity = _identify(network)
            # A user's code may read what we cannot see, so loading the stream again computes it again.
            stream = identity.content if self._method.built_in else identity.instance
            key = stream, self._method.key, repr(settings)
            # Keys hold the addresses of functions, which must therefore stay alive.
            entry = _shared.pop(key, None) or (
                self._play(network, settings, objective),
                (self._method, settings),
            )
            _shared[key] = entry
            while sum(answers.labels.nbytes for answers, _ in _shared.values()) > _MOST_BYTES:
                del _shared[next(iter(_shared))]
        return entry[0]

    def _play(self, network: Network, settings: dict[str, Any], objective: Objective) -> Answers:
        result, graphs = self._method.run(network, settings, 0), network.snapshots
        labels = np.array([objective.conform(renumber(row)) for row in result.labels])
        # The arm may have a resolution or an objective of its own, so its result's scores will not do.
        scores = [measure(*pair, objective) for pair in zip(graphs, labels, strict=True)]
        forecasts = [measure(*pair, objective) for pair in zip(graphs[1:], labels, strict=False)]
        evaluations = round(result.evaluations / len(network))
        return Answers(labels, scores, [*forecasts, None], {}, object(), evaluations, result.marks)


def _identify(network: Network) -> _Identity:
    if network not in _identities:
        digest = hashlib.sha256(pickle.dumps((repr(network.nodes), network.features)))
        for graph in network.snapshots:
            for part in graph:
                digest.update(np.ascontiguousarray(part).data)
        _identities[network] = _Identity(digest.digest(), object())
    return _identities[network]
