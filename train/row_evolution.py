"""The learner `es`: evolution strategies for the network that scores NodeMove's rows."""

from pathlib import Path
from typing import Any

import numpy as np

from commgym._common.arrays import Floats
from commgym._common.checks import check_integer
from commgym.agents.learned.exported import Exported
from commgym.agents.learned.policy_file import POLICY_NAME, ROW_ENVIRONMENTS, Policy, write_policy
from commgym.agents.learned.row_network import BIAS, MOST_UNITS, OUTPUT, UNIT_SIZE, roll
from commgym.envs.moves.features import AVAILABLE, FAST_GAIN, FEATURE_COUNT, FIT, GAIN
from commgym.train.episodes import load_policy
from commgym.train.evolution import Evolution

_SAMPLED_GRAPHS, _SAMPLED_STEPS = 24, 400  # for the features' spread
_LEAST_VARIANCE = 1e-3  # directions in which the features vary less than this are hardly explored


class RowEvolution(Evolution):
    """Searches in coordinates where the features are centred and uncorrelated, with unit variance."""

    def first_position(self, rng: np.random.Generator) -> Floats:
        if (env := self.recipe.env) not in ROW_ENVIRONMENTS:
            raise ValueError(f"es trains on {' and '.join(ROW_ENVIRONMENTS)} only; try ppo on {env}")
        origin = self._first_units()
        self.constants = [origin, self._whitening(origin, rng)]
        position, unused = np.zeros(origin.shape), ~origin.any(axis=1)
        position[unused, :OUTPUT] = rng.normal(0, FEATURE_COUNT**-0.5, (unused.sum(), OUTPUT))
        return position

    def agent_at(self, position: Floats) -> Exported:
        origin, basis = self.constants
        # einsum adds in one order; a matrix product's order may depend on the threads.
        return self._agent_with(origin + np.einsum("uk,kf->uf", position, basis))

    def save_policy(self, folder: Path, training: dict[str, Any]) -> None:
        write_policy(self.agent().policy._replace(training=training), folder / POLICY_NAME)

    def _agent_with(self, units: Floats) -> Exported:
        recipe, deterministic = self.recipe, self.settings["deterministic"]
        return Exported(
            policy=Policy(units.astype(np.float32), recipe.env, recipe.options, deterministic, {})
        )

    def _first_units(self) -> Floats:
        """The policy to start from, with units of zeros up to the width asked for."""
        if self.settings["start"]:
            given = load_policy(self.settings["start"]).read().units
        else:
            # Greedy: on the fast sum, or on the snapshot alone where the labels have lost their fit.
            given = np.zeros((2, UNIT_SIZE), np.float32)
            given[0, [FAST_GAIN, BIAS, OUTPUT]] = 1, 1, 2
            given[1, [GAIN, FAST_GAIN, FIT, BIAS, OUTPUT]] = 1, -1, -5, 2, 2
        width = check_integer("units", self.settings["units"], 2, MOST_UNITS)
        units = np.zeros((max(width, len(given)), UNIT_SIZE))
        units[: len(given)] = given
        return units

    def _whitening(self, origin: Floats, rng: np.random.Generator) -> Floats:
        """What a step along each coordinate does to a unit. Unseen features keep their weights."""
        env, agent, rows = self.recipe.new_env(), self._agent_with(origin), []
        for number in range(_SAMPLED_GRAPHS):
            env.begin_episode(number, {"graph": self.graph(number)})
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
