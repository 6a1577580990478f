"""What `planted` adds on request: unequal sizes and degrees, structure inside groups, and features."""

from collections.abc import Callable

import numpy as np

from commgym._common.arrays import Floats, Longs
from commgym.graphs.generators.wiring import edge_keys, ends
from commgym.graphs.snapshot import Snapshot, build_snapshot

INNER_KINDS = ("random", "subgroups", "ring")
_REDRAWS = 30


def group_sizes(nodes: int, groups: int, ratio: float) -> Longs:
    """Sizes in geometric progression, of one node at least."""
    shares = np.cumsum(np.float_power(ratio, np.linspace(1, 0, groups)))
    # Just short of a half, so that no platform's last bit decides a tie.
    bounds = np.floor(shares / shares[-1] * nodes + 0.4999).astype(np.int64)
    sizes: Longs = np.diff(np.minimum(bounds, nodes - np.arange(groups)[::-1]), prepend=0)
    return sizes


def draw_uneven(
    rng: np.random.Generator,
    sizes: Longs,
    degree: float,
    mixing: float,
    degree_ratio: float,
    inner: str,
    locality: float,
    reach: int,
) -> tuple[Snapshot, Longs]:
    """The graph and its truth. Both ends of an edge are drawn in proportion to the nodes' propensities.

    Nodes lie along a line, group by group, and each covers a length equal to its propensity. To draw a
    node from any run of them is then to draw a point between two marks.
    """
    nodes = int(sizes.sum())
    group = np.repeat(np.arange(len(sizes)), sizes)
    strata = rng.permutation((np.arange(nodes) + rng.random(nodes)) / nodes)
    marks = np.append(0, np.cumsum(1 / (1 - strata * (1 - 1 / degree_ratio))))  # a power law of exponent 2
    first, size = (np.cumsum(sizes) - sizes)[group], sizes[group]
    low, width = marks[first], marks[first + size] - marks[first]

    def node_at(points: Floats) -> Longs:
        return np.clip(np.searchsorted(marks, points, side="right") - 1, 0, nodes - 1)

    def inside(count: int) -> tuple[Longs, Longs]:
        source = node_at(rng.random(count) * marks[-1])
        start, span = low[source], width[source]
        if inner != "random":
            place, local = source - first[source], rng.random(count) < locality
            if inner == "subgroups":
                parts = np.maximum(np.rint(size[source] / reach).astype(np.int64), 1)
                part = place * parts // size[source]
                left, right = (marks[first[source] - (-size[source] * p // parts)] for p in (part, part + 1))
            else:
                half = np.minimum(reach / size[source], 1) * span / 2
                left, right = marks[source] - half, marks[source + 1] + half
            start, span = np.where(local, left, start), np.where(local, right - left, span)
        along = (start - low[source] + rng.random(count) * span) % width[source]
        return source, node_at(low[source] + along)

    def between(count: int) -> tuple[Longs, Longs]:
        openings = np.cumsum(np.diff(marks) * (marks[-1] - width))
        source = np.searchsorted(openings, rng.random(count) * openings[-1])
        beyond = low[source] + width[source] + rng.random(count) * (marks[-1] - width[source])
        return source, node_at(beyond % marks[-1])

    edges = nodes * degree / 2
    keys = [_distinct(inside, round(edges * (1 - mixing))), _distinct(between, round(edges * mixing))]
    names = rng.permutation(nodes)
    return build_snapshot(nodes, *(names[end] for end in ends(np.concatenate(keys)))), group[
        np.argsort(names)
    ]


def draw_features(rng: np.random.Generator, truth: Longs, features: int, signal: float) -> Floats:
    """Unit normal noise around each group's centre. Two centres are `signal` apart, in root mean square."""
    centres = rng.standard_normal((truth.max() + 1, features))
    centres -= centres.mean(axis=0)
    spread = np.sqrt(2 * np.square(centres).sum() / max(len(centres) - 1, 1))
    centres = np.rint(centres * (signal / (spread or 1)) * 2**16) / 2**16  # alike on every platform
    values: Floats = centres[truth] + rng.standard_normal((len(truth), features))
    return values


def _distinct(draw: Callable[[int], tuple[Longs, Longs]], wanted: int) -> Longs:
    """Draw edges, and draw again for the self-loops and repeats among them."""
    keys = np.empty(0, np.int64)
    for _ in range(_REDRAWS):
        if len(keys) == wanted:
            break
        sources, targets = draw(wanted - len(keys))
        keys = np.sort(
            np.append(keys, np.sort(edge_keys(sources, targets)[sources != targets])), kind="stable"
        )
        keys = keys[np.diff(keys, prepend=-1) > 0]
    return keys
