"""What each column of an edge table means: by the user's word, by the header, or by the values."""

import re
from collections.abc import Mapping, Sequence

from commgym._common.checks import unknown
from commgym.graphs.listing import Reading, shown
from commgym.graphs.readers.tables import plausibility, vocabulary
from commgym.graphs.readers.tables.evidence import Column, Pair, columns_of
from commgym.graphs.readers.tables.guessing import guess_ends, guess_the_rest, id_columns
from commgym.graphs.readers.tables.refusals import Roles, by_position, doubt, refusal, spelt
from commgym.graphs.readers.tables.table import Table
from commgym.graphs.readers.values import is_count

ROLES = ("source", "target", "weight", "time", "source_label", "target_label")
_MOST_GUESSED_COLUMNS = 30
_SKIP = ("", "_", "-", "skip", "ignore")
_SHORT = {
    **dict.fromkeys(("u", "i", "src", "from"), "source"),
    **dict.fromkeys(("v", "j", "dst", "to"), "target"),
    **dict.fromkeys(("t", "timestamp"), "time"),
    "w": "weight",
}


def find_roles(table: Table, reading: Reading) -> Roles:
    named_weight = reading.weight not in (None, "auto") and column_of(table, reading.weight) is not None
    if reading.columns is not None:
        roles = _given_roles(table, reading)
    elif len(table.columns) < 2:
        cause = f"an edge needs two columns, but there is only {shown(table.sample(0, 1)[0])}"
        advice = "if an unusual character separates them, name it as delimiter="
        raise reading.fault(f"{cause}; {advice}", table.place(0))
    elif konect_kind(table) and not table.names:
        roles = dict(zip(("source", "target", "weight", "time"), range(len(table.columns)), strict=False))
    else:
        roles = _guessed_roles(table, named_weight, reading)
    if named_weight:
        roles["weight"] = find_column(table, str(reading.weight), reading)
    elif reading.weight in (None, "count"):
        roles.pop("weight", None)
    elif reading.weight not in ("auto", "weight") and "attributes" not in roles:
        find_column(table, str(reading.weight), reading)
    if len(set(roles.values())) < len(roles):
        raise reading.fault("one column has two roles; name each with columns=")
    return roles


def konect_kind(table: Table) -> str | None:
    """KONECT's first comment says sym, asym or bip."""
    found = re.match(r"%\s*(sym|asym|bip)\b", table.comments[0]) if table.comments else None
    return found[1] if found else None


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


def _guessed_roles(table: Table, named_weight: bool, reading: Reading) -> Roles:
    columns = columns_of(table)
    ends = named = _named_ends(columns, reading)
    if ends is None:
        if len(columns) > _MOST_GUESSED_COLUMNS:
            cause = f"{len(table):,} rows of {len(columns):,} cells are no square matrix"
            doubt(cause, [(columns[0], columns[1])], reading, refuse=True)
        plausibility.refuse_neighbour_lists(columns, reading)
        plausibility.refuse_node_table(columns, reading)
        ids = id_columns(columns)
        ends = guess_ends(ids, reading)
        plausibility.check_guess(ends, ids, reading)
    roles = _named_roles(table, table.names or [], (ends[0].index, ends[1].index), named_weight, reading)
    if named is None:
        given = {"weight": find_column(table, str(reading.weight), reading)} if named_weight else {}
        weighted = "weight" in (roles := roles | given)
        guess_the_rest(columns, ends, roles, reading)
        if not weighted and "weight" in roles:
            plausibility.check_weight(ends, columns[roles["weight"]], "time" in roles, reading)
        if len(columns) > 2 or table.names:
            reading.note(f"columns taken as {by_position(roles, len(columns))}")
    return roles


def _named_ends(columns: list[Column], reading: Reading) -> Pair | None:
    """The first plausible pair of names. Names that speak of ids, as source and target do, always count."""
    names = columns[0].table.names or []
    for of_ids, source, target in vocabulary.end_pairs(names):
        ends = columns[source], columns[target]
        labels = len(columns) > 3 and (source, target) == vocabulary.find_label_pair(names)
        if labels or ("1" in ends[0].words and ends[0].key.replace("1", "3") in map(vocabulary.key, names)):
            continue  # V1, V2, V3 are a series, not a pair
        fault = plausibility.fault_of(*ends)
        if fault and of_ids:
            doubt(fault, [ends], reading)
        elif fault:
            continue
        elif not of_ids and len(columns) > 2:
            plausibility.refuse_neighbour_lists(columns[:_MOST_GUESSED_COLUMNS], reading)
            plausibility.check_named_rivals(ends, id_columns(columns[:_MOST_GUESSED_COLUMNS]), reading)
        return ends
    return None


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
    if named_weight and names:
        free[find_column(table, str(reading.weight), reading)] = ""
    weights = vocabulary.find(free, vocabulary.WEIGHT)
    weights = weights or [n for n, name in enumerate(free) if vocabulary.words(name)[-1:] == ["weight"]]
    if weights and not named_weight and reading.weight in ("auto", "weight"):
        keys = [vocabulary.key(names[column]) for column in weights]
        if len(weights) > 1 and (keys[0] != "weight" or keys[1] == "weight"):
            both = " or ".join(map(table.title, weights[:2]))
            options = " or ".join(f"weight={table.title(column)}" for column in weights[:2])
            raise refusal(table, f"the weight may be {both}", f"choose with {options}", reading)
        roles["weight"] = weights[0]
        if keys[0] != "weight":
            reading.note(f"weights from {table.title(weights[0])}")
    times = vocabulary.find(free, vocabulary.TIME)
    if not times and reading.wants_time:
        times = [
            n for n, name in enumerate(free) if name and vocabulary.DATE.fullmatch(table.sample(n, 1)[0])
        ]
    if times and reading.window != "all":
        roles |= _time_roles(table, times, roles, reading)
    if labels := vocabulary.find_label_pair(free):
        roles["source_label"], roles["target_label"] = labels
    return roles


def _is_time(cell: str) -> bool:
    return vocabulary.is_value(cell) or bool(vocabulary.NUMBERED.fullmatch(cell))


def _time_roles(table: Table, candidates: list[int], roles: Roles, reading: Reading) -> Roles:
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
        options = " or ".join(f"columns='{spelt(table, roles | {'time': column})}'" for column in best[:2])
        advice = f"choose with {options}, or ignore both with window='all'"
        raise refusal(table, f"the time may be {both}", advice, reading)
    return {"time": best[0]}
