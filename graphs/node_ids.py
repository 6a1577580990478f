"""Finding a network's nodes by the ids in a table of labels or features."""

import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from commgym._common.arrays import Ints
from commgym._common.spreadsheets import no_formula
from commgym.graphs.listing import NodeData, Reading, shown
from commgym.graphs.network import Network
from commgym.graphs.readers.values import plain_integer


def find_nodes(ids: Sequence[Hashable], network: Network, node_data: NodeData = ()) -> Ints:
    """Positions by id, by the text of the id, or by another name that the graph's file has; else -1."""
    spellings: list[Sequence[Any]] = [network.nodes, [str(node) for node in network.nodes]]
    spellings.append([no_formula(text).strip() for text in spellings[1]])  # as a partition's CSV has them
    for key in ("id", "label", "name"):
        names = [str(data[key]) for data in node_data if key in data]
        if len(set(names)) == len(network.nodes):
            spellings.append(names)
    nodes = np.full(len(ids), -1, np.int32)
    for attempt, spelling in enumerate(spellings):
        positions = {name: position for position, name in enumerate(spelling)}
        found = np.array(
            [positions.get(_text(node, positions) if attempt else node, -1) for node in ids], np.int32
        )
        nodes = max(nodes, found, key=lambda option: np.count_nonzero(option >= 0))
        if (nodes >= 0).all():
            break
    return nodes


def match_nodes(
    option: str, ids: Sequence[Hashable], network: Network, node_data: NodeData, reading: Reading
) -> Ints:
    """The same for the ids that `option` gave, with a word on those that do not fit."""
    nodes = find_nodes(ids, network, node_data)
    if len(ids) and nodes.max() < 0:
        raise reading.fault(
            f"{option} names none of the nodes: it has ids such as {shown(ids[0])}, "
            f"and the graph such as {shown(network.nodes[0])}"
        )
    if (nodes < 0).any() and all(isinstance(node, int) for node in network.nodes):
        given = set(map(str, ids))
        if any(given == {str(int(str(node)) + shift) for node in network.nodes} for shift in (-1, 1)):
            doubt = "are those of the graph off by one; does one of them count from 0?"
            reading.warn(f"the ids of {option} {doubt}")
    return nodes


def _text(node: Hashable, known: Mapping[Any, int]) -> str:
    """A spreadsheet or DataFrame may have turned the id 12 into 12.0, and macOS stores accents apart."""
    text = str(node)
    if text in known:
        return text
    forms = (unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text))
    return next((form for form in forms if form in known), plain_integer(text).removesuffix(".0"))
