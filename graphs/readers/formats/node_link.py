"""Node-link JSON, as networkx writes it and D3 reads it."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from commgym.graphs.listing import EmptySourceError, Listing, Reading, shown
from commgym.graphs.readers.attributed import Edge, list_edges
from commgym.graphs.readers.values import parse_json


def read_node_link(content: bytes, reading: Reading) -> Listing:
    document = parse_json(content, reading)
    fields = document if isinstance(document, dict) else {}
    nodes, links = fields.get("nodes"), fields.get("links", fields.get("edges"))
    if not (isinstance(nodes, list) and isinstance(links, list)):
        raise reading.fault('a graph in JSON needs the lists "nodes" and "links" (or "edges")')
    if not nodes:
        raise EmptySourceError(f"{reading.origin}: the JSON has no nodes")
    node_data = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    positions = _positions(node_data, reading)
    edges = [_edge(link, reading) for link in links]
    ends = {end for edge in edges for end in edge[:2]}
    if not ends <= positions.keys():
        # D3's older links hold the places of the nodes, and scripts mix 1 with "1".
        texts = {str(node): node for node in positions}
        known: dict[Any, Any] = {end: texts[str(end)] for end in ends if str(end) in texts}
        if not any(isinstance(node, int) for node in positions) and len(known) < len(ends):
            known = dict(enumerate(positions))
        edges = [Edge(known.get(one, one), known.get(other, other), data) for one, other, data, _ in edges]
    keys = {key for edge in edges for key in edge.data}
    if reading.weight == "auto" and "value" in keys and "weight" not in keys:
        reading = replace(reading, weight="value")
        reading.note("weights from 'value'")
    listing = list_edges(positions, edges, node_data, reading)
    listing.directed = fields.get("directed") is True
    listing.repeats = "multigraph" if fields.get("multigraph") is True else "rows"
    return listing


def _positions(node_data: list[dict[str, Any]], reading: Reading) -> dict[Hashable, int]:
    """Nodes go by their ids; without any, by their names if all differ, or else by their places."""
    key = "id" if any("id" in data for data in node_data) else "name"
    positions: dict[Hashable, int] = {}
    for position, data in enumerate(node_data):
        node = _as_id(data.get(key))
        if node is None or node in positions:
            if key == "name":
                return {place: place for place in range(len(node_data))}
            raise reading.fault(f"the node {shown(data)} has no id of its own")
        positions[node] = position
    return positions


def _edge(link: Any, reading: Reading) -> Edge:
    data = dict(link) if isinstance(link, dict) else {}
    # After a layout, D3 has put each node in place of its id.
    ends = (data.pop(end, None) for end in ("source", "target"))
    source, target = (
        _as_id(end.get("id", end.get("index")) if isinstance(end, dict) else end) for end in ends
    )
    if source is None or target is None:
        raise reading.fault(f"the link {shown(link)} needs a source and a target")
    return Edge(source, target, data)


def _as_id(value: Any) -> Hashable:
    """networkx writes a tuple as a list."""
    if isinstance(value, list):
        return None if any(isinstance(part, list | dict) for part in value) else tuple(value)
    return None if isinstance(value, dict) else value
