"""`commgym benchmark`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from commgym._common.settings import split_list
from commgym.cli.evaluate import JobsOption, NoReportOption, RerunOption, SchedulerOption
from commgym.cli.options import JsonOption


def benchmark(
    track: Annotated[str, typer.Argument(help="optimise, recover, follow, bandit or superarm.")],
    agents: Annotated[
        list[str] | None,
        typer.Option(
            "--agent",
            "--agents",
            metavar="LIST",
            help='Such as mine.py:Mine, runs/es or "memory(rate=0.8)"; on bandit, a strategy.',
        ),
    ] = None,
    split: Annotated[
        str, typer.Option("--split", metavar="NAME", help="test, or validation for tuning.")
    ] = "test",
    real: Annotated[
        bool | None,
        typer.Option(
            "--real/--no-real", help="Download and score the real graphs. Default: if all are here."
        ),
    ] = None,
    timeout: Annotated[
        float | None, typer.Option("--timeout", metavar="S", help="Fail a run sooner than the track does.")
    ] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="PATH", help="For the results. Default: results/TRACK.")
    ] = None,
    rerun: RerunOption = False,
    no_report: NoReportOption = False,
    as_json: JsonOption = False,
) -> None:
    """Score an agent on a fixed track, among the shipped results.

    Without an agent, print those results. Running again does only what is missing.
    """
    from commgym.evaluate.benchmark.command import run_benchmark
    from commgym.evaluate.benchmark.standings import as_document, print_standings
    from commgym.evaluate.benchmark.track import TIMEOUT, read_track

    table = run_benchmark(
        track,
        [name for text in agents or [] for name in split_list(text) or [text]],
        split=split,
        real=real,
        out=out,
        jobs=jobs,
        scheduler=scheduler,
        timeout=TIMEOUT if timeout is None else timeout,
        rerun=rerun,
        report=not no_report,
    )
    if as_json:
        print(json.dumps(as_document(read_track(track), split, table), indent=2))
    else:
        print_standings(read_track(track), table)
