"""The roles of columns that have no known names, told from their values."""

import itertools
import re

import numpy as np

from commgym.graphs.listing import Reading, shown
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.table import Table
from commgym.graphs.windows import are_years

Roles = dict[str, int]
_SAMPLE = 50_000
_MOST_GUESSED_COLUMNS = 30
_ENOUGH = 20  # rows from which a pattern is no longer chance


def konect_kind(table: Table) -> str | None:
    """KONECT's first comment says sym, asym or bip."""
    found = re.match(r"%\s*(sym|asym|bip)\b", table.comments[0]) if table.comments else None
    return found[1] if found else None


def refuse_node_table(table: Table, reading: Reading) -> None:
    if len(table.columns) < 2:
        cause = f"an edge needs two columns, but there is only {shown(table.sample(0, 1)[0])}"
        raise reading.fault(
            f"{cause}; if an unusual character separates them, name it as delimiter=", table.place(0)
        )
    if konect_kind(table):
        return
    first, second = table.sample(0, _SAMPLE), table.sample(1, _SAMPLE)
    fractions = any(re.fullmatch(r"-?\d*\.0*[1-9]\d*", cell) for cell in second[:1000])
    later_ends = len(table.columns) > 2 and _overlap(table, 1, 2) and not fractions
    if len(set(first)) < len(first) or _is_time_like(first) or later_ends:
        return
    apart = not set(first) & set(second)
    named = table.names is not None and bool(vocabulary.find(table.names[:2], vocabulary.NODE))
    grouped = table.names is not None and bool(
        vocabulary.find(table.names[1:2], (*vocabulary.GROUP, "label"))
    )
    few_groups = len(first) >= _ENOUGH and 1 < len(set(second)) <= len(first) // 5
    unlike = len(first) > 2 and apart and _kind(first) == "number" and _kind(second) == "text"
    if grouped or named or unlike or (few_groups and (apart or len(table.columns) == 2)):
        raise reading.fault(
            "it looks like a node table or label file (one row for each node), not a graph; give it as "
            "truth=, or if its rows are edges say so with columns='source,target'"
        )


def guess_roles(table: Table, reading: Reading) -> Roles:
    width = len(table.columns)
    if konect_kind(table):
        return dict(zip(("source", "target", "weight", "time"), range(width), strict=False))
    if width > _MOST_GUESSED_COLUMNS:
        raise _doubt(
            table, f"there are {width:,} of them, and {len(table):,} rows make no square matrix", reading
        )
    names = table.names or [""] * width
    roles: Roles = {}
    for role, synonyms in (
        ("weight", (str(reading.weight).lower(), *vocabulary.WEIGHT)),
        ("time", vocabulary.TIME),
    ):
        roles.update(
            (role, column) for column in vocabulary.find(names, synonyms)[:1] if width > 2 + len(roles)
        )
    free = [column for column in range(width) if column not in roles.values()]
    if table.names and len(free) > 2 and vocabulary.key(names[0]) in ("", "unnamed0", "index", "id"):
        firsts = table.sample(0)
        indexed = vocabulary.is_counter(firsts) and len(table) != width - 1
        if len(set(firsts)) == len(firsts) and not indexed and not _overlap(table, 1, 2):
            raise _doubt(
                table, "an unnamed first column, as in a matrix whose row and column names differ", reading
            )
        free = free[1:]
    if len(free) > 2 and (aside := _column_aside(table, free, reading)) is not None:
        free.remove(aside)
        ends = " and ".join(map(table.title, free[:2]))
        reading.warn(f"{ends} were taken as the ends of the edges (columns= settles it)")
    if "time" not in roles and len(free) > 2 and _starts_with_time(table, free, reading):
        roles["time"] = free.pop(0)
    roles["source"], roles["target"] = free[:2]
    if table.names and len(free) > 3 and not _overlap(table, *free[:2]) and len(table) > 1:
        raise _doubt(table, f"{' and '.join(map(table.title, free[:2]))} have no id in common", reading)
    lone = vocabulary.find([names[column] for column in free[:2]], ("weight", "time", "timestamp", "date"))
    if lone:
        raise _doubt(table, f"{table.title(free[lone[0]])} is hardly the end of an edge", reading)
    rest = free[2:]
    if len(rest) >= 2 and _are_labels(table, free[:2], rest[-2:]):
        roles["target_label"], roles["source_label"] = rest.pop(), rest.pop()
    if rest and table.sample(rest[0], 1)[0].startswith("{"):
        roles["attributes"] = rest.pop(0)
    _place_numbers(
        table, roles, [column for column in rest if _kind(table.sample(column)) != "text"], reading
    )
    if width > 2 or table.names:
        by_column = {column: role for role, column in roles.items()}
        order = ",".join(by_column.get(column, "_") for column in range(width))
        reading.note(f"columns taken as {order}")
    return roles


def _column_aside(table: Table, free: list[int], reading: Reading) -> int | None:
    """A column before or between the ends: row numbers, a layer, or the relation in "a likes b"."""
    first, second, third = (table.sample(column) for column in free[:3])
    leading, outer, trailing = (_overlap(table, *pair) for pair in itertools.combinations(free[:3], 2))
    worded = _kind(third) == "text"
    if _kind(second) == "text" and not leading and not trailing:
        arrows = all(re.fullmatch(r"[<=>-]+", cell) for cell in second)
        constant = len(set(second)) == 1 < len(set(third)) and worded
        if arrows or (_kind(first) == _kind(third) and (constant or outer > (0 if worded else 0.5))):
            return free[1]
    if _kind(first) == "text" and worded and trailing and not leading:
        return free[0]
    numbered = vocabulary.is_counter(first) and len(first) >= (2 if worded else 5)
    weights = not worded and (not all(map(str.isdecimal, third)) or second == third or len(set(third)) == 1)
    asked_for_time = reading.window not in (None, "all")
    return free[0] if numbered and trailing > leading and not (weights or asked_for_time) else None


def _place_numbers(table: Table, roles: Roles, numeric: list[int], reading: Reading) -> None:
    """Tell the weight from the time among the columns after the two ends."""
    wants_time = reading.window not in (None, "all")
    if "time" not in roles:
        timely = [column for column in numeric if _is_time_like(table.sample(column, _SAMPLE))]
        if len(timely) == 1 or (wants_time and len(numeric) == 1):
            roles["time"] = (timely or numeric)[0]
            numeric.remove(roles["time"])
            if not wants_time and _kind(table.sample(roles["time"])) == "number":
                reading.warn(f"{table.title(roles['time'])} was taken as Unix time (columns= settles it)")
    if not numeric or (reading.weight in (None, "count") and "time" in roles):
        return
    if "weight" in roles and not (wants_time and "time" not in roles):
        return
    if len(numeric) > 1 or _kind(table.sample(numeric[0])) == "date":
        raise _doubt(table, f"{' and '.join(map(table.title, numeric[:2]))} may be weight or time", reading)
    if "time" not in roles:
        _question_weight(table, roles, numeric[0], reading)
    roles["weight"] = numeric[0]


def _question_weight(table: Table, roles: Roles, column: int, reading: Reading) -> None:
    """Times come in order, and the same pair meets at many of them. Weights seldom do either."""
    cells = table.sample(column, _SAMPLE)
    values = _floats(cells)
    if values is None or len(set(cells)) < 2:
        return
    ends = table.sample(roles["source"], _SAMPLE), table.sample(roles["target"], _SAMPLE)
    pairs = len(set(zip(*ends, strict=True)))
    returning = len(set(zip(*ends, cells, strict=True))) - pairs
    in_order = bool((np.diff(values) >= 0).all())
    if len(cells) >= _ENOUGH and returning >= 0.2 * len(cells) and (in_order or values.max() > 1000):
        raise _doubt(table, f"{table.title(column)} may be a weight or a time", reading)
    recurring = returning > (1 if in_order else max(2, 0.05 * len(cells)))
    if recurring or (in_order and len(cells) >= _ENOUGH) or are_years(values.min(), values.max()):
        reading.warn(f"{table.title(column)} was taken as a weight, but may be a time (columns= settles it)")


def _starts_with_time(table: Table, free: list[int], reading: Reading) -> bool:
    """The two ends of the edges share their ids, which a time and an end do only by chance."""
    first, second, third = (table.sample(column, _SAMPLE) for column in free[:3])
    if _kind(first) == "text" or _kind(second) != _kind(third) or _kind(second) == "date":
        return False
    if _kind(second) == "text":
        return _overlap(table, *free[1:3]) > 0 or _kind(first) == "date" or _is_time_like(first)
    if _is_time_like(first) and not _is_time_like(second):
        return True
    if len(set(third)) == 1 or _is_time_like(third) or any(re.search(r"[.,]", cell) for cell in third[:1000]):
        return False
    leading, trailing = _overlap(table, *free[:2]), _overlap(table, *free[1:3])
    if 2 * sum(one == other for one, other in zip(second, third, strict=True)) >= len(second):
        return False  # most edges would be self-loops
    wants_time = reading.window not in (None, "all")
    if trailing > 2 * leading + 0.1:
        times = _floats(first)
        in_order = times is not None and len(first) >= _ENOUGH and bool((np.diff(times) >= 0).all())
        if wants_time or (len(free) >= 5 and _are_labels(table, free[1:3], free[-2:])):
            return True
        if in_order and trailing >= 0.5:
            reading.warn(f"{table.title(free[0])} was taken as a time (columns= settles it)")
            return True
        # In a few rows, weights and ids coincide easily; a time would also repeat.
        if len(first) >= _ENOUGH or (len(set(first)) > 1 and leading < 0.15 and trailing > 0.3):
            raise _doubt(table, f"{table.title(free[0])} may be a time or a source", reading)
    elif wants_time and len(free) == 3 and leading <= 1.2 * trailing:
        raise _doubt(table, "the time may be first or last", reading)
    return False


def _doubt(table: Table, cause: str, reading: Reading) -> ValueError:
    examples = "'source,target,weight', 'source,target,time' or 'time,source,target'"
    return reading.fault(
        f"the roles of the columns cannot be told ({cause}); give columns=, such as {examples}"
    )


def _are_labels(table: Table, ends: list[int], labels: list[int]) -> bool:
    """Whether two columns give each node one label, whichever end it is."""
    nodes, values = ([cell for column in pair for cell in table.sample(column)] for pair in (ends, labels))
    if _kind(values) == "text":  # a node may change its class
        return _overlap(table, *labels) > 0 and len(set(values)) <= len(set(nodes))
    agreed = len(set(zip(nodes, values, strict=True))) == len(set(nodes))
    return agreed and len(nodes) >= 2 * len(set(nodes)) and 1 < len(set(values)) < len(set(nodes))


def _overlap(table: Table, one: int, other: int) -> float:
    first, second = set(table.sample(one, _SAMPLE)), set(table.sample(other, _SAMPLE))
    return len(first & second) / len(first | second)


def _kind(cells: list[str]) -> str:
    """What most cells are, so that one broken cell is reported and does not change the column's role."""
    filled = [cell for cell in cells[:1000] if cell]
    dates = sum(bool(vocabulary.DATE.fullmatch(cell) or vocabulary.CLOCK.fullmatch(cell)) for cell in filled)
    numbers = sum(bool(vocabulary.NUMBER.fullmatch(cell.replace(" ", ""))) for cell in filled)
    return (
        "text"
        if not filled or 2 * max(dates, numbers) < len(filled)
        else "date"
        if 2 * dates > len(filled)
        else "number"
    )


def _floats(cells: list[str]) -> np.ndarray | None:
    try:
        values = np.array([cell.replace(",", ".") for cell in cells], np.float64)
    except ValueError:
        return None
    return values if (np.abs(values) < 1e300).all() else None


def _is_time_like(cells: list[str]) -> bool:
    """Dates, or Unix times from 1980 to 2100 in seconds or a finer unit."""
    if _kind(cells) == "date":
        return True
    values = _floats(cells[:1000])
    if values is None or not (values % 1e7).any():  # such round numbers are weights
        return False
    return any(3.15e8 * unit <= values.min() and values.max() <= 4.1e9 * unit for unit in (1, 1e3, 1e6, 1e9))
