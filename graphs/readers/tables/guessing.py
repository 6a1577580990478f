"""The reading that a table's header and values suggest. `plausibility` accepts or refuses it."""

import itertools

from commgym.graphs.listing import Reading
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.evidence import ENOUGH, Column, Pair, are_labels, shared
from commgym.graphs.readers.tables.refusals import Roles, both, doubt


def id_columns(columns: list[Column]) -> list[Column]:
    """The columns that may hold ids, and at least two. After the first two, they must vary."""
    ids = [column for column in columns if not column.is_aside and column.kind != "fraction"]
    if len(ids) > 3 and (are_labels(ids[:2], ids[-2:]) or are_labels(ids[-4:-2], ids[-2:])):
        del ids[-2:]
    ids[2:] = [column for column in ids[2:] if len(column.values) > 1 and not column.is_flag]
    between = len(ids) > 2 and ids[1].kind == "text" and ids[0].kind == ids[2].kind
    if between and (len(ids[1].values) == 1 or (ids[0].kind != "text" and shared(ids[0], ids[2]) > 0.25)):
        del ids[1]  # the relation in "a likes b"
    return ids if len(ids) > 1 else columns[:2]


def guess_ends(ids: list[Column], reading: Reading) -> Pair:
    """The first two, unless others share clearly more. Names share only by design, numbers also by chance."""
    usual = ids[0], ids[1]
    if len(ids) == 2:
        return usual
    words = itertools.combinations([column for column in ids if column.kind == "text"], 2)
    rival = max(words, key=lambda pair: shared(*pair), default=usual)
    if shared(*rival) > 2 * shared(*usual) and (rival[0] in usual or shared(*usual) < 0.05):
        return rival
    if ids[0].kind == "whole":  # the first may be a time, or count the rows
        gain = shared(ids[1], ids[2]) - shared(*usual)
        ordered = len(ids[0].cells) >= ENOUGH and ids[0].is_ordered and shared(ids[1], ids[2]) >= 0.5
        timed = reading.wants_time or ordered or are_labels(ids[1:3], ids[0].neighbours[-2:])
        counted = len(ids[0].cells) >= 5 and vocabulary.is_counter(ids[0].cells) and not reading.wants_time
        if (timed and gain > shared(*usual) + 0.1) or (counted and gain > 0):
            return ids[1], ids[2]
    return usual


def guess_the_rest(columns: list[Column], ends: Pair, roles: Roles, reading: Reading) -> None:
    """Where the header does not name the ends, the values also tell the labels, the time and the weight."""
    rest = [column for column in columns if not (column.index in roles.values() or column.is_named_aside)]
    if len(rest) >= 2 and rest[-2].index > ends[1].index and are_labels(ends, rest[-2:]):
        roles["target_label"], roles["source_label"] = rest.pop().index, rest.pop().index
    if rest and rest[-1].kind == "attributes":
        roles["attributes"] = rest.pop().index
    numeric = [column for column in rest if column.kind not in ("text", "attributes")]
    after = [column for column in numeric if column.index > ends[1].index]
    before = [column for column in numeric if column.index < ends[0].index and "id" not in column.words]
    before = [column for column in before if column.kind != "fraction" or column.is_ordered or not column.key]
    before = [column for column in before if reading.wants_time or not vocabulary.is_counter(column.cells)]
    times = [column for column in numeric if column.is_time] or before or after * reading.wants_time
    if times and "time" not in roles:
        if len(times) > 1:
            doubt(f"{both(times)} may each be the time", [ends], reading, refuse=True)
        roles["time"] = times[0].index
        unix = times[0].is_time and times[0].kind != "date"
        evident = times[0].kind == "date" or (times[0] in before and (unix or "source_label" in roles))
        if not (evident or reading.wants_time):
            doubt(f"{times[0].title} was taken as {'Unix time' if unix else 'a time'}", [ends], reading)
    weights = [column for column in after if column.index != roles.get("time") and not column.is_time]
    if "weight" in roles or (reading.weight in (None, "count") and "time" in roles):
        return
    if len(weights) > 1 and not ends[0].table.names:
        doubt(f"{both(weights)} may be weight or time", [ends], reading, refuse=True)
    if len(weights) == 1 and vocabulary.NO_WEIGHT.isdisjoint(weights[0].words[-1:]):
        roles["weight"] = weights[0].index
