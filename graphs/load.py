"""`load`: one door for every kind of source."""

import io
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from commgym._common.arrays import Ints
from commgym._common.checks import check_choice, check_flag, unknown
from commgym._common.settings import parse_call
from commgym.graphs.assemble import assemble, unite, without_loops, without_weights
from commgym.graphs.convert import convert, is_edge_sequence, is_instance
from commgym.graphs.datasets import DATASETS, locate
from commgym.graphs.features import attribute_names, resolve_features
from commgym.graphs.listing import EmptySourceError, Listing, NodeData, Reading
from commgym.graphs.network import Network, changed
from commgym.graphs.readers.files import Source, named_file, snapshot_files, stem
from commgym.graphs.readers.recognition import FORMATS, read_file
from commgym.graphs.truth import resolve_truth, spread_labels
from commgym.graphs.windows import parse_window


def load(
    source: Any,
    *,
    columns: str | Sequence[str] | None = None,
    window: Any = None,
    truth: Any = None,
    weight: str | None = "auto",
    format: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    features: Any = None,
    two_mode: bool | None = None,
    self_loops: bool = True,
) -> Network:
    """Make a Network. Whatever was merged, symmetrised or assumed is in its `notes`.

    Args:
        source: the name of a data set or generator, a file, a folder of snapshots, a networkx or igraph
            graph, a scipy or numpy matrix, a DataFrame or list of tuples of edges, PyTorch Geometric's
            Data, a Network, or a list of these with one for each snapshot.
        columns: the roles of a table's columns, as "time,source,target" or "source=caller,target=callee".
        window: the length of a snapshot, such as 1200 or "20min"; "all" makes one static graph.
        truth: known groups: a node attribute, a label file, two columns of the table, a mapping, a list of
            sets, a label for each node, or a list of these with one for each snapshot; False for none.
        weight: the attribute or column of the weights; "count" counts repeated rows; None ignores weights.
        format: the file's format, where its content and name leave doubt.
        header: whether a table's first row names its columns.
        delimiter: what separates a table's cells; " " is any run of spaces and tabs.
        decimal: the decimal mark, "." or ",".
        dayfirst: whether 01/02/2024 is the first of February.
        encoding: the code page of text that is not Unicode.
        sheet: the sheet of an Excel workbook, or the array of a .npz or .mat file.
        features: node features: a matrix with a row for each node, a DataFrame, mapping or file by node id,
            or the names of node attributes; False for none.
        two_mode: whether sources and targets, or rows and columns, are two kinds of nodes.
        self_loops: False drops the self-loops, and keeps their nodes.
    """
    reading = Reading(columns, window, truth, weight, format, header, delimiter, decimal, dayfirst, encoding)
    reading.sheet, reading.features, reading.two_mode = sheet, features, two_mode
    _check_options(reading)
    check_flag("self_loops", self_loops)
    network = _load(source, reading)
    if not self_loops and (loops := sum(np.count_nonzero(graph.loops) for graph in network.snapshots)):
        reading.note("self-loops dropped: {}", int(loops))
        network = changed(network, snapshots=map(without_loops, network.snapshots))
    if network is not source:
        network.notes = tuple(dict.fromkeys([*network.notes, *reading.told()]))
    if truth is not None and truth is not False and (network.truth is None or network.truth.max() < 0):
        raise ValueError(f"truth gives no node of {network.name} a label")
    for text in reading.warnings:
        warnings.warn(text, stacklevel=2)
    return network


def _check_options(reading: Reading) -> None:
    for name in ("weight", "delimiter", "encoding", "sheet"):
        if not isinstance(getattr(reading, name), str | None):
            raise ValueError(f"{name} must be text or None, not {getattr(reading, name)!r}")
    for name in ("header", "dayfirst", "two_mode"):
        if getattr(reading, name) is not None:
            check_flag(name, getattr(reading, name))
    if reading.format is not None:
        check_choice("format", reading.format, FORMATS)
    if reading.decimal is not None:
        check_choice("decimal mark", reading.decimal, ".,")
    if reading.window is not None:
        parse_window(reading.window)


def _load(source: Any, reading: Reading) -> Network:
    if isinstance(source, Network):
        return _adjusted(source, reading)
    if isinstance(source, str):
        return _load_text(source, reading)
    if isinstance(source, os.PathLike):
        return _load_path(Path(os.fsdecode(source)).expanduser(), reading)
    if isinstance(source, Source):
        return _load_file(source, reading)
    if isinstance(source, io.IOBase):
        raise ValueError("cannot load an open file; give its path")
    if isinstance(source, Iterator) or (isinstance(source, np.ndarray) and source.ndim == 3):
        source = list(source)
    if isinstance(source, list | tuple) and not is_edge_sequence(source):
        return _load_stream(source, reading, "stream")
    name = source.name if is_instance(source, "networkx", "Graph") else None
    return _finish(convert(source, reading), reading, name if name and isinstance(name, str) else "graph")


def _load_text(text: str, reading: Reading) -> Network:
    if text in DATASETS:
        return _load_dataset(text, reading)
    from commgym.graphs.generators.registry import GENERATORS, generate

    if text.partition("(")[0].strip() in GENERATORS and (text in GENERATORS or text.rstrip().endswith(")")):
        return _adjusted(generate(text), reading)
    path = os.path.expanduser(text)
    if os.path.exists(path) or (re.search(r"[./\\]", text) and not text.endswith(")")):
        return _load_path(Path(path), reading)
    raise unknown("data set, generator or file", parse_call(text)[0], [*DATASETS, *GENERATORS])


def _load_dataset(name: str, reading: Reading) -> Network:
    dataset = DATASETS[name]
    reading = replace(
        reading,
        origin=name,
        columns=dataset.columns if reading.columns is None else reading.columns,
        window=dataset.window if reading.window is None else reading.window,
        weight=dataset.weight if reading.weight == "auto" else reading.weight,
        warnings=[],  # the user cannot mend a data set, and the notes say the same
    )
    if reading.truth is None:
        reading.truth = dataset.truth()
    if reading.features is None and dataset.features:
        reading.features = locate(dataset.features)
    if dataset.shipped:
        return _finish(read_file(Path(__file__).with_name(dataset.shipped), reading), reading, name)
    if dataset.file is None:
        import networkx as nx

        return _finish(convert(getattr(nx, dataset.networkx)(), reading), reading, name)
    path = locate(dataset.file)
    if files := snapshot_files(path, reading):
        return _load_stream(files, reading, name)
    return _finish(read_file(path, reading), reading, name)


def _load_path(path: Path, reading: Reading) -> Network:
    reading = replace(reading, origin=str(path))
    files = snapshot_files(path, reading)
    if files is None:
        return _load_file(path, reading)
    others = [named[0].resolve() for named in map(named_file, (reading.truth, reading.features)) if named]
    files = [file for file in files if isinstance(file, Source) or file.resolve() not in others]
    return _load_stream(files, reading, path.resolve().name if path.is_dir() else stem(path))


def _load_file(file: Path | Source, reading: Reading) -> Network:
    reading = replace(reading, origin=str(file))
    return _finish(read_file(file, reading), reading, stem(file))


def _load_stream(sources: Sequence[Any], reading: Reading, name: str) -> Network:
    # An attribute or a column is read with each part. Anything else is about the stream as a whole.
    own_truth = reading.truth is None or (
        isinstance(reading.truth, str) and named_file(reading.truth) is None
    )
    own_features = reading.features is None or attribute_names(reading.features) is not None
    each = replace(
        reading,
        truth=reading.truth if own_truth else False,
        features=reading.features if own_features else False,
    )
    parts: list[Network | None] = []
    for number, source in enumerate(sources):
        if isinstance(source, list) and source and not is_edge_sequence(source):
            raise ValueError(
                "a list of lists is ambiguous; give a matrix as a numpy array, and edges as tuples"
            )
        try:
            parts.append(_load(source, replace(each, origin=f"snapshot {number}")))
        except EmptySourceError:
            parts.append(None)
    networks = [part for part in parts if part is not None]
    if not networks:
        raise EmptySourceError(f"{reading.origin}: it is empty, so it has no nodes")
    reading.note("empty snapshots: {}", len(parts) - len(networks))
    for note in (note for network in networks for note in network.notes):
        reading.note(note)
    all_files = all(isinstance(source, str | os.PathLike | Source) for source in sources)
    if all_files and any(isinstance(network.nodes[0], str) for network in networks):
        for network in networks:  # 7 in a file of numbers is the "7" of a file that also has names
            network.nodes = [str(node) for node in network.nodes]
    whole = replace(
        reading,
        truth=None if own_truth else reading.truth,
        features=None if own_features else reading.features,
    )
    return _annotated(unite(parts, reading, name), whole)


def _finish(listing: Listing, reading: Reading, name: str) -> Network:
    if reading.two_mode and listing.nodes and not listing.two_mode:
        raise reading.fault("two_mode= is for tables, lists of edges and matrices")
    network = assemble(listing, reading, name)
    if listing.labels is not None:
        truth = spread_labels(listing.labels, len(network), len(network.nodes), reading)
        network, reading = _with_truth(network, truth, reading), replace(reading, truth=None)
    if listing.features is not None:
        reading = replace(reading, features=listing.features)
    return _annotated(network, reading, listing.node_data)


def _adjusted(network: Network, reading: Reading) -> Network:
    if reading.columns is not None or reading.window is not None or reading.two_mode:
        options = "columns= and window= do not apply, nor does two_mode="
        raise ValueError(f"{network.name} is already cut into snapshots; {options}")
    if reading.weight not in ("auto", "weight", None):
        raise ValueError(f"{network.name} has no edge attributes, so weight= can only be None")
    if reading.weight is None:
        network = changed(network, snapshots=map(without_weights, network.snapshots))
    return _annotated(network, replace(reading, origin=network.name))


def _annotated(network: Network, reading: Reading, node_data: NodeData = ()) -> Network:
    """The network with the truth and the features that were asked for."""
    if reading.truth is False:
        network = changed(network, truth=None)
    elif reading.truth is not None:
        network = _with_truth(network, resolve_truth(reading.truth, network, reading, node_data), reading)
    if reading.features is False:
        network = changed(network, features=None)
    elif reading.features is not None:
        network = changed(network, features=resolve_features(reading.features, network, reading, node_data))
    return network


def _with_truth(network: Network, truth: Ints, reading: Reading) -> Network:
    reading.note("nodes without a label: {}", int(np.count_nonzero(truth.max(axis=0) < 0)))
    return changed(network, truth=truth if truth.max() >= 0 else None)
