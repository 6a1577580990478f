"""What sharing the arms saves, and the rounds of HiddenPairs beside a Beta draw for each pair."""

import time
from collections.abc import Iterator

import numpy as np

import commgym
from benchmarks.bandit_tasks import MEMORY
from benchmarks.harness import Row, fastest
from commgym.agents import replay


def measure() -> Iterator[Row]:
    commgym.detect("regime-stream(snapshots=3, seed=0)", "cmab", **MEMORY)  # compiles
    network = commgym.load("regime-stream(seed=0)")
    start = time.perf_counter()
    commgym.detect(network, "cmab", strategy="sliding-ucb", **MEMORY)
    first = time.perf_counter() - start
    [further] = fastest(lambda: commgym.detect(network, "cmab", strategy="sliding-ucb", seed=1, **MEMORY))
    [replayed] = fastest(lambda: replay(network, "sliding-ucb", seeds=100, **MEMORY), repeats=1)
    for name, seconds in ("unshared", 100 * first), ("detect", 100 * further), ("replay", replayed):
        yield {
            "100 seeds of 1,000 rounds": name,
            "seconds": f"{seconds:.1f}",
            "times as fast": f"{100 * first / seconds:.0f}",
        }
    meetings, rng = (
        commgym.load("meetings(nodes=1000, groups=20, snapshots=40, seed=0)"),
        np.random.default_rng(0),
    )
    commgym.detect("karate", "cts", env="HiddenPairs")
    [draws] = fastest(lambda: rng.beta(2, 3, 499_500))
    for agent, settings in (
        ("cts", {"env": "HiddenPairs"}),
        ("cucb", {"env": "HiddenPairs"}),
        ("pair-blocks", {}),
    ):
        each = commgym.detect(meetings, agent, **settings).seconds / len(meetings)
        yield {
            "HiddenPairs, 1,000 nodes": agent,
            "rounds a second": f"{1 / each:.0f}",
            "a round over numpy's Beta draws alone": f"{each / draws:.2f}",
        }
