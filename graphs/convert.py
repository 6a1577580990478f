"""Graphs in memory. A library is looked up among the loaded modules, so that none is imported for nothing."""

import sys
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from commgym.graphs.listing import Listing, Reading, shown
from commgym.graphs.pyg import from_tensor
from commgym.graphs.readers.arrays import list_arrays
from commgym.graphs.readers.attributed import Edge, list_edges
from commgym.graphs.readers.matrix import list_matrix
from commgym.graphs.readers.two_mode import separate_modes


def is_instance(value: object, module: str, *names: str) -> bool:
    return module in sys.modules and isinstance(value, tuple(getattr(sys.modules[module], n) for n in names))


def is_edge_sequence(source: object) -> bool:
    """Whether this is a list of tuples such as (source, target), rather than a list of snapshots."""
    return isinstance(source, list | tuple) and len(source) > 0 and all(type(row) is tuple for row in source)


def convert(source: Any, reading: Reading) -> Listing:
    if is_instance(source, "pandas", "DataFrame"):
        from commgym.graphs.readers.tables.edges import list_frame

        return list_frame(source, reading)
    if reading.columns is not None:
        raise reading.fault("columns= is for tables, and this is not one")
    if is_instance(source, "networkx", "Graph"):
        return _from_networkx(source, reading)
    if is_instance(source, "igraph", "Graph"):
        return _from_igraph(source, reading)
    if isinstance(source, np.ndarray) or is_instance(source, "scipy.sparse", "sparray", "spmatrix"):
        return list_matrix(source, reading)
    if is_instance(source, "torch_geometric.data", "Data"):
        return _from_pyg(source, reading)
    if is_edge_sequence(source):
        return _from_tuples(source, reading)
    raise ValueError(
        f"cannot load {shown(source)}; give a name, a path, a networkx or igraph graph, a scipy or numpy "
        "matrix, PyG's Data, a DataFrame or list of tuples of edges, or a list of these"
    )


def _is_id(value: object) -> bool:
    """None and NaN stand for a missing id."""
    missing = value is None or (isinstance(value, float) and np.isnan(value))
    return isinstance(value, Hashable) and not missing


def _from_networkx(graph: Any, reading: Reading) -> Listing:
    positions = {node: position for position, node in enumerate(graph)}
    edges = [Edge(*edge) for edge in graph.edges(data=True)]
    listing = list_edges(positions, edges, list(graph.nodes.values()), reading)
    listing.directed = graph.is_directed()
    listing.repeats = "multigraph" if graph.is_multigraph() else "rows"
    return listing


def _from_igraph(graph: Any, reading: Reading) -> Listing:
    columns = {key: graph.es[key] for key in graph.es.attributes()}
    edges = [
        Edge(source, target, {key: values[row] for key, values in columns.items() if values[row] is not None})
        for row, (source, target) in enumerate(graph.get_edgelist())
    ]
    node_data = [vertex.attributes() for vertex in graph.vs]
    listing = list_edges({node: node for node in range(graph.vcount())}, edges, node_data, reading)
    # igraph keeps the ids of a converted networkx graph in `_nx_name`.
    key = next((key for key in ("name", "_nx_name") if key in graph.vs.attributes()), None)
    if key is not None:
        names = graph.vs[key]
        if all(map(_is_id, names)) and len(set(names)) == len(names):
            listing.nodes = names
        else:
            reading.note("names repeat or are missing, so nodes go by their numbers")
    listing.directed = graph.is_directed()
    listing.repeats = "multigraph" if graph.has_multiple() or not listing.directed else "rows"
    return listing


def _from_pyg(data: Any, reading: Reading) -> Listing:
    values = {key: from_tensor(value) for key, value in data.items()}
    arrays = {key: value for key, value in values.items() if hasattr(value, "dtype") and value.ndim}
    if "edge_index" not in arrays:
        raise reading.fault("the Data has no edge_index")
    with warnings.catch_warnings(action="ignore"):  # that it counts the nodes by the edges
        count = data.num_nodes
    return list_arrays(arrays | {"num_nodes": np.array(count)}, count, replace(reading, sheet="edge_index"))


def _from_tuples(rows: Sequence[tuple[Any, ...]], reading: Reading) -> Listing:
    edges = []
    for row in rows:
        if len(row) not in (2, 3) or not all(map(_is_id, row[:2])):
            raise reading.fault(f"an edge is (source, target) or (source, target, weight), not {shown(row)}")
        data = {} if len(row) == 2 else row[2] if isinstance(row[2], dict) else {"weight": row[2]}
        edges.append(Edge(row[0], row[1], data))
    nodes = dict.fromkeys(end for edge in edges for end in edge[:2])
    listing = list_edges({node: position for position, node in enumerate(nodes)}, edges, (), reading)
    return separate_modes(listing, reading) if reading.two_mode else listing
