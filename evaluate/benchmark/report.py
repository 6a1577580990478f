"""The sections that a benchmark puts in the report: where an agent stands, and where it fails."""

import functools
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from commgym._common.settings import parse_call
from commgym._drawing.palette import INK, MUTED, community_colours
from commgym._drawing.partitions import new_figure
from commgym.evaluate.benchmark.standings import decimals, label, ranking_table
from commgym.evaluate.benchmark.track import REAL, Track
from commgym.evaluate.report.page import Extra
from commgym.evaluate.report.style import WIDTH, shortened
from commgym.evaluate.report.tables import Cell, Table
from commgym.graphs.generators.blocks import detectability_threshold

_HEADINGS = {
    "test": ("Generated graphs", "The score to cite, and its breakdown by family."),
    "validation": ("Validation", "For tuning. Cite the test split."),
    REAL: ("Real graphs", "Scored apart from the generated ones."),
}
_MOST_OWN, _RIVALS = 4, 3
_FEWEST_POINTS = 3  # for a curve over mixing


def sections(track: Track, standings: pd.DataFrame) -> Iterator[Extra]:
    by_setting = []
    for part, rows in standings.groupby("part", sort=False):
        figures: dict[str, Any] = {
            f"{part}-scores": ("Scores", "Bars are 95% intervals.", functools.partial(_scores, rows))
        }
        if track.measure == "ami":
            figures[f"{part}-mixing"] = (
                "AMI against mixing",
                "Past the dashed line, the detectability threshold, no known fast method finds equal groups "
                "in one large graph. Memory of a stream can pass it. LFR graphs have no such formula.",
                functools.partial(_against_mixing, _compared(rows)),
            )
        yield Extra(*_HEADINGS[part], [ranking_table(track, rows, breakdown=True)], figures)
        by_setting.append(_by_setting(track, _compared(rows)))
    yield Extra("By setting", "Mean scores, beside the best shipped agents.", by_setting)


def _compared(rows: pd.DataFrame) -> pd.DataFrame:
    """The user's agents, the best shipped ones, and the default."""
    shipped = rows[rows.shipped]
    rivals = shipped[shipped.agent.isin([*shipped.agent[:_RIVALS], "multilevel"])]
    return pd.concat([rows[~rows.shipped][:_MOST_OWN], rivals])


def _by_setting(track: Track, rows: pd.DataFrame) -> Table:
    part, names = rows.part.iloc[0], [label(row) for row in rows.itertuples()]
    cells = []
    for setting, family in {task.setting: task.family for task in track.parts[part]}.items():
        scores = {name: settings[setting] for name, settings in zip(names, rows.settings, strict=True)}
        cells.append(
            [Cell(family, {"family": family}), Cell(setting, {"setting": setting})]
            + [
                Cell(decimals(score, 2), {name: score}, best=score == max(scores.values()))
                for name, score in scores.items()
            ]
        )
    title = _HEADINGS[part][0]
    return Table(f"{track.name}-{part}-settings", title, ["family", "setting", *names], cells, [], 2)


def _scores(rows: pd.DataFrame, width: float) -> Figure:
    figure = new_figure(width, 0.6 + 0.22 * len(rows))
    axes = figure.add_subplot()
    for place, row in enumerate(rows.itertuples()):
        colour = MUTED if row.shipped else community_colours([0])[0]
        axes.plot(
            [row.low, row.high], [place, place], color=colour, linewidth=7, alpha=0.4, solid_capstyle="butt"
        )
        axes.plot(row.score, place, "o", color=colour, markersize=4 if row.shipped else 7)
    axes.set_yticks(range(len(rows)), [shortened(label(row), 30) for row in rows.itertuples()], color=INK)
    for text, shipped in zip(axes.get_yticklabels(), rows.shipped, strict=True):
        text.set_fontweight("normal" if shipped else "bold")
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel="score")
    return figure


def _against_mixing(rows: pd.DataFrame, width: float) -> Figure | None:
    sweeps = _sweeps(list(rows.settings.iloc[0]))
    if not sweeps:
        return None
    down, across = (1, len(sweeps)) if width >= WIDTH else (len(sweeps), 1)
    figure = new_figure(width, 0.7 + 3 * down)
    panels = figure.subplots(down, across, squeeze=False).ravel()
    for axes, (name, shared, mixings) in zip(panels, sweeps, strict=True):
        for row, colour in zip(rows.itertuples(), community_colours(range(len(rows))), strict=True):
            scores = [row.settings[setting] for setting in mixings]
            style: dict[str, Any] = {"linewidth": 1.3} if row.shipped else {"linewidth": 2.6, "zorder": 3}
            axes.plot(
                list(mixings.values()), scores, "o-", color=colour, label=shortened(label(row), 24), **style
            )
        if "groups" in shared:
            threshold = detectability_threshold(shared["groups"], shared["degree"])
            axes.axvline(threshold, color=MUTED, linestyle="--", linewidth=1)
            axes.text(threshold, 1, "threshold ", color=MUTED, ha="right", va="top")
        facts = ", ".join(f"{key} {shared[key]}" for key in ("nodes", "groups", "degree") if key in shared)
        axes.set(title=f"{name}: {facts}", xlabel="mixing", ylabel="AMI", ylim=(-0.03, 1.03))
        axes.set_xticks(list(mixings.values()))
    columns = 5 if width >= WIDTH else 2
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=columns, fontsize=9
    )
    return figure


def _sweeps(settings: list[str]) -> list[tuple[str, dict[str, Any], dict[str, float]]]:
    """The runs of settings that differ in mixing alone: the generator, what they share, and their mixings."""
    found: dict[str, tuple[str, dict[str, Any], dict[str, float]]] = {}
    for setting in settings:
        name, shared = parse_call(setting)
        if (mixing := shared.pop("mixing", None)) is not None:
            found.setdefault(f"{name}{shared}", (name, shared, {}))[2][setting] = mixing
    return [sweep for sweep in found.values() if len(sweep[2]) >= _FEWEST_POINTS]
