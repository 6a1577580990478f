"""`commgym list`."""

import inspect
import json
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import typer

from commgym._common.checks import check_choice
from commgym.cli.options import JsonOption

Entry = dict[str, Any]


def list_names(
    kind: Annotated[
        str | None,
        typer.Argument(help="Only one kind, with parameters: agents, environments, data, generators, ..."),
    ] = None,
    objective: Annotated[
        str | None,
        typer.Option("--objective", metavar="NAME", help="Only the agents that can optimise this."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List the agents, environments, data sets and everything else that has a name."""
    kinds = list(_KINDS) if kind is None else [check_choice("kind", kind, _KINDS)]
    if objective is not None and kind not in (None, "agents"):
        raise ValueError(f"--objective chooses among the agents, not the {kind}")
    listed = (
        {"agents": _followers(objective)} if objective else {name: list(_KINDS[name]()) for name in kinds}
    )
    if as_json:
        print(json.dumps(listed, indent=2, default=str))
        return
    for name, entries in listed.items():
        print(f"{name}:")
        width = max(len(entry["name"]) for entry in entries)
        for entry in entries:
            print(f"  {entry['name']:<{width}}  {entry['description']}")
            if kind is not None and "credit" in entry:
                print(" " * (width + 6) + f"{entry['credit']}; licence: {entry['licence']}")
            if kind is not None and entry.get("parameters"):
                print(
                    " " * (width + 6)
                    + " ".join(f"{key}={value}" for key, value in entry["parameters"].items())
                )


def _summary(thing: Any) -> str:
    return (inspect.getdoc(thing) or "").partition("\n")[0]


def _defaults(maker: Any) -> dict[str, Any]:
    parameters = inspect.signature(maker).parameters.values()
    return {each.name: each.default for each in parameters if each.default is not each.empty}


def _agents() -> Iterator[Entry]:
    from commgym.agents.registry import AGENTS, find_agent

    for name in AGENTS:
        agent = find_agent(name)
        yield {
            "name": name,
            "description": _summary(agent) + ("" if agent.online else " Reads later snapshots."),
            "environment": agent.environment(budgeted=False)[0],
            "online": agent.online,
            "objectives": "any" if agent.objectives is None else list(agent.objectives),
            "keeps_constraints": agent.keeps_constraints,
            "parameters": _defaults(type(agent)),
        }


def _followers(objective: str) -> list[Entry]:
    from commgym.partitions.objectives.registry import OBJECTIVES, find_formula

    formula = find_formula(objective)
    return [
        entry
        for entry in _agents()
        if entry["objectives"] == "any" or formula in map(OBJECTIVES.get, entry["objectives"])
    ]


def _environments() -> Iterator[Entry]:
    from commgym.envs.registry import ENVIRONMENTS, environment_class

    for env_id in ENVIRONMENTS:
        env_class: Any = environment_class(env_id)
        yield {"name": env_id, "description": _summary(env_class), "parameters": env_class.parameters()}


def _data() -> Iterator[Entry]:
    from commgym.graphs.datasets import DATASETS

    for name, dataset in DATASETS.items():
        yield {
            "name": name,
            "description": dataset.description,
            "credit": dataset.credit,
            "licence": dataset.licence,
        }


def _generators() -> Iterator[Entry]:
    from commgym.graphs.generators.registry import GENERATORS

    for name, generator in GENERATORS.items():
        yield {"name": name, "description": _summary(generator), "parameters": _defaults(generator)}


def _objectives() -> Iterator[Entry]:
    from commgym.partitions.objectives.registry import OBJECTIVES

    for name, formula in OBJECTIVES.items():
        yield {"name": name, "description": _summary(inspect.getmodule(formula.term)).partition(". ")[0]}


def _strategies() -> Iterator[Entry]:
    from commgym.agents.strategies.registry import STRATEGIES

    for name, strategy in STRATEGIES.items():
        yield {"name": name, "description": _summary(strategy), "parameters": _defaults(strategy)}


def _suites() -> Iterator[Entry]:
    from commgym.evaluate.suites.catalogue import SUITES

    for name, description in SUITES.items():
        yield {"name": name, "description": description}


_KINDS: dict[str, Callable[[], Iterator[Entry]]] = {
    "agents": _agents,
    "environments": _environments,
    "data": _data,
    "generators": _generators,
    "objectives": _objectives,
    "strategies": _strategies,
    "suites": _suites,
}
