"""What a user should know of a table that has been read: what was left out, and what may not be meant."""

import numpy as np

from commgym.graphs.listing import Listing, Reading, shown
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.evidence import Column, columns_of
from commgym.graphs.readers.tables.refusals import Roles, refusal
from commgym.graphs.readers.tables.table import Table
from commgym.graphs.readers.values import tell_of_odd_ids, tell_of_unused

_AMOUNTS = {*vocabulary.WEIGHT, "score", "n", "total", "amount", "duration"}  # words of the likeliest weights


def tell_of_doubts(table: Table, roles: Roles, listing: Listing, reading: Reading) -> None:
    if reading.columns is None:
        unused = [column for column in columns_of(table)[:200] if column.index not in roles.values()]
        if reading.weight == "auto" and listing.weights is None:
            _tell_of_weights(table, unused, listing, reading)
        if table.names:
            _tell_of_names(table, roles, unused, listing, reading)
    if not table.typed and reading.header is None:
        _tell_of_first_row(table, roles, listing, reading)
    tell_of_odd_ids(listing.nodes, reading)


def _tell_of_weights(table: Table, unused: list[Column], listing: Listing, reading: Reading) -> None:
    varying = [column for column in unused if len(set(column.head)) > 1 or len(column.values) > 1]
    weights = [column for column in varying if _may_be_weight(column)]
    complete = listing.timeline is None and _has_every_pair(listing)
    weights.sort(key=lambda column: not (column.is_flag if complete else {*column.words} & _AMOUNTS))
    names = [(table.names and table.names[column.index]) or str(column.index + 1) for column in weights]
    if complete:
        cause = "every pair of nodes has a row, so the graph would be complete"
        if names:
            options = " or ".join(f"weight={shown(name)}" for name in names[:4])
            raise refusal(
                table, cause, f"name the ties with {options}, or keep all with weight=None", reading
            )
        if not all(column.is_unique for column in varying) or len(listing.nodes) >= 10:
            reading.warn(f"{cause} (weight=None if that is meant)")
    tell_of_unused(names, reading)


def _may_be_weight(column: Column) -> bool:
    numbers_rows = column.index == 0 and column.kind == "whole" and column.is_unique
    named = column.key in (*vocabulary.TIME, "end", "endtime") or column.words[-1:] in (
        ["id"],
        ["index"],
        ["key"],
    )
    numeric = column.kind in ("whole", "fraction") and not column.is_time
    return (numeric or column.is_flag) and not (named or numbers_rows)


def _has_every_pair(listing: Listing) -> bool:
    count, ends = len(listing.nodes), (listing.sources, listing.targets)
    sides = [np.count_nonzero(np.bincount(side)) for side in ends]
    possible = sides[0] * sides[1] if sum(sides) == count and min(sides) > 2 else count * (count - 1) // 2
    if count < 5 or len(ends[0]) < possible:
        return False
    pairs = np.minimum(*ends).astype(np.int64) * count + np.maximum(*ends)
    return len(np.unique(pairs[ends[0] != ends[1]])) == possible


def _tell_of_names(
    table: Table, roles: Roles, unused: list[Column], listing: Listing, reading: Reading
) -> None:
    names = table.names or []
    if titles := [column.title for column in unused if column.key]:
        reading.note(f"unused columns: {', '.join(titles[:6])}{', ...' * (len(titles) > 6)}")
    if "time" in roles and vocabulary.find(names, ("end", "endtime", "enddate", "duration")):
        reading.warn("each row counts only in the snapshot where it starts")
    ends = [names[roles["source"]], names[roles["target"]]]
    stems = {vocabulary.key(name).rstrip("0123456789") for name in ends}
    alike = vocabulary.find_ends(ends) or len(stems) == 1 or max(map(len, stems)) < 2
    if reading.two_mode is None and not alike and isinstance(listing.nodes[0], int):
        # Two kinds of nodes would meet their own numbers this often. One kind need never do so.
        counts = [
            np.bincount(side, minlength=len(listing.nodes)) for side in (listing.sources, listing.targets)
        ]
        chance = counts[0] @ counts[1] / len(table)
        if chance and (chance < 5 or (listing.sources == listing.targets).any()):
            both = f"{shown(ends[0])} and {shown(ends[1])} share ids, which were taken as the same nodes"
            reading.warn(f"{both} (two_mode=True keeps them apart, two_mode=False confirms it)")


def _tell_of_first_row(table: Table, roles: Roles, listing: Listing, reading: Reading) -> None:
    first = [table.sample(roles[end], 1)[0] for end in ("source", "target")]
    if table.names and not vocabulary.find(table.names, ("source", "from", "fromnodeid")):
        reading.note(f"{shown(','.join(table.names))} taken as the header")
    elif not table.names and len(table) > 2 and not any(map(vocabulary.is_value, first)):
        degrees = np.bincount(np.concatenate([listing.sources, listing.targets]))
        if degrees[listing.sources[0]] == degrees[listing.targets[0]] == 1 < degrees.max():
            reading.warn(f"{shown(','.join(first))} was taken as an edge (header=True makes it the header)")
