"""A run's history as a table, a picture and TensorBoard's events. All are rewritten from the checkpoint."""

import csv
import importlib.util
from pathlib import Path

from commgym._common.files import replacing
from commgym.train.folder import CURVE_NAME, EVENTS_NAME, TABLE_NAME, History, event_files

RETURN = "validation/return"
_PANELS = {
    RETURN: "return",
    "validation/objective": "objective",
    "validation/modularity": "modularity",
    "validation/ami": "AMI",
}


def best_entry(history: History) -> dict[str, float]:
    """The validation whose policy is kept: the latest of those with the highest return."""
    return max(reversed(history), key=lambda entry: entry[RETURN])


def write_table(folder: Path, history: History) -> None:
    columns = list(dict.fromkeys(name for entry in history for name in entry))
    with replacing(folder / TABLE_NAME) as scratch, scratch.open("w", newline="") as table:
        writer = csv.DictWriter(table, columns)
        writer.writeheader()
        writer.writerows(history)


def draw_curve(folder: Path, history: History, title: str) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter, MaxNLocator

    panels = {key: label for key, label in _PANELS.items() if key in history[0]}
    figure = Figure(figsize=(3.6 * len(panels), 3.2), layout="constrained")
    figure.suptitle(title, parse_math=False)
    steps, best = [entry["steps"] for entry in history], best_entry(history)
    for axes, (key, label) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        axes.plot(steps, [entry[key] for entry in history], marker=".")
        axes.plot(best["steps"], best[key], "*", markersize=11, label="the policy kept")
        axes.set(xlabel="steps", ylabel=f"validation {label}")
        axes.xaxis.set(major_formatter=EngFormatter(sep=""), major_locator=MaxNLocator(5))
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].legend(frameon=False)
    with replacing(folder / CURVE_NAME) as scratch:
        figure.savefig(scratch, dpi=100)


class Events:
    """TensorBoard's log, written without torch. Does nothing where TensorBoard is not installed."""

    def __init__(self, folder: Path, history: History) -> None:
        self._writer = None
        if importlib.util.find_spec("tensorboard"):
            from tensorboard.summary import Writer

            for path in event_files(folder):
                path.unlink()
            self._writer = Writer(str(folder / EVENTS_NAME))
        for entry in history:
            self.add(entry)

    def add(self, entry: dict[str, float]) -> None:
        if self._writer is not None:
            for name in entry.keys() - {"steps"}:
                self._writer.add_scalar(name, entry[name], int(entry["steps"]))
            self._writer.flush()

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
