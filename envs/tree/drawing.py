"""The picture of a search tree."""

from typing import TYPE_CHECKING

import numpy as np

from commgym._drawing.palette import GREY, INK, MUTED
from commgym.envs.tree.search_tree import SearchTree

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PATH_COLOUR = "#e0474c"


def draw_tree(axes: "Axes", tree: SearchTree, label: str) -> None:
    """Colour shows the value, and a branch's width its visits. The way to the position is red."""
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator

    places = _places(tree)
    walked = {tree.nodes[number].children[action - 1] for number, action in tree.path}
    branches = [
        (number, child, node.visits[action])
        for number, node in tree.nodes.items()
        for action, child in enumerate(node.children, 1)
    ]
    most_visits = max([1, *(visits for _, _, visits in branches)])
    lines = LineCollection(
        [(places[parent], places[child]) for parent, child, _ in branches],
        linewidths=[0.8 + 4 * visits / most_visits for _, _, visits in branches],
        colors=[_PATH_COLOUR if child in walked else GREY for _, child, _ in branches],
        zorder=1,
    )
    axes.add_collection(lines, autolim=False)
    across, down = np.array([places[number] for number in tree.nodes]).T
    values = np.array([node.value for node in tree.nodes.values()])
    area = float(np.clip(220 / max(across.max() + 1, np.ptp(down) + 1), 2.5, 16)) ** 2
    lowest = min(values.min(), values.max() - 1e-3)  # so that rounding errors get no colours of their own
    discs = axes.scatter(across, down, area, values, cmap="viridis_r", vmin=lowest, edgecolors="white")
    best = int(values.argmax())
    axes.scatter(across[best], down[best], 0.5 * area, "white", marker="*", linewidths=0)
    axes.scatter(*places[tree.position], 2 * area, "none", edgecolors=_PATH_COLOUR, linewidths=1.5)
    axes.set(xlim=(-0.7, across.max() + 0.7), ylim=(max(down.max(), down.min() + 2) + 0.5, down.min() - 0.5))
    axes.set_xticks([])
    axes.set_xlabel("ring: the position    star: the best partition    width: visits", color=MUTED, size=9)
    axes.set_ylabel("depth", color=INK)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines[:].set_visible(False)
    bar = axes.figure.colorbar(discs, ax=axes, label=label, shrink=0.6, format="%.4f")
    for ticked in (axes, bar.ax):
        ticked.tick_params(length=0, labelsize=8, labelcolor=MUTED)


def _places(tree: SearchTree) -> dict[int, tuple[float, int]]:
    """Each leaf gets a column of its own, and a parent stands over the middle of its leaves."""
    leaves: dict[int, int] = {}
    for number, node in reversed(tree.nodes.items()):
        leaves[number] = sum(leaves[child] for child in node.children) or 1
    corners = {tree.root: (0, tree.root_depth)}
    for number, node in tree.nodes.items():
        left, depth = corners[number]
        for child in node.children:
            corners[child] = left, depth + 1
            left += leaves[child]
    return {number: (left + (leaves[number] - 1) / 2, depth) for number, (left, depth) in corners.items()}
