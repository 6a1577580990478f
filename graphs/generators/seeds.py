"""Seeds, and the random numbers that they stand for.

A whole number seeds numpy's generator, whose numbers may change with numpy's version. Text that starts with
"portable-" seeds `PortableRandom`, whose numbers never change: the benchmark's checksums rest on that.
"""

import hashlib
import math
from typing import Any, cast

import numpy as np

from commgym._common.arrays import Longs
from commgym._common.checks import check_integer

Seed = int | str
PORTABLE = "portable-"


def seeded(seed: Seed) -> np.random.Generator:
    if not isinstance(seed, str):
        return np.random.default_rng(check_integer("seed", seed))
    if not seed.startswith(PORTABLE):
        raise ValueError(
            f"seed must be a whole number of 0 or more, or text like '{PORTABLE}1', not {seed!r}"
        )
    # No subclass, so that a method which is missing here fails and does not fall back on numpy's numbers.
    return cast(np.random.Generator, PortableRandom(seed))


def draw_seed(rng: np.random.Generator) -> Seed:
    """A seed for another generator, portable if `rng` is."""
    number = int(rng.integers(2**63))
    return number if isinstance(rng, np.random.Generator) else f"{PORTABLE}{number}"


class PortableRandom:
    """The methods of numpy's Generator that the generators use, on the output of SHAKE-128 (FIPS 202)."""

    def __init__(self, seed: str) -> None:
        self._seed, self._calls = seed, 0

    def random(self, size: Any = None) -> Any:
        count = 1 if size is None else int(np.prod(size))
        self._calls += 1
        digest = hashlib.shake_128(f"{self._calls} {self._seed}".encode()).digest(8 * count)
        shares = ((np.frombuffer(digest, "<u8") >> np.uint64(12)) + 0.5) * 2.0**-52  # never 0 or 1
        return float(shares[0]) if size is None else shares.reshape(size)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return low + np.subtract(high, low) * self._one_for_each(size, low, high)

    def integers(self, low: int, high: int | None = None, size: Any = None) -> Any:
        low, high = (0, low) if high is None else (low, high)
        return low + np.floor(self.random(size) * float(high - low)).astype(np.int64)

    def permutation(self, values: Any) -> Any:
        items = _items(values)
        return items[np.argsort(self.random(len(items)), kind="stable")]

    def choice(self, values: Any, size: int | None = None, replace: bool = True) -> Any:
        items = _items(values)
        if replace or size is None:
            return items[self.integers(len(items), size=size)]
        return self.permutation(items)[:size]

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        return -np.log(self._one_for_each(size, scale)) * scale

    def geometric(self, p: float, size: Any = None) -> Any:
        rate = math.inf if p == 1 else -math.log1p(-p)
        return 1 + np.minimum(self.exponential(size=size) / rate, 2.0**62).astype(np.int64)

    def negative_binomial(self, n: int, p: float, size: int) -> Any:
        return self.geometric(p, (n, size)).sum(axis=0) - n

    def standard_normal(self, size: Any = None) -> Any:
        from scipy.special import ndtri

        return np.rint(ndtri(self.random(size)) * 2**16) / 2**16  # the last bits differ between platforms

    def multivariate_hypergeometric(self, colors: Longs, nsample: int) -> Longs:
        urn = np.repeat(np.arange(len(colors)), colors)
        return np.bincount(self.choice(urn, nsample, replace=False), minlength=len(colors))

    def spawn(self, count: int) -> list["PortableRandom"]:
        return [PortableRandom(f"{self._seed} {self.random()}") for _ in range(count)]

    def _one_for_each(self, size: Any, *arguments: Any) -> Any:
        return self.random((np.broadcast(*arguments).shape or None) if size is None else size)


def _items(values: Any) -> Any:
    return np.arange(values) if np.ndim(values) == 0 else np.asarray(values)
