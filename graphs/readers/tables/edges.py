"""A table as a graph: a list of edges, or an adjacency matrix."""

from typing import Any

import numpy as np
import pandas as pd

from commgym.graphs.listing import Labels, Listing, Reading
from commgym.graphs.readers.files import PARQUET
from commgym.graphs.readers.tables import vocabulary
from commgym.graphs.readers.tables.cells import (
    distinct_texts,
    number_nodes,
    read_dict_weights,
    read_weights,
)
from commgym.graphs.readers.tables.doubts import tell_of_doubts
from commgym.graphs.readers.tables.matrices import (
    frame_as_matrix,
    frame_as_two_modes,
    table_as_matrix,
    table_as_two_modes,
)
from commgym.graphs.readers.tables.opening import read_parquet, read_table
from commgym.graphs.readers.tables.refusals import Roles
from commgym.graphs.readers.tables.roles import column_of, find_roles, konect_kind
from commgym.graphs.readers.tables.table import Table, from_frame
from commgym.graphs.readers.tables.times import read_row_times
from commgym.graphs.readers.two_mode import separate_modes
from commgym.graphs.windows import cut


def read_table_file(content: bytes, reading: Reading) -> Listing:
    if content.startswith(PARQUET):
        return list_frame(read_parquet(content, reading), reading)
    table = read_table(content, reading)
    as_matrix = table_as_two_modes if reading.two_mode else table_as_matrix
    matrix = as_matrix(table, reading) if len(table) and _may_be_matrix(reading) else None
    return matrix or _as_edges(table, reading)


def list_frame(frame: Any, reading: Reading) -> Listing:
    as_matrix = frame_as_two_modes if reading.two_mode else frame_as_matrix
    matrix = as_matrix(frame, reading) if _may_be_matrix(reading) else None
    return matrix or _as_edges(from_frame(frame), reading)


def _may_be_matrix(reading: Reading) -> bool:
    return reading.columns is None and reading.format != "edges"


def _as_edges(table: Table, reading: Reading) -> Listing:
    if not len(table) or not table.columns:
        return Listing([], np.zeros(0, np.int32), np.zeros(0, np.int32))
    roles = find_roles(table, reading)
    found = dict(roles)
    _take_inline_truth(table, roles, reading)
    listing = Listing(*number_nodes(table, roles["source"], roles["target"], reading))
    if "weight" in roles:
        listing.weights = read_weights(table, roles["weight"], reading)
    elif "attributes" in roles:
        listing.weights = read_dict_weights(table, roles["attributes"], reading)
    if reading.two_mode or (reading.two_mode is None and konect_kind(table) == "bip"):
        listing = separate_modes(listing, reading)
    if "time" in roles:
        listing.timeline = cut(*read_row_times(table, roles, reading), reading)
    if "source_label" in roles:
        listing.labels = _inline_labels(table, roles, listing)
    listing.directed = _is_directed(table, listing)
    tell_of_doubts(table, found | roles, listing, reading)
    table.columns.clear()  # its evidence refers to it in circles, which would keep the cells in memory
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


def _is_directed(table: Table, listing: Listing) -> bool:
    types = vocabulary.find(table.names or [], ("type",))
    if konect_kind(table) == "asym" or (types and "directed" in map(str.lower, table.sample(types[0]))):
        return True
    # SNAP calls a graph directed also where it lists every edge both ways.
    declared = any(comment.lower().startswith("# directed") for comment in table.comments)
    return declared and not np.array_equal(np.bincount(listing.sources), np.bincount(listing.targets))
