"""`commgym evaluate` and `commgym report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from commgym._common.checks import check_integer
from commgym._common.settings import parse_settings, split_list
from commgym.cli.options import (
    ColumnsOption,
    EvaluationsOption,
    FeaturesOption,
    JsonOption,
    NoSelfLoopsOption,
    SecondsOption,
    SetOption,
    TruthOption,
    WeightOption,
    WindowOption,
    note,
    reading_options,
)

if TYPE_CHECKING:
    from commgym.evaluate.report.suite_results import SuiteResults

JobsOption = Annotated[
    int | None, typer.Option("--jobs", metavar="N", help="Processes to use. Default: one for each core.")
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
RerunOption = Annotated[bool, typer.Option("--rerun", help="Play the stored runs again. The old ones stay.")]
NoReportOption = Annotated[bool, typer.Option("--no-report", help="Write the store alone.")]
_Score = Annotated[
    str | None,
    typer.Option(
        "--score",
        metavar="NAME",
        help="What to rank by: modularity, ami, forecast, ..., or file.py:function.",
    ),
]
_Control = Annotated[
    str | None,
    typer.Option(
        "--control", metavar="AGENT", help="The agent to test the others against. Default: the best."
    ),
]


def evaluate(
    suite: Annotated[
        str | None,
        typer.Argument(
            help="A TOML file, or a name from `commgym list suites`. Default: quick, or the --graphs."
        ),
    ] = None,
    named_suite: Annotated[
        str | None, typer.Option("--suite", metavar="SUITE", help="The same, as a flag.")
    ] = None,
    graphs: Annotated[
        list[str] | None,
        typer.Option(
            "--graphs", "--graph", metavar="LIST", help='Such as "karate,lfr(nodes=500),edges.csv".'
        ),
    ] = None,
    agents: Annotated[
        list[str] | None,
        typer.Option(
            "--agents", "--agent", metavar="LIST", help='Such as "greedy,mh(levels=1),mine.py:split".'
        ),
    ] = None,
    seeds: Annotated[
        int | None, typer.Option("--seeds", metavar="N", help="Runs of each agent on each graph. Default: 5.")
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option("--seed", metavar="N", help="Run this seed alone, or the --seeds from it on."),
    ] = None,
    assignments: SetOption = None,
    max_evaluations: EvaluationsOption = None,
    max_seconds: SecondsOption = None,
    reward: Annotated[
        str | None, typer.Option("--reward", metavar="NAME", help="What the agents are paid for.")
    ] = None,
    objective: Annotated[
        str | None,
        typer.Option(
            "--objective", metavar="NAME", help="What the agents optimise: cpm, ..., or file.py:function."
        ),
    ] = None,
    score: _Score = None,
    control: _Control = None,
    timeout: Annotated[
        float | None, typer.Option("--timeout", metavar="S", help="A run that takes longer has failed.")
    ] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    columns: ColumnsOption = None,
    window: WindowOption = None,
    truth: TruthOption = None,
    weight: WeightOption = None,
    features: FeaturesOption = None,
    no_self_loops: NoSelfLoopsOption = False,
    out: Annotated[Path, typer.Option("--out", metavar="PATH", help="The folder for the results.")] = Path(
        "results"
    ),
    rerun: RerunOption = False,
    no_report: NoReportOption = False,
    as_json: JsonOption = False,
) -> None:
    """Compare agents on graphs, and write a report.

    Flags replace the suite's keys. Running again does only what is missing. A failed run gives exit code 1.
    """
    from commgym.evaluate.running.runner import complete_suite

    if suite is not None and named_suite is not None:
        raise ValueError("name one suite, not two")
    first = None if seed is None else check_integer("--seed", seed)
    limits = {"evaluations": max_evaluations, "seconds": max_seconds}
    keys: dict[str, Any] = {
        "graphs": graphs and [name for text in graphs for name in split_list(text)],
        "agents": agents and [name for text in agents for name in split_list(text)],
        "seeds": seeds if first is None else range(first, first + (1 if seeds is None else seeds)),
        "settings": parse_settings(assignments or [])
        | reading_options(columns, window, truth, weight, features, no_self_loops)
        or None,
        "budget": {name: limit for name, limit in limits.items() if limit is not None} or None,
        "reward": reward,
        "objective": objective,
        "score": score,
        "control": control,
        "timeout": timeout,
    }
    given = {name: value for name, value in keys.items() if value is not None}
    results = complete_suite(
        named_suite if suite is None else suite, given, out, jobs, scheduler, rerun=rerun
    )
    _present(results, None if no_report else results.path.parent, as_json)
    if len(results.failures):
        raise typer.Exit(1)


def report(
    folder: Annotated[Path | None, typer.Argument(help="The folder of results. Default: results.")] = None,
    score: _Score = None,
    control: _Control = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Report the whole store, not just its last suite.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="PATH", help="Where to write. Default: beside the store.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Write the report again from stored results, finished or not."""
    from commgym.evaluate.report.suite_results import outline_of_all, read_suite_results
    from commgym.evaluate.store.database import FILE, Store

    if folder is None:
        folder = out if out is not None and (out / FILE).exists() else Path("results")
    with Store(folder) as store:
        results = read_suite_results(
            store, outline_of_all(store) if everything else store.last_outline(), score, control
        )
    if results.others and not everything:
        note(f"runs of earlier suites: {results.others:,}; --all includes them")
    _present(results, out or results.path.parent, as_json)


def _present(results: "SuiteResults", folder: Path | None, as_json: bool) -> None:
    from commgym.evaluate.report.terminal import print_results, results_json

    if as_json:
        print(results_json(results), flush=True)
    else:
        print_results(results)
    if folder is not None:
        from commgym.evaluate.report.page import write_report

        note("\ndrawing the report ...")
        note(f"report: {write_report(results, folder)}")
