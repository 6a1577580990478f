"""The `smoothing` agent."""

from dataclasses import dataclass

import numpy as np

from commgym._common.arrays import Ints
from commgym._common.checks import check_integer, check_positive
from commgym.agents.inference.base import Inference
from commgym.envs.moves.batch_move import BatchMoveEnv
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.inference.belief import Propagation
from commgym.partitions.inference.contextual import refine_with_features
from commgym.partitions.inference.densities import background
from commgym.partitions.inference.similarity import principal_components, smoothed, with_similar
from commgym.partitions.inference.spectrum import bethe_spectrum, spectral_labels
from commgym.partitions.playing import optimise
from commgym.partitions.random import random_state


@dataclass(kw_only=True)
class Smoothing(Inference):
    """`multilevel` on the graph plus each node's nearest neighbours in smoothed features."""

    dimensions: int = 32  # principal components of the features
    hops: int = 4  # how often the features are averaged over the edges
    neighbours: int = 15
    scale: float = 3.0  # the resolution, over the one at which the communities would all merge
    rounds: int = 2  # of refining the communities by the plain edges and features together

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("dimensions", self.dimensions, 1)
        check_integer("hops", self.hops, 0, 1000)
        check_integer("neighbours", self.neighbours, 1, 1000)
        check_positive("scale", self.scale)
        check_integer("rounds", self.rounds, 0, 1000)

    def start(self, env: BatchMoveEnv, rng: np.random.Generator) -> None:
        self.rng, features = rng, env.network.features
        self._points = None if features is None else principal_components(features, self.dimensions, rng)
        self._resolution = env.resolution

    def _graph(self, env: BatchMoveEnv) -> Snapshot:
        self._plain = graph = env.graph
        if self._points is None:
            return graph
        return with_similar(graph, smoothed(graph, self._points, self.hops), self.neighbours, self.rng)

    def _partition(self, graph: Snapshot) -> Ints:
        if self.communities is None:
            random = random_state(self.rng)
            labels = optimise(graph, random, objective=self._resolution, sweeps=10)
            if self._points is not None:
                resolution = self._resolution * self.scale * background(graph, labels)
                labels = optimise(graph, random, objective=resolution, sweeps=10)
        else:
            spectrum = bethe_spectrum(graph, self.rng, least=self.communities, most=self.communities)
            labels = spectral_labels(graph, spectrum, self.communities, self.rng)
        if self._points is None or not self.rounds or not len(self._plain.neighbours):
            return labels
        return refine_with_features(Propagation(self._plain), labels, self._points, self.rounds).labels
