"""Tests of whether methods differ over several problems.

They follow Demsar, "Statistical Comparisons of Classifiers over Multiple Data Sets" (2006), but take their
p-values from permutations of the ranks where problems are few.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from commgym._common.checks import check_flag, unknown
from commgym.evaluate.rank_sums import RankSums, difference_p, rank_sums

ALPHA = 0.05
_MOST_PERMUTED = 200  # problems


@dataclass(frozen=True, eq=False)
class Friedman:
    """The outcome of `friedman`.

    Attributes:
        statistic: Friedman's chi-square, without a correction for ties, which errs on the safe side.
        p_value: of `statistic`; `method` says how it was taken.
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
    _null: RankSums | None = field(default=None, repr=False)

    @property
    def method(self) -> str:
        """How `p_value` was taken: "exact", "permutation" (from 20,000 shuffles) or "chi-square"."""
        return "chi-square" if self._null is None else "exact" if self._null.exact else "permutation"

    @property
    def critical_difference(self) -> float:
        """The least difference of two mean ranks significant at 0.05 in Nemenyi's large-sample test."""
        from scipy.stats import studentized_range  # slow to import

        quantile = float(studentized_range.ppf(1 - ALPHA, len(self.ranks), math.inf))
        return quantile / math.sqrt(2) * _rank_error(len(self.ranks), self.problems)


def friedman(table: pd.DataFrame, control: Hashable = None, *, higher_is_better: bool = True) -> Friedman:
    """Friedman's test of whether methods differ, with Holm's correction for each against a control.

    With more than 10 problems and more than 5 methods, the p-values are the large-sample ones that papers
    print. With fewer, those would be too small, and permutations take their place.

    Args:
        table: a row for each problem and a column for each method.
        control: a column's name; by default the method with the best mean rank.
        higher_is_better: False for scores such as time.
    """
    scores = _checked_scores(table)
    placings = scores.rank(axis=1, ascending=not check_flag("higher_is_better", higher_is_better))
    return rank_test(placings, control, permute=len(scores) <= 10 or len(scores.columns) <= 5)


def rank_test(placings: pd.DataFrame, control: Hashable, permute: bool = True) -> Friedman:
    """`friedman` for each problem's ranks."""
    problems, methods = placings.shape
    ranks = placings.mean().rename("rank")
    if control is None:
        control = ranks.idxmin()
    elif control not in list(ranks.index):
        raise unknown("control", control, map(str, ranks.index))
    middle = (methods + 1) / 2
    between = problems * float(((ranks - middle) ** 2).sum())
    statistic = 12 * between / (methods * (methods + 1))
    spread = float(((placings.to_numpy() - middle) ** 2).sum()) / (problems * (methods - 1))
    behind = ranks.drop([control]) - ranks[control]
    z = behind / _rank_error(methods, problems)
    if permute and problems <= _MOST_PERMUTED:
        doubled = (2 * placings.to_numpy()).astype(np.int64)
        null = rank_sums(doubled)
        p_value = null.tail((null.sums**2).sum(axis=1), int((doubled.sum(axis=0) ** 2).sum()))
        p = pd.Series(
            difference_p(doubled, np.rint(2 * problems * behind.to_numpy()).astype(np.int64)), z.index
        )
    else:
        null, p_value, p = None, float(special.chdtrc(methods - 1, statistic)), 2 * special.ndtr(-z.abs())
    adjusted = (p.sort_values(kind="stable") * np.arange(len(p), 0, -1)).cummax().clip(upper=1)
    holm = pd.DataFrame({"z": z, "p": p, "adjusted_p": adjusted}, index=z.index)
    tie_corrected = between / spread if spread else 0.0
    return Friedman(statistic, p_value, tie_corrected, ranks, control, holm, problems, null)


def least_difference(test: Friedman) -> float:
    """Nemenyi's critical difference, from the permutations if the test has them."""
    if test._null is None:
        return test.critical_difference
    spans = np.ptp(test._null.sums, axis=1)
    tails = np.bincount(spans, test._null.chances)[::-1].cumsum()[::-1]
    # Half a step past the widest span that chance explains, so that no mean rank falls on the line.
    return (np.count_nonzero(tails >= ALPHA - 1e-12) - 0.5) / (2 * test.problems)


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
