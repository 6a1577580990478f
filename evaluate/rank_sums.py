"""How the methods' sums of ranks fall if none is better: every order of a problem's ranks is as likely.

Ranks come as problems x methods, doubled so that those of ties are whole.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Longs

SHUFFLES = 20_000
_MOST_ENUMERATED = 500_000  # sums formed in all, before shuffling takes over
_LEAST_P = 1e-12  # what lies below is lost in rounding


class RankSums(NamedTuple):
    sums: Longs  # outcomes x methods
    chances: Floats
    exact: bool

    def tail(self, values: Longs, observed: int) -> float:
        """The chance of an outcome whose value is the observed one or more."""
        return min(round(float(self.chances[values >= observed].sum()), 15), 1.0)


def rank_sums(ranks: Longs) -> RankSums:
    """Every outcome where they are few enough, and otherwise seeded shuffles, the observed one among them."""
    if (enumerated := _enumerate(ranks)) is not None:
        return enumerated
    rng = np.random.default_rng(0)
    sums = np.zeros((SHUFFLES, ranks.shape[1]), np.int64)
    for row in sorted(np.sort(ranks).tolist()):  # so that the order of a table does not matter
        sums += rng.permuted(np.broadcast_to(row, sums.shape), axis=1)
    sums[0] = ranks.sum(axis=0)
    return RankSums(sums, np.full(SHUFFLES, 1 / SHUFFLES), False)


def difference_p(ranks: Longs, differences: Longs) -> Floats:
    """The exact chance that the sums of two given methods differ by each difference or more, either way."""
    problems, methods = ranks.shape
    size = 4 * methods * problems + 1  # so large that no sum wraps around
    spectrum = np.ones(size // 2 + 1)
    for row in ranks:
        pairs = np.bincount(np.subtract.outer(row, row).ravel() % size, minlength=size)
        pairs[0] -= methods  # a method is not paired with itself
        spectrum *= np.fft.rfft(pairs / pairs.sum()).real
    chances = np.fft.irfft(spectrum, size)
    tails = [chances[gap : size - gap + 1].sum() for gap in np.abs(differences)]
    return np.asarray(np.clip(np.round(tails, 12), _LEAST_P, 1))


def _enumerate(ranks: Longs) -> RankSums | None:
    """The methods are alike, so an outcome is kept sorted."""
    methods = ranks.shape[1]
    if math.factorial(methods) > _MOST_ENUMERATED:
        return None
    orders = np.array(list(itertools.permutations(range(methods))))
    sums, work = np.sort(ranks[:1]), 0
    chances: Floats = np.ones(1)
    for row in ranks[1:]:
        if (work := work + len(sums) * len(orders)) > _MOST_ENUMERATED:
            return None
        reached = np.sort((sums[:, None] + row[orders]).reshape(-1, methods))
        keys = np.ravel_multi_index(tuple(reached.T[1:]), (int(reached.max()) + 1,) * (methods - 1))
        _, firsts, outcome = np.unique(keys, return_index=True, return_inverse=True)
        sums, shares = reached[firsts], np.repeat(chances, len(orders)) / len(orders)
        chances = np.asarray(np.bincount(outcome, shares), np.float64)
    return RankSums(sums, chances, True)
