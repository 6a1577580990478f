"""The `choice` learner: it plays episodes of CandidateChoice, and fits a network to all that it has seen."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from commgym._common.checks import check_positive
from commgym.agents.learned.choice_network import ChoiceNetwork
from commgym.agents.learned.choice_policy import ENVIRONMENT, Chooser, write_choice_policy
from commgym.agents.learned.policy_file import POLICY_NAME
from commgym.envs.rewards import uses_truth
from commgym.train.choice_examples import Examples, play_examples
from commgym.train.choice_fitting import fit_network, untrained
from commgym.train.plain_data import pack, unpack
from commgym.train.recipe import Recipe

_FITTING = 2**32  # a stream of random numbers that no episode has


class ChoiceLearner:
    def __init__(self, recipe: Recipe) -> None:
        if recipe.env != ENVIRONMENT:
            raise ValueError(f"choice trains on {ENVIRONMENT} only; try ppo on {recipe.env}")
        if not uses_truth(recipe.new_env().reward):
            raise ValueError("choice learns from the true groups, so the reward must be 'ami' or 'truth'")
        self._recipe, self._settings = recipe, recipe.hyperparameters
        check_positive("temperature", self._settings["temperature"])
        self._episodes: list[Examples] = []
        self._network = untrained(self._settings["units"], np.random.default_rng([recipe.seed, _FITTING]))
        self.steps = 0

    def learn(self, after_update: Callable[[], None]) -> None:
        total, stages = self._settings["steps"], self._settings["validations"]
        after_update()
        while self.steps < total:
            stage = self.steps * stages // total
            self._episodes.append(play_examples(self._recipe, len(self._episodes)))
            self.steps += len(self._episodes[-1].weights)
            if self.steps * stages // total > stage:  # only a validation looks at the network
                rng = np.random.default_rng([self._recipe.seed, _FITTING])
                self._network = fit_network(self._examples(), self._settings, rng)
            after_update()

    def agent(self) -> Chooser:
        return Chooser(network=self._network)

    def statistics(self) -> dict[str, float]:
        """On the training episodes: the policy's mean reward, and that of the best choice in hindsight."""
        if not self._episodes:
            return {}
        observations, rewards, weights = self._examples()
        chosen = [self._network.scores(observation).argmax() for observation in observations]
        return {
            "reward": float(np.average(rewards[np.arange(len(rewards)), chosen], weights=weights)),
            "hindsight": float(np.average(rewards.max(axis=1), weights=weights)),
        }

    def save_policy(self, folder: Path, training: dict[str, Any]) -> None:
        write_choice_policy(self._network, training, folder / POLICY_NAME)

    def state(self) -> bytes:
        return pack({"episodes": self._episodes, "network": self._network})

    def restore(self, state: bytes) -> None:
        stored = unpack(state)
        self._episodes = [Examples(*episode) for episode in stored["episodes"]]
        self._network = ChoiceNetwork(*stored["network"])
        self.steps = sum(len(episode.weights) for episode in self._episodes)

    def _examples(self) -> Examples:
        return Examples(*map(np.concatenate, zip(*self._episodes, strict=True)))
