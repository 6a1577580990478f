"""Estimates over several problems, with 95% intervals that hold for few seeds.

The interquartile mean, the probability of improvement and the profile are those of Agarwal et al., "Deep
Reinforcement Learning at the Edge of the Statistical Precipice" (2021). Their percentile bootstrap is too
narrow below about ten seeds. Here a seed is one repeat of the whole experiment: the standard error comes
from leaving out each seed in turn, and the interval from Student's t. That also allows for a seed that is
lucky on every problem at once.

A table of runs is problems x seeds, with NaN where a run is missing.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from commgym._common.arrays import Floats, Longs

_UPPER = 0.975
_MOST_GROUPS = 50  # more seeds than this are left out in groups


class Estimate(NamedTuple):
    """A value with its 95% interval, which is NaN if no problem has two runs."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def mean_and_iqm(runs: Floats) -> tuple[Estimate, Estimate]:
    """The mean of the problems' means, and the mean of the middle half of all runs."""

    def estimate(statistic: Callable[[Floats], float]) -> Estimate:
        value, margin = _jackknife(statistic, runs)
        return Estimate(value, value - margin, value + margin)

    return estimate(lambda table: float(np.nanmean(table, axis=1).mean())), estimate(_middle_half)


def improvement(runs: Floats, rivals: Floats) -> Estimate:
    """The chance that a run scores above a rival's run on a problem drawn at random. A tie counts half.

    The interval is Wilson's, for as many trials as would give the same margin, but no more than there are
    pairs of runs. So three wins out of three are no certainty.
    """
    chance, margin = _jackknife(_chance_to_win, runs, rivals)
    if math.isnan(margin):
        return Estimate(chance)
    z = float(special.ndtri(_UPPER))
    trials = float(np.minimum(_counts(runs), _counts(rivals)).sum())
    if margin > 1e-12:
        trials = min(trials, chance * (1 - chance) * (z / margin) ** 2)
    centre = (chance * trials + z * z / 2) / (trials + z * z)
    half = z * math.sqrt(chance * (1 - chance) * trials + z * z / 4) / (trials + z * z)
    return Estimate(chance, max(min(centre - half, chance), 0.0), min(max(centre + half, chance), 1.0))


def stratified_mean(strata: Sequence[Floats]) -> Estimate:
    """The mean of the strata's means, for runs that share no seed, with Welch's interval."""
    value = float(np.mean([runs.mean() for runs in strata]))
    sizes = np.array([len(runs) for runs in strata])
    if sizes.min() < 2:
        return Estimate(value)
    parts = np.array([runs.var(ddof=1) for runs in strata]) / sizes / len(strata) ** 2
    if not parts.any():
        return Estimate(value, value, value)
    shares = parts / parts.sum()
    margin = float(special.stdtrit(1 / (shares**2 / (sizes - 1)).sum(), _UPPER) * math.sqrt(parts.sum()))
    return Estimate(value, value - margin, value + margin)


def mean_interval(curves: Floats) -> tuple[Floats, Floats, Floats]:
    """Of seeds x rounds: each round's mean, and the ends of its interval, which are NaN for one seed."""
    mean, seeds = curves.mean(axis=0), len(curves)
    error = curves.std(axis=0, ddof=1) / math.sqrt(seeds) if seeds > 1 else math.nan
    margin = special.stdtrit(max(seeds - 1, 1), _UPPER) * error
    return mean, mean - margin, mean + margin


def profile(shortfalls: Sequence[Floats], margins: Floats) -> Floats:
    """The share of runs that fall short by at most each margin, with equal weight for each problem."""
    shares = [np.searchsorted(np.sort(runs), margins, "right") / len(runs) for runs in shortfalls]
    return np.asarray(np.mean(shares, axis=0))


def _jackknife(statistic: Callable[..., float], *tables: Floats) -> tuple[float, float]:
    """The statistic, and half the width of its interval."""
    value = statistic(*tables)
    seeds = np.flatnonzero(~np.isnan(np.vstack(tables)).all(axis=0))
    if max(_counts(table).max() for table in tables) < 2:
        return value, math.nan
    groups = np.array_split(seeds, min(len(seeds), _MOST_GROUPS))
    values = np.array([statistic(*(_without(table, group) for table in tables)) for group in groups])
    freedom = len(groups) - 1
    return value, float(special.stdtrit(freedom, _UPPER) * math.sqrt(freedom * (values - values[0]).var()))


def _without(table: Floats, seeds: Longs) -> Floats:
    """A problem that has no other runs keeps these."""
    rest = table.copy()
    rest[:, seeds] = np.nan
    return np.where(_counts(rest)[:, None] > 0, rest, table)


def _counts(table: Floats) -> Longs:
    return np.asarray((~np.isnan(table)).sum(axis=1))


def _middle_half(table: Floats) -> float:
    pooled = np.sort(table[~np.isnan(table)])
    cut = len(pooled) // 4
    return float(pooled[cut : len(pooled) - cut].mean())


def _chance_to_win(runs: Floats, rivals: Floats) -> float:
    chances = []
    for own, others in zip(runs, rivals, strict=True):
        own, others = own[~np.isnan(own)], np.sort(others[~np.isnan(others)])
        halves = np.searchsorted(others, own, "left").sum() + np.searchsorted(others, own, "right").sum()
        chances.append(halves / (2 * len(own) * len(others)))
    return float(np.mean(chances))
