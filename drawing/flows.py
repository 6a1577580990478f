"""An alluvial diagram: a column of communities for each snapshot, and ribbons for the nodes between them."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from commgym._common.arrays import Floats, Ints, Longs
from commgym._drawing.palette import GREY, MUTED, community_colours
from commgym.graphs.network import Network
from commgym.partitions.matching import align, overlaps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_COLUMNS = 40
_MAX_BARS = 24  # in a column; smaller communities share a grey one
_BAR = 0.11  # half of a bar's width, in columns
_GAPS = 0.22  # the height of all gaps in the fullest column, as a share of the most nodes in any


class _Column(NamedTuple):
    bar: Longs  # of each node, counted from the top, or -1
    colours: Floats
    sizes: Longs


def draw_flow(axes: "Axes", network: Network, labels: ArrayLike) -> None:
    """Draw how communities grow, merge and split. `labels` is snapshots x nodes.

    Colours are those of `draw_partition` for `align(labels)`. At most 40 evenly spread snapshots are shown.
    """
    from matplotlib.collections import PolyCollection

    given, shape = np.asarray(labels), (len(network), len(network.nodes))
    if given.shape != shape:
        raise ValueError(f"labels must have the shape {shape} of snapshots x nodes, not {given.shape}")
    aligned = align(given)
    shown = np.linspace(0, len(network) - 1, min(len(network), _MAX_COLUMNS)).round().astype(int)
    columns: list[_Column] = []
    for snapshot in shown:
        present = network.snapshots[snapshot].present
        columns.append(_column(np.where(present, aligned[snapshot], -1), columns[-1] if columns else None))
    nodes = max(1, *(int(column.sizes.sum()) for column in columns))
    gap = _GAPS * nodes / max(4, *(len(column.sizes) - 1 for column in columns))
    tops = [_tops(column.sizes, gap) for column in columns]
    for place, (column, top) in enumerate(zip(columns, tops, strict=True)):
        if place:
            outlines, colours = _ribbons(columns[place - 1], column, tops[place - 1], top)
            outlines[..., 0] += place - 1
            axes.add_collection(PolyCollection(list(outlines), facecolors=colours, alpha=0.45, linewidths=0))
        edges = np.array([place - _BAR, place + _BAR])
        bars = _bands(edges, np.column_stack([top, top]), column.sizes)
        axes.add_collection(PolyCollection(list(bars), facecolors=column.colours, linewidths=0, zorder=2))
    half = 0.52 * (1 + _GAPS) * nodes
    axes.set(xlim=(-0.5, len(shown) - 0.5), ylim=(half, -half), yticks=[])
    ticks = np.arange(0, len(shown), -(-len(shown) // 10))
    axes.set_xticks(ticks, [str(number + 1) for number in shown[ticks]])
    sampled = f" ({len(shown)} of {len(network):,} shown)" if len(shown) < len(network) else ""
    axes.set_xlabel(f"snapshot{sampled}", color=MUTED, fontsize=9)
    axes.tick_params(length=0, labelcolor=MUTED, labelsize=8)
    axes.spines[:].set_visible(False)


def _column(labels: Ints, previous: _Column | None) -> _Column:
    """A bar for each large community, near the height that its nodes come from, so that few ribbons cross."""
    present = labels >= 0
    numbers, community, sizes = np.unique(labels[present], return_inverse=True, return_counts=True)
    largest = np.argsort(-sizes, kind="stable")[:_MAX_BARS]
    largest = largest[sizes[largest] > 1]
    if previous is not None:
        came_from = previous.bar[present]
        known = came_from >= 0
        total = np.bincount(community[known], came_from[known], len(sizes))
        height = (total + 1e-6 * _MAX_BARS) / (np.bincount(community[known], minlength=len(sizes)) + 1e-6)
        largest = largest[np.argsort(height[largest], kind="stable")]
    places = np.full(len(sizes), len(largest))
    places[largest] = np.arange(len(largest))
    bar = np.full(len(labels), -1)
    bar[present] = places[community]
    heights = np.bincount(bar[present])
    return _Column(bar, np.vstack([community_colours(numbers[largest]), GREY])[: len(heights)], heights)


def _tops(sizes: Longs, gap: float) -> Floats:
    ends = np.cumsum(sizes + gap)
    return ends - sizes - gap - (int(sizes.sum()) + gap * (len(sizes) - 1)) / 2


def _ribbons(left: _Column, right: _Column, left_tops: Floats, right_tops: Floats) -> tuple[Floats, Floats]:
    """Outlines from x = 0 to 1, and colours. Thick ribbons come first, so that thin ones lie on top."""
    rows, columns, counts, row_sizes, column_sizes = overlaps(left.bar, right.bar)
    start = left_tops[rows] + np.cumsum(counts) - counts - (np.cumsum(row_sizes) - row_sizes)[rows]
    end = right_tops[columns] - (np.cumsum(column_sizes) - column_sizes)[columns]
    by_column = np.lexsort([rows, columns])
    end[by_column] += np.cumsum(counts[by_column]) - counts[by_column]
    along = np.linspace(0, 1, 20)
    tops = start[:, None] + np.outer(end - start, along**2 * (3 - 2 * along))
    order = np.argsort(-counts, kind="stable")
    return _bands(_BAR + along * (1 - 2 * _BAR), tops, counts)[order], left.colours[rows[order]]


def _bands(x: Floats, tops: Floats, heights: Longs) -> Floats:
    y = np.hstack([tops, tops[:, ::-1] + heights[:, None]])
    return np.stack([np.broadcast_to(np.append(x, x[::-1]), y.shape), y], axis=2)
