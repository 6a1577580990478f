"""The charts of the ranking: critical differences, intervals, profiles, and quality against time."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from commgym._drawing.palette import INK, MUTED
from commgym._drawing.partitions import new_figure
from commgym.evaluate.intervals import profile
from commgym.evaluate.report.style import AgentStyles, add_legend, log_axis, shortened
from commgym.evaluate.scores import SCORES, format_score
from commgym.evaluate.statistics import least_difference


def critical_difference(styles: AgentStyles) -> Figure | None:
    test = styles.section.ranking.test
    if test is None:
        return None
    ranks, difference = styles.section.ranking.ranks[styles.ranked], least_difference(test)
    methods = len(test.ranks)
    half = len(ranks) if styles.is_narrow else math.ceil(len(ranks) / 2)  # how many names go to the left
    groups = indistinct_groups(list(ranks), difference)
    first_row = 0.9 + 0.35 * len(groups)
    figure = new_figure(styles.width, 0.26 * (first_row + half + 2.9))
    axes = figure.add_subplot()
    axes.set_axis_off()
    margin = 0.03 * (methods - 1)
    axes.set(xlim=(1 - 1.1 * margin, methods + 1.1 * margin), ylim=(first_row + half - 0.5, -2.4))
    axes.plot([1, methods], [0, 0], color=INK, linewidth=1)
    for tick in range(1, methods + 1, math.ceil(methods / (10 if styles.is_narrow else 20))):
        axes.plot([tick, tick], [0, -0.25], color=INK, linewidth=1)
        axes.text(tick, -0.35, str(tick), ha="center", va="bottom")
    fits = difference <= methods - 1
    if fits:
        axes.plot([1, 1 + difference], [-1.45, -1.45], color=INK, linewidth=1, marker="|")
    wording = f"critical difference {difference:.2f}" if fits else "too few graphs to tell any apart"
    axes.text(1, -1.7, wording, va="bottom", color=MUTED)
    for place, (agent, rank) in enumerate(ranks.items()):
        left = place < half
        row, end = (
            first_row + (place if left else len(ranks) - 1 - place),
            1 - margin if left else methods + margin,
        )
        axes.plot([rank, rank, end], [0, row, row], color=styles.colour(agent), linewidth=1.3)
        text = f"{styles.label(agent)}  {rank:.2f}" if left else f"{rank:.2f}  {styles.label(agent)}"
        offset = (-5 if left else 5, 0)
        axes.annotate(
            text, (end, row), offset, textcoords="offset points", ha="right" if left else "left", va="center"
        )
    for level, (low, high) in enumerate(groups):
        axes.plot([low, high], [0.45 + 0.35 * level] * 2, color=INK, linewidth=3.2, solid_capstyle="round")
    return figure


def indistinct_groups(ranks: list[float], difference: float) -> list[tuple[float, float]]:
    """The longest runs of sorted ranks that span less than the critical difference."""
    groups, reached = [], 0
    for start, low in enumerate(ranks):
        end = int(np.searchsorted(ranks, low + difference)) - 1
        if end > max(start, reached):
            groups.append((low, ranks[end]))
            reached = end
    return groups


def intervals(styles: AgentStyles) -> Figure | None:
    ranking, title = styles.section.ranking, shortened(SCORES[styles.section.score].title)
    if not ranking.mean:
        return None
    panels = {f"mean {title}": ranking.mean, f"interquartile mean {title}": ranking.iqm}
    if ranking.beats_control:
        panels[f"P(beats {shortened(str(ranking.control), 24)})"] = ranking.beats_control
    rows, columns = (len(panels), 1) if styles.is_narrow else (1, len(panels))
    figure = new_figure(styles.width, rows * (0.75 + 0.25 * len(styles.ranked)))
    all_axes = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, (name, estimates) in zip(all_axes, panels.items(), strict=True):
        for row, agent in enumerate(styles.ranked):
            if agent in estimates:
                value, low, high = estimates[agent]
                axes.plot(
                    [low, high],
                    [row, row],
                    color=styles.colour(agent),
                    linewidth=7,
                    alpha=0.4,
                    solid_capstyle="butt",
                )
                axes.plot(value, row, "o", color=styles.colour(agent), markersize=5)
        axes.set_title(name)
        axes.locator_params("x", nbins=4)
        axes.spines["left"].set_visible(False)
        axes.tick_params(left=False)
        axes.tick_params("y", labelcolor=INK)
    if ranking.beats_control:
        all_axes[-1].axvline(0.5, color=MUTED, linewidth=0.8, linestyle="--")
        all_axes[-1].set(xlim=(-0.04, 1.04), xticks=[0, 0.25, 0.5, 0.75, 1])
    all_axes[0].set_yticks(range(len(styles.ranked)), map(styles.label, styles.ranked))
    all_axes[0].set_ylim(len(styles.ranked) - 0.5, -0.5)
    return figure


def profiles(styles: AgentStyles) -> Figure | None:
    shortfalls = styles.section.ranking.shortfalls
    if not shortfalls:
        return None
    gaps = np.concatenate([runs for agent in styles.ranked for runs in shortfalls[agent]])
    largest = float(gaps[np.isfinite(gaps)].max(initial=0)) or 1.0
    margins = np.geomspace(max(largest / 2000, gaps[gaps > 0].min(initial=largest) / 3), largest * 1.3, 300)
    figure = new_figure(styles.width, 3.3)
    axes = figure.add_subplot()
    for agent in reversed(styles.ranked):
        axes.step(margins, profile(shortfalls[agent], margins), where="post", **styles.line(agent))
    log_axis(axes)
    axes.set(xlim=(margins[0], margins[-1]), ylim=(-0.02, 1.02), ylabel="share of runs within the margin")
    axes.set_xlabel(f"margin of {shortened(SCORES[styles.section.score].title)} from the graph's best run")
    add_legend(figure, styles, styles.ranked)
    return figure


def quality_against_time(styles: AgentStyles) -> Figure | None:
    section = styles.section
    agents = [agent for agent in styles.ranked if agent in section.ranking.mean]
    if not agents or section.score == "seconds":
        return None
    runs = section.finished[section.finished.graph.isin(section.ranking.graphs)]
    seconds = runs.groupby(["agent", "graph"]).seconds.mean().groupby("agent").mean()
    figure = new_figure(styles.width, 4)
    axes = figure.add_subplot()
    points = {agent: (seconds[agent], section.ranking.mean[agent].value) for agent in agents}
    for agent, (x, y) in points.items():
        axes.plot(
            [x, x], section.ranking.mean[agent][1:], color=styles.colour(agent), linewidth=1.2, alpha=0.6
        )
        axes.plot(x, y, "o", color=styles.colour(agent), markersize=8, markeredgecolor="white")
    direction = SCORES[section.score].direction
    times, values = zip(*sorted(points.values()), strict=True)
    front = direction * np.maximum.accumulate(direction * np.array(values))
    axes.step(times, front, where="post", color=MUTED, linewidth=0.8, linestyle=":", zorder=1)
    log_axis(axes, lambda value: format_score("seconds", value) if value >= 1e-4 else f"{value:g} s")
    axes.margins(0.13)
    axes.set(xlabel="mean time of a run", ylabel=f"mean {shortened(SCORES[section.score].title)}")
    _label_points(figure, axes, [(styles.label(agent), point) for agent, point in points.items()])
    return figure


def _label_points(figure: Figure, axes: Axes, points: list[tuple[str, tuple[float, float]]]) -> None:
    """Put each name in the nearest free place around its point, with a line to it if that is far."""
    figure.draw_without_rendering()
    figure.set_layout_engine(None)
    centres = axes.transData.transform([point for _, point in points])
    taken = [Bbox([centre - 6, centre + 6]) for centre in centres]
    sides = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)]
    for (name, point), centre in zip(points, centres, strict=True):
        label = axes.text(
            *point, name, ha="center", va="center", bbox={"color": "white", "pad": 0.5}, zorder=1.5
        )
        half = np.array(label.get_window_extent().size) / 2
        for reach, side in itertools.product(range(9, 130, 15), sides):
            middle = centre + np.array(side) * (half + reach / math.hypot(*side))
            box = Bbox([middle - half, middle + half])
            if not box.count_overlaps(taken) and all(axes.bbox.contains(*corner) for corner in box.corners()):
                break
        taken.append(box.padded(1))
        label.set_position(tuple(axes.transData.inverted().transform(middle)))
        if reach > 9:
            edge: Any = axes.transData.inverted().transform(middle - np.array(side) * half)
            axes.plot(
                *zip(point, edge, strict=True),
                color=MUTED,
                linewidth=0.5,
                zorder=1,
                scalex=False,
                scaley=False,
            )
