"""The picture of what strategies played, and what it cost them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from commgym._drawing.palette import INK, community_colours
from commgym._drawing.partitions import new_figure
from commgym.agents.result import Result
from commgym.envs.consensus.drawing import ARM_COLOURS, ARM_NAMES, draw_arms, style_timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Runs = Result | Sequence[Result]


def plot_regret(results: Runs | Mapping[str, Runs], path: str | Path | None = None) -> "Figure":
    """Draw the arms played and the cumulative regret, and save the figure if `path` is given.

    Args:
        results: a Result of `cmab` with `regret=True`; a list of them, such as one per seed, which is drawn
            as a mean with its standard error; or a dict of either, by the name to show.
    """
    named = results if isinstance(results, Mapping) else {"cmab": results}
    groups = {str(name): _records(str(name), runs) for name, runs in named.items()}
    if not groups:
        raise ValueError("there are no results to plot")
    records = [record for group in groups.values() for record in group]
    rounds = max(len(record["arms"]) for record in records)
    arms_height = 1.8 if len(records) == 1 else 0.25 * len(groups)
    figure = new_figure(8, 4 + arms_height)
    above, below = figure.subplots(2, height_ratios=(arms_height, 3))
    if len(records) == 1:
        draw_arms(above, records[0], rounds)
    else:
        _draw_shares(above, groups, rounds)
    above.set_xlabel("")
    _draw_regrets(below, groups, rounds)
    if path is not None:
        try:
            figure.savefig(path)
        except OSError as error:
            raise ValueError(f"cannot write {path}: {error.strerror}") from error
    return figure


def _records(name: str, runs: Any) -> list[dict[str, Any]]:
    results = runs if isinstance(runs, list | tuple) else [runs]
    if not results or not all(isinstance(run, Result) and "arm_rewards" in run.details for run in results):
        raise ValueError(
            f"no regret to plot for {name!r}: pass results of detect(..., agent='cmab', regret=True)"
        )
    if len({len(run.network) for run in results}) > 1:
        raise ValueError(f"the runs of {name!r} differ in length, so they have no mean")
    return [run.details for run in results]


def _draw_shares(axes: "Axes", groups: dict[str, list[dict[str, Any]]], rounds: int) -> None:
    """A row for each name. Where its runs differ, the colour lies between those of the arms."""
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.patches import Patch

    colours = LinearSegmentedColormap.from_list("arms", [ARM_COLOURS[0], "#eeeeee", ARM_COLOURS[1]])
    for row, records in enumerate(groups.values()):
        shares = np.mean([record["arms"] for record in records], axis=0, keepdims=True)
        extent = (0.5, shares.size + 0.5, row + 0.42, row - 0.42)
        axes.imshow(shares, colours, vmin=0, vmax=1, aspect="auto", interpolation="nearest", extent=extent)
    style_timeline(axes, rounds)
    axes.set_ylim(len(groups) - 0.5, -0.5)
    axes.set_yticks(range(len(groups)), list(groups), parse_math=False)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelbottom=False)
    keys = [Patch(color=colour, label=name) for name, colour in zip(ARM_NAMES, ARM_COLOURS, strict=True)]
    axes.legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=9)


def _draw_regrets(axes: "Axes", groups: dict[str, list[dict[str, Any]]], rounds: int) -> None:
    # The first two colours of the palette are those of the arms.
    for (name, records), free in zip(
        groups.items(), community_colours(np.arange(len(groups)) + 2), strict=True
    ):
        colour = ARM_COLOURS[ARM_NAMES.index(name)] if name in ARM_NAMES else free if len(groups) > 1 else INK
        regrets = np.array([record["regret"] for record in records])
        mean, times = regrets.mean(axis=0), np.arange(1, regrets.shape[1] + 1)
        axes.plot(times, mean, color=colour, label=name.replace("$", r"\$"))
        if len(regrets) > 1:
            error = regrets.std(axis=0, ddof=1) / np.sqrt(len(regrets))
            axes.fill_between(times, mean - error, mean + error, color=colour, alpha=0.2, linewidth=0)
    style_timeline(axes, rounds)
    axes.set_ylabel("cumulative regret")
    if len(groups) > 1:
        axes.legend(frameon=False, fontsize=9)
