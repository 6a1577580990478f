"""The entries of a suite's `graphs` and `agents`, with their parameter grids spread out."""

import inspect
import itertools
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from commgym._common.checks import check_flag
from commgym._common.plugins import is_plugin, load_plugin
from commgym._common.settings import parse_settings, split_list
from commgym.agents.registry import AGENTS
from commgym.evaluate.running.payloads import split_plugin
from commgym.graphs.datasets import DATASETS
from commgym.graphs.generators.registry import GENERATORS
from commgym.graphs.load import load

READING_OPTIONS = tuple(inspect.signature(load).parameters)[1:]
_NEVER_GRIDS = ("columns", "truth")


class GraphEntry(NamedTuple):
    key: str  # where the suite has it, for messages
    name: str  # if empty, `load` names it
    source: Any
    options: dict[str, Any]  # for `load`
    settings: dict[str, Any]  # for the agents that play on it


class AgentEntry(NamedTuple):
    key: str
    name: str
    agent: Any
    settings: dict[str, Any]
    optional: bool


@contextmanager
def at(key: str, users_code: bool = False) -> Iterator[None]:
    """Name the suite's key in any mistake found inside the block. A user's own code may raise anything."""
    try:
        yield
    except (ValueError, OSError) as error:
        raise ValueError(f"{key}: {error}" if key else str(error)) from error
    except Exception as error:
        if not users_code:
            raise
        raise ValueError(f"{key}: {type(error).__name__}: {error}") from error


def check_text(name: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise ValueError(f"{name} must be one line of text, not {value!r}")
    return value


def check_table(name: str, value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise ValueError(f"{name} must be a table of keys and values, not {value!r}")
    return dict(value)


def read_settings(table: object, folder: Path) -> dict[str, Any]:
    return {name: _setting(value, folder) for name, value in check_table("settings", table).items()}


def graph_entries(key: str, entry: Any, folder: Path) -> Iterator[GraphEntry]:
    source, name, table = _open_entry(entry, "source", folder)
    shared = read_settings(table.pop("settings", {}), folder)
    if isinstance(table.get("truth"), str):
        table["truth"] = _beside(table["truth"], folder)
    text = source if isinstance(source, str) else ""
    for given, varied in _grid(table):
        options = read_settings(given, folder)
        reading = {option: value for option, value in options.items() if option in READING_OPTIONS}
        drawing = {option: value for option, value in options.items() if option not in READING_OPTIONS}
        label = _call_text(text, given) if name is None else _call_text(name, varied)
        if text.replace("_", "-") in GENERATORS:
            yield GraphEntry(key, label, _call_text(text.replace("_", "-"), drawing), reading, shared)
        elif is_plugin(text) and not os.path.exists(folder / text):
            for own_name, graph in _made_by(_setting(text, folder), drawing, label).items():
                yield GraphEntry(key, str(own_name), graph, reading, shared)
        elif text in DATASETS:
            yield GraphEntry(key, label, text, options, shared)
        else:
            label = _call_text(name or Path(text).name, varied) if name or varied else ""
            yield GraphEntry(key, label, _beside(text, folder) if text else source, options, shared)


def agent_entries(key: str, entry: Any, folder: Path) -> Iterator[AgentEntry]:
    agent, name, table = _open_entry(entry, "agent", folder)
    optional = check_flag("optional", table.pop("optional", False))
    located = agent
    if isinstance(agent, str) and agent not in AGENTS:
        located = _setting(agent, folder) if is_plugin(agent) else _beside(agent, folder)
    for given, varied in _grid(table):
        label = _call_text(_value_text(agent), given) if name is None else _call_text(name, varied)
        yield AgentEntry(key, label, located, read_settings(given, folder), optional)


def _open_entry(entry: Any, main_key: str, folder: Path) -> tuple[Any, str | None, dict[str, Any]]:
    """What an entry is of, its name if it has one, and its other keys, however they were written."""
    table = check_table("the entry", entry) if isinstance(entry, Mapping) else {main_key: entry}
    if main_key not in table:
        raise ValueError(f"the key {main_key!r} is missing")
    subject = table.pop(main_key)
    if isinstance(subject, os.PathLike):
        subject = os.fspath(subject)
    elif isinstance(subject, str):
        head, bracket, rest = check_text(main_key, subject).strip().partition("(")
        if bracket and rest.endswith(")") and not os.path.exists(folder / subject):
            subject, table = head.strip(), parse_settings(split_list(rest[:-1])) | table
    elif isinstance(subject, int | float | None):
        raise ValueError(f"{main_key} must be a name or a path, not {subject!r}")
    name = table.pop("name", None)
    return subject, None if name is None else check_text("name", name), table


def _made_by(function: str, parameters: dict[str, Any], name: str) -> Mapping[Any, Any]:
    """A user's function returns one graph, or a dict of graphs by name."""
    make = load_plugin(function)
    with at(function, users_code=True):
        made = make(**parameters)
    if isinstance(made, dict) and not made:
        raise ValueError(f"{function} returned no graphs")
    return made if isinstance(made, dict) else {name: made}


def _grid(table: dict[str, Any]) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Every combination of the values in lists: all the settings, and those that vary."""
    axes = {
        key: values for key, values in table.items() if isinstance(values, list) and key not in _NEVER_GRIDS
    }
    for key, values in axes.items():
        if not values:
            raise ValueError(f"{key} is an empty list")
    for combination in itertools.product(*axes.values()):
        chosen = dict(zip(axes, combination, strict=True))
        yield table | chosen, {key: value for key, value in chosen.items() if len(axes[key]) > 1}


def _setting(value: Any, folder: Path) -> Any:
    if not isinstance(value, str):
        return value
    location, rest = split_plugin(value)
    if location.endswith(".py"):
        return f"{folder / os.path.expanduser(location)}{rest}"
    return None if value.lower() == "none" else value  # TOML has no word for None


def _beside(text: str, folder: Path) -> str:
    """A path in a suite starts from the suite's folder. Text that is no path stays as it is."""
    path = folder / os.path.expanduser(text)
    if not os.path.exists(path) and Path(text).name == text:
        return text
    return str(path)


def _call_text(name: str, settings: dict[str, Any]) -> str:
    listed = ", ".join(f"{key}={_value_text(value)}" for key, value in settings.items())
    return f"{name}({listed})" if listed else name


def _value_text(value: Any) -> str:
    if isinstance(value, bool | None):
        return str(value).lower()
    if isinstance(value, str | int | float | list | tuple):
        return str(value)
    return str(getattr(value, "__name__", type(value).__name__))
