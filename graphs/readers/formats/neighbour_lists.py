"""Lines of a node and its neighbours: networkx's adjacency lists and Cytoscape's SIF."""

import itertools
from collections.abc import Iterable

import numpy as np

from commgym.graphs.listing import Listing, Reading
from commgym.graphs.readers.tables.delimited import SPACES, Dialect, sniff, split_rows
from commgym.graphs.readers.tables.layout import Row
from commgym.graphs.readers.values import tell_of_odd_ids, typed_ids, uses_own_weights


def read_adjlist(content: bytes, reading: Reading) -> Listing:
    rows = split_rows(content, sniff(content, reading), reading, [])
    listing = _list_neighbours(itertools.islice(rows, bool(reading.header), None), reading)
    tell_of_odd_ids(listing.nodes, reading)
    return listing


def read_sif(content: bytes, reading: Reading) -> Listing:
    """The second cell names the relation. Names may hold spaces only in a file with tabs."""
    rows = list(split_rows(content, Dialect("\t" if b"\t" in content else SPACES, False, 0), reading, []))
    for line, cells in rows:
        if any(cells[1:]) and not any(cells[2:]):
            raise reading.fault("expected a node, a relation and then the node's neighbours", line)
    return _list_neighbours(((line, [cells[0], *cells[2:]]) for line, cells in rows), reading)


def _list_neighbours(rows: Iterable[Row], reading: Reading) -> Listing:
    uses_own_weights(reading)
    positions: dict[str, int] = {}
    ends: list[tuple[int, int]] = []
    for line, cells in rows:
        if not cells[0] or cells[-1].startswith("{"):
            raise reading.fault("expected a node and then its neighbours", line)
        node, *neighbours = (positions.setdefault(cell, len(positions)) for cell in cells if cell)
        ends.extend((node, neighbour) for neighbour in neighbours)
    sources, targets = np.array(ends, np.int32).reshape(-1, 2).T
    return Listing(typed_ids(list(positions)), sources, targets)
