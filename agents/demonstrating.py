"""An agent's episode on the user's own environment, so that its wrappers see every step."""

import dataclasses
from typing import Any

import gymnasium as gym
import numpy as np

from commgym._common.checks import check_integer, unknown_parameter
from commgym.agents.meter import Meter
from commgym.agents.registry import find_agent
from commgym.agents.run import agent_rng
from commgym.envs.moves.batch_move import BatchMoveEnv
from commgym.envs.registry import environment_class


def demonstrate(agent: Any, env: gym.Env[Any, Any], seed: int = 0, **parameters: Any) -> float:
    """Play one episode through the wrappers of `env`, such as Minari's `DataCollector`. Returns its return.

    Args:
        agent: anything that `detect` takes.
        env: the environment that the agent plays, wrapped or not. The agent sees it unwrapped.
        seed: of the episode and of the agent, as in `detect`.
        parameters: of the agent.
    """
    found = find_agent(agent)
    fields = [field.name for field in dataclasses.fields(found) if field.init]
    for name in parameters.keys() - fields:
        raise unknown_parameter(name, fields)
    player: Any = dataclasses.replace(found, **parameters)
    env_id, options = player.environment(False)
    settings = "".join(f", {name}={value!r}" for name, value in options.items())
    advice = f"make the environment with gym.make({env_id!r}, graph=...{settings})"
    if not isinstance(env.unwrapped, environment_class(env_id)):
        raise ValueError(f"this agent does not play {type(env.unwrapped).__name__}; {advice}")

    env.reset(seed=check_integer("seed", seed))
    stepped = _ThroughWrappers(env)
    player.start(stepped, agent_rng(seed))
    # `play` may run in compiled code, past the wrappers; `act` is the same choice, a step at a time.
    acts = hasattr(player, "act") and not isinstance(env.unwrapped, BatchMoveEnv)
    meter = Meter(len(stepped.network))
    try:
        while stepped.running:
            if acts:
                stepped.step(player.act(stepped))
                continue
            snapshot, steps = stepped.snapshot, stepped.steps_taken
            meter.begin_snapshot(snapshot)
            player.play(stepped, meter)
            if len(stepped.history) == snapshot or stepped.steps_taken == steps:
                raise ValueError(f"this agent did not step to the end of a snapshot; {advice}")
    except _Truncated:
        pass
    return stepped.paid


class _Truncated(Exception):
    """A wrapper has ended the episode."""


class _ThroughWrappers(gym.Wrapper[Any, Any, Any, Any]):
    """The unwrapped environment in all but `step`."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env.unwrapped)
        self._outer, self.paid, self.steps_taken = env, 0.0, 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self.env, name)

    def step(self, action: Any) -> Any:
        _, reward, terminated, truncated, info = self._outer.step(self._within_space(action))
        self.paid, self.steps_taken = self.paid + float(reward), self.steps_taken + 1
        if truncated:
            raise _Truncated
        return self.observation(), reward, terminated, False, info

    def _within_space(self, action: Any) -> Any:
        """Labels may be as few as the nodes, with -1 for absent ones, but a record must fit the space."""
        space: Any = self.action_space
        if isinstance(space, gym.spaces.Discrete):
            return int(action)
        fitted = np.zeros(space.shape, space.dtype)
        fitted[: len(action)] = np.maximum(action, 0)
        return fitted
