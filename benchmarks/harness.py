"""What the benchmarks share. Each module has `measure() -> Iterator[Row]`."""

import multiprocessing
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import commgym
from commgym._common.arrays import Floats

Row = dict[str, str]  # column to cell; consecutive rows with the same columns make one table
NAMES = ("karate", "dolphins", "football", "polbooks", "jazz", "email-eu-core", "power", "ca-grqc", "arxiv")


def nine_graphs() -> "list[commgym.Network]":
    """As in the suite `nine-graphs`."""
    return [commgym.load(name, weight=None, self_loops=False) for name in NAMES]


def modularities(networks: "list[commgym.Network]", agent: Any) -> Floats:
    """Graphs x 10 seeds."""
    return np.array(
        [[commgym.detect(each, agent, seed=seed).modularity for seed in range(10)] for each in networks]
    )


def fastest(*works: Callable[[], object], repeats: int = 3) -> list[float]:
    """The least seconds that each piece of work takes. They take turns, so that noise hits them alike."""
    seconds = [float("inf")] * len(works)
    for _ in range(repeats):
        for position, work in enumerate(works):
            start = time.perf_counter()
            work()
            seconds[position] = min(seconds[position], time.perf_counter() - start)
    return seconds


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Call a module-level function in a new process. Returns its result and the process's peak GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, arguments).result()


def _with_peak(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, float]:
    result = function(*arguments)
    # getrusage would report the parent's peak, which survives exec.
    kibibytes = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return result, int(kibibytes) * 1024 / 1e9
