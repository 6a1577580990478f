"""One call from a graph to its communities."""

import dataclasses
import inspect
from typing import Any

from commgym.agents.registry import find_agent
from commgym.agents.result import Result
from commgym.agents.run import run_agent
from commgym.graphs.load import load

_READING = list(inspect.signature(load).parameters)[1:]
_ALWAYS_READING = set(_READING[: _READING.index("sheet") + 1])  # those of the first release


def detect(
    graph: Any,
    agent: Any = "multilevel",
    *,
    seed: int = 0,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    **settings: Any,
) -> Result:
    """Find the communities of a graph, or of each snapshot of a stream.

    Args:
        graph: whatever `load` takes.
        agent: a name from `commgym list`, a function from a networkx graph to communities, an `Agent`,
            `file.py:Name`, or the path of a trained policy.
        seed: one seed gives one result.
        max_evaluations: a budget of gain evaluations, shared between the snapshots.
        max_seconds: a budget of time. What is found within it depends on the machine.
        settings: go to `load`, the agent or its environment, such as `window=1200` or `sweeps=3`.
    """
    reading, others = split_settings(settings, agent)
    return run_agent(agent, load(graph, **reading), others, seed, max_evaluations, max_seconds)


def split_settings(settings: dict[str, Any], agent: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings that `load` takes, and the rest."""
    names = settings.keys() & _READING
    if names - _ALWAYS_READING:  # a new option of `load` must not take a parameter from a user's agent
        names -= {field.name for field in dataclasses.fields(find_agent(agent))} - _ALWAYS_READING
    reading = {name: value for name, value in settings.items() if name in names}
    return reading, {name: value for name, value in settings.items() if name not in names}
