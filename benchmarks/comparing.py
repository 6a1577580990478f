"""`commgym evaluate` as a whole command: throughput with two workers, resuming a large store, `quick`."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row
from commgym.evaluate import read_results
from commgym.evaluate.running.messages import Outcome
from commgym.evaluate.scores import SCORES
from commgym.evaluate.store.database import Store, pack_arrays

RUNS = 60
GRAPHS, AGENTS, SEEDS = 10, ("greedy", "multilevel", "annealing", "tabu"), 2500


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        yield throughput(Path(scratch))
        yield resuming(Path(scratch, "large"))
        yield quick(Path(scratch))


def evaluate(out: Path, *flags: object, **environment: str) -> float:
    """The seconds that the command takes, from start to end."""
    command = [sys.executable, "-m", "commgym", "evaluate", "--out", str(out), *map(str, flags)]
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - start


def throughput(scratch: Path) -> Row:
    """The budget is of evaluations, chosen to take a second. One of seconds would hide any slowing down."""
    flags = "--graphs", "lfr(nodes=5000)", "--agents", "annealing", "--no-report", "--max-evaluations"
    evaluate(scratch / "trial", *flags, 10**7, "--jobs", 1)
    budget = round(10**7 / read_results(scratch / "trial").seconds.median())
    one, two = (
        evaluate(scratch / str(jobs), *flags, budget, "--seeds", RUNS, "--jobs", jobs) for jobs in (1, 2)
    )
    return {
        "runs": str(RUNS),
        "seconds of a run": f"{read_results(scratch / '1').seconds.mean():.2f}",
        "seconds, one worker": f"{one:.1f}",
        "seconds, two workers": f"{two:.1f}",
        "throughput ratio": f"{one / two:.2f}",
    }


def resuming(out: Path) -> Row:
    """The store is filled with copies of ten real runs of each setup, and one seed is left to do."""
    graphs = f"planted(seed={list(range(GRAPHS))})"
    flags = "--graphs", graphs, "--agents", ",".join(AGENTS), "--seeds"
    evaluate(out, *flags, 10, "--no-report")
    with Store(out) as store:
        for run in read_results(out).to_dict("records"):
            scores = {name: run[name] for name in SCORES}
            arrays = pack_arrays(store.arrays(run["setup"], run["seed"]))
            seeds = range(run["seed"] + 10, SEEDS - 1, 10)
            store.add(Outcome(run["setup"], seed, scores, arrays, run["versions"]) for seed in seeds)
    resumed, reported = evaluate(out, *flags, SEEDS, "--no-report"), evaluate(out, *flags, SEEDS)
    return {
        "runs in the store": f"{len(read_results(out)):,}",
        "MB": f"{store.path.stat().st_size / 1e6:.0f}",
        f"seconds to do the last {GRAPHS * len(AGENTS)} and print the tables": f"{resumed:.1f}",
        "seconds to find none missing and write the report": f"{reported:.1f}",
    }


def quick(scratch: Path) -> Row:
    first, second = (evaluate(scratch / name, NUMBA_CACHE_DIR=str(scratch / "cache")) for name in ("a", "b"))
    return {
        "runs of quick": f"{len(read_results(scratch / 'a')):,}",
        "seconds, with compiling": f"{first:.0f}",
        "seconds, once compiled": f"{second:.0f}",
    }
