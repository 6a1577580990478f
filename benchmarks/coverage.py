"""How often the report's 95% intervals hold the true value, in simulated comparisons on six graphs."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import stats

from benchmarks.harness import Row
from commgym._common.arrays import Floats
from commgym.evaluate.intervals import improvement, mean_and_iqm

TRIALS, GRAPHS = 1000, 6
LEVELS, SPREADS = np.linspace(0.4, 0.6, GRAPHS)[:, None], np.geomspace(0.005, 0.05, GRAPHS)[:, None]
Noise = Callable[[np.random.Generator, tuple[int, int]], Floats]
NOISES: dict[str, Noise] = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "skewed": lambda rng, shape: -rng.exponential(size=shape),
    "lucky seeds": lambda rng, shape: rng.normal(size=shape) / 2 + rng.normal(size=shape[1]),
    "one run in five falls short": lambda rng, shape: -1.0 * (rng.random(shape) < 0.2),
}


def measure() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    for name, noise in NOISES.items():

        def draw(seeds: int, noise: Noise = noise) -> Floats:
            return np.asarray(LEVELS + SPREADS * noise(rng, (GRAPHS, seeds)))

        runs, rivals = draw(200_000), draw(200_000) - SPREADS / 2
        truths = runs.mean(), stats.trim_mean(runs.ravel(), 0.25), (runs > rivals).mean()
        row = {"noise": name}
        for seeds in 3, 5, 10:
            held = np.zeros(3)
            for _ in range(TRIALS):
                own = draw(seeds)
                estimates = *mean_and_iqm(own), improvement(own, draw(seeds) - SPREADS / 2)
                held += [
                    low <= truth <= high for (_, low, high), truth in zip(estimates, truths, strict=True)
                ]
            row[f"{seeds} seeds: mean, IQM, P"] = ", ".join(f"{share:.0%}" for share in held / TRIALS)
        yield row
