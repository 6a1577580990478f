"""Pajek. networkx merges vertices that share a label, and fails where vertex lines are left out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from commgym.graphs.listing import Listing, Reading, shown
from commgym.graphs.readers.limits import check_declared_nodes
from commgym.graphs.readers.values import (
    checked_weight,
    is_count,
    node_position,
    typed_ids,
    uses_own_weights,
)

_CELL = re.compile(r'"((?:[^"\\]|\\.)*+)"|"([^"]*)"|(\S+)')
_EDGE_SECTIONS = ("*edges", "*arcs", "*links", "*edgeslist", "*arcslist", "*matrix")
# Words that may follow the two ends in place of a weight, and that set how a line is drawn.
_DRAWING = re.compile(r"(?i)[wcpsabl]|ap|l[prca]|lphi|fos|font|h[12]")
_NODE_VALUES = ("*partition", "*vector", "*permutation", "*cluster")  # each has a *Vertices line of its own


@dataclass
class _Section:
    name: str
    arguments: list[str]
    line: int
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def read_pajek(content: bytes, reading: Reading) -> Listing:
    sections = _sections(content.decode())
    if sum(section.name == "*network" for section in sections) > 1:
        raise reading.fault("the project holds several networks; save one of them as a .net file")
    before = ["", *(section.name for section in sections)]
    of_graph = (
        section for section, above in zip(sections, before, strict=False) if above not in _NODE_VALUES
    )
    vertices = next((section for section in of_graph if section.name == "*vertices"), None)
    if vertices is None or not vertices.arguments or not is_count(vertices.arguments[0]):
        raise reading.fault("a Pajek file needs the line '*Vertices N'", vertices.line if vertices else None)
    node_count = int(vertices.arguments[0])
    check_declared_nodes(node_count, len(content), reading, vertices.line)
    labels = {
        node_position(cells[0], node_count, reading, line): cells[1]
        for line, cells in vertices.rows
        if cells[1:]
    }
    weighted = uses_own_weights(reading)
    ends: list[tuple[int, int]] = []
    weights: list[float | None] = []
    directed = False
    for section in sections:
        if section.name in _EDGE_SECTIONS:
            start = len(ends)
            for line, source, target, weight in _edges(section, vertices.arguments, reading):
                first, second = (node_position(end, node_count, reading, line) for end in (source, target))
                ends.append((first, second))
                weights.append(checked_weight(weight, reading, line) if weight and weighted else None)
            added = set(ends[start:]) if not section.name.startswith(("*edges", "*links")) else set()
            directed |= any((second, first) not in added for first, second in added)
        elif section.name not in ("*vertices", "*network", *_NODE_VALUES):
            raise reading.fault(f"unknown section {shown(section.name)}", section.line)
    if any(cells[-1].startswith("[") for section in sections for _, cells in section.rows):
        reading.warn("the time intervals in square brackets were ignored")
    pairs = np.array(ends, np.int32).reshape(-1, 2)
    listing = Listing(list(range(1, node_count + 1)), pairs[:, 0], pairs[:, 1], directed=directed)
    if any(weight is not None for weight in weights):
        listing.weights = np.array([1.0 if weight is None else weight for weight in weights])
    if labels:
        listing.node_data = [{"id": node + 1, "label": labels.get(node)} for node in range(node_count)]
        if len(set(labels.values())) == node_count:
            listing.nodes = typed_ids([labels[node] for node in range(node_count)])
        else:
            reading.note("labels repeat or are missing, so nodes go by their numbers")
    return listing


def _sections(text: str) -> list[_Section]:
    sections: list[_Section] = []
    for number, line in enumerate(text.split("\n"), 1):
        cells = line.split()
        if not cells or cells[0].startswith(("%", "#")):
            continue
        if '"' in line:
            cells = [
                escaped.replace('\\"', '"') or quoted or plain
                for escaped, quoted, plain in _CELL.findall(line)
            ]
        if cells[0].startswith("*"):
            sections.append(_Section(cells[0].lower(), cells[1:], number))
        elif sections:
            sections[-1].rows.append((number, cells))
    return sections


def _edges(
    section: _Section, sizes: list[str], reading: Reading
) -> Iterator[tuple[int, str, str, str | None]]:
    """The line, the two ends and the weight of each edge, as text."""
    if section.name == "*matrix":
        yield from _matrix_edges(section, sizes, reading)
        return
    for line, cells in section.rows:
        cells = cells[cells[0].endswith(":") :]  # the number of a relation
        if section.name.endswith("list"):
            yield from ((line, cells[0], neighbour, None) for neighbour in cells[1:])
        elif len(cells) < 2:
            raise reading.fault("an edge needs two ends", line)
        else:
            unweighted = len(cells) == 2 or _DRAWING.fullmatch(cells[2]) or cells[2].startswith("[")
            yield line, cells[0], cells[1], None if unweighted else cells[2]


def _matrix_edges(
    section: _Section, sizes: list[str], reading: Reading
) -> Iterator[tuple[int, str, str, str | None]]:
    """A two-mode matrix has the first mode in its rows and the second in its columns."""
    first_mode = int(sizes[1]) if sizes[1:] and is_count(sizes[1]) else 0
    height, width = first_mode or int(sizes[0]), int(sizes[0]) - first_mode
    cells = [(line, cell) for line, row in section.rows for cell in row]
    if len(cells) != height * width:
        raise reading.fault(
            f"the matrix has {len(cells)} values instead of {height} by {width}", section.line
        )
    values = [checked_weight(cell, reading, line) for line, cell in cells]
    binary = set(values) <= {0, 1}
    for position, (line, cell) in enumerate(cells):
        if values[position]:
            row, column = divmod(position, width)
            yield line, str(row + 1), str(first_mode + column + 1), None if binary else cell
