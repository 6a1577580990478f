"""Files and DataFrames of ground truth."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from commgym._common.arrays import Ints
from commgym.graphs.listing import Reading, shown
from commgym.graphs.network import Network
from commgym.graphs.readers.files import Source, as_utf8, is_binary_table, open_source
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.cells import distinct_texts
from commgym.graphs.readers.tables.delimited import sniff, split_rows
from commgym.graphs.readers.tables.evidence import columns_of
from commgym.graphs.readers.tables.opening import read_table
from commgym.graphs.readers.tables.refusals import refusal
from commgym.graphs.readers.tables.roles import find_column
from commgym.graphs.readers.tables.table import Table, from_frame
from commgym.graphs.readers.tables.times import read_times
from commgym.graphs.readers.values import parse_json
from commgym.graphs.windows import slots_at
from commgym.graphs.writers import FORMAT_VERSION

LabelRows = tuple[Sequence[Hashable], Sequence[Any], Ints | None]  # ids, labels, snapshots


def read_labels(source: Any, column: str | None, network: Network, reading: Reading) -> LabelRows:
    if not isinstance(source, Path | Source):
        return _from_table(
            from_frame(source if source.shape[1] > 1 else source.reset_index()), column, network, reading
        )
    opened = open_source(source, reading)
    content, name = opened.content, opened.name
    if not is_binary_table(content):
        content = as_utf8(content, reading)
        if re.match(rb'\s*(\{\s*"|\[\s*[\["\d])', content):
            return _from_json(content, network, reading)
        if re.match(rb"(?i)\s*(\*partition.*\s*)?\*vertices", content):  # Pajek's .clu
            content = re.sub(rb"(?m)^[ \t]*\*.*", b"", content)
        if column is None and (rows := _from_communities(content, "cmty" in name.lower(), network, reading)):
            return rows
    return _from_table(read_table(content, reading), column, network, reading)


def _from_table(table: Table, column: str | None, network: Network, reading: Reading) -> LabelRows:
    if not len(table) or not table.columns:
        raise reading.fault("it has no labels")
    if len(table.columns) == 1:
        if vocabulary.find(table.names or [], vocabulary.NODE):
            raise reading.fault("it has no column of labels")
        return _in_order(_texts(table, 0), network, reading)
    if table.names is None and len(table) == 1 and len(table.columns) == len(network.nodes) > 2:
        return _in_order([_texts(table, n)[0] for n in range(len(table.columns))], network, reading)
    if table.names is None and not table.typed:
        _find_header(table, column, network)
    names = table.names or []
    chosen = None if column is None else find_column(table, column, reading)
    times = [n for n in vocabulary.find(names, vocabulary.TIME) if n != chosen and len(network) > 1]
    times.sort(key=lambda n: vocabulary.key(names[n]) != "snapshot")
    free = [n for n in range(len(table.columns)) if n not in times and n != chosen]
    node = _node_column(table, free, network, reading)
    free.remove(node)
    ids = table.columns[node].tolist() if table.typed else _texts(table, node)
    repeated = len(set(map(str, ids))) < len(ids)
    if repeated and not times and len(network) > 1 and len(table.columns) > 2:
        raise reading.fault(
            "nodes repeat; for labels by snapshot, give it the header snapshot,node,community"
        )
    values = _texts(table, _label_column(table, free, reading) if chosen is None else chosen)
    for row, value in enumerate(values):
        if " " in value and re.fullmatch(r"\d+( \d+)+", value):  # the LFR generator's overlapping nodes
            raise reading.fault(
                f"the node is in the groups {value}, but groups cannot overlap", table.place(row)
            )
    if not times or not (repeated or vocabulary.key(names[times[0]]) == "snapshot"):
        return ids, values, None
    return ids, values, _snapshots(table, times[0], network, reading)


def _in_order(labels: list[Any], network: Network, reading: Reading) -> LabelRows:
    if len(labels) != len(network.nodes):
        raise reading.fault(f"it has one column of {len(labels)} labels, for {len(network.nodes)} nodes")
    reading.note("labels taken in the order of the nodes")
    return network.nodes, labels, None


def _find_header(table: Table, column: str | None, network: Network) -> None:
    """A first row of words that names no node is a header, if the next row does name one."""
    known = set(map(str, network.nodes))
    first, second = ([cells.iloc[row] for cells in table.columns] for row in (0, min(1, len(table) - 1)))
    wordy = not any(map(vocabulary.is_value, first))
    if column in first or (wordy and known.isdisjoint(first) and not known.isdisjoint(second)):
        table.names, table.lines = first, table.lines[1:]
        table.columns = [cells.iloc[1:] for cells in table.columns]


def _node_column(table: Table, free: list[int], network: Network, reading: Reading) -> int:
    """The column that is named as the nodes', else the first; another only if that names no node."""
    if not free:
        raise reading.fault("it has no column of node ids")
    known = set(map(str, network.nodes))
    matches = {column: len(known.intersection(table.sample(column, len(table)))) for column in free}
    best = max(free, key=matches.__getitem__)
    named = [column for column in vocabulary.find(table.names or [], vocabulary.NODE) if column in free]
    if table.names and not named:
        return best
    usual = (named or free)[0]
    # The numbers of groups match a few ids by chance.
    return best if not matches[usual] and 2 * matches[best] > len(table) else usual


def _label_column(table: Table, free: list[int], reading: Reading) -> int:
    if not free:
        raise reading.fault("it has no column of labels")
    if len(free) == 1:
        return free[0]
    # Groups repeat, and there are several. Of many columns without names, words stand out among numbers.
    columns = list(map(columns_of(table).__getitem__, free))
    varying = [column for column in columns if len(column.values) > 1 and column.kind != "fraction"]
    grouping = [column for column in varying if not column.is_unique] or varying
    named = sorted(
        (c for c in varying if c.key in vocabulary.GROUP), key=lambda c: vocabulary.GROUP.index(c.key)
    )
    if table.names is None:
        named = grouping if len(free) < 4 else [column for column in grouping if column.kind == "text"]
    candidates = named[:1] or grouping
    if len(candidates) != 1:
        listed = (candidates or columns)[::-1][:8][::-1]
        example = (table.names and table.names[listed[-1].index]) or listed[-1].index + 1
        cause = f"the labels may be in {', '.join(column.title for column in listed)}"
        raise refusal(
            table, cause, f"choose with FILE:COLUMN, as in truth='{reading.origin}:{example}'", reading
        )
    reading.note(f"labels from {candidates[0].title} (truth='FILE:COLUMN' takes another)")
    return candidates[0].index


def _snapshots(table: Table, column: int, network: Network, reading: Reading) -> Ints:
    stamps, dated = read_times(table, column, reading)
    numbered = not dated and np.isin(stamps, np.arange(len(network)))
    by_number = vocabulary.key(table.title(column)) == "snapshot" and np.all(numbered)
    if network.times is not None and not by_number:
        if dated != hasattr(network.times[0], "year"):
            raise reading.fault("its times and the graph's must both be dates or both be numbers")
        return slots_at(stamps, network.times)
    for row in np.flatnonzero(~np.broadcast_to(numbered, len(table)))[:1]:
        cause = f"{shown(table.columns[column].iloc[row])} is not a snapshot from 0 to {len(network) - 1}"
        raise reading.fault(cause, table.place(row))
    return stamps.astype(np.int32)


def _texts(table: Table, column: int) -> list[str]:
    codes, texts = distinct_texts(table.columns[column])
    return [texts[code] for code in codes]


def _from_communities(content: bytes, certain: bool, network: Network, reading: Reading) -> LabelRows | None:
    """One community on each line, as SNAP lists them. In a table of labels, the labels would repeat."""
    known = set(map(str, network.nodes))
    lines: dict[str, int] = {}
    for line, cells in split_rows(content, sniff(content, reading), reading, []):
        named = not certain and len(cells) > 2 and cells[0] not in known and not vocabulary.is_value(cells[0])
        for node in filter(None, cells[named:]):  # a line may start with the name of its community
            if certain and node in lines:
                raise reading.fault(
                    f"{shown(node)} is also on line {lines[node]}, but groups cannot overlap", line
                )
            if not certain and (node in lines or node not in known):
                return None
            lines[node] = line
    # Pairs that leave nodes out are a node and its group, whose number is an id only by chance.
    widest = max(Counter(lines.values()).values(), default=0)
    if not certain and widest < (2 if len(lines) == len(known) else 3):
        return None
    reading.note("each line of the label file taken as one community")
    return list(lines), list(lines.values()), None


def _from_json(content: bytes, network: Network, reading: Reading) -> LabelRows:
    """Labels by node or in order, a list of communities, or a partition that commgym wrote."""
    document = parse_json(content, reading)
    if (
        isinstance(document, dict)
        and "labels" not in document
        and isinstance(document.get("communities"), list)
    ):
        document = document["communities"]  # as CDlib writes them
    if isinstance(document, list):
        if not all(isinstance(group, list) for group in document):
            return _in_order(document, network, reading)
        members = [(str(node), number) for number, group in enumerate(document) for node in group]
        return [node for node, _ in members], [number for _, number in members], None
    if not isinstance(document.get("labels"), list):
        return list(document), list(document.values()), None
    if document.get("version") != FORMAT_VERSION:
        raise reading.fault(f"its format version is {shown(document.get('version'))}, not {FORMAT_VERSION}")
    try:
        nodes = [str(node) for node in document["nodes"]]
        labels = np.array(document["labels"], np.int32).reshape(-1, len(nodes))
    except (KeyError, TypeError, ValueError, OverflowError):
        raise reading.fault("its nodes and labels do not fit each other") from None
    if len(labels) not in (1, len(network)):
        raise reading.fault(f"it has {len(labels)} snapshots, but the network has {len(network)}")
    slots = np.arange(len(labels), dtype=np.int32).repeat(len(nodes)) if len(labels) > 1 else None
    return nodes * len(labels), labels.ravel().tolist(), slots
