"""GEXF 1.1 to 1.3. networkx refuses several real files and makes no snapshots."""

import math
from collections.abc import Iterator
from typing import Any

from commgym.graphs.listing import Listing, Reading, shown
from commgym.graphs.readers.attributed import Edge, has_parallel_edges, list_edges, positions_of, weight_key
from commgym.graphs.readers.formats.gexf_spells import Span, Spells, Value, cut_spells
from commgym.graphs.readers.values import checked_weight, typed_ids
from commgym.graphs.readers.xml_tree import Element, parse_xml

_TIME_KEYS = ("start", "startopen", "end", "endopen", "timestamp", "timestamps", "intervals")


class _Attributes:
    """The attributes that a graph declares for its nodes or for its edges."""

    def __init__(self, graph: Element, kind: str) -> None:
        groups = (group for group in graph.find("attributes") if group.attributes.get("class") == kind)
        self.titles: dict[str, str] = {}
        self.defaults: dict[str, str] = {}
        for declared in (attribute for group in groups for attribute in group.find("attribute")):
            key = declared.attributes.get("id", "")
            self.titles[key] = "weight" if key == "weight" else declared.attributes.get("title", key)
            for default in declared.find("default"):
                if text := default.text.strip() or default.attributes.get("text"):
                    self.defaults[self.titles[key]] = text

    def entries(self, element: Element) -> Iterator[tuple[str, Element]]:
        for entry in element.find("attvalues", "attvalue"):
            key = entry.attributes.get("for") or entry.attributes.get("id", "")
            yield self.titles.get(key, key), entry

    def data(self, element: Element, own: str) -> dict[str, str]:
        data = self.defaults | {key: value for key, value in element.attributes.items() if key == own}
        return data | {title: entry.attributes.get("value", "") for title, entry in self.entries(element)}


def read_gexf(content: bytes, reading: Reading) -> Listing:
    graphs = list(parse_xml(content, reading).find("gexf", "graph"))
    if len(graphs) != 1:
        raise reading.fault(f"a GEXF file must hold one graph, not {len(graphs)}")
    graph = graphs[0]
    nodes, links = list(graph.descendants("node")), list(graph.descendants("edge"))
    of_nodes, of_edges = _Attributes(graph, "node"), _Attributes(graph, "edge")
    positions = positions_of(((node.attributes.get("id"), node.line) for node in nodes), reading)
    edges = [
        Edge(
            link.attributes.get("source"),
            link.attributes.get("target"),
            of_edges.data(link, "weight"),
            link.line,
        )
        for link in links
    ]
    listing = list_edges(positions, edges, [of_nodes.data(node, "label") for node in nodes], reading)
    listing.nodes = typed_ids(list(positions))
    default = graph.attributes.get("defaultedgetype", "undirected")
    listing.directed = any(link.attributes.get("type", default) == "directed" for link in links)
    listing.repeats = "rows" if listing.directed else "parallel"

    clock = _Clock(graph, reading)
    key = weight_key([edge.data for edge in edges], reading)
    weights = [
        [
            Value(span, checked_weight(entry.attributes.get("value"), reading, entry.line))
            for title, entry in of_edges.entries(link)
            if title == key
            for span in clock.spans(entry)
        ]
        for link in links
    ]
    labels = [
        [
            Value(span, entry.attributes.get("value"))
            for title, entry in of_nodes.entries(node)
            if isinstance(reading.truth, str) and title == reading.truth
            for span in clock.spans(entry)
        ]
        for node in nodes
    ]
    for row, link in enumerate(links):
        if weights[row] and listing.weights is not None:  # the weight outside the times that have their own
            usual = link.attributes.get("weight") if key == "weight" else None
            listing.weights[row] = checked_weight(
                usual or of_edges.defaults.get(str(key), int(bool(clock.life(link)))), reading, link.line
            )
    spells = Spells(
        [clock.life(node) for node in nodes], [clock.life(link) for link in links], weights, labels
    )
    if clock.used:
        return cut_spells(listing, spells, clock.dated, reading)
    if has_parallel_edges(listing):
        listing.repeats = "parallel"
    return listing


class _Clock:
    """Reads the times of a graph's elements."""

    def __init__(self, graph: Element, reading: Reading) -> None:
        self.reading = reading
        self.used = False
        self.dated = graph.attributes.get("timeformat", "").lower().startswith("date")
        self.known: dict[str, float] = {}

    def life(self, element: Element) -> list[Span]:
        spells = [*element.find("spells", "spell"), *element.find("slices", "slice")]
        return [span for spell in spells or [element] for span in self.spans(spell)]

    def spans(self, element: Element) -> list[Span]:
        given, line = element.attributes, element.line
        if not any(given.get(key) for key in _TIME_KEYS):
            return []
        self.used = True
        bounds: list[Any]
        if "intervals" in given:  # <[1, 2]; [5, 6]>
            bounds = [part.strip("<>[]() ").partition(",")[::2] for part in given["intervals"].split(";")]
        elif stamps := given.get("timestamps") or given.get("timestamp"):  # <[1, 2, 5]>
            bounds = [(stamp, stamp) for stamp in stamps.strip("<>[] ").split(",")]
        else:
            bounds = [tuple(given.get(key) or given.get(f"{key}open", "") for key in ("start", "end"))]
        spans = [
            Span(self._time(start, -math.inf, line), self._time(end, math.inf, line), "endopen" not in given)
            for start, end in bounds
        ]
        if any(span.end < span.start or span.start == math.inf or span.end == -math.inf for span in spans):
            raise self.reading.fault("a spell ends before it starts", line)
        return spans

    def _time(self, text: str, default: float, line: int) -> float:
        text = text.strip()
        if text and text not in self.known:
            try:
                self.known[text] = float(text if not self.dated or "inf" in text.lower() else "")
            except ValueError:
                from commgym.graphs.readers.tables.times import parse_dates

                if self.known and not self.dated:
                    raise self.reading.fault(f"the time {shown(text)} is not a number", line) from None
                self.dated = True
                self.known[text] = float(parse_dates([text], self.reading, lambda _: line)[0])
            if math.isnan(self.known[text]) or 1e300 < abs(self.known[text]) < math.inf:
                raise self.reading.fault(f"the time {shown(text)} is not a usable number", line)
        return self.known[text] if text else default
