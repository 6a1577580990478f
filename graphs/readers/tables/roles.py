"""What each column of an edge table means, by the user's word or by the header."""

import re
from collections.abc import Mapping, Sequence

from commgym._common.checks import unknown
from commgym.graphs.listing import Reading, shown
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.guessing import Roles, guess_roles, refuse_node_table
from commgym.graphs.readers.tables.table import Table
from commgym.graphs.readers.values import is_count

ROLES = ("source", "target", "weight", "time", "source_label", "target_label")
_SKIP = ("", "_", "-", "skip", "ignore")
_SHORT = {
    **dict.fromkeys(("u", "i", "src", "from"), "source"),
    **dict.fromkeys(("v", "j", "dst", "to"), "target"),
    **dict.fromkeys(("t", "timestamp"), "time"),
    "w": "weight",
}


def find_roles(table: Table, reading: Reading) -> Roles:
    named_weight = reading.weight not in (None, "auto") and column_of(table, reading.weight) is not None
    filled = [name for name in table.names or [] if name]
    stock_names = len(filled) > 2 and vocabulary.series_prefix(filled)
    if reading.columns is not None:
        roles = _given_roles(table, reading)
    elif table.names and not stock_names and (ends := vocabulary.find_ends(table.names)):
        roles = _named_roles(table, table.names, ends, named_weight, reading)
    else:
        refuse_node_table(table, reading)
        roles = guess_roles(table, reading)
    if named_weight:
        roles["weight"] = find_column(table, str(reading.weight), reading)
    elif reading.weight in (None, "count"):
        roles.pop("weight", None)
    elif reading.weight not in ("auto", "weight") and "attributes" not in roles:
        find_column(table, str(reading.weight), reading)
    if len(set(roles.values())) < len(roles):
        raise reading.fault("one column has two roles; name each with columns=")
    return roles


def column_of(table: Table, name: str | None) -> int | None:
    """A column by its name in the header, or by its number from 1."""
    names = table.names or []
    for spelling in (str, vocabulary.key):
        if name and spelling(name) and spelling(name) in (spelt := [spelling(known) for known in names]):
            return spelt.index(spelling(name))
    return int(name) - 1 if name and is_count(name) and 1 <= int(name) <= len(table.columns) else None


def find_column(table: Table, name: str, reading: Reading) -> int:
    column = column_of(table, name)
    if column is None:
        known = table.names or [str(number + 1) for number in range(len(table.columns))]
        raise reading.fault(" ".join(str(unknown("column", name, known)).split()))
    return column


def _given_roles(table: Table, reading: Reading) -> Roles:
    given = reading.columns
    if isinstance(given, Mapping):
        items = [f"{role}={name}" for role, name in given.items()]
    elif isinstance(given, str):
        items = given.split(",") if "," in given or "=" in given else given.split()
    elif isinstance(given, Sequence):
        items = ["_" if item is None else str(item) for item in given]
    else:
        raise ValueError(f"columns must be text such as 'time,source,target', not {shown(given)}")
    items = [item.strip() for item in items]
    pairs: list[tuple[str, int]] = []
    if any("=" in item for item in items):
        for role, _, name in (item.partition("=") for item in items):
            pairs.append((_role(role.strip()), find_column(table, name.strip() or role, reading)))
    elif all(column_of(table, item) is not None for item in items):
        # Names from the header: roles in any order, or else the source, the target and the weight.
        roles = items if {"source", "target"} <= set(items) <= set(ROLES) else None
        named = vocabulary.find_ends(items) is not None
        if roles is None and (named or len(items) > 3):
            subset = Table(
                [table.columns[find_column(table, item, reading)] for item in items], items, table.lines
            )
            ends = vocabulary.find_ends(items) or (0, 1)
            found = _named_roles(subset, items, ends, False, reading)
            return {role: find_column(table, items[column], reading) for role, column in found.items()}
        third = (
            "time" if reading.window is not None or vocabulary.find(items[2:], vocabulary.TIME) else "weight"
        )
        roles = roles or ["source", "target", third][: len(items)]
        pairs = [(role, find_column(table, item, reading)) for role, item in zip(roles, items, strict=True)]
    else:
        if len(items) > len(table.columns):
            raise reading.fault(f"columns= names {len(items)} columns, but there are {len(table.columns)}")
        pairs = [(_role(item), column) for column, item in enumerate(items) if item.lower() not in _SKIP]
    if len(dict(pairs)) < len(pairs) or not {"source", "target"} <= set(dict(pairs)):
        raise ValueError(f"columns must name a source and a target, and each role once, not {shown(given)}")
    if ("source_label" in dict(pairs)) != ("target_label" in dict(pairs)):
        raise ValueError("columns must name both source_label and target_label, or neither")
    return dict(pairs)


def _role(name: str) -> str:
    role = re.sub(r"[ -]", "_", name.lower())
    if role not in ROLES and role not in _SHORT:
        raise ValueError(f"{unknown('column role', name, ROLES)} (_ skips a column)")
    return _SHORT.get(role, role)


def _named_roles(
    table: Table, names: list[str], ends: tuple[int, int], named_weight: bool, reading: Reading
) -> Roles:
    roles = {"source": ends[0], "target": ends[1]}
    free = ["" if n in ends or not any(table.sample(n)) else name for n, name in enumerate(names)]
    if named_weight:
        free[find_column(table, str(reading.weight), reading)] = ""
    weights = vocabulary.find(free, vocabulary.WEIGHT)
    weights = weights or [n for n, name in enumerate(free) if vocabulary.words(name)[-1:] == ["weight"]]
    if weights and not named_weight and reading.weight in ("auto", "weight"):
        keys = [vocabulary.key(names[column]) for column in weights]
        if len(weights) > 1 and (keys[0] != "weight" or keys[1] == "weight"):
            both = " or ".join(map(table.title, weights[:2]))
            raise reading.fault(f"the weight may be {both}; choose one with weight=")
        roles["weight"] = weights[0]
        if keys[0] != "weight":
            reading.note(f"weights from {table.title(weights[0])}")
    times = vocabulary.find(free, vocabulary.TIME)
    if not times and reading.window not in (None, "all"):
        times = [
            n for n, name in enumerate(free) if name and vocabulary.DATE.fullmatch(table.sample(n, 1)[0])
        ]
    if times and reading.window != "all":
        roles |= _time_roles(table, times, reading)
    if labels := vocabulary.find_label_pair(free):
        roles["source_label"], roles["target_label"] = labels
    return roles


def _is_time(cell: str) -> bool:
    return vocabulary.is_value(cell) or bool(vocabulary.NUMBERED.fullmatch(cell))


def _time_roles(table: Table, candidates: list[int], reading: Reading) -> Roles:
    firsts = {column: table.sample(column, 1)[0] for column in candidates}
    clocks = [column for column in candidates if vocabulary.CLOCK.fullmatch(firsts[column])]
    dates = [column for column in candidates if vocabulary.DATE.fullmatch(firsts[column])]
    if len(clocks) == len(dates) == 1 and ":" not in firsts[dates[0]].replace("00:00:00", ""):
        return {"time": dates[0], "clock": clocks[0]}
    usable = [column for column in candidates if any(map(_is_time, table.sample(column, 50)))]
    if not usable and reading.window is None:
        column = candidates[0]
        reading.warn(f"{table.title(column)} was ignored, as {shown(firsts[column])} is no number or date")
        return {}
    parts = {vocabulary.key(table.title(n)): n for n in usable if firsts[n].isdecimal()}
    if len(parts) == len(usable) and set(parts) in ({"year", "month"}, {"year", "month", "day"}):
        return {"time": parts.pop("year"), **parts}
    best = dates or usable or candidates
    if len(best) > 1 and vocabulary.key(table.title(best[0])) not in ("time", "timestamp", "datetime"):
        both = " or ".join(map(table.title, best[:2]))
        example = "columns='source=...,target=...,time=...'"
        raise reading.fault(
            f"the time may be {both}; choose with {example}, or ignore both with window='all'"
        )
    return {"time": best[0]}
