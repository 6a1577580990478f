"""The pictures that show one graph at a time: curves, scores over snapshots, and the communities."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from commgym._common.arrays import Floats
from commgym._drawing.flows import draw_flow
from commgym._drawing.palette import MUTED
from commgym._drawing.partitions import draw_partition, new_figure
from commgym.evaluate.report.lettering import drawable
from commgym.evaluate.report.style import AgentStyles, add_legend, log_axis, shortened
from commgym.evaluate.scores import SCORES, format_score
from commgym.evaluate.store.database import Store

MOST_GRAPHS, MOST_SEEDS = 12, 20
_EVALUATIONS, _SECONDS, _VALUE = 1, 2, 3  # columns of a curve

Samples = dict[str, dict[str, list[Mapping[str, Any]]]]  # the arrays of runs, by graph and agent


def read_samples(styles: AgentStyles, store: Store, streams: bool) -> Samples:
    graphs = styles.section.graphs
    wanted = graphs.index[(graphs.snapshots > 1) == streams][:MOST_GRAPHS]
    runs = styles.section.finished
    samples: Samples = {graph: {} for graph in wanted}
    for (graph, agent), group in runs[runs.graph.isin(wanted) & runs.agent.isin(styles.agents)].groupby(
        ["graph", "agent"]
    ):
        first = group.head(MOST_SEEDS)
        arrays = (store.arrays(*run) for run in zip(first.setup, first.seed, strict=True))
        if whole := list(filter(None, arrays)):
            samples[graph][agent] = whole
    return {graph: agents for graph, agents in samples.items() if agents}


def best_so_far(styles: AgentStyles, samples: Samples) -> Figure | None:
    """Against evaluations if those are the budget, and otherwise against time."""
    if not samples:
        return None
    column = _EVALUATIONS if "evaluations" in styles.section.budget else _SECONDS
    is_modularity = styles.section.objectives == {"modularity"}
    counted = styles.section.agents.counts_evaluations
    agents = [agent for agent in styles.agents if column == _SECONDS or counted[agent]]
    figure, panels = panel_grid(styles, agents, len(samples), 2 if len(samples) in (2, 4) else 3)
    for axes, (graph, cells) in zip(panels, samples.items(), strict=True):
        curves = {
            agent: mean_curve([run["curve"] for run in cells[agent]], column)
            for agent in reversed(agents)
            if agent in cells
        }
        for agent, (x, y) in curves.items():
            axes.step(x, y, where="post", marker="o", markersize=4, markevery=[-1], **styles.line(agent))
        if curves:
            unit = EngFormatter(sep="") if column == _EVALUATIONS else EngFormatter("s")
            log_axis(axes, unit.format_data)
            _frame_the_ends(
                axes, list(curves.values()), styles.section.graphs.optimum[graph] if is_modularity else None
            )
        axes.set_title(shortened(graph, 30))
    figure.supxlabel("gain evaluations" if column == _EVALUATIONS else "time", color=MUTED, size=9.5)
    figure.supylabel(f"best {'modularity' if is_modularity else 'objective'} so far", color=MUTED, size=9.5)
    return figure


def _frame_the_ends(axes: Axes, curves: list[tuple[Floats, Floats]], optimum: float | None) -> None:
    """Where the curves end matters more than where they begin."""
    ends = [y[-1] for _, y in curves]
    if optimum is not None and not math.isnan(optimum):
        axes.axhline(optimum, color=MUTED, linewidth=0.8, linestyle="--", zorder=1)
        ends.append(optimum)
    floor = max(min(y[0] for _, y in curves), min(*ends, max(ends) - 0.4 * abs(max(ends))))
    margin = 0.05 * (max(ends) - floor) + 1e-3
    axes.set_ylim(floor - margin, max(ends) + margin)
    axes.set_xlim(min(x[y >= floor][0] for x, y in curves) / 1.5, max(x[-1] for x, _ in curves) * 1.5)


def mean_curve(curves: list[Floats], column: int) -> tuple[Floats, Floats]:
    """The mean over runs, from when every run has a value until the last one improves."""
    # A run's last point may differ from the one before by rounding alone.
    curves = [curve[np.diff(curve[:, _VALUE], prepend=-np.inf) > 1e-12] for curve in curves]
    spent = [np.maximum(curve[:, column], 1 if column == _EVALUATIONS else 1e-7) for curve in curves]
    x = np.geomspace(max(each[0] for each in spent), max(each[-1] for each in spent), 80)
    reached = [
        curve[np.searchsorted(each, x * (1 + 1e-12), "right") - 1, _VALUE]
        for curve, each in zip(curves, spent, strict=True)
    ]
    return x, np.mean(reached, axis=0)


def over_snapshots(styles: AgentStyles, samples: Samples) -> Figure | None:
    if not samples:
        return None
    present = {name for cells in samples.values() for runs in cells.values() for name in runs[0]}
    scores = [
        name
        for name in dict.fromkeys([styles.section.score, "ami", "modularity", "stability"])
        if name in present
    ][:2]
    figure, panels = panel_grid(styles, styles.agents, len(samples) * len(scores), len(scores))
    pairs = [(graph, score) for graph in samples for score in scores]
    for axes, (graph, score) in zip(panels, pairs, strict=True):
        for agent in reversed(styles.agents):
            series = [run[score] for run in samples[graph].get(agent, []) if score in run]
            if series:
                axes.plot(np.arange(1, len(series[0]) + 1), np.mean(series, axis=0), **styles.line(agent))
        if not axes.lines:
            axes.set_axis_off()
            axes.text(0.5, 0.5, "does not apply", color=MUTED, ha="center")
        axes.set_title(f"{shortened(graph)}: {SCORES[score].title}")
        axes.locator_params("x", integer=True, nbins=6)
    figure.supxlabel("snapshot", color=MUTED, size=9.5)
    return figure


def communities(styles: AgentStyles, store: Store) -> Iterator[tuple[str, list[str], Figure]]:
    """For each graph: its name, the lines of a caption, and the picture of its best run."""
    section = styles.section
    for graph, facts in section.graphs.head(MOST_GRAPHS).iterrows():
        runs = section.finished[section.finished.graph == graph]
        network = store.network(facts.fingerprint) if len(runs) else None
        if network is None:
            continue
        score = section.score if runs[section.score].notna().any() else "modularity"
        by_rank = runs.iloc[np.argsort(section.agents.index.get_indexer(runs.agent), kind="stable")]
        run = by_rank.loc[(SCORES[score].direction * by_rank[score]).round(10).idxmax()]
        if (labels := store.arrays(run.setup, run.seed).get("labels")) is None:
            continue
        network.nodes = [drawable(str(node)) for node in network.nodes]
        figure = new_figure(3.6, 3.6, 150) if len(network) == 1 else new_figure(5.6, 3, 150)
        axes = figure.add_subplot()
        axes.grid(False)
        if len(network) == 1:
            draw_partition(axes, network, 0, labels[0])
        else:
            draw_flow(axes, network, labels)
        found = f"{SCORES[score].title} {format_score(score, run[score])}"
        groups = f"{round(run.communities, 1):,g} {'community' if run.communities == 1 else 'communities'}"
        yield graph, [f"{section.marked(run.agent)}, seed {run.seed}", f"{found}, {groups}"], figure


def panel_grid(styles: AgentStyles, agents: list[str], count: int, columns: int) -> tuple[Figure, list[Axes]]:
    """On a phone, the panels stand in one column."""
    columns = 1 if styles.is_narrow else min(columns, count)
    rows = math.ceil(count / columns)
    figure = new_figure(styles.width, max((1.8 if styles.is_narrow else 2.15) * rows + 0.3, 3.1))
    add_legend(figure, styles, agents)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
