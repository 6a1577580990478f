"""Comparing agents: suites, the store of results, statistics and the report."""

from typing import TYPE_CHECKING

from commgym._common.lazy import lazy_exports

if TYPE_CHECKING:
    from commgym.evaluate.benchmark.command import run_benchmark
    from commgym.evaluate.running.runner import run_suite
    from commgym.evaluate.statistics import friedman
    from commgym.evaluate.store.dataframe import read_results

__all__ = ["friedman", "read_results", "run_benchmark", "run_suite"]

__getattr__ = lazy_exports(
    __name__,
    {
        "friedman": "commgym.evaluate.statistics",
        "read_results": "commgym.evaluate.store.dataframe",
        "run_benchmark": "commgym.evaluate.benchmark.command",
        "run_suite": "commgym.evaluate.running.runner",
    },
)
