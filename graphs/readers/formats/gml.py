"""GML. networkx refuses repeated edges, nodes without labels and text that is not ASCII."""

import html
import re
from collections.abc import Iterator
from typing import Any

from commgym.graphs.listing import Listing, Reading, shown
from commgym.graphs.readers.attributed import Edge, list_edges, positions_of
from commgym.graphs.readers.limits import check_nesting
from commgym.graphs.readers.values import typed_ids

_TOKEN = re.compile(r'\n|#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|\w{1,30});")
Entries = list[tuple[str, Any, int]]  # key, text or nested entries, line


def read_gml(content: bytes, reading: Reading) -> Listing:
    graphs = _blocks(_parse(content.decode(), reading), "graph")
    if len(graphs) != 1:
        raise reading.fault(f"a GML file must hold one graph, not {len(graphs)}")
    graph = graphs[0][0]
    nodes = [(_scalars(entries), line) for entries, line in _blocks(graph, "node")]
    positions = positions_of(((data.get("id"), line) for data, line in nodes), reading)
    edges = []
    for entries, line in _blocks(graph, "edge"):
        data = _scalars(entries)
        edges.append(Edge(data.pop("source", None), data.pop("target", None), data, line))
    listing = list_edges(positions, edges, [data for data, _ in nodes], reading)
    labels = [data["label"] for data, _ in nodes if data.get("label")]
    labels = labels or [data["name"] for data, _ in nodes if data.get("name")]  # as igraph writes them
    named = len(set(labels)) == len(nodes)
    if labels and not named:
        reading.note("labels repeat or are missing, so nodes go by their ids")
    listing.nodes = typed_ids(labels if named else list(positions))
    flags = _scalars(graph)
    listing.directed = flags.get("directed") == "1"
    listing.repeats = "multigraph" if flags.get("multigraph") == "1" else "rows"
    return listing


def _blocks(entries: Entries, name: str) -> list[tuple[Entries, int]]:
    return [(value, line) for key, value, line in entries if key.lower() == name and isinstance(value, list)]


def _scalars(entries: Entries) -> dict[str, str]:
    return {key: value for key, value, _ in entries if isinstance(value, str)}


def _parse(text: str, reading: Reading) -> Entries:
    open_blocks: list[Entries] = [[]]
    key, line = None, 1
    for token, line in _tokens(text, reading):
        if key is None and token == "]" and len(open_blocks) > 1:
            open_blocks.pop()
        elif key is None:
            if not (token[0].isalpha() or token[0] == "_"):
                raise reading.fault(f"expected a GML key, but found {shown(token)}", line)
            key = token
        elif token == "]":
            raise reading.fault(f"the key {shown(key)} has no value", line)
        else:
            value: Any = [] if token == "[" else token.strip('"')
            if "&" in value:
                value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value)
            open_blocks[-1].append((key, value, line))
            key = None
            if token == "[":
                open_blocks.append(value)
                check_nesting(len(open_blocks) - 1, reading, line)
    if key is not None or len(open_blocks) > 1:
        raise reading.fault("the file ends in the middle of the graph; is it truncated?", line)
    return open_blocks[0]


def _tokens(text: str, reading: Reading) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == '"' and token.count('"') == 1:
            raise reading.fault("a quote is never closed", line)
        if token[0] not in "\n#":
            yield token, line
        line += token.count("\n")
