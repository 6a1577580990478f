"""`commgym train`."""

import json
import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from commgym._common.settings import parse_settings, split_list
from commgym.cli.options import (
    ColumnsOption,
    FeaturesOption,
    JsonOption,
    NoSelfLoopsOption,
    SetOption,
    TruthOption,
    WeightOption,
    WindowOption,
    note,
    reading_options,
)

_OWN_FLAGS = ("env", "graph", "validation", "seed", "out", "resume", "overwrite", "scheduler")


def train(
    learner: Annotated[
        str | None,
        typer.Argument(metavar="LEARNER", help="ppo (the default), maskable-ppo, a2c, dqn or es."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="PATH", help="The run's folder; runs/LEARNER by default.")
    ] = None,
    env: Annotated[
        str | None, typer.Option("--env", metavar="ID", help="The environment; by default the learner's own.")
    ] = None,
    graph: Annotated[
        list[str] | None,
        typer.Option(
            "--graph",
            "--graphs",
            metavar="GRAPH",
            help="A generator, name or file to train on. May be repeated.",
        ),
    ] = None,
    validation: Annotated[
        list[str] | None, typer.Option("--validation", metavar="GRAPH", help="The same, to validate on.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option("--seed", metavar="N", help="One seed gives one result.")
    ] = None,
    assignments: SetOption = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the folder's checkpoint.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run.")] = False,
    scheduler: Annotated[
        str | None,
        typer.Option("--scheduler", metavar="ADDRESS", help="Play the episodes of es on a Dask cluster."),
    ] = None,
    columns: ColumnsOption = None,
    window: WindowOption = None,
    truth: TruthOption = None,
    weight: WeightOption = None,
    features: FeaturesOption = None,
    no_self_loops: NoSelfLoopsOption = False,
    as_json: JsonOption = False,
) -> None:
    """Train a policy. Its folder then serves as --agent in detect and evaluate."""
    from commgym._common.checks import check_choice
    from commgym.train.folder import RECORD_NAME
    from commgym.train.learners import LEARNERS
    from commgym.train.run import summary
    from commgym.train.run import train as train_policy

    settings = reading_options(columns, window, truth, weight, features, no_self_loops)
    settings |= parse_settings(assignments or [])
    for name in settings.keys() & {*_OWN_FLAGS, "learner", "progress"}:
        raise ValueError(f"--set does not take {name}" + (f"; use --{name}" if name in _OWN_FLAGS else ""))
    folder = out or Path("runs", check_choice("learner", learner or "ppo", LEARNERS))
    try:
        run = train_policy(
            learner,
            out=folder,
            env=env,
            graph=_graphs(graph),
            validation=_graphs(validation),
            seed=seed,
            resume=resume,
            overwrite=overwrite,
            scheduler=scheduler,
            progress=True,
            **settings,
        )
    except KeyboardInterrupt:
        if (folder / RECORD_NAME).exists():
            note(f"interrupted; go on with: commgym train --resume --out {shlex.quote(str(folder))}")
        raise
    if as_json:
        print(json.dumps({"version": 1, "folder": str(folder), "best": run.best, "history": run.history}))
    else:
        print(f"{folder}: kept the policy of step {run.best['steps']:,}; validation {summary(run.best)}")
        note(f"play it with: commgym detect GRAPH --agent {shlex.quote(str(folder))}")


def _graphs(flags: list[str] | None) -> list[str] | None:
    """A flag may list several, with commas."""
    return (
        [name for flag in flags for name in ([flag] if os.path.exists(flag) else split_list(flag))]
        if flags
        else None
    )
