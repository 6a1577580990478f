"""Evolution strategies over compiled rollouts.

After Salimans, Ho, Chen, Sidor and Sutskever, "Evolution Strategies as a Scalable Alternative to
Reinforcement Learning": mirrored noise and Adam. Each mirrored pair plays a graph of its own, so returns are
compared within a pair, and not ranked across the population.
"""

import functools
import io
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from commgym._common.arrays import Floats
from commgym._common.checks import check_integer, check_positive
from commgym.agents.learned.exported import Exported
from commgym.agents.learned.policy_file import POLICY_NAME, ROW_ENVIRONMENTS, Policy, write_policy
from commgym.agents.learned.row_network import BIAS, MOST_UNITS, OUTPUT, UNIT_SIZE, roll
from commgym.envs.moves.features import AVAILABLE, FAST_GAIN, FEATURE_COUNT, FIT, GAIN
from commgym.graphs.network import Network
from commgym.train.episodes import Episode, load_policy, play_episode
from commgym.train.recipe import Recipe

_START, _GRAPHS, _NOISE = range(3)  # streams of random numbers
_SAMPLED_GRAPHS, _SAMPLED_STEPS = 24, 400  # for the features' spread
_LEAST_VARIANCE = 1e-3  # directions in which the features vary less than this are hardly explored
_LARGEST_DIFFERENCE = 3.0  # in root mean squares, so that one lucky episode cannot steer a generation
_MOMENTUM, _SQUARE_MOMENTUM = 0.9, 0.99


class Evolution:
    """Searches in coordinates where the features are centred and uncorrelated, with unit variance."""

    def __init__(self, recipe: Recipe) -> None:
        if recipe.env not in ROW_ENVIRONMENTS:
            raise ValueError(f"es trains on {' and '.join(ROW_ENVIRONMENTS)} only; try ppo on {recipe.env}")
        self._recipe, self._settings = recipe, recipe.hyperparameters
        check_positive("noise", self._settings["noise"])
        self._graph = functools.lru_cache(2 * self._settings["pairs"])(self._draw_graph)
        rng = np.random.default_rng([recipe.seed, _START])
        self._origin = self._first_units()
        self._basis = self._whitening(rng)
        self._position = np.zeros(self._origin.shape)
        unused = ~self._origin.any(axis=1)
        self._position[unused, :OUTPUT] = rng.normal(0, FEATURE_COUNT**-0.5, (unused.sum(), OUTPUT))
        self._mean, self._square = np.zeros_like(self._position), np.zeros_like(self._position)
        self._generation = self.steps = 0
        self._returns: list[float] = []

    def learn(self, after_update: Callable[[], None]) -> None:
        pool = ThreadPoolExecutor(self._settings["threads"])
        try:
            after_update()
            while self.steps < self._settings["steps"]:
                self._update(pool.map if self._settings["threads"] > 1 else map)
                after_update()
        finally:
            pool.shutdown(cancel_futures=True)

    def agent(self) -> Exported:
        return self._agent_at(self._position)

    def statistics(self) -> dict[str, float]:
        returns, self._returns = self._returns, []
        return {"return": float(np.mean(returns))} if returns else {}

    def save_policy(self, folder: Path, training: dict[str, Any]) -> None:
        write_policy(self.agent().policy._replace(training=training), folder / POLICY_NAME)

    def state(self) -> bytes:
        stream = io.BytesIO()
        counts = np.array([self._generation, self.steps])
        np.savez(stream, self._origin, self._basis, self._position, self._mean, self._square, counts)
        return stream.getvalue()

    def restore(self, state: bytes) -> None:
        self._origin, self._basis, self._position, self._mean, self._square, counts = np.load(
            io.BytesIO(state)
        ).values()
        self._generation, self.steps = counts.tolist()

    def _update(self, each: Callable[..., Any]) -> None:
        settings, pairs = self._settings, self._settings["pairs"]
        rng = np.random.default_rng([self._recipe.seed, _NOISE, self._generation])
        noise = rng.standard_normal((pairs, *self._position.shape))
        # Drawing a graph can take longer than playing it, so the pairs play a sliding window of them.
        first = self._generation * settings["new_graphs"]
        networks = [self._graph(first + pair) for pair in range(pairs)]
        seeds = rng.integers(2**63, size=pairs).tolist()
        episodes = np.array(list(each(self._play_pair, settings["noise"] * noise, networks, seeds)))
        returns = episodes[:, :, 0]
        differences = returns[:, 0] - returns[:, 1]
        limit = _LARGEST_DIFFERENCE * np.sqrt(np.mean(differences**2))
        weights = np.clip(differences / (limit or 1.0), -1, 1)
        gradient = (weights[:, None, None] * noise).mean(axis=0)

        self._generation += 1
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._square += (1 - _SQUARE_MOMENTUM) * (gradient**2 - self._square)
        mean = self._mean / (1 - _MOMENTUM**self._generation)
        square = self._square / (1 - _SQUARE_MOMENTUM**self._generation)
        rate = settings["learning_rate"] * (1 - self.steps / settings["steps"])
        self._position += rate * mean / (np.sqrt(square) + 1e-12)
        self.steps += int(episodes[:, :, 1].sum())
        self._returns.append(float(returns.mean()))

    def _play_pair(self, shift: Floats, network: Network, seed: int) -> list[Episode]:
        env = self._recipe.new_env()
        return [
            play_episode(self._agent_at(self._position + side), env, network, seed)
            for side in (shift, -shift)
        ]

    def _agent_at(self, position: Floats) -> Exported:
        # einsum adds in one order; a matrix product's order may depend on the threads.
        return self._agent_with(self._origin + np.einsum("uk,kf->uf", position, self._basis))

    def _agent_with(self, units: Floats) -> Exported:
        recipe, deterministic = self._recipe, self._settings["deterministic"]
        return Exported(
            policy=Policy(units.astype(np.float32), recipe.env, recipe.options, deterministic, {})
        )

    def _draw_graph(self, number: int) -> Network:
        return self._recipe.source.draw(np.random.default_rng([self._recipe.seed, _GRAPHS, number]))

    def _first_units(self) -> Floats:
        """The policy to start from, with units of zeros up to the width asked for."""
        if self._settings["start"]:
            given = load_policy(self._settings["start"]).read().units
        else:
            # Greedy: on the fast sum, or on the snapshot alone where the labels have lost their fit.
            given = np.zeros((2, UNIT_SIZE), np.float32)
            given[0, [FAST_GAIN, BIAS, OUTPUT]] = 1, 1, 2
            given[1, [GAIN, FAST_GAIN, FIT, BIAS, OUTPUT]] = 1, -1, -5, 2, 2
        width = check_integer("units", self._settings["units"], 2, MOST_UNITS)
        units = np.zeros((max(width, len(given)), UNIT_SIZE))
        units[: len(given)] = given
        return units

    def _whitening(self, rng: np.random.Generator) -> Floats:
        """What a step along each coordinate does to a unit. Unseen features keep their weights."""
        env, agent, rows = self._recipe.new_env(), self._agent_with(self._origin), []
        for number in range(_SAMPLED_GRAPHS):
            env.begin_episode(number, {"graph": self._graph(number)})
            agent.start(env, rng)
            gap = max(len(env.network.nodes) * len(env.network) * env.sweeps // _SAMPLED_STEPS, 1)
            while env.running:
                rows.append(env.observation())
                roll(env.pinned_state(), agent.scorer, 1.0, 4 * gap)
                if env.traversal.round_over:
                    env.finish_step(0.0)
        features = np.concatenate(rows, dtype=np.float64)
        features = features[features[:, AVAILABLE] > 0]
        centre = features.mean(axis=0)
        deviations = features - centre
        variances, axes = np.linalg.eigh(np.einsum("ri,rj->ij", deviations, deviations) / len(features))
        stretch = np.sqrt(np.abs(variances)) / (variances + _LEAST_VARIANCE)
        basis = np.eye(UNIT_SIZE)
        # Rounded, so that the last digits of the machine's eigenvectors do not matter.
        basis[:BIAS, :BIAS] = np.einsum("ik,k,jk->ij", axes, stretch, axes).round(3)
        basis[:BIAS, BIAS] = -np.einsum("ij,j->i", basis[:BIAS, :BIAS], centre)
        return basis
