"""The picture of what strategies played, and what it cost them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from commgym._common.arrays import Longs
from commgym._drawing.palette import INK, community_colours
from commgym._drawing.partitions import new_figure
from commgym.agents.result import Result
from commgym.envs.consensus.drawing import arm_colours, draw_arms, plain, style_timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Runs = Result | Sequence[Result | dict[str, Any]]
Played = tuple[Sequence[str], Sequence[Longs]]  # the arms' names, and each seed's arm in each round
_MOST_COLUMNS = 100  # of rounds; more are pooled
_MOST_NAMED = 20


def plot_regret(results: Runs | Mapping[str, Runs], path: str | Path | None = None) -> "Figure":
    """Draw the arms played and the cumulative regret, and save the figure if `path` is given.

    Args:
        results: a Result of `cmab` with `regret=True`, or of HiddenPairs; a list of them, or what `replay`
            returns, drawn as a mean with its standard error; or a dict of either, by the name to show.
    """
    named = results if isinstance(results, Mapping) else {"cmab": results}
    groups = {str(name): _records(str(name), runs) for name, runs in named.items()}
    if not groups:
        raise ValueError("there are no results to plot")
    records = [record for group in groups.values() for record in group]
    rounds = max(len(record["regret"]) for record in records)
    played = {
        name: (group[0]["arm_names"], [record["arms"] for record in group])
        for name, group in groups.items()
        if all("arm_names" in record for record in group)
    }
    arms_height = 1.8 if played and len(records) == 1 else 0.3 * len(played)
    figure = new_figure(8, 4 + arms_height)
    if played:
        above, below = figure.subplots(2, height_ratios=(arms_height, 3))
        if len(records) == 1:
            draw_arms(above, records[0], rounds)
        else:
            draw_arm_shares(above, played)
            above.tick_params(labelbottom=False)
        above.set_xlabel("")
    _draw_regrets(below if played else figure.add_subplot(), groups, rounds, _arm_names(played))
    if path is not None:
        try:
            figure.savefig(path)
        except OSError as error:
            raise ValueError(f"cannot write {path}: {error.strerror}") from error
    return figure


def draw_arm_shares(axes: "Axes", played: Mapping[str, Played]) -> None:
    """A strip for each name, divided between the arms by how often its runs played them."""
    from matplotlib.patches import Patch

    names = _arm_names(played)
    colours = dict(zip(names, arm_colours(names), strict=True))
    for row, (own_names, runs) in enumerate(played.values()):
        arms = np.array(runs)
        edges = np.unique(np.linspace(0, arms.shape[1], _MOST_COLUMNS + 1).round().astype(int))
        top = np.full(len(edges), row - 0.42)
        for arm, name in enumerate(own_names):
            shares = np.add.reduceat((arms == arm).mean(axis=0), edges[:-1]) / np.diff(edges)
            bottom = top + 0.84 * np.append(shares, shares[-1])
            axes.fill_between(edges + 0.5, top, bottom, step="post", color=colours[name], linewidth=0)
            top = bottom
    style_timeline(axes, max(len(runs[0]) for _, runs in played.values()))
    axes.set_ylim(len(played) - 0.5, -0.5)
    axes.set_yticks(range(len(played)), list(played), parse_math=False)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    axes.grid(False)
    width = axes.figure.bbox.width / axes.figure.dpi  # in inches, which take about 14 letters each
    keys = [Patch(color=colours[name], label=plain(name)) for name in names[:_MOST_NAMED]]
    columns = max(int(width * 14 - max(map(len, played)) - 4) // (max(map(len, names)) + 7), 1)
    axes.legend(
        handles=keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, fontsize=8
    )


def _arm_names(played: Mapping[str, Played]) -> list[str]:
    return list(dict.fromkeys(name for names, _ in played.values() for name in names))


def _records(name: str, runs: Any) -> list[dict[str, Any]]:
    results = runs if isinstance(runs, list | tuple) else [runs]
    records = [run.details if isinstance(run, Result) else run for run in results]
    if not records or not all(isinstance(record, dict) and "regret" in record for record in records):
        raise ValueError(
            f"no regret to plot for {name!r}: pass results of detect(..., agent='cmab', regret=True), "
            "or of HiddenPairs on a stream with ground truth"
        )
    if len({len(record["regret"]) for record in records}) > 1:
        raise ValueError(f"the runs of {name!r} differ in length, so they have no mean")
    return records


def _draw_regrets(
    axes: "Axes", groups: dict[str, list[dict[str, Any]]], rounds: int, arms: list[str]
) -> None:
    of_arms = dict(zip(arms, arm_colours(arms), strict=True))
    unused = community_colours(np.arange(len(groups)) + len(arms))
    for (name, records), free in zip(groups.items(), unused, strict=True):
        colour = of_arms.get(name, free if len(groups) > 1 else INK)
        regrets = np.array([record["regret"] for record in records])
        mean, times = regrets.mean(axis=0), np.arange(1, regrets.shape[1] + 1)
        axes.plot(times, mean, color=colour, label=plain(name))
        if len(regrets) > 1:
            error = regrets.std(axis=0, ddof=1) / np.sqrt(len(regrets))
            axes.fill_between(times, mean - error, mean + error, color=colour, alpha=0.2, linewidth=0)
    style_timeline(axes, rounds)
    axes.set_ylabel("cumulative regret")
    if len(groups) > 1:
        axes.legend(frameon=False, fontsize=9)
