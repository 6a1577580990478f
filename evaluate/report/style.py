"""What the report's charts have in common."""

import copy
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from rich.cells import cell_len

from commgym._drawing.palette import INK, MUTED, community_colours
from commgym.evaluate.report.lettering import drawable
from commgym.evaluate.report.suite_results import Section

WIDTH, NARROW_WIDTH = 9.6, 4.4  # inches; the second is for a phone
MOST_AGENTS = 20
STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,  # a name may hold $
    "axes.titlesize": 10,
    "axes.edgecolor": "#c4cad2",
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.constrained_layout.h_pad": 0.06,
    "grid.color": "#eceff3",
    "xtick.color": "#c4cad2",
    "ytick.color": "#c4cad2",
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "commgym",
}


class AgentStyles:
    """How the agents of a section appear. An agent keeps the colour that it has in `earlier`, if it can."""

    def __init__(self, section: Section, earlier: "AgentStyles | None") -> None:
        self.section = section
        self.width = WIDTH
        self.agents = list(section.agents.index[:MOST_AGENTS])
        self.ranked = [agent for agent in self.agents if agent in section.ranking.ranks]
        listed = list(section.setups.index.unique("agent"))
        kept = {agent: earlier._numbers[agent] for agent in listed if earlier and agent in earlier._numbers}
        free = (number for number in itertools.count() if number not in kept.values())
        self._numbers: dict[str, int] = {
            agent: kept[agent] if agent in kept else next(free) for agent in listed
        }

    @property
    def is_narrow(self) -> bool:
        return self.width < WIDTH

    def at_width(self, width: float) -> "AgentStyles":
        styles = copy.copy(self)
        styles.width = width
        return styles

    def label(self, agent: str) -> str:
        return f"{shortened(agent, 22 if self.is_narrow else 36)} {self.section.marks(agent)}".rstrip()

    def colour(self, agent: str) -> tuple[float, float, float]:
        red, green, blue = community_colours([self._numbers[agent]])[0]
        return red, green, blue

    def line(self, agent: str) -> dict[str, Any]:
        """Dashes tell apart the colours that come close in a long list."""
        dashes = ("-", (0, (4, 1.2)), (0, (1.2, 1)))[self._numbers[agent] // 10 % 3]
        return {"color": self.colour(agent), "linestyle": dashes, "linewidth": 1.6}


def shortened(name: str, most: int = 36) -> str:
    """A user's name as a chart can show it."""
    name = drawable(name)
    return name if len(name) <= most else f"{name[: most // 3]}…{name[most // 3 + 1 - most :]}"


def add_legend(figure: Figure, styles: AgentStyles, agents: Sequence[str]) -> None:
    """Above the panels, in even rows, for which the figure grows."""
    if not agents:
        return
    labels = [styles.label(agent) for agent in agents]
    columns = len(labels)
    while columns > 1 and _legend_inches(labels, columns) > styles.width:
        columns -= 1
    rows = math.ceil(len(labels) / columns)
    handles = [Line2D([], [], **styles.line(agent)) for agent in agents]
    figure.legend(
        handles, labels, loc="outside upper center", ncols=math.ceil(len(labels) / rows), fontsize=9
    )
    figure.set_figheight(figure.get_figheight() + 0.2 * rows + 0.1)


def _legend_inches(labels: list[str], columns: int) -> float:
    lengths = np.array_split(list(map(cell_len, labels)), columns)
    return float(sum(0.62 + 0.072 * column.max() for column in lengths))


def log_axis(axes: Axes, text: Callable[[float], str] = "{:g}".format) -> None:
    """For the x axis, once the data are drawn. The usual labels need TeX's notation, which is off."""
    axes.set_xscale("log")
    low, high = axes.dataLim.intervalx
    steps = (1,) if high > 60 * low else (1, 2, 5) if high > 3 * low else (1, 1.5, 2, 3, 5, 7)
    axes.xaxis.set_major_locator(LogLocator(subs=tuple(steps), numticks=8))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: text(value)))
