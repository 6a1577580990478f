"""Trained policies for ParallelMove: their file, and the agents that play them."""

import functools
import json
from abc import abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Longs, Singles
from commgym._common.checks import check_choice
from commgym._common.files import replacing
from commgym.agents.base import Agent
from commgym.agents.learned.graph_network import LAYERS, choose_rows, layers_of
from commgym.agents.learned.policy_file import read_versioned
from commgym.agents.meter import Meter
from commgym.envs.parallel.features import CANDIDATE_FEATURES, GAIN, NODE_FEATURES, TIME_LEFT
from commgym.envs.parallel.parallel_move import MOST_STEPS, ParallelMoveEnv
from commgym.partitions.random import random_state

FORMAT, VERSION = "commgym-graph-policy", 1
ENVIRONMENT = "commgym/ParallelMove-v0"
OPTIONS = ("steps", "candidates")  # only these are stored, because `reward` may name a Python file to run
_FEATURES = {"node_features": list(NODE_FEATURES), "candidate_features": list(CANDIDATE_FEATURES)}
_POLISH = 0.2  # the share of steps in which the shipped policy only climbs, if the objective is new to it
_SHIPPED = Path(__file__).with_name("policies") / "learned-parallel.json"


class GraphPolicy(NamedTuple):
    weights: Singles  # of the graph network, flat
    options: dict[str, Any]  # of the environment
    training: dict[str, Any]  # how it was made


@dataclass(kw_only=True)
class GraphPlayer(Agent):
    """Plays a message-passing network in compiled code."""

    @abstractmethod
    def read(self) -> GraphPolicy:
        """The policy to play."""

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        options = self.read().options | {"observe_features": False}
        return ENVIRONMENT, options | ({"steps": MOST_STEPS} if budgeted else {})

    def start(self, env: ParallelMoveEnv, rng: np.random.Generator) -> None:
        self._weights, self._random = self.read().weights, random_state(rng)

    def act(self, env: ParallelMoveEnv, budget_left: float = 1.0) -> Longs:
        """The action that `play` would take next, for stepping the environment from Python."""
        observation = env.observation(shared_edges=True)
        x = observation["x"]
        if budget_left < env.steps_left / env.steps_per_snapshot:
            x[:, TIME_LEFT] = budget_left
        if x.shape[1] > len(NODE_FEATURES):
            observation["x"] = x[:, : len(NODE_FEATURES)].copy()
        return choose_rows(self._weights, self._random, **observation)

    def advance(self, env: ParallelMoveEnv) -> tuple[float, int]:
        """Take a step for a trainer. Returns its reward, and 1."""
        return env.step_unobserved(self.act(env)), 1

    def play(self, env: ParallelMoveEnv, meter: Meter) -> None:
        snapshot = env.snapshot
        share = (meter.evaluation_budget - meter.evaluations) / (len(env.network) - snapshot)
        end = meter.evaluations + share
        while len(env.history) == snapshot and not meter.exhausted:
            if meter.evaluations + env.offer_evaluations > end:
                return  # a step cannot be taken in part
            env.step(self.act(env, 1 - meter.progress))


@dataclass(kw_only=True)
class TrainedGraphPlayer(GraphPlayer):
    """A trained policy for ParallelMove, played in compiled code."""

    policy: GraphPolicy = field(repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.policy, GraphPolicy):
            raise ValueError("policy cannot be set; name the policy's path as the agent")

    def read(self) -> GraphPolicy:
        return self.policy


@dataclass(kw_only=True)
class LearnedParallel(GraphPlayer):
    """All nodes move at once, by a small message-passing network that was trained on generated graphs."""

    def read(self) -> GraphPolicy:
        return _shipped()

    def act(self, env: ParallelMoveEnv, budget_left: float = 1.0) -> Longs:
        as_trained = env.objective.is_modularity and env.resolution == 1
        if as_trained or min(budget_left, env.steps_left / env.steps_per_snapshot) > _POLISH:
            return super().act(env, budget_left)
        choices: Longs = env.observation(shared_edges=True)["candidates"][:, :, GAIN].argmax(axis=1)
        return choices


def open_graph_policy(path: Path) -> TrainedGraphPlayer:
    return TrainedGraphPlayer(policy=read_graph_policy(path))


def write_graph_policy(policy: GraphPolicy, path: Path) -> None:
    options = {name: value for name, value in policy.options.items() if name in OPTIONS}
    header = {"format": FORMAT, "version": VERSION, "environment": ENVIRONMENT, "options": options}
    # str gives the shortest digits that read back as the same float32.
    layers = {
        name: [[float(str(weight)) for weight in line] for line in layer]
        for name, layer in layers_of(policy.weights).items()
    }
    stored = header | _FEATURES | {"training": policy.training} | layers
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in stored.items())
    with replacing(path) as scratch:
        scratch.write_text(f"{{\n{lines}\n}}\n")


def read_graph_policy(path: Path) -> GraphPolicy:
    stored = read_versioned(path, FORMAT, VERSION, "policy")
    if any(stored.get(key) != names for key, names in _FEATURES.items()):
        raise ValueError(f"{path} was made for another observation than this commgym's; train it again")
    try:
        check_choice("environment", stored["environment"], [ENVIRONMENT])
        for name in stored["options"]:
            check_choice("option", name, OPTIONS)
        weights = np.concatenate([_checked_layer(name, stored[name]).ravel() for name in LAYERS])
        return GraphPolicy(weights, dict(stored["options"]), dict(stored["training"]))
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it has no {error}") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{path} is damaged: {error}") from error


def _checked_layer(name: str, stored: Any) -> Singles:
    with np.errstate(over="ignore"):
        layer = np.array(stored, np.float32)
    if layer.shape != LAYERS[name] or not np.isfinite(layer).all():
        raise ValueError(f"{name} must be {' x '.join(map(str, LAYERS[name]))} finite numbers")
    return layer


@functools.cache
def _shipped() -> GraphPolicy:
    return read_graph_policy(_SHIPPED)
