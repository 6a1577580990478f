"""Whether a reading of a table is plausible, and better than any other. If not, it is refused."""

import itertools

from commgym.graphs.listing import Reading
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.evidence import ENOUGH, Column, Pair, are_labels, loops, shared
from commgym.graphs.readers.tables.refusals import both, doubt, options, refusal
from commgym.graphs.windows import are_years


def fault_of(source: Column, target: Column) -> str | None:
    """Why two columns are hardly the ends of edges."""
    many = len(source.table) >= ENOUGH
    for end in (source, target):
        if end.kind in ("fraction", "date") and (many or end.key or len(end.values) > 1):
            return f"{end.title} holds {end.kind}s, not ids"
        if end.key in ("weight", "time", "timestamp", "date"):
            return f"{end.title} is hardly the end of an edge"
        if end.is_flag and (many or (source.is_flag and target.is_flag and loops(source, target) > 1)):
            return f"{end.title} holds flags, not ids"
    if many and len({*source.head, *target.head}) <= 2 and len(source.values | target.values) <= 2:
        return f"{len(source.table):,} rows would make only two nodes"
    copies = many and 2 * sum(map(str.__eq__, source.head, target.head)) > len(source.head)
    return "most edges would be self-loops" if copies and not shared(source, target) else None


def check_named_rivals(ends: Pair, ids: list[Column], reading: Reading) -> None:
    """score1 and score2 pair up as well as team1 and team2 do."""
    for rival in itertools.pairwise(ids):
        paired = ends[0].kind != "text" and vocabulary.find_ends([column.title for column in rival])
        alike = rival[0].kind == "text" or paired or are_labels(rival, ends)
        renamed = len(set(zip(ends[0].cells, rival[0].cells, strict=True))) == len(ends[0].values)
        if alike and not renamed and not {*rival} & {*ends} and shared(*rival) > 0.3:
            doubt(f"the ends may be {both(ends)}, or {both(rival)}", [ends, rival], reading)
            return


def _check_rivals(ends: Pair, ids: list[Column], reading: Reading) -> None:
    """Two other columns of numbers may share more values, or lack the self-loops that chance makes."""
    table = ends[0].table
    if len(ids) == 2 or len(table) < 5 or ends[0].kind == ends[1].kind == "text":
        return
    fit, own_loops = shared(*ends), loops(*ends)
    rivals = [pair for pair in itertools.combinations(ids, 2) if pair != ends]
    rivals = [pair for pair in rivals if pair == tuple(ids[1:3]) or loops(*pair) <= own_loops]
    for rival in sorted(rivals, key=lambda pair: -shared(*pair)):
        share, surplus = shared(*rival), own_loops - loops(*rival)
        clear = share > 2 * fit + 0.1 or (share >= 0.5 and surplus == own_loops > 0)
        # With window= and no other column for it, the time is first or last.
        close = share > fit + 0.1 or (reading.wants_time and len(ids) == 3 and 1.2 * share > fit)
        if clear or (close and surplus >= 0):
            beyond_chance = rival == tuple(ids[1:3]) or share > max(0.5, 2 * fit)
            refuse = clear and beyond_chance and (len(table) >= ENOUGH or bool(table.names))
            pairs = [rival, ends] if refuse else [ends, rival]
            return doubt(f"the ends may be {both(ends)}, or {both(rival)}", pairs, reading, refuse)


def check_guess(ends: Pair, ids: list[Column], reading: Reading) -> None:
    """What only ends that the header does not name must pass."""
    columns = ends[0].neighbours
    if fault := fault_of(*ends):  # but one edge, however often, can be nothing else
        doubt(fault, [ends], reading, refuse=len(columns) > 2 or any(len(end.values) > 1 for end in ends))
    _check_rivals(ends, ids, reading)
    plain = [column for column in columns if not column.is_aside]
    skipped = [column for column in plain if column.index < ends[1].index and column is not ends[0]]
    others = [column for column in ids if column not in ends]
    if (others or skipped) and len(ends[0].table) > 1 and not ends[0].values & ends[1].values:
        wide = bool(others and ends[0].table.names) and len(plain) > 3
        refuse = wide or any(column.kind != "text" for column in skipped)
        fewest = max(min(len(end.values) for end in ends), 2)
        if refuse or any(column.kind == "text" and len(column.values) > fewest for column in others):
            pairs = [ends, *((ends[1], column) for column in others[:1])]
            doubt(f"{both(ends)} have no id in common", pairs, reading, refuse)
    if any(c.kind == "text" or c.index > ends[0].index or vocabulary.is_counter(c.cells) for c in skipped):
        doubt(f"{both(ends)} were taken as the ends of the edges", [ends], reading)


def check_weight(ends: Pair, column: Column, timed: bool, reading: Reading) -> None:
    """Times come in order, and the same pair meets at many of them. Weights seldom do either."""
    rows, numbers = len(column.cells), column.numbers
    if not len(numbers) or (numbers == 1).all():
        return
    pairs = list(zip(ends[0].cells, ends[1].cells, strict=True))
    returning = len(set(zip(pairs, column.cells, strict=True))) - len(set(pairs))
    refuse = rows >= ENOUGH and returning >= 0.2 * rows and (column.is_ordered or numbers.max() > 1000)
    rising = column.is_ordered and len(column.values) > (1 if rows >= ENOUGH or returning > 1 else 3)
    next_to_ends = column.index <= ends[1].index + 1 + timed
    if not timed and (rising or returning > max(2, 0.05 * rows) or are_years(numbers.min(), numbers.max())):
        doubt(f"{column.title} passes for a weight, but may be a time", [ends], reading, refuse)
    elif not (next_to_ends and numbers.all() and vocabulary.may_name_weight(column.key)):
        reading.warn(f"{column.title} was taken as the weight (weight=None ignores it)")


def refuse_neighbour_lists(columns: list[Column], reading: Reading) -> None:
    """One row for each node, and several columns that name the nodes of other rows."""
    first, table = columns[0], columns[0].table
    telling = bool(first.key) if table.names else len(table) >= ENOUGH or len(columns) > 3
    if not (telling and first.is_unique):
        return
    known = [column for column in columns[1:] if len(column.values & first.values) > 0.8 * len(column.values)]
    picks = [column for column in known if not loops(first, column)]
    if len(picks) > 1 and 2 * len(set().union(*(column.values for column in picks))) > len(first.values):
        advice = "read it with format='adjlist'" + ", header=True" * bool(table.names)
        advice += f"; if its rows are edges, say so with {options([(picks[0], picks[1])])}"
        cause = "each row seems to hold a node and its neighbours"
        if len(picks) > 2 or not first.is_named_aside:
            raise refusal(table, cause, advice, reading)
        reading.warn(f"{cause}, unless {first.title} only numbers the rows ({advice})")


def refuse_node_table(columns: list[Column], reading: Reading) -> None:
    """One row for each node, and no two columns that share ids."""
    first, second, table = columns[0], columns[1], columns[0].table
    if not first.is_unique or first.is_time or first.kind == "fraction":
        return
    later = [column for column in columns[1:] if column.kind != "fraction" and not column.is_flag]
    named = second.key in (*vocabulary.GROUP, "label", "name")
    if not named and any(shared(*pair) for pair in itertools.pairwise(later)):
        return
    apart, many = len(second.values) > 1 and not first.values & second.values, len(table) >= ENOUGH
    few_groups = many and 1 < len(second.values) <= len(first.cells) // 5 and (apart or len(columns) == 2)
    unlike = len(table) > 2 and (first.kind == "text") != (second.kind == "text")
    named |= first.key in vocabulary.NODE or second.key in vocabulary.NODE
    if named or few_groups or (apart and (unlike or (many and first.key))):
        cause = "it looks like a node table or label file (one row for each node), not a graph"
        advice = "give it as truth= or features=, or as a matrix with two_mode=True"
        advice += f"; if its rows are edges, say so with {options([(first, second)])}"
        raise refusal(table, cause, advice, reading)
