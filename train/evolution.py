"""Evolution strategies for any policy whose weights are an array.

After Salimans, Ho, Chen, Sidor and Sutskever, "Evolution Strategies as a Scalable Alternative to
Reinforcement Learning": mirrored noise and Adam. Each mirrored pair plays a graph of its own, so returns are
compared within a pair, and not ranked across the population.
"""

import functools
import io
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from commgym._common.arrays import Floats
from commgym._common.checks import check_positive
from commgym.graphs.network import Network
from commgym.train.episodes import Episode, play_episode
from commgym.train.population import Pair, PlayPairs, on_cluster, on_threads
from commgym.train.recipe import Recipe

_START, _GRAPHS, _NOISE = range(3)  # streams of random numbers
_LARGEST_DIFFERENCE = 3.0  # in root mean squares, so that one lucky episode cannot steer a generation
_MOMENTUM, _SQUARE_MOMENTUM = 0.9, 0.99
_DRAWING = threading.Lock()  # a user's generator may seed a global random state


class Evolution(ABC):
    """A learner with the hyperparameters `pairs`, `new_graphs`, `noise`, `learning_rate` and `threads`.

    Attributes:
        constants: arrays that `first_position` fixes and `agent_at` needs. Checkpoints hold them.
        graph: the training graph with a given number.
        seconds_elsewhere: the CPU time of a cluster's workers.
    """

    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.settings = recipe, recipe.hyperparameters
        check_positive("noise", self.settings["noise"])
        self._cache_graphs()
        self.seconds_elsewhere = 0.0
        self.constants: list[Floats] = []
        self._position = self.first_position(np.random.default_rng([recipe.seed, _START]))
        self._mean, self._square = np.zeros_like(self._position), np.zeros_like(self._position)
        self._generation = self.steps = 0
        self._returns: list[float] = []

    @abstractmethod
    def first_position(self, rng: np.random.Generator) -> Floats:
        """Where the search starts. Raises ValueError for a recipe that does not fit."""

    @abstractmethod
    def agent_at(self, position: Floats) -> Any:
        """A new agent with these weights, for `play_episode`."""

    @abstractmethod
    def save_policy(self, folder: Path, training: dict[str, Any]) -> None:
        """Write `self.agent()`."""

    def learn(self, after_update: Callable[[], None]) -> None:
        scheduler, threads = self.recipe.scheduler, self.settings["threads"]
        with on_threads(self, threads) if scheduler is None else on_cluster(self, scheduler) as play:
            after_update()
            while self.steps < self.settings["steps"]:
                self._update(play)
                after_update()

    def agent(self) -> Any:
        return self.agent_at(self._position)

    def statistics(self) -> dict[str, float]:
        returns, self._returns = self._returns, []
        return {"return": float(np.mean(returns))} if returns else {}

    def state(self) -> bytes:
        stream = io.BytesIO()
        counts = np.array([self._generation, self.steps])
        np.savez(stream, *self.constants, self._position, self._mean, self._square, counts)
        return stream.getvalue()

    def restore(self, state: bytes) -> None:
        *self.constants, self._position, self._mean, self._square, counts = np.load(
            io.BytesIO(state)
        ).values()
        self._generation, self.steps = counts.tolist()

    def play_pair(self, pair: Pair) -> list[Episode]:
        env, network = self.recipe.new_env(), self.graph(pair.graph)
        return [
            play_episode(self.agent_at(pair.position + side), env, network, pair.seed)
            for side in (pair.shift, -pair.shift)
        ]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "graph"}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._cache_graphs()

    def _cache_graphs(self) -> None:
        self.graph = functools.lru_cache(2 * self.settings["pairs"])(self._draw_graph)

    def _update(self, play: PlayPairs) -> None:
        settings, pairs = self.settings, self.settings["pairs"]
        rng = np.random.default_rng([self.recipe.seed, _NOISE, self._generation])
        noise = rng.standard_normal((pairs, *self._position.shape))
        # Drawing a graph can take longer than playing it, so the pairs play a sliding window of them.
        first = self._generation * settings["new_graphs"]
        seeds = rng.integers(2**63, size=pairs).tolist()
        played, seconds = play(
            [Pair(self._position, settings["noise"] * noise[i], first + i, seeds[i]) for i in range(pairs)]
        )
        self.seconds_elsewhere += seconds
        episodes = np.array(played)
        returns = episodes[:, :, 0]
        differences = returns[:, 0] - returns[:, 1]
        limit = _LARGEST_DIFFERENCE * np.sqrt(np.mean(differences**2))
        weights = np.clip(differences / (limit or 1.0), -1, 1)
        gradient = (weights * noise.T).T.mean(axis=0)

        self._generation += 1
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._square += (1 - _SQUARE_MOMENTUM) * (gradient**2 - self._square)
        mean = self._mean / (1 - _MOMENTUM**self._generation)
        square = self._square / (1 - _SQUARE_MOMENTUM**self._generation)
        rate = settings["learning_rate"] * (1 - self.steps / settings["steps"])
        self._position += rate * mean / (np.sqrt(square) + 1e-12)
        self.steps += int(episodes[:, :, 1].sum())
        self._returns.append(float(returns.mean()))

    def _draw_graph(self, number: int) -> Network:
        with _DRAWING:
            return self.recipe.source.draw(np.random.default_rng([self.recipe.seed, _GRAPHS, number]))
