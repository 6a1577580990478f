"""The entries of a suite's `graphs` and `agents`, with their parameter grids spread out."""

import inspect
import itertools
import math
import os
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from commgym._common.checks import check_flag
from commgym._common.plugins import is_plugin, load_plugin
from commgym._common.settings import parse_settings, split_list
from commgym.agents.registry import AGENTS
from commgym.evaluate.running.payloads import map_texts, policy_file, split_plugin
from commgym.graphs.datasets import DATASETS
from commgym.graphs.generators.registry import GENERATORS
from commgym.graphs.load import load

READING_OPTIONS = tuple(inspect.signature(load).parameters)[1:]
AS_PRINTED = " as printed"  # ends the name of the agent that plays another as its paper prints it
MOST_ENTRIES = 10_000
_NEVER_GRIDS = ("columns", "truth")
_SHARED_WITH_LOAD = {"features", "self_loops"}  # a generator or function that takes one of these gets it
# Built-in parameters whose one value is a list, with its depth. Only a deeper list is a grid.
_LIST_DEPTHS = {"arms": 1, "reward_range": 1, "schedule": 1, "regimes": 2}


class GraphEntry(NamedTuple):
    key: str  # where the suite has it, for messages
    name: str  # if empty, `load` names it
    source: Any
    options: dict[str, Any]  # for `load`
    settings: dict[str, Any]  # for the agents that play on it
    made_with: Mapping[str, str] = {}  # a user's function and its parameters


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
    return {name: read_setting(value, folder) for name, value in check_table("settings", table).items()}


def read_setting(value: Any, folder: Path) -> Any:
    """Plug-ins and files that it names are looked for in `folder`."""
    if isinstance(value, str) and value.lower() == "none":  # TOML has no word for None
        return None

    def located(text: str) -> str:
        location, rest = split_plugin(text)
        if location.endswith(".py"):
            return f"{folder / os.path.expanduser(location)}{rest}"
        is_path = Path(text).suffix or Path(text).name != text
        is_there = is_path and folder != Path() and os.path.isfile(policy_file(folder / text))
        return str(folder / text) if is_there else text

    return map_texts(value, located)


def graph_entries(key: str, entry: Any, folder: Path) -> Iterator[GraphEntry]:
    source, name, table = _open_entry(entry, "source", folder)
    shared = read_settings(table.pop("settings", {}), folder)
    text = source if isinstance(source, str) else ""
    generator = GENERATORS.get(text.replace("_", "-"))
    is_function = is_plugin(text) and not os.path.exists(folder / text)
    make = generator or (load_plugin(read_setting(text, folder)) if is_function else None)
    own = _SHARED_WITH_LOAD & inspect.signature(make).parameters.keys() if callable(make) else set()
    for given, varied in _grid(table, generator is not None, {*_NEVER_GRIDS, "features"} - own):
        options = read_settings(given, folder)
        for option in "truth", "features":  # their files need no ending
            if isinstance(options.get(option), str) and option not in own:
                options[option] = _beside(given[option], folder)
        reading = {key: value for key, value in options.items() if key in READING_OPTIONS and key not in own}
        drawing = {key: value for key, value in options.items() if key not in reading}
        label = _call_text(text, given) if name is None else _call_text(name, varied)
        if generator is not None:
            yield GraphEntry(key, label, _call_text(text.replace("_", "-"), drawing), reading, shared)
        elif is_function:
            for own_name, graph in _made_by(read_setting(text, folder), drawing, label).items():
                made_with = {"function": Path(text).name} | {
                    key: _value_text(value) for key, value in drawing.items()
                }
                yield GraphEntry(key, str(own_name), graph, reading, shared, made_with)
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
        located = read_setting(agent, folder) if is_plugin(agent) else _beside(agent, folder)
    for given, varied in _grid(table, isinstance(agent, str) and agent in AGENTS, _NEVER_GRIDS):
        shown, ending = dict(given if name is None else varied), ""
        if "as_printed" in varied:
            ending = AS_PRINTED * check_flag("as_printed", shown.pop("as_printed"))
        label = _call_text(name or _value_text(agent), shown) + ending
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


def _grid(
    table: dict[str, Any], is_built_in: bool, never: Container[str]
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Every combination of the values in lists: all the settings, and those that vary."""
    depths = _LIST_DEPTHS if is_built_in else {}
    axes = {
        key: values
        for key, values in table.items()
        if key not in never and _depth(values) > depths.get(key, 0)
    }
    for key, values in axes.items():
        if not values:
            raise ValueError(f"{key} is an empty list")
    if (size := math.prod(map(len, axes.values()))) > MOST_ENTRIES:
        raise ValueError(
            f"the grid over {', '.join(axes)} has {size:,} combinations; the limit is {MOST_ENTRIES:,}"
        )
    for combination in itertools.product(*axes.values()):
        chosen = dict(zip(axes, combination, strict=True))
        yield table | chosen, {key: value for key, value in chosen.items() if len(axes[key]) > 1}


def _depth(value: Any) -> int:
    """Of lists within a list. Inside one, a tuple counts too."""
    if not isinstance(value, list):
        return 0
    return 1 + max((_depth(list(item)) for item in value if isinstance(item, list | tuple)), default=0)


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
    if type(value) is list and not all(isinstance(item, int | float | list) for item in value):
        return f"[{', '.join(map(_value_text, value))}]"
    if isinstance(value, str | int | float | list | tuple):
        return str(value)
    return str(getattr(value, "__name__", type(value).__name__))
