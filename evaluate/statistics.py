"""Statistics for comparing methods over several problems.

The bootstrap, the interquartile mean and the probability of improvement follow Agarwal et al., "Deep
Reinforcement Learning at the Edge of the Statistical Precipice" (2021). The tests on ranks follow Demsar,
"Statistical Comparisons of Classifiers over Multiple Data Sets" (2006).
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from commgym._common.arrays import Floats, Longs
from commgym._common.checks import check_flag, unknown

ALPHA = 0.05
RESAMPLES = 2000


@dataclass(frozen=True, eq=False)
class Friedman:
    """The outcome of `friedman`.

    Attributes:
        statistic: Friedman's chi-square, without a correction for ties, which errs on the safe side.
        p_value: of `statistic`, with one degree of freedom fewer than there are methods.
        tie_corrected: the statistic with that correction, as `scipy.stats.friedmanchisquare` gives it.
        ranks: each method's mean rank; 1 is best.
        control: the method that the others are tested against.
        holm: for each other method, `z` (above 0 if it ranks worse), the two-sided `p` and `adjusted_p`.
        problems: the number of problems.
    """

    statistic: float
    p_value: float
    tie_corrected: float
    ranks: pd.Series
    control: Hashable
    holm: pd.DataFrame
    problems: int

    @property
    def critical_difference(self) -> float:
        """The least difference of two mean ranks that Nemenyi's test finds significant at 0.05."""
        from scipy.stats import studentized_range  # slow to import

        quantile = float(studentized_range.ppf(1 - ALPHA, len(self.ranks), math.inf))
        return quantile / math.sqrt(2) * _rank_error(len(self.ranks), self.problems)


class Estimate(NamedTuple):
    """A value with its 95% interval, which is NaN if no problem has two runs."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def friedman(table: pd.DataFrame, control: Hashable = None, *, higher_is_better: bool = True) -> Friedman:
    """Friedman's test of whether methods differ, with Holm's correction for each against a control.

    Args:
        table: a row for each problem and a column for each method.
        control: a column's name; by default the method with the best mean rank.
        higher_is_better: False for scores such as time.
    """
    scores = _checked_scores(table)
    problems, methods = scores.shape
    placings = scores.rank(axis=1, ascending=not check_flag("higher_is_better", higher_is_better))
    ranks = placings.mean().rename("rank")
    if control is None:
        control = ranks.idxmin()
    elif control not in list(ranks.index):
        raise unknown("control", control, map(str, ranks.index))
    middle = (methods + 1) / 2
    between = problems * float(((ranks - middle) ** 2).sum())
    statistic = 12 * between / (methods * (methods + 1))
    spread = float(((placings.to_numpy() - middle) ** 2).sum()) / (problems * (methods - 1))
    z = (ranks.drop([control]) - ranks[control]) / _rank_error(methods, problems)
    p = 2 * special.ndtr(-z.abs())
    adjusted = (p.sort_values(kind="stable") * np.arange(len(p), 0, -1)).cummax().clip(upper=1)
    holm = pd.DataFrame({"z": z, "p": p, "adjusted_p": adjusted}, index=z.index)
    p_value = float(special.chdtrc(methods - 1, statistic))
    return Friedman(statistic, p_value, between / spread if spread else 0.0, ranks, control, holm, problems)


def mean_and_iqm(strata: Sequence[Floats], resamples: int = RESAMPLES) -> tuple[Estimate, Estimate]:
    """The mean of the problems' means, and the mean of the middle half of all runs.

    `strata` holds each problem's runs. The bootstrap redraws the runs within each problem.
    """
    rng = np.random.default_rng(0)
    samples = [runs[_redraw(rng, len(runs), resamples)] for runs in strata]
    means = np.mean([sample.mean(axis=1) for sample in samples], axis=0)
    pooled = np.sort(np.hstack(samples), axis=1)
    cut = pooled.shape[1] // 4
    return _estimate(means, strata), _estimate(pooled[:, cut : pooled.shape[1] - cut].mean(axis=1), strata)


def improvement(strata: Sequence[Floats], rivals: Sequence[Floats], resamples: int = RESAMPLES) -> Estimate:
    """The chance that a run scores above a rival's run on a problem drawn at random. A tie counts half."""
    rng = np.random.default_rng(0)
    chances = np.zeros(resamples + 1)
    for runs, others in zip(strata, rivals, strict=True):
        ordered = np.sort(others)
        drawn = _redraw(rng, len(ordered), resamples)
        # How often each of the rival's runs was drawn, summed in order, saves comparing every pair.
        cells = drawn + 1 + (len(ordered) + 1) * np.arange(resamples + 1)[:, None]
        below = (
            np.bincount(cells.ravel(), minlength=drawn.size + resamples + 1)
            .reshape(resamples + 1, -1)
            .cumsum(1)
        )
        wins = (
            below[:, np.searchsorted(ordered, runs, "left")]
            + below[:, np.searchsorted(ordered, runs, "right")]
        )
        chances += np.take_along_axis(wins, _redraw(rng, len(runs), resamples), 1).mean(1) / (
            2 * len(ordered)
        )
    return _estimate(chances / len(strata), [*strata, *rivals])


def profile(shortfalls: Sequence[Floats], margins: Floats) -> Floats:
    """The share of runs that fall short by at most each margin, with equal weight for each problem."""
    shares = [np.searchsorted(np.sort(runs), margins, "right") / len(runs) for runs in shortfalls]
    return np.asarray(np.mean(shares, axis=0))


def _checked_scores(table: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise ValueError(f"the table must be a DataFrame of problems by methods, not {type(table).__name__}")
    if min(table.shape) < 2:
        raise ValueError(
            f"the test needs two problems and two methods or more, not {table.shape[0]} by {table.shape[1]}"
        )
    if table.columns.has_duplicates:
        raise ValueError(f"two columns are called {table.columns[table.columns.duplicated()][0]!r}")
    for method, column in table.items():
        if not pd.api.types.is_numeric_dtype(column.infer_objects()):
            raise ValueError(
                f"the column {method!r} does not hold numbers; names of problems belong in the index"
            )
        if column.isna().any():
            raise ValueError(f"{method!r} has no score on the problem {column.isna().idxmax()!r}")
    return table.astype(float)


def _rank_error(methods: int, problems: int) -> float:
    return math.sqrt(methods * (methods + 1) / (6 * problems))


def _redraw(rng: np.random.Generator, count: int, resamples: int) -> Longs:
    """Rows of positions drawn with replacement, after a first row that is the sample itself."""
    return np.vstack([np.arange(count), rng.integers(count, size=(resamples, count))])


def _estimate(values: Floats, strata: Sequence[Floats]) -> Estimate:
    if max(map(len, strata)) < 2 or len(values) < 2:
        return Estimate(float(values[0]))
    low, high = np.quantile(values[1:], [ALPHA / 2, 1 - ALPHA / 2])
    return Estimate(float(values[0]), float(low), float(high))
