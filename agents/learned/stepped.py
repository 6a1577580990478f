"""Anybody's policy as an agent, stepped from Python."""

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np

from commgym._common.checks import check_flag, unknown_parameter
from commgym._common.global_random import seeded_globals
from commgym.agents.base import Agent
from commgym.agents.learned.actions import to_action
from commgym.agents.learned.calling import new_caller
from commgym.agents.learned.normalising import find_normaliser, training_facts
from commgym.agents.learned.policy_file import ROW_ENVIRONMENTS
from commgym.agents.meter import Meter
from commgym.envs.moves.features import TIME_LEFT
from commgym.envs.moves.node_move import MOST_SWEEPS
from commgym.envs.registry import environment_class, environment_id


def from_policy(
    policy: Any,
    env: str = "NodeMove",
    *,
    deterministic: bool = True,
    wrapper: Callable[[Any], Any] | None = None,
    vec_normalize: Any = None,
    **options: Any,
) -> Agent:
    """Make a policy an agent for `detect`, `evaluate` and `benchmark`.

    Args:
        policy: a function of the observation, a torch module, a model with `predict`, or a policy of TorchRL
            or Tianshou. It returns an action, or a score for each. It also gets any of `mask`, `state`,
            `info`, `rng`, `episode_start` and `deterministic` that its signature names; with `state`, it
            returns a pair of its answer and the next state.
        env: the environment that it plays.
        deterministic: take the best available score, or draw from their softmax.
        wrapper: a function that wraps an environment as it was wrapped in training.
        vec_normalize: Stable-Baselines3's `VecNormalize` or the file that it saved, if the model has none
            attached; False if the observations were not normalised.
        options: of the environment, such as `sweeps=20`.
    """
    if isinstance(policy, str | os.PathLike):
        raise ValueError(
            f"from_policy takes the policy itself; give {policy} straight to detect as the agent"
        )
    env_class: Any = environment_class(environment_id(env))
    known = env_class.parameters().keys() - {"graph", "render_mode"}
    for name in options.keys() - known:
        raise unknown_parameter(name, known)
    model, library = None, getattr(getattr(policy, "predict", None), "__module__", None) or ""
    if library.startswith(("stable_baselines3", "sb3_contrib")) and hasattr(policy, "policy"):
        # The model's environments, buffers and logger need not travel to a worker.
        policy, model = policy.policy, training_facts(vars(policy))
    return SteppedPolicy(
        policy=policy,
        model=model,
        env=env,
        options=options,
        deterministic=deterministic,
        wrapper=wrapper,
        vec_normalize=vec_normalize,
    )


@dataclass(kw_only=True)
class SteppedPolicy(Agent):
    """A policy of your own. The environment counts its steps as it does anyone's."""

    policy: Any = field(repr=False)
    env: str = "commgym/NodeMove-v0"
    options: dict[str, Any] = field(default_factory=dict, repr=False)
    deterministic: bool = True
    wrapper: Callable[[Any], Any] | None = field(default=None, repr=False)
    vec_normalize: Any = field(default=None, repr=False)
    model: Any = field(default=None, repr=False)  # what Stable-Baselines3 kept of the policy's training

    def __post_init__(self) -> None:
        self.env = environment_id(self.env)
        check_flag("deterministic", self.deterministic)
        if not isinstance(self.options, dict):
            raise ValueError("options cannot be set; set each option by its own name")
        if self.wrapper is not None and not callable(self.wrapper):
            raise ValueError(f"wrapper must be a function of an environment, not {self.wrapper!r}")
        new_caller(self.policy)

    @property
    def __name__(self) -> str:
        """What tables of results call it."""
        return str(getattr(self.policy, "__name__", type(self.policy).__name__)).strip("<>")

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        self._new_normaliser()  # refuses before any run starts
        return self.env, self._endless(budgeted) | self.options

    def start(self, env: Any, rng: np.random.Generator) -> None:
        self.rng, self._caller, self._normalise = rng, new_caller(self.policy), self._new_normaliser()
        self._episode = _EpisodeUnderWay(env, self.env in ROW_ENVIRONMENTS)
        self._wrapped = self._episode if self.wrapper is None else self.wrapper(self._episode)
        self._state, self._first = None, True
        self._stackable = self._wrapped.observation_space.is_np_flattenable
        self._check_spaces()
        self._observation, self._info = self._wrapped.reset()
        reset = getattr(self.policy, "reset", None)
        if inspect.ismethod(reset) and not inspect.signature(reset).parameters:
            reset()

    def play(self, env: Any, meter: Meter) -> None:
        snapshot, self._episode.meter = env.snapshot, meter if meter.limited else None
        if snapshot > 0 and self._episode.snapshot != snapshot:  # the budget ended the one before
            self._observation, self._info = self._wrapped.reset()
        with self._caller.playing(), seeded_globals(self._global_seed()):
            while len(env.history) == snapshot and not meter.exhausted:
                action = self._choose(env, self._observation)
                self._observation, _, _, truncated, self._info = self._wrapped.step(action)
                if truncated:
                    break

    def _choose(self, env: Any, observation: Any) -> Any:
        offered = {
            "mask": env.action_masks,
            "state": lambda: self._state,
            "info": lambda: self._info,
            "rng": lambda: self.rng,
            "episode_start": lambda: np.array([self._first]),
            "deterministic": lambda: self.deterministic,
        }
        answer, self._state = self._caller(self._normalise(observation), offered, self._stackable)
        self._first = False
        rng = None if self.deterministic else self.rng
        return to_action(answer, self._wrapped.action_space, env.action_masks, rng)

    def _global_seed(self) -> int:
        return int(self.rng.spawn(1)[0].integers(2**63))  # spawning leaves the agent's own draws as they are

    def _endless(self, budgeted: bool) -> dict[str, Any]:
        return {"sweeps": MOST_SWEEPS} if budgeted and self.env in ROW_ENVIRONMENTS else {}

    def _new_normaliser(self) -> Callable[[Any], Any]:
        return find_normaliser(self.model, self.vec_normalize)

    def _check_spaces(self) -> None:
        for name in "observation_space", "action_space":
            trained, given = getattr(self.policy, name, None), getattr(self._wrapped, name)
            if isinstance(trained, gym.Space) and trained != given:
                raise ValueError(
                    f"the policy was made for another {name.replace('_', ' ')} than {self.env} has here "
                    f"({_outline(trained)}, not {_outline(given)}); "
                    "set env, its options and any wrapper as in training"
                )


class _EpisodeUnderWay(gym.Wrapper[Any, Any, Any, Any]):
    """The run has begun the episode, but wrappers need a `reset`. This one only shows where it stands."""

    def __init__(self, env: Any, has_rows: bool) -> None:
        super().__init__(env)
        self._played, self._has_rows = env, has_rows
        self.meter: Meter | None = None  # if there is a budget
        self.snapshot = 0  # of the last observation

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        self.snapshot = self._played.snapshot
        return self._played.observation(), self._played._info()

    def step(self, action: Any) -> Any:
        transition = self._played.step(action)
        if self._has_rows and self.meter is not None and self._played.snapshot == self.snapshot:
            rows = transition[0]
            rows[:, TIME_LEFT] = np.minimum(rows[:, TIME_LEFT], 1 - self.meter.progress)
        self.snapshot = self._played.snapshot
        return transition


def _outline(space: Any) -> str:
    if isinstance(space, gym.spaces.Discrete):
        return f"{space.n} actions"
    return f"shape {space.shape}" if space.shape else type(space).__name__
