"""What a run is made from: the learner, the environment, the graphs and the settings, all checked."""

import inspect
import os
import tomllib
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from commgym._common.checks import check_flag, check_integer, check_number, unknown
from commgym.agents.learned.policy_file import ROW_ENVIRONMENTS
from commgym.envs.registry import environment_class, environment_id, short_name
from commgym.envs.sources import GraphSource, is_generator
from commgym.graphs.load import load
from commgym.graphs.network import Network
from commgym.train.learners import learner_entry

_FOLDER = Path(__file__).with_name("hyperparameters")
_SHARES = ("gamma", "gae_lambda", "tau", "exploration_fraction", "exploration_final_eps")
_MAY_BE_ZERO = ("learning_starts",)
_VALIDATION_STREAM = 0x76616C  # of random numbers; the same for every seed, so that runs can be compared


@dataclass(frozen=True)
class Recipe:
    learner: str
    env: str
    seed: int
    defaults: dict[str, Any]
    hyperparameters: dict[str, Any]
    options: dict[str, Any]  # of the environment
    source: GraphSource
    validation: list[Network]
    scheduler: str | None = None  # the address of a Dask cluster

    def new_env(self) -> Any:
        return environment_class(self.env)(self.source, **self.options)


def prepare_recipe(
    learner: str, env: str, graph: Any, validation: Any, seed: int, settings: dict[str, Any]
) -> Recipe:
    """Raises on any mistake that can be seen before training, and writes nothing."""
    env, seed = environment_id(env), check_integer("seed", seed, 0, 2**32 - 1)
    env_class: Any = environment_class(env)
    defaults = default_hyperparameters(learner, env)
    default_graph = defaults.pop("graph", env_class.default_graph)
    default_validation = defaults.pop("validation", None)
    if graph is None and validation is None:
        validation = default_validation
    options = {name.removeprefix("env_"): defaults.pop(name) for name in [*defaults] if name[:4] == "env_"}
    hyperparameters, reading = dict(defaults), {}
    known_options = env_class.parameters().keys() - {"graph", "render_mode"}
    for name, value in settings.items():
        if name in hyperparameters:
            hyperparameters[name] = _checked_like(hyperparameters[name], name, value)
        elif (option := name.removeprefix("env_")) in known_options:  # the prefix gets past a hyperparameter
            options[option] = value
        elif name in list(inspect.signature(load).parameters)[1:]:
            reading[name] = value
        else:
            raise unknown("parameter", name, {*hyperparameters, *known_options})

    pool = _entries(default_graph if graph is None else graph, reading)
    pool, held_out = _hold_out(pool) if validation is None else (pool, _entries(validation, reading))
    networks = _validation_networks(held_out, hyperparameters["validation_episodes"])
    source = GraphSource(pool)
    samples = _validation_networks(pool, 0)
    if env in ROW_ENVIRONMENTS and all(len(network) == 1 for network in samples):
        options.setdefault("memory", None)  # it will never learn what the memory's features mean
    elif "max_nodes" in env_class.parameters() and not getattr(env_class, "takes_any_size", False):
        options.setdefault("max_nodes", max(len(network.nodes) for network in [*networks, *samples]))
    recipe = Recipe(learner, env, seed, defaults, hyperparameters, options, source, networks)
    trial = recipe.new_env()
    for network in [*networks, *samples]:
        trial.begin_episode(0, {"graph": network})
    return recipe


def default_hyperparameters(learner: str, env: str) -> dict[str, Any]:
    """The top of the learner's file, overridden by each table whose name lists the environment.

    Beside hyperparameters, it may hold a default `graph`, `validation`, and `env_NAME` for an option.
    """
    path = _FOLDER / f"{learner_entry(learner).hyperparameters}.toml"
    stored = tomllib.loads(path.read_text(encoding="utf-8"))
    values = {name: value for name, value in stored.items() if not isinstance(value, dict)}
    for names, table in stored.items():
        if isinstance(table, dict) and short_name(env) in names.split():
            values |= table
    return values


def _checked_like(default: Any, name: str, value: Any) -> Any:
    if isinstance(default, bool):
        return check_flag(name, value)
    if isinstance(default, int):
        whole = int(value) if isinstance(value, float) and value.is_integer() else value  # such as 1e6
        return check_integer(name, whole, 0 if name in _MAY_BE_ZERO or default == 0 else 1)
    if isinstance(default, float):
        return check_number(name, value, 0, 1 if name in _SHARES else np.inf)
    if isinstance(default, list):
        widths = value if isinstance(value, list | tuple) and value else [value]
        return [check_integer(f"each layer of {name}", width, 1) for width in widths]
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"{name} must be a name or a path, not {value!r}")
    return os.fspath(value)


def _entries(graph: Any, reading: dict[str, Any]) -> list[Any]:
    entries = graph if isinstance(graph, list | tuple) else [graph]
    if not entries:
        raise ValueError("the pool of graphs is empty")
    return [entry if is_generator(entry) else load(entry, **reading) for entry in entries]


def _hold_out(pool: list[Any]) -> tuple[list[Any], list[Any]]:
    """The graphs to train on, and those to validate on."""
    generators = [entry for entry in pool if not isinstance(entry, Network)]
    if generators:
        return pool, generators
    if len(pool) == 1:
        warnings.warn(
            f"validating on the training graph {pool[0].name}; name others to validate on", stacklevel=4
        )
        return pool, pool
    kept = len(pool) - max(len(pool) // 5, 1)
    names = ", ".join(network.name for network in pool[kept:])
    warnings.warn(f"held out for validation, and not trained on: {names}", stacklevel=4)
    return pool[:kept], pool[kept:]


def _validation_networks(entries: list[Any], episodes: int) -> list[Network]:
    """Take the entries in turn, each at least once."""
    rng = np.random.default_rng(_VALIDATION_STREAM)
    turns = range(max(episodes, len(entries)))
    return [GraphSource(entries[turn % len(entries)]).draw(rng) for turn in turns]
