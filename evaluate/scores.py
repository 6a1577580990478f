"""What is measured of a run."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints
from commgym.agents.result import Result
from commgym.partitions.matching import renumber
from commgym.partitions.purity import pure_clusters
from commgym.partitions.scores import ami, ari, community_count, conductance, nmi
from commgym.partitions.state import modularity


class Score(NamedTuple):
    title: str
    direction: int  # 1 if higher is better, -1 if lower is, 0 if neither
    decimals: int
    meaning: str


class _Scores(dict[str, Score]):
    def __missing__(self, name: str) -> Score:
        """A user's own score goes by the name of its function."""
        return Score(name, 1, 4, "The score of your own function; higher is better.")


_BUILT_IN = {
    "modularity": Score("modularity", 1, 4, "Newman and Girvan's modularity."),
    "objective": Score("objective", 1, 4, "The value of the objective that the agents were given."),
    "gap": Score("gap", -1, 4, "The proven best modularity, less the modularity found."),
    "ami": Score("AMI", 1, 3, "Mutual information with the ground truth, adjusted for chance."),
    "nmi": Score("NMI", 1, 3, "Normalised mutual information with the truth. It pays for small communities."),
    "ari": Score("ARI", 1, 3, "The Rand index with the ground truth, adjusted for chance."),
    "pure": Score("pure clusters", 1, 2, "The number of communities that consist of whole true groups."),
    "conductance": Score("conductance", -1, 3, "The mean conductance of the communities."),
    "communities": Score("communities", 0, 1, "The number of communities, those of one node included."),
    "stability": Score("stability", 1, 3, "NMI between the partitions of consecutive snapshots."),
    "forecast": Score("forecast", 1, 4, "The modularity of each partition on the snapshot that follows."),
    "regret": Score("regret", -1, 3, "The cumulative regret that a bandit agent reports."),
    "seconds": Score("time", -1, 3, "The wall time of a run, without compiling and scoring."),
    "cpu_seconds": Score("CPU time", -1, 3, "The processor time of a run, without compiling and scoring."),
    "evaluations": Score("evaluations", -1, 0, "The gains computed in a run."),
}
SCORES = _Scores(_BUILT_IN)
OVER_GRAPHS = ("mean", "sum")  # what a published figure may be of, in place of one graph


def _pure_if_labelled(labels: Ints, truth: Ints) -> float:
    return pure_clusters(labels, truth) if (truth >= 0).any() else math.nan


AGAINST_TRUTH: dict[str, Callable[[Ints, Ints], float]] = {
    "nmi": nmi,
    "ami": ami,
    "ari": ari,
    "pure": _pure_if_labelled,
}


def score_snapshots(result: Result, resolution: float, online: bool) -> dict[str, Floats]:
    """Each score that applies to this run, on each snapshot; NaN where it is undefined."""
    network, labels = result.network, [renumber(row) for row in result.labels]
    series = {
        "modularity": list(result.modularities),
        "objective": list(result.modularities if result.objectives is None else result.objectives),
        "conductance": list(map(conductance, network.snapshots, labels)),
        "communities": list(map(community_count, labels)),
    }
    if network.truth is not None:
        series |= {name: list(map(score, labels, network.truth)) for name, score in AGAINST_TRUTH.items()}
    if len(network) > 1:
        series["stability"] = [math.nan, *map(nmi, labels, labels[1:])]
        if online:
            following = zip(network.snapshots[1:], labels, strict=False)
            series["forecast"] = [*(modularity(*pair, resolution) for pair in following), math.nan]
    return {name: np.array(values, np.float64) for name, values in series.items()}


def score_run(
    result: Result, series: dict[str, Floats], optimum: float | None, counted: bool
) -> dict[str, float]:
    """One number for each score that applies. `counted` says that the agent counts its evaluations."""
    scores = {
        name: float(np.nanmean(values)) for name, values in series.items() if not np.isnan(values).all()
    }
    scores["seconds"] = result.seconds
    if counted:
        scores["evaluations"] = result.evaluations
    if optimum is not None:
        scores["gap"] = round(optimum - result.modularity, 6) + 0.0  # the optima are known to six decimals
    regret = np.ravel(result.details.get("regret", []))
    if len(regret):
        scores["regret"] = float(regret[-1])
    return scores


def bandit_arrays(result: Result) -> dict[str, Any]:
    """What the report draws of a bandit's rounds. A user's agent may put anything in its details."""
    arrays = {}
    for detail, name, kinds in (
        ("regret", "cumulative_regret", "iuf"),
        ("arms", "arms", "iu"),
        ("arm_names", "arm_names", "U"),
    ):
        with contextlib.suppress(ValueError):  # a ragged list
            array = np.asarray(result.details.get(detail))
            if (
                array.ndim == 1
                and array.dtype.kind in kinds
                and (kinds == "U" or len(array) == len(result.labels))
            ):
                arrays[name] = array
    return arrays


def format_score(name: str, value: float) -> str:
    if math.isnan(value):
        return ""
    if name not in ("seconds", "cpu_seconds"):
        return f"{round(value, SCORES[name].decimals) + 0.0:,.{SCORES[name].decimals}f}"
    number, unit = (1000 * value, "ms") if value < 0.9995 else (value, "s")
    return f"{number:,.{1 if number < 9.95 else 0}f} {unit}"
