"""Scoring stored runs with a user's own function of a `Result`."""

import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from commgym._common.checks import check_choice
from commgym._common.plugins import is_plugin, load_plugin
from commgym.agents.meter import CurvePoint
from commgym.agents.result import Result
from commgym.evaluate.scores import SCORES
from commgym.evaluate.store.database import Store
from commgym.evaluate.store.dataframe import COLUMNS, DETAILS
from commgym.graphs.network import Network


class OwnScore(NamedTuple):
    name: str  # of its column
    function: Callable[[Result], Any]


def find_score(score: Any) -> str | OwnScore:
    """What can rank agents: a built-in score's name, a function, or `file.py:function`."""
    if isinstance(score, str) and is_plugin(score):
        name, score = score.rpartition(":")[2], load_plugin(score)
        if not callable(score):
            raise ValueError(f"the score {name} must be a function of a Result")
    elif callable(score):
        name = getattr(score, "__name__", type(score).__name__)
    elif SCORES[check_choice("score", score, SCORES)].direction:
        return str(score)
    else:
        raise ValueError(f"{score} cannot rank agents: neither more nor fewer is better")
    return OwnScore(f"own_{name}" if name in (*COLUMNS, *DETAILS) else name, score)


def score_name(score: str | OwnScore) -> str:
    return score if isinstance(score, str) else score.name


def own_values(
    score: OwnScore, runs: pd.DataFrame, store: Store, networks: Mapping[str, Network]
) -> pd.Series:
    """For each finished run. A graph that is not among `networks` is taken from the store."""
    values = pd.Series(math.nan, runs.index)
    for fingerprint, group in runs[runs.error.isna()].groupby("fingerprint"):
        network = networks.get(fingerprint) or store.network(fingerprint)
        if network is None:
            raise ValueError(
                f"the store lacks the edges of {group.graph.iloc[0]}; give the score to `commgym evaluate`,"
                " which loads the graphs and plays no run twice"
            )
        for run in group.itertuples():
            if arrays := store.arrays(run.setup, run.seed):
                values[run.Index] = _call(score, _result(network, run, arrays), run)
    return values


def _result(network: Network, run: Any, arrays: Mapping[str, Any]) -> Result:
    curve = [CurvePoint(int(at), int(spent), *rest) for at, spent, *rest in arrays["curve"].tolist()]
    evaluations = 0 if math.isnan(run.evaluations) else int(run.evaluations)
    marks = tuple(filter(None, run.marks.split(",")))
    labels, modularities, objectives = arrays["labels"], arrays["modularity"], arrays.get("objective")
    return Result(network, labels, modularities, run.seconds, evaluations, curve, {}, marks, objectives)


def _call(score: OwnScore, result: Result, run: Any) -> float:
    where = f"for {run.agent} on {run.graph} with seed {run.seed}; the runs are stored"
    try:
        value = score.function(result)
    except Exception as error:
        raise ValueError(f"the score {score.name} raised {type(error).__name__}: {error} {where}") from error
    if value is None:  # the score does not apply to this graph
        return math.nan
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(
            f"the score {score.name} returned {value!r:.60}, not a finite number or None, {where}"
        )
    return float(value)
