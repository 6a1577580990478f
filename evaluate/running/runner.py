"""Running what a suite asks for and its store lacks."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, redirect_stdout
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from commgym._common.checks import check_flag, check_integer, require
from commgym.evaluate.own_scores import own_values
from commgym.evaluate.report.suite_results import SuiteResults, read_suite_results
from commgym.evaluate.running.cluster import run_on_cluster
from commgym.evaluate.running.local import available_cores, run_locally
from commgym.evaluate.running.messages import Outcome
from commgym.evaluate.store.database import Store
from commgym.evaluate.suites.entries import check_text
from commgym.evaluate.suites.plan import Plan, make_plan
from commgym.evaluate.suites.suite import read_suite

_LOG_SECONDS = 15


def run_suite(
    suite: Any = None,
    out: str | os.PathLike[str] = "results",
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    rerun: bool = False,
    **keys: Any,
) -> pd.DataFrame:
    """Do what `commgym evaluate` does, and return the suite's runs as `read_results` gives them.

    A run that fails raises nothing: its row has an `error`.

    Args:
        suite: a built-in suite's name, a TOML file or a mapping of the same keys. Without it, `keys` make
            the suite if they have `graphs`, and otherwise it is "quick".
        out: the folder for the store and the report.
        jobs: how many processes to use; one for each core by default.
        scheduler: the address of a Dask scheduler, to run there instead.
        report: whether to write the page, the figures and the tables.
        rerun: play the runs that the store holds too. The old ones stay in it.
        keys: replace the suite's, such as `graphs=["karate"], agents=["greedy", my_function], seeds=10`.
    """
    check_flag("report", report)
    results = complete_suite(suite, keys, out, jobs, scheduler, rerun=check_flag("rerun", rerun))
    if report:
        from commgym.evaluate.report.page import write_report

        _note(f"report: {write_report(results, results.path.parent)}")
    return results.runs


def complete_suite(
    suite: Any,
    keys: dict[str, Any],
    out: str | os.PathLike[str],
    jobs: int | None,
    scheduler: str | None,
    *,
    rerun: bool = False,
    quiet: bool = False,
) -> SuiteResults:
    """`quiet` leaves out the line that describes each graph."""
    if scheduler is not None:
        check_text("scheduler", scheduler)
        require("distributed", "cluster")
        if jobs is not None:
            raise ValueError("jobs is for local processes; on a cluster, the workers' threads take its place")
    jobs = available_cores() if jobs is None else check_integer("jobs", jobs, 1)
    descriptions: list[str] = []  # held back, so that a mistake is the only line
    with redirect_stdout(sys.stderr):  # a plug-in may print as it loads
        plan = make_plan(read_suite(suite, keys), descriptions.append, quiet)
    with Store(out, create=True) as store:
        store.begin_suite(plan.outline, plan.networks, plan.setups)
        for line in dict.fromkeys(descriptions):
            _note(line)
        if rerun:
            store.set_aside(plan.seeds)
        for name in store.fail_damaged(plan.seeds):
            _note(f"the stored run of {name} is damaged, and will be played again")
        runs = [
            (recipe, seed)
            for key, recipe in plan.recipes.items()
            for seed in sorted(plan.seeds[key] - store.settled(key, recipe.timeout))
        ]
        total = sum(map(len, plan.seeds.values()))
        _note(f"runs: {len(runs):,} to do, {total - len(runs):,} already in {store.path}")
        if runs:
            batches = (
                run_locally(runs, plan.payloads, jobs, _note)
                if scheduler is None
                else run_on_cluster(runs, plan.payloads, scheduler, _note)
            )
            with _progress(len(runs)) as advance, closing(batches):
                for batch in batches:
                    store.add(batch)
                    advance(batch)
        if plan.own_scores:
            _add_own_scores(store, plan)
        return read_suite_results(store, plan.outline)


def _add_own_scores(store: Store, plan: Plan) -> None:
    """Afresh each time, so that an edit to the function costs no run."""
    for section in read_suite_results(store, plan.outline).sections:
        if section.score in plan.own_scores:
            runs = section.finished
            with redirect_stdout(sys.stderr):
                values = own_values(plan.own_scores[section.score], runs, store, plan.networks)
            store.add_own_score(section.score, zip(runs.setup, runs.seed, values, strict=True))


@contextmanager
def _progress(total: int) -> Iterator[Callable[[list[Outcome]], None]]:
    """A bar on a terminal, and a line now and then in a log."""
    console = Console(stderr=True)
    columns = TextColumn("running"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    shown = console.is_terminal or console.is_jupyter
    done, failed, logged = 0, 0, time.monotonic()
    with Progress(
        *columns,
        TextColumn("{task.description}", "red"),
        console=console,
        disable=not shown,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task("", total=total)

        def advance(batch: list[Outcome]) -> None:
            nonlocal done, failed, logged
            done += len(batch)
            failed += sum(outcome.error is not None for outcome in batch)
            failures = f"{failed:,} failed" if failed else ""
            bar.update(task, completed=done, description=failures)
            if not shown and time.monotonic() > logged + _LOG_SECONDS:
                logged = time.monotonic()
                _note(f"{done:,} of {total:,} done{', ' if failed else ''}{failures}")

        try:
            yield advance
        except KeyboardInterrupt:
            _note(f"stopped after {done:,} of {total:,} runs; running again does the rest")
            raise


def _note(text: str) -> None:
    print(text, file=sys.stderr)
