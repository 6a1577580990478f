"""Pictures of the co-association matrix, and of arms and regret over time."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from commgym._common.arrays import Floats, Ints
from commgym._drawing.palette import GREY, INK, MUTED, community_colours
from commgym.envs.consensus.matrix import Coassociation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NODES = 400


def arm_colours(names: Sequence[str]) -> Floats:
    """Explore is orange and exploit blue. The colours are the palette's first, as many as the arms."""
    order = np.arange(len(names))
    return community_colours(order[::-1] if list(names) == ["explore", "exploit"] else order)


def plain(name: str) -> str:
    """For a legend, which would read $ as the start of a formula."""
    return name.replace("$", r"\$")


def draw_matrix(axes: "Axes", matrix: Coassociation, consensus: Ints) -> None:
    """The nodes seen so far, sorted by community, whose colours run along the left edge."""
    from matplotlib.colors import PowerNorm

    seen = np.flatnonzero(consensus >= 0) if consensus.max() >= 0 else np.arange(len(consensus))
    earlier = [labels[seen] for labels in matrix.partitions[2:0:-1]]
    order = seen[np.lexsort([*earlier, consensus[seen]])]
    shown = order[np.linspace(0, len(order) - 1, min(len(order), _MOST_NODES)).round().astype(int)]
    values, count = matrix.dense(shown), len(shown)
    between = values[~np.eye(count, dtype=np.bool_) & (values > 0)]
    # The diagonal and the smallest communities would otherwise take the whole scale.
    top = float(np.quantile(between, 0.95)) if len(between) else 1.0
    image = axes.imshow(values, cmap="Blues", norm=PowerNorm(0.6, 0, top), extent=(0, count, count, 0))
    if consensus.max() >= 0:
        colours = community_colours(consensus[shown])[:, None]
        axes.imshow(colours, extent=(-0.04 * count, -0.01 * count, count, 0), interpolation="nearest")
    axes.set(xlim=(-0.04 * count, count), ylim=(count, 0))
    axes.set_axis_off()
    sample = f" ({count:,} of {len(seen):,} nodes)" if count < len(seen) else ""
    axes.set_title(f"co-association{sample}", size=10, color=INK)
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.02, 0.2, 0.025, 0.6)), extend="max")
    bar.ax.tick_params(labelsize=7, colors=MUTED)


def draw_arms(axes: "Axes", record: Mapping[str, Any], rounds: int) -> None:
    """Each round's reward in the colour of its arm, with rings for the other arms if those are known."""
    arms, times = record["arms"], np.arange(1, len(record["arms"]) + 1)
    area = float(np.clip(1500 / rounds, 6, 30))
    axes.plot(times, record["rewards"], color=MUTED, linewidth=0.5, zorder=1)
    names = [plain(name) for name in record["arm_names"]]
    for arm, (name, colour) in enumerate(zip(names, arm_colours(names), strict=True)):
        played = arms == arm
        axes.scatter(times[played], record["rewards"][played], area, color=colour, label=name, zorder=3)
        if "arm_rewards" in record:
            forgone = record["arm_rewards"][~played, arm]
            axes.scatter(
                times[~played], forgone, area, facecolors="none", edgecolors=[colour], linewidths=0.6
            )
    if "arm_rewards" in record:
        axes.scatter([], [], area, facecolors="none", edgecolors=MUTED, linewidths=0.6, label="not played")
    axes.set_ylabel("reward")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9, borderpad=0)
    style_timeline(axes, rounds)


def draw_regret_curve(axes: "Axes", regret: Floats) -> None:
    axes.plot(np.arange(1, len(regret) + 1), regret, color=INK, linewidth=1.2)
    axes.set_ylabel("regret (black)")
    axes.tick_params(labelsize=8)
    axes.spines["top"].set_visible(False)


def style_timeline(axes: "Axes", rounds: int) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.set(xlim=(0.5, rounds + 0.5), xlabel="snapshot")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def draw_feedback(axes: "Axes", feedback: Any, played: Ints) -> None:
    """Which pairs of the last round met, with the nodes sorted by the community that they were played in."""
    from matplotlib.colors import ListedColormap

    order = np.argsort(played, kind="stable")[:_MOST_NODES]
    colours = ListedColormap([GREY, "#f6f7f9", tuple(community_colours([0])[0])])
    axes.imshow(feedback[np.ix_(order, order)], colours, vmin=-1, vmax=1, interpolation="nearest")
    axes.set_axis_off()
    axes.set_title("the last round's pairs: met (blue), missed (grey), hidden", size=10, color=INK)
