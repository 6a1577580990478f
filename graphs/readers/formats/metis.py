"""METIS: a line of sizes, then the neighbours of each node on a line of its own."""

import re

import numpy as np

from commgym.graphs.listing import Listing, Reading, shown
from commgym.graphs.readers.limits import check_declared_nodes
from commgym.graphs.readers.values import checked_weight, node_positions, uses_own_weights

_SIZES = re.compile(r"([0-9]{1,30}) ([0-9]{1,30})(?: ([01]{1,3})(?: ([0-9]{1,9}))?)?")


def read_metis(content: bytes, reading: Reading) -> Listing:
    lines = [
        (number, line)
        for number, line in enumerate(content.decode().split("\n"), 1)
        if not line.lstrip().startswith(("%", "#"))
    ]
    filled = [index for index, (_, line) in enumerate(lines) if line.strip()]
    if not filled:
        raise reading.fault("it is empty")
    first, heading = lines[filled[0]]
    sizes = _SIZES.fullmatch(" ".join(heading.split()))
    if sizes is None:
        raise reading.fault(f"expected the METIS sizes 'nodes edges [format]', not {shown(heading)}", first)
    node_count, edge_count = int(sizes[1]), int(sizes[2])
    check_declared_nodes(node_count, len(content), reading, first)
    has_sizes, has_loads, weighted = (flag == "1" for flag in (sizes[3] or "").zfill(3))
    skipped = has_sizes + has_loads * int(sizes[4] or 1)
    sources: list[int] = []
    targets: list[int] = []
    weights: list[float] = []
    for node, (number, line) in enumerate(lines[filled[0] + 1 : filled[-1] + 1]):
        if node == node_count:
            raise reading.fault(f"more lines than the {node_count} nodes that line {first} declares", number)
        cells = line.split()[skipped:]
        if weighted and len(cells) % 2:
            raise reading.fault("a neighbour has no weight", number)
        targets.extend(node_positions(cells[:: 1 + weighted], node_count, reading, number))
        sources.extend([node] * (len(targets) - len(sources)))
        if weighted:
            weights.extend(checked_weight(cell, reading, number) for cell in cells[1::2])
    starts, ends = np.array(sources, np.int32), np.array(targets, np.int32)
    loops = int(np.count_nonzero(starts == ends))
    if 2 * edge_count not in (len(ends), len(ends) + loops, len(ends) - loops):
        cause = f"it declares {edge_count} edges, but lists {len(ends)} neighbours instead of twice that"
        raise reading.fault(f"{cause}; is it truncated?", first)
    listing = Listing(list(range(1, node_count + 1)), starts, ends)
    if uses_own_weights(reading) and weighted:
        listing.weights = np.array(weights)
    elif np.array_equal(np.sort(starts), np.sort(ends)):  # both directions are the format's rule: no note
        listing.sources, listing.targets = starts[starts <= ends], ends[starts <= ends]
    return listing


def looks_like_metis(content: bytes, by_name: bool) -> bool:
    """Whether the first line's sizes fit the rest. Edge lists are also saved as .graph, METIS as .txt."""
    heading = re.search(rb"^[ \t]*[^%#\s].*", content, re.MULTILINE)
    sizes = heading and _SIZES.fullmatch(" ".join(heading[0].decode().split()))
    if not heading or not sizes:
        return False
    sample = content[heading.start() : heading.end() + 65536].strip().split(b"\n")
    widths = {
        len(line.split())
        for line in sample[: max(len(sample) - 1, 1000)][:1000]
        if line[:1] not in (b"%", b"#")
    }
    if by_name and (len(widths - {0}) > 1 or len(sample) == 1):
        return True
    node_count = int(sizes[1])
    if node_count < 2 or abs(content.count(b"\n", heading.end()) - node_count) > 10 + node_count // 100:
        return False
    try:
        listing = read_metis(content, Reading())
    except ValueError:
        return False
    if listing.weights is None:
        return len(listing.sources) == int(sizes[2]) > 0 and bool((listing.sources < listing.targets).all())
    return np.array_equal(np.sort(listing.sources), np.sort(listing.targets))
