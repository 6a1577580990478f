"""Reading a suite, and checking all that can be checked without loading a graph."""

import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from commgym._common.checks import (
    check_choice,
    check_flag,
    check_integer,
    check_number,
    check_positive,
    unknown,
)
from commgym._common.settings import split_list
from commgym.evaluate.own_scores import OwnScore, find_score
from commgym.evaluate.scores import SCORES
from commgym.evaluate.suites.catalogue import SUITES, suite_file
from commgym.evaluate.suites.entries import (
    MOST_ENTRIES,
    READING_OPTIONS,
    AgentEntry,
    GraphEntry,
    agent_entries,
    at,
    check_table,
    check_text,
    graph_entries,
    read_setting,
    read_settings,
)

Entry = TypeVar("Entry")

_VERSION = 1
_MOST_SETUPS, _MOST_RUNS = 10**5, 10**7  # a setup is an agent on a graph
_MOST_BYTES, _MOST_DEPTH = 10**7, 20
# tomllib takes memory in the square of a dotted key's length.
_LONG_KEY = re.compile(
    rf"""^[ \t\[]*+(?:(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*\.[ \t]*){{{_MOST_DEPTH}}}""",
    re.MULTILINE,
)
_TOO_DEEP = f"tables and lists are nested more than {_MOST_DEPTH} deep"
_SETTING_KEYS = ("reward", "objective")  # settings that may also stand alone
_SHARED_KEYS = (
    "graphs",
    "agents",
    "seeds",
    "budget",
    *_SETTING_KEYS,
    "settings",
    "score",
    "control",
    "timeout",
    "blind",
)
_COMPARISON_KEYS = ("title", "description", "published", *_SHARED_KEYS)
_SUITE_KEYS = ("version", "comparisons", *_COMPARISON_KEYS)


class Budget(NamedTuple):
    evaluations: int | None = None
    evaluations_per_edge: float | None = None
    seconds: float | None = None


@dataclass(frozen=True)
class Comparison:
    """Every agent on every graph with every seed."""

    key: str  # what to put before the name of one of its keys, in a message
    title: str
    description: str
    graphs: list[GraphEntry]
    agents: list[AgentEntry]  # empty for the default agents
    seeds: list[int]
    budget: Budget
    settings: dict[str, Any]
    score: str | OwnScore
    control: str | None
    timeout: float | None
    blind: bool
    published: list[dict[str, Any]]


@dataclass(frozen=True)
class Suite:
    origin: str  # its file, for messages
    title: str
    description: str
    comparisons: list[Comparison]


def read_suite(source: Any, overrides: dict[str, Any]) -> Suite:
    """`source` is a built-in suite's name, a file, a mapping or None. `overrides` replace its keys."""
    if source is None:
        source = {} if "graphs" in overrides else "quick"
    for name in overrides:
        check_choice("key", name, ("title", "description", *_SHARED_KEYS))
    document, origin, folder = _open_suite(source)
    document |= {name: overrides[name] for name in ("title", "description") if name in overrides}
    with at(origin):
        for name in document:
            check_choice("key", name, _SUITE_KEYS)
        if check_integer("version", document.get("version", _VERSION), 1) > _VERSION:
            raise ValueError(f"version {document['version']} needs a newer commgym")
        defaults = {name: document[name] for name in _SHARED_KEYS if name in document}
        if "comparisons" not in document:
            parts = {"": {"published": document.get("published", [])}}
        elif "published" in document:
            raise ValueError("published belongs inside one of the comparisons")
        else:
            parts = {
                f"comparisons[{place}].": {"title": f"Comparison {place + 1}"}
                | check_table("comparisons", part)
                for place, part in enumerate(_check_list("comparisons", document["comparisons"]))
            }
        comparisons, setups, runs = [], 0, 0
        for key, part in parts.items():
            comparisons.append(last := _comparison(key, defaults | part, folder, overrides))
            pairs = len(last.graphs) * max(len(last.agents), 1)
            setups, runs = setups + pairs, runs + pairs * len(last.seeds)
            _check_size(setups, runs)
        title = check_text("title", document.get("title", Path(origin).stem or "Comparison of agents"))
        return Suite(origin, title, _prose("description", document), comparisons)


def _check_size(setups: int, runs: int) -> None:
    for count, most, noun in (
        (setups, _MOST_SETUPS, "pairs of an agent and a graph"),
        (runs, _MOST_RUNS, "runs"),
    ):
        if count > most:
            raise ValueError(f"the suite has {count:,} {noun}; the limit is {most:,}")


def _open_suite(source: Any) -> tuple[dict[str, Any], str, Path]:
    if isinstance(source, Mapping):
        return dict(source), "", Path()
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"a suite is a name, a file or a mapping, not {source!r}")
    path = suite_file(str(source)) if source in SUITES else Path(source).expanduser()
    if not path.is_file():
        raise ValueError(f"no suite file at {path}") if path.suffix else unknown("suite", str(source), SUITES)
    with at(str(source)):
        return _read_toml(path), str(source), path.parent


def _read_toml(path: Path) -> dict[str, Any]:
    if path.stat().st_size > _MOST_BYTES:
        raise ValueError(f"a suite's file may have at most {_MOST_BYTES // 10**6} MB")
    text = path.read_text(encoding="utf-8-sig")
    if _LONG_KEY.search(text):
        raise ValueError(_TOO_DEEP)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    level: list[Any] = [document]
    for _ in range(_MOST_DEPTH + 1):
        nested = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for items in nested for item in items if isinstance(item, dict | list)]
    if level:
        raise ValueError(_TOO_DEEP)
    return document


def _comparison(key: str, table: dict[str, Any], folder: Path, overrides: dict[str, Any]) -> Comparison:
    def read(name: str, reader: Callable[[Any], Any], default: Any = None) -> Any:
        value = overrides.get(name, table.get(name))
        with at(key + name):
            return default if value is None else reader(value)

    def entries(name: str, reader: Callable[[str, Any, Path], Iterator[Entry]]) -> list[Entry]:
        found: list[Entry] = []
        for place, entry in enumerate(read(name, _entry_list, [])):
            with at(f"{key}{name}[{place}]"):
                found += reader(f"{key}{name}[{place}]", entry, Path() if name in overrides else folder)
                if len(found) > MOST_ENTRIES:
                    raise ValueError(f"this makes {len(found):,} {name}; the limit is {MOST_ENTRIES:,}")
        return found

    def score(value: Any) -> str | OwnScore:
        return find_score(read_setting(value, Path() if "score" in overrides else folder))

    with at(key.rstrip(".")):
        for name in table:
            check_choice("key", name, _COMPARISON_KEYS)
        if (table | overrides).get("graphs") is None:
            raise ValueError("the key 'graphs' is missing")
        title = check_text("title", table["title"]) if "title" in table else ""
        description = _prose("description", table)
    settings: dict[str, Any] = {}
    for given, start in (table, folder), (overrides, Path()):
        with at(key + "settings"):
            settings |= read_settings(given.get("settings", {}), start)
            settings |= read_settings({name: given[name] for name in _SETTING_KEYS if name in given}, start)
    reading = {name: settings.pop(name) for name in READING_OPTIONS if name in settings}
    # What a suite says about its own agents and graphs need not hold for those that replace them.
    if "agents" in overrides:
        table = table | {"control": None}
    if overrides.keys() & {"agents", "graphs"}:
        table = table | {"published": []}
    return Comparison(
        key,
        title,
        description,
        _with_reading(entries("graphs", graph_entries), reading),
        entries("agents", agent_entries),
        read("seeds", _seeds, list(range(5))),
        read("budget", _budget, Budget()),
        settings,
        read("score", score, "objective" if "objective" in settings else "modularity"),
        read("control", lambda name: check_text("the name", name)),
        read("timeout", lambda seconds: check_positive("the limit in seconds", seconds, 10**7)),
        read("blind", lambda flag: check_flag("it", flag), False),
        read("published", lambda tables: [_published(each) for each in _check_list("it", tables, 0)], []),
    )


def _with_reading(graphs: list[GraphEntry], reading: dict[str, Any]) -> list[GraphEntry]:
    """Shared options for `load` go to the graphs that are files, or to all if none is."""
    files = [isinstance(graph.source, str) and os.path.exists(graph.source) for graph in graphs]
    return [
        graph._replace(options=reading | graph.options) if is_file or not any(files) else graph
        for graph, is_file in zip(graphs, files, strict=True)
    ]


def _check_list(name: str, value: object, fewest: int = 1) -> Sequence[Any]:
    if not isinstance(value, list | tuple | range) or len(value) < fewest:
        raise ValueError(f"{name} must be a list{' of one entry or more' * fewest}, not {value!r}")
    return value


def _entry_list(value: Any) -> Sequence[Any]:
    return _check_list("it", split_list(value) if isinstance(value, str) else value)


def _prose(name: str, table: dict[str, Any]) -> str:
    if not isinstance(text := table.get(name, ""), str):
        raise ValueError(f"{name} must be text, not {text!r}")
    return " ".join(text.split())


def _seeds(value: Any) -> list[int]:
    if not isinstance(value, list | tuple | range):
        return list(range(check_integer("the count", value, 1, _MOST_RUNS)))
    check_integer("the count", len(value), 1, _MOST_RUNS)
    seeds = [check_integer("a seed", seed, 0, 2**63 - 1) for seed in value]
    if len(set(seeds)) < len(seeds):
        raise ValueError("a seed is listed twice")
    return seeds


def _budget(value: Any) -> Budget:
    table = check_table("it", value)
    for name, amount in table.items():
        if check_choice("key", name, Budget._fields) == "evaluations":
            whole = isinstance(amount, float) and amount.is_integer()  # as 1e6 is
            table[name] = check_integer(name, int(amount) if whole else amount, 1, 2**62)
        else:
            table[name] = check_positive(name, amount, 10**9)
    if {"evaluations", "evaluations_per_edge"} <= table.keys():
        raise ValueError("give evaluations or evaluations_per_edge, not both")
    return Budget(**table)


def _published(value: Any) -> dict[str, Any]:
    table = check_table("each entry", value)
    for name in table:
        check_choice("key", name, ("title", "score", "snapshots", "figures"))
    span = table.get("snapshots")
    if span is not None and not (isinstance(span, list) and [type(end) for end in span] == [int, int]):
        raise ValueError(f"snapshots must be [first, last], not {span!r}")
    figures = {
        graph: {
            agent: check_number(f"the figure for {agent} on {graph}", figure, -1)
            for agent, figure in check_table(f"figures.{graph}", row).items()
        }
        for graph, row in check_table("figures", table.get("figures")).items()
    }
    return {
        "title": check_text("title", table.get("title", "Published figures")),
        "score": check_choice("score", table.get("score", "modularity"), SCORES),
        "snapshots": span,
        "figures": figures,
    }
