"""Where a table leaves doubt: the cause, its first rows, and the option that settles it, ready to paste."""

from collections.abc import Sequence

from commgym.graphs.listing import Reading, shown
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.evidence import Column, Pair
from commgym.graphs.readers.tables.table import Table

Roles = dict[str, int]


def refusal(table: Table, cause: str, advice: str, reading: Reading) -> ValueError:
    rows = list(zip(*(table.sample(column, 3) for column in range(min(len(table.columns), 12))), strict=True))
    first = " / ".join(shown(",".join(row)) for row in [*filter(None, [table.names]), *rows][:3])
    return reading.fault(f"{cause}; it starts {first}; {advice}")


def doubt(cause: str, pairs: Sequence[Pair], reading: Reading, refuse: bool = False) -> None:
    """Refuse or warn. `pairs` may be the ends, the likeliest first."""
    advice = f"settle it with {options(pairs)}"
    if refuse:
        columns = pairs[0][0].neighbours
        if (
            len(columns) > 3
            and (columns[0].is_unique or columns[1].is_flag or len(columns) > 6)
            and all(column.kind in ("whole", "fraction") for column in columns[1:12])
        ):
            advice += "; two_mode=True, format='matrix' reads rows and columns as two kinds of nodes"
        raise refusal(
            pairs[0][0].table, f"the roles of the columns cannot be told ({cause})", advice, reading
        )
    reading.warn(f"{cause} ({advice})")


def both(columns: Sequence[Column]) -> str:
    return f"{columns[0].title} and {columns[1].title}"


def options(pairs: Sequence[Pair]) -> str:
    """For each pair of ends, the readings in which the nearest numbers are the weight or the time."""
    readings = []
    for source, target in pairs:
        spare = [
            c
            for c in source.neighbours[:12]
            if c not in (source, target) and c.kind not in ("text", "attributes")
        ]
        weights = [column for column in spare if column.key in vocabulary.WEIGHT]
        unnamed = [column for column in spare if column not in weights]
        times = [column for column in unnamed if column.is_time or column.key in vocabulary.TIME]
        weights += [column for column in unnamed if column.index > target.index and column not in times]
        for time in (times, times or [column for column in unnamed if column not in weights[:1]] or unnamed):
            found = {
                "source": [source],
                "target": [target],
                "weight": [c for c in weights if c not in time[:1]],
                "time": time,
            }
            readings.append(spelt(source.table, {role: of[0].index for role, of in found.items() if of}))
    return " or ".join(f"columns='{reading}'" for reading in list(dict.fromkeys(readings))[:4])


def spelt(table: Table, roles: Roles) -> str:
    if not table.names:
        return by_position(roles, max(roles.values()) + 1)
    keys = list(map(vocabulary.key, table.names))
    plain = [
        name.isidentifier() and keys.count(key) == 1 for name, key in zip(table.names, keys, strict=True)
    ]
    return ",".join(f"{role}={table.names[n] if plain[n] else n + 1}" for role, n in roles.items())


def by_position(roles: Roles, width: int) -> str:
    by_column = {column: role for role, column in roles.items()}
    return ",".join(by_column.get(column, "_") for column in range(width))
