"""Pictures and text of partitions. Figures avoid pyplot, so they open no window and leave no state."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from commgym._common.arrays import Bools, Floats, Longs
from commgym._common.checks import check_integer, check_positive
from commgym._drawing.palette import GREY, INK, MUTED, community_colours
from commgym._drawing.positions import MAX_NODES, layout, spacing
from commgym.graphs.network import Network
from commgym.graphs.snapshot import Snapshot, edge_list
from commgym.partitions.matching import as_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_EDGES = 25_000
_MAX_NAMED = 40  # a graph this small shows short ids on its nodes
_TITLE_NAME = 30
_TEXT_COMMUNITIES, _TEXT_WIDTH, _TEXT_ID = 12, 100, 24


def new_figure(width: float = 6.4, height: float = 6.4, dpi: float = 100) -> "Figure":
    """A white figure of this size in inches, rounded to even numbers of pixels, which video encoders need."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    dpi = check_positive("dpi", dpi)
    across, down = (
        (2 * max(round(check_positive(name, inches) * dpi / 2), 1) + 1e-6) / dpi
        for name, inches in (("width", width), ("height", height))
    )
    figure = Figure((across, down), dpi, facecolor="white", layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def set_title(figure: "Figure", network: Network, facts: str) -> None:
    """A generator's name can be as long as its parameters, and must not push the facts out of the picture."""
    figure.suptitle(f"{_printable(network.name, _TITLE_NAME)}: {facts}", parse_math=False)


def to_rgb(figure: "Figure") -> NDArray[np.uint8]:
    """The figure as height x width x 3 bytes, with even sides."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    pixels, (width, height) = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    image = np.frombuffer(pixels, np.uint8).reshape(height, width, 4)
    return image[: height // 2 * 2, : width // 2 * 2, :3].copy()


def draw_partition(
    axes: "Axes", network: Network, snapshot: int, labels: ArrayLike, highlight: Sequence[int] = ()
) -> None:
    """Draw one snapshot, with a ring around the nodes at the positions in `highlight`.

    A community's colour follows from its label. Nodes that are alone or unlabelled are grey, and absent ones
    are left out. If the picture is a sample, its corner says so.
    """
    graph = network.snapshots[check_integer("snapshot", snapshot, -len(network), len(network) - 1)]
    community = np.where(graph.present, as_labels(labels, len(network.nodes)), -1)
    ringed = np.zeros(len(community), np.bool_)
    ringed[[check_integer("highlight", node, 0, len(community) - 1) for node in highlight]] = True
    positions = layout(network)
    shown = graph.present & ~np.isnan(positions[:, 0])
    grouped = shown & (community >= 0) & (np.bincount(community.clip(-1) + 1)[community.clip(-1) + 1] > 1)
    colours = np.full((len(community), 3), GREY)
    colours[grouped] = community_colours(np.asarray(labels)[grouped])
    room = spacing(min(len(community), MAX_NODES))
    limit = 1.03 + room
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal")
    axes.set_axis_off()
    points_per_unit = min(axes.bbox.size) * 72 / axes.figure.dpi / (2 * limit)
    notes = _draw_edges(
        axes, graph, positions, np.where(grouped, community, -1), colours, room * points_per_unit
    )
    named = len(community) <= _MAX_NAMED and all(_is_short(str(node)) for node in network.nodes)
    widths = room * _relative_widths(graph, shown, 0.75 if named else 0.55)
    outline = {"edgecolors": "white", "linewidths": min(0.04 * room * points_per_unit, 0.8)}
    _draw_discs(axes, positions[shown], widths[shown], facecolors=colours[shown], **outline)
    ringed &= shown
    rings = widths[ringed] + (0.035 if ringed.sum() == 1 else 0.3 * room)
    _draw_discs(axes, positions[ringed], rings, facecolors="none", edgecolors=INK, linewidths=1.2)
    for node in np.flatnonzero(shown & named):
        colour = INK if colours[node] @ (0.3, 0.59, 0.11) > 0.62 else "white"
        x, y = positions[node]
        size = 0.38 * room * points_per_unit
        text = str(network.nodes[node])
        axes.text(x, y, text, size=size, color=colour, ha="center", va="center_baseline", parse_math=False)
    if shown.sum() < graph.present.sum():
        notes.insert(0, f"{shown.sum():,} of {graph.present.sum():,} nodes")
    if notes:
        axes.text(
            1, 0, "\n".join(["sample:", *notes]), size=7, color=MUTED, ha="right", transform=axes.transAxes
        )


def partition_text(network: Network, labels: ArrayLike, title: str) -> str:
    """The title, and a line for each of the largest communities with as many of its nodes' ids as fit."""
    community = as_labels(labels, len(network.nodes))
    sizes = np.bincount(community[community >= 0])
    count = np.count_nonzero(sizes)
    largest = np.argsort(-sizes, kind="stable")[: min(count, _TEXT_COMMUNITIES)]
    lines = [_printable(title, 2 * _TEXT_WIDTH)]
    for number in largest:
        line = (
            f"{sizes[number]:>{len(f'{sizes.max():,}') + 2},} {'node: ' if sizes[number] == 1 else 'nodes:'} "
        )
        for place, node in enumerate(np.flatnonzero(community == number)):
            name = ", " * (place > 0) + _printable(str(network.nodes[node]), _TEXT_ID)
            if len(line + name) > _TEXT_WIDTH - len(", ..."):
                line += ", ..."
                break
            line += name
        lines.append(line)
    if rest := count - len(largest):
        nodes = sizes.sum() - sizes[largest].sum()
        noun = "community" if rest == 1 else "communities"
        lines.append(f"  and {rest:,} more {noun}, with {nodes:,} node{'s' * int(nodes > 1)}")
    return "\n".join(lines) + "\n"


def _draw_edges(
    axes: "Axes", graph: Snapshot, positions: Floats, community: Longs, colours: Floats, node_points: float
) -> list[str]:
    """Edges inside communities in their colour, over faint ones between. Returns a note on any omitted."""
    from matplotlib.collections import LineCollection

    sources, targets, weights = edge_list(graph)
    placed = ~np.isnan(positions[:, 0])
    drawn = np.flatnonzero(placed[sources] & placed[targets] & (sources != targets))
    if not len(drawn):
        return []
    notes = [f"{_MAX_EDGES:,} of {len(drawn):,} edges"] if len(drawn) > _MAX_EDGES else []
    drawn = np.random.default_rng(0).permutation(drawn)[:_MAX_EDGES]
    inside = (community[sources[drawn]] == community[targets[drawn]]) & (community[sources[drawn]] >= 0)
    drawn, inside = drawn[np.argsort(inside, kind="stable")], np.sort(inside)
    segments = np.stack([positions[sources[drawn]], positions[targets[drawn]]], axis=1)
    # The more line there is to draw, the fainter it gets.
    length = np.linalg.norm(segments[:, 0] - segments[:, 1], axis=1).sum()
    opacity = float(np.clip(5 / np.sqrt(length + 1e-9), 0.03, 0.6))
    rgba = np.where(
        inside[:, None], np.insert(colours[sources[drawn]], 3, 1.5, axis=1), (0.42, 0.45, 0.5, 0.7)
    )
    rgba[:, 3] *= opacity
    heaviness = np.sqrt(weights[drawn] / weights[drawn].mean()).clip(0.4, 3)
    thickness = np.clip(0.07 * node_points, 0.35, 1.0) * heaviness
    axes.add_collection(
        LineCollection(list(segments), colors=rgba, linewidths=thickness, zorder=1), autolim=False
    )
    return notes


def _relative_widths(graph: Snapshot, shown: Bools, least: float) -> Floats:
    """From `least` for a node without edges to a little over 1 for the one with most."""
    degrees = np.diff(graph.offsets)
    widths: Floats = least + (1.1 - least) * np.sqrt(degrees / degrees[shown].max(initial=1))
    return widths


def _draw_discs(axes: "Axes", centres: Floats, widths: Floats, **style: Any) -> None:
    """Unlike scatter markers, these are measured in the layout's units, so they fit axes of any size."""
    from matplotlib.collections import EllipseCollection

    if len(centres):
        discs = EllipseCollection(widths, widths, 0, units="xy", offsets=centres, zorder=2, **style)
        discs.set_offset_transform(axes.transData)
        axes.add_collection(discs, autolim=False)


def _is_short(name: str) -> bool:
    return len(name) <= 3 and name.isascii() and name.isprintable()


def _printable(text: str, width: int) -> str:
    """One line of bounded length, without the control characters that a terminal would obey."""
    short = text if len(text) <= width else text[: width - 3] + "..."
    return "".join(character if character.isprintable() else "?" for character in short)
