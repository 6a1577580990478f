"""One graph that methods work on, with the work that they share."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints
from commgym.graphs.snapshot import Snapshot, from_matrix, to_matrix
from commgym.partitions.inference.belief import Propagation
from commgym.partitions.inference.densities import background, fitted_resolution
from commgym.partitions.inference.spectrum import Spectrum, bethe_spectrum, spectral_labels
from commgym.partitions.playing import optimise
from commgym.partitions.random import random_state

_FINEST = 3.0  # the resolution at scale 1
_LEAST_BACKGROUND = 0.02


class Effort(NamedTuple):
    multilevel_sweeps: int
    spectrum_rounds: int
    belief_sweeps: int


class View:
    """The graph must have an edge."""

    def __init__(self, graph: Snapshot, rng: np.random.Generator, effort: Effort) -> None:
        self.graph, self._rng, self._effort = graph, rng, effort
        self._random = random_state(rng)
        self._at_scale: dict[float, Ints] = {}
        self._with_count: dict[int, Ints] = {}

    @cached_property
    def propagation(self) -> Propagation:
        return Propagation(self.graph)

    @cached_property
    def spectrum(self) -> Spectrum:
        return bethe_spectrum(self.graph, self._rng, most=16, rounds=self._effort.spectrum_rounds)

    @cached_property
    def fitted(self) -> Ints:
        """Modularity's communities at the resolution that fits them, which has no resolution limit."""
        labels = self.at_scale(0.45)
        for _ in range(2):
            labels = self._optimise(self.graph, fitted_resolution(self.graph, labels))
        return labels

    def at_scale(self, scale: float) -> Ints:
        """Scale 0 is resolution 1. At scale -1, the communities of scale 0 would all merge."""
        if scale not in self._at_scale:
            self._at_scale[scale] = self._optimise(self.graph, self._resolution(scale))
        return self._at_scale[scale]

    def with_count(self, count: int) -> Ints:
        count = min(count, len(self.spectrum.values))
        if count not in self._with_count:
            self._with_count[count] = spectral_labels(self.graph, self.spectrum, count, self._rng, restarts=2)
        return self._with_count[count]

    def consensus(self, partitions: list[Ints], scale: float) -> Ints:
        """An edge weighs the more, the more of the partitions keep it inside a community."""
        graph, degrees = self.graph, np.diff(self.graph.offsets)
        kept = np.mean(
            [np.repeat(labels, degrees) == labels[graph.neighbours] for labels in partitions], axis=0
        )
        return self._optimise(reweighted(graph, graph.weights * (kept + 0.05)), self._resolution(scale))

    @cached_property
    def _background(self) -> float:
        return min(max(background(self.graph, self.at_scale(0)), _LEAST_BACKGROUND), 1.0)

    def _resolution(self, scale: float) -> float:
        return float(_FINEST**scale if scale >= 0 else self._background**-scale)

    def _optimise(self, graph: Snapshot, resolution: float) -> Ints:
        return optimise(graph, self._random, objective=resolution, sweeps=self._effort.multilevel_sweeps)


def reweighted(graph: Snapshot, weights: Floats) -> Snapshot:
    """The same edges with other weights, and without self-loops."""
    return from_matrix(to_matrix(graph._replace(weights=weights)), np.zeros(len(graph.loops)), graph.present)


def tempered(graph: Snapshot) -> Snapshot:
    """Weights on a logarithmic scale where the median is 1, so that a few heavy edges cannot decide all."""
    if not len(graph.weights):
        return reweighted(graph, graph.weights)
    logarithms = np.log(graph.weights)
    weights = np.logaddexp(0, logarithms - np.median(logarithms)) / np.log(2)
    return reweighted(graph, np.maximum(weights, 1e-6))
