"""What a learner is, and the learners' names. Their modules load only when one is used."""

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from commgym._common.checks import check_choice, require


class Learner(Protocol):
    """Made from a `Recipe`. Its constructor raises ValueError for what it cannot train on."""

    @property
    def steps(self) -> int:
        """The environment's steps so far."""

    def learn(self, after_update: Callable[[], None]) -> None:
        """Train until the hyperparameter `steps`. Call back before the first update and after each."""

    def agent(self) -> Any:
        """The current policy, for `play_episode`."""

    def statistics(self) -> dict[str, float]:
        """Any measures of training since the last validation."""

    def save_policy(self, folder: Path, training: dict[str, Any]) -> None:
        """Write the file that `open_policy` plays, with `training` as the record of how it was made."""

    def state(self) -> bytes:
        """All that later updates depend on."""

    def restore(self, state: bytes) -> None:
        """Go on from an earlier `state`."""


class LearnerEntry(NamedTuple):
    entry_point: str  # `module:Class`, within this package
    hyperparameters: str  # the stem of its file in hyperparameters/
    env: str = "commgym/NodeMove-v0"  # unless the user names another
    needs: tuple[str, ...] = ()  # modules of the `train` extra


_BASELINES = ("stable_baselines3", "sb3_contrib")
LEARNERS = {
    "ppo": LearnerEntry("baselines:Baseline", "ppo", needs=_BASELINES),
    "maskable-ppo": LearnerEntry("baselines:Baseline", "ppo", needs=_BASELINES),
    "a2c": LearnerEntry("baselines:Baseline", "a2c", needs=_BASELINES),
    "dqn": LearnerEntry("baselines:Baseline", "dqn", needs=_BASELINES),
    "es": LearnerEntry("row_evolution:RowEvolution", "es"),
    "choice": LearnerEntry("choice:ChoiceLearner", "choice", env="commgym/CandidateChoice-v0"),
    "graph-es": LearnerEntry("graph_evolution:GraphEvolution", "graph-es", env="commgym/ParallelMove-v0"),
}


def learner_entry(name: str) -> LearnerEntry:
    return LEARNERS[check_choice("learner", name, LEARNERS)]


def learner_class(name: str) -> Callable[[Any], Learner]:
    entry = learner_entry(name)
    for module in entry.needs:
        require(module, "train")
    module, _, class_name = entry.entry_point.partition(":")
    found: Callable[[Any], Learner] = getattr(importlib.import_module(f"commgym.train.{module}"), class_name)
    return found
