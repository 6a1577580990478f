"""The pictures of bandits: regret, and the arms played."""

import numpy as np
from matplotlib.figure import Figure

from commgym._drawing.palette import MUTED
from commgym._drawing.partitions import new_figure
from commgym.agents.strategies.plot import draw_arm_shares
from commgym.evaluate.intervals import mean_interval
from commgym.evaluate.report.panels import Samples, panel_grid
from commgym.evaluate.report.style import AgentStyles, shortened

_MOST_ARM_PANELS = 4


def regret_curves(styles: AgentStyles, samples: Samples) -> Figure | None:
    """The mean over seeds, in its 95% interval."""
    graphs = _having(styles, samples, "cumulative_regret")
    if not graphs:
        return None
    agents = [agent for agent in styles.agents if any(agent in cells for cells in graphs.values())]
    figure, panels = panel_grid(styles, agents, len(graphs), 2 if len(graphs) in (2, 4) else 3)
    for axes, (graph, cells) in zip(panels, graphs.items(), strict=True):
        for agent, runs in reversed(cells.items()):
            mean, low, high = mean_interval(np.array([run["cumulative_regret"] for run in runs]))
            rounds = np.arange(1, len(mean) + 1)
            axes.plot(rounds, mean, **styles.line(agent))
            axes.fill_between(rounds, low, high, color=styles.colour(agent), alpha=0.18, linewidth=0)
        axes.set_title(shortened(graph, 30))
        axes.locator_params("x", integer=True, nbins=6)
    figure.supxlabel("round", color=MUTED, size=9.5)
    figure.supylabel("cumulative regret", color=MUTED, size=9.5)
    return figure


def arms_over_time(styles: AgentStyles, samples: Samples) -> Figure | None:
    graphs = dict(list(_having(styles, samples, "arms", "arm_names").items())[:_MOST_ARM_PANELS])
    if not graphs:
        return None
    heights = [0.28 * len(cells) for cells in graphs.values()]
    figure = new_figure(styles.width, sum(heights) + (1.8 if styles.is_narrow else 1.1) * len(graphs))
    panels = figure.subplots(len(graphs), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (graph, cells) in zip(panels, graphs.items(), strict=True):
        played = {
            styles.label(agent): (
                [shortened(str(name)) for name in runs[0]["arm_names"]],
                [run["arms"] for run in runs],
            )
            for agent, runs in cells.items()
        }
        draw_arm_shares(axes, played)
        axes.set_xlabel(f"round of {shortened(graph, 18 if styles.is_narrow else 70)}")
    return figure


def _having(styles: AgentStyles, samples: Samples, *names: str) -> Samples:
    """The runs that have these arrays, with the agents in the order of their ranks."""
    found: Samples = {}
    for graph, cells in samples.items():
        for agent in styles.agents:
            if runs := [run for run in cells.get(agent, []) if all(name in run for name in names)]:
                found.setdefault(graph, {})[agent] = runs
    return found
