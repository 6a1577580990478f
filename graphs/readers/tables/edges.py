"""A table as a graph: a list of edges, or an adjacency matrix."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from commgym.graphs.listing import Labels, Listing, Reading, shown
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.cells import (
    distinct_texts,
    number_nodes,
    read_dict_weights,
    read_weights,
)
from commgym.graphs.readers.tables.guessing import Roles, konect_kind
from commgym.graphs.readers.tables.matrices import frame_as_matrix, table_as_matrix
from commgym.graphs.readers.tables.opening import read_parquet, read_table
from commgym.graphs.readers.tables.roles import column_of, find_roles
from commgym.graphs.readers.tables.table import Table, from_frame
from commgym.graphs.readers.tables.times import read_row_times
from commgym.graphs.windows import cut


def read_table_file(content: bytes, reading: Reading) -> Listing:
    if content.startswith(b"PAR1\x15"):
        return list_frame(read_parquet(content, reading), reading)
    table = read_table(content, reading)
    matrix = table_as_matrix(table, reading) if len(table) and _may_be_matrix(reading) else None
    return matrix or _as_edges(table, reading)


def list_frame(frame: Any, reading: Reading) -> Listing:
    matrix = frame_as_matrix(frame, reading) if _may_be_matrix(reading) else None
    return matrix or _as_edges(from_frame(frame), reading)


def _may_be_matrix(reading: Reading) -> bool:
    return reading.columns is None and reading.format != "edges"


def _as_edges(table: Table, reading: Reading) -> Listing:
    if not len(table) or not table.columns:
        return Listing([], np.zeros(0, np.int32), np.zeros(0, np.int32))
    roles = find_roles(table, reading)
    _take_inline_truth(table, roles, reading)
    listing = Listing(*number_nodes(table, roles["source"], roles["target"], reading))
    if "weight" in roles:
        listing.weights = read_weights(table, roles["weight"], reading)
    elif "attributes" in roles:
        listing.weights = read_dict_weights(table, roles["attributes"], reading)
    if "time" in roles:
        listing.timeline = cut(*read_row_times(table, roles, reading), reading)
    if konect_kind(table) == "bip":
        _separate_sides(listing, reading)
    if "source_label" in roles:
        listing.labels = _inline_labels(table, roles, listing)
    listing.directed = _is_directed(table, listing)
    _tell_of_header(table, roles, listing, reading)
    if not table.typed and isinstance(listing.nodes[0], str):
        _tell_of_odd_ids(listing.nodes, reading)
    return listing


def _take_inline_truth(table: Table, roles: Roles, reading: Reading) -> None:
    """Keep the label columns in `roles` only if they are the truth that was asked for."""
    truth = reading.truth
    names = truth.split(",") if isinstance(truth, str) else truth if isinstance(truth, list | tuple) else []
    columns = [column_of(table, name.strip()) for name in names[:3] if isinstance(name, str)]
    if len(names) == len(columns) == 2 and columns[0] is not None and columns[1] is not None:
        roles["source_label"], roles["target_label"] = columns[0], columns[1]
    elif truth is not None:
        roles.pop("source_label", None)
        roles.pop("target_label", None)


def _inline_labels(table: Table, roles: Roles, listing: Listing) -> Labels:
    nodes = np.column_stack([listing.sources, listing.targets]).ravel()
    codes, texts = distinct_texts(
        pd.concat([table.columns[roles[f"{end}_label"]] for end in ("source", "target")])
    )
    codes = codes.reshape(2, -1).T.ravel()
    if listing.timeline is None:
        order, slots = np.argsort(nodes, kind="stable"), None
    else:  # by time, so that the order of the rows does not matter
        order = np.lexsort((nodes, listing.timeline.stamps.repeat(2)))
        slots = listing.timeline.slots.repeat(2)[order]
    return Labels(nodes[order], np.array(texts, object)[codes[order]].tolist(), slots)


def _separate_sides(listing: Listing, reading: Reading) -> None:
    """KONECT numbers each side of a bipartite graph from 1."""
    left, sources = np.unique(listing.sources, return_inverse=True)
    right, targets = np.unique(listing.targets, return_inverse=True)
    listing.nodes = [
        f"{side}{listing.nodes[n]}" for side, nodes in (("L", left), ("R", right)) for n in nodes
    ]
    listing.sources, listing.targets = sources.astype(np.int32), (targets + len(left)).astype(np.int32)
    reading.note("bipartite, so the ids of the two sides start with L and R")


def _is_directed(table: Table, listing: Listing) -> bool:
    types = vocabulary.find(table.names or [], ("type",))
    if konect_kind(table) == "asym" or (types and "directed" in map(str.lower, table.sample(types[0]))):
        return True
    # SNAP calls a graph directed also where it lists every edge both ways.
    declared = any(comment.lower().startswith("# directed") for comment in table.comments)
    return declared and not np.array_equal(np.bincount(listing.sources), np.bincount(listing.targets))


def _tell_of_header(table: Table, roles: Roles, listing: Listing, reading: Reading) -> None:
    if table.names and reading.columns is None:
        unused = [table.title(n) for n, name in enumerate(table.names) if name and n not in roles.values()]
        if unused:
            reading.note(f"unused columns: {', '.join(unused[:6])}{', ...' * (len(unused) > 6)}")
        if "time" in roles and vocabulary.find(table.names, ("end", "endtime", "enddate", "duration")):
            reading.warn("each row counts only in the snapshot where it starts")
    if table.typed or reading.header is not None:
        return
    first = [table.sample(roles[end], 1)[0] for end in ("source", "target")]
    if table.names and not vocabulary.find(table.names, ("source", "from", "fromnodeid")):
        reading.note(f"{shown(','.join(table.names))} taken as the header")
    elif not table.names and len(table) > 2 and not any(map(vocabulary.is_value, first)):
        degrees = np.bincount(np.concatenate([listing.sources, listing.targets]))
        if degrees[listing.sources[0]] == degrees[listing.targets[0]] == 1 < degrees.max():
            reading.warn(f"{shown(','.join(first))} was taken as an edge (header=True makes it the header)")


def _tell_of_odd_ids(nodes: list[Any], reading: Reading) -> None:
    """Ids stay as typed, so a slip of the keyboard or of a spreadsheet makes a node of its own."""
    known = set(nodes)
    for node in nodes:
        twin = node[:-2] if node.endswith(".0") else unicodedata.normalize("NFC", node)
        if twin != node and twin in known:
            reading.warn(f"the ids {twin!a} and {node!a} are different nodes")
            break
    words = [node for node in nodes if not node.isdecimal()]
    if 0 < 5 * len(words) <= len(nodes):
        reading.note(f"ids are text, because of {shown(words[0])}")
