"""GraphML. networkx ignores the default of a weight, and cannot say on which line a fault is."""

from commgym.graphs.listing import Listing, Reading
from commgym.graphs.readers.attributed import Edge, has_parallel_edges, list_edges, positions_of
from commgym.graphs.readers.values import typed_ids
from commgym.graphs.readers.xml_tree import Element, parse_xml


def read_graphml(content: bytes, reading: Reading) -> Listing:
    document = parse_xml(content, reading)
    graphs = list(document.find("graphml", "graph"))
    if len(graphs) != 1:
        raise reading.fault(f"a GraphML file must hold one graph, not {len(graphs)}")
    graph = graphs[0]
    for hyperedge in graph.descendants("hyperedge"):
        raise reading.fault("hyperedges cannot be read", hyperedge.line)
    keys = list(document.find("graphml", "key"))
    names = {
        key.attributes.get("id"): key.attributes.get("attr.name") or key.attributes.get("id", "")
        for key in keys
    }
    defaults = {
        kind: {
            names[key.attributes.get("id")]: default.text.strip()
            for key in keys
            for default in key.find("default")
            if key.attributes.get("for", "all") in (kind, "all")
        }
        for kind in ("node", "edge")
    }

    def data_of(element: Element) -> dict[str, str]:
        own = ((entry.attributes.get("key", ""), entry.text.strip()) for entry in element.find("data"))
        return defaults[element.tag] | {names.get(key, key): text for key, text in own if text}

    nodes, links = list(graph.descendants("node")), list(graph.descendants("edge"))
    reading.note("nested graphs flattened: {}", len(list(graph.descendants("graph"))))
    positions = positions_of(((node.attributes.get("id"), node.line) for node in nodes), reading)
    edges = [Edge(e.attributes.get("source"), e.attributes.get("target"), data_of(e), e.line) for e in links]
    listing = list_edges(positions, edges, [data_of(node) for node in nodes], reading)
    listing.nodes = typed_ids(list(positions))
    given = [data["name"] for data in listing.node_data if "name" in data]
    if "v_name" in names and len(set(given)) == len(nodes):  # igraph's own ids are only n0, n1...
        listing.node_data = [{"id": n, **data} for n, data in zip(positions, listing.node_data, strict=True)]
        listing.nodes = typed_ids(given)
    default = "true" if graph.attributes.get("edgedefault") == "directed" else "false"
    listing.directed = any(link.attributes.get("directed", default) in ("true", "1") for link in links)
    listing.repeats = "rows" if listing.directed and not has_parallel_edges(listing) else "parallel"
    return listing
