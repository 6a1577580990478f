"""Making the benchmark's shipped data; see `python -m benchmarks.leaderboard --help`.

As a speed benchmark: how long the generated part of each track takes for an agent as fast as `multilevel`.
"""

import tempfile
import time
from collections.abc import Iterator

from commgym.evaluate import run_benchmark
from commgym.evaluate.benchmark.track import TRACKS, read_track


def measure() -> Iterator[dict[str, str]]:
    for name in TRACKS:
        agent = {"bandit": "ucb1", "superarm": "cts"}.get(name, "multilevel")
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            run_benchmark(name, agent, out=folder, jobs=2, real=False)
            seconds = time.perf_counter() - start
        runs = len(read_track(name).parts["test"])
        yield {"track": name, "agent": agent, "runs": str(runs), "seconds, with the report": f"{seconds:.0f}"}
