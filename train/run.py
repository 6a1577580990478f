"""One training run: learn, validate, keep the best policy, and leave a checkpoint."""

import math
import os
import shlex
import time
import warnings
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress, TextColumn

from commgym._common.cluster import connected
from commgym.envs.registry import environment_id
from commgym.train import logs
from commgym.train.episodes import validate
from commgym.train.evolution import Evolution
from commgym.train.folder import (
    RECORD_NAME,
    Checkpoint,
    History,
    describe,
    read_checkpoint,
    resumed_arguments,
    run_files,
    write_checkpoint,
    write_record,
)
from commgym.train.learners import Learner, learner_class, learner_entry
from commgym.train.recipe import Recipe, prepare_recipe

_DEFAULTS = {"learner": "ppo", "env": None, "graph": None, "validation": None, "seed": 0}
_FLAGS = {"env": "--env", "graph": "--graph", "validation": "--validation", "seed": "--seed"}
_CURVE_SECONDS = 30  # between pictures, because one takes half a second


@dataclass(frozen=True)
class Run:
    """A finished run.

    Attributes:
        folder: what `detect` and `evaluate` take as the agent.
        history: for each validation, `steps`, `cpu_seconds`, `validation/return` and further measures.
    """

    folder: Path
    history: History

    @property
    def best(self) -> dict[str, float]:
        """The entry of `history` for the policy that was kept."""
        return logs.best_entry(self.history)


def train(
    learner: str | None = None,
    *,
    out: str | os.PathLike[str],
    env: str | None = None,
    graph: Any = None,
    validation: Any = None,
    seed: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    scheduler: str | None = None,
    progress: bool = False,
    **settings: Any,
) -> Run:
    """Train a policy, and keep the one that earns the most on the validation graphs.

    Args:
        learner: `ppo` (the default), `maskable-ppo`, `a2c`, `dqn` or `es`.
        out: the run's folder.
        env: an environment's id; by default the learner's own, which is NodeMove for those above.
        graph: a graph, a generator, or a list of either to train on.
        validation: the same, to validate on. By default fresh draws from the generators in `graph`, or else
            the last fifth of its graphs.
        seed: one seed gives one policy; 0 by default.
        resume: go on from the checkpoint in `out`, if there is one. Arguments left out are as before.
        overwrite: replace an earlier run in `out`.
        scheduler: the address of a Dask scheduler, whose workers then play the episodes of evolution
            strategies. The policy is the same.
        progress: report on stderr.
        settings: hyperparameters such as `steps=10**6`, options of the environment such as
            `objective="cpm"`, and options of `load`.
    """
    folder, started = Path(out), time.process_time()
    named: dict[str, Any] = {"learner": learner, "env": env and environment_id(env), "seed": seed}
    named |= {"graph": _listed(graph), "validation": _listed(validation)}
    arguments = {name: value for name, value in named.items() if value is not None} | settings
    resuming = _check_folder(folder, resume, overwrite)
    arguments = resumed_arguments(folder, arguments) if resuming else _DEFAULTS | arguments
    arguments["env"] = arguments["env"] or learner_entry(arguments["learner"]).env
    rest: dict[str, Any] = dict(arguments)
    recipe = prepare_recipe(**{name: rest.pop(name) for name in _DEFAULTS}, settings=rest)
    checkpoint = read_checkpoint(folder) if resuming else None
    trainee = learner_class(recipe.learner)(replace(recipe, scheduler=scheduler))
    if scheduler is not None:
        _check_cluster(trainee, recipe.learner, scheduler)
    if checkpoint is not None:
        try:
            trainee.restore(checkpoint.state)
        except ValueError as error:
            raise ValueError(f"{folder} cannot resume: {error}") from error

    folder.mkdir(parents=True, exist_ok=True)
    for path in [] if resuming else run_files(folder):
        path.unlink()
    defaults = {name: value for name, value in recipe.defaults.items() if arguments.get(name, value) == value}
    record = describe({name: value for name, value in arguments.items() if name not in defaults})
    write_record(folder, {"arguments": record, "hyperparameters": recipe.hyperparameters})
    history = [] if checkpoint is None else checkpoint.history
    _Supervisor(recipe, trainee, folder, history, _command(record), started).run(progress)
    return Run(folder, history)


class _Supervisor:
    def __init__(
        self, recipe: Recipe, learner: Learner, folder: Path, history: History, command: str, started: float
    ) -> None:
        self._recipe, self._learner, self._folder = recipe, learner, folder
        self._history, self._command = history, command
        self._clock_zero = started - (history[-1]["cpu_seconds"] if history else 0.0)
        self._env, self._drawn = recipe.new_env(), time.monotonic()

    def run(self, progress: bool) -> None:
        recipe, console = self._recipe, Console(stderr=True, quiet=not progress, highlight=False)
        columns = *Progress.get_default_columns(), TextColumn("{task.fields[scores]}")
        bar = Progress(*columns, console=console, disable=not (progress and console.is_terminal))
        task = bar.add_task(recipe.learner, total=recipe.hyperparameters["steps"], scores="")

        def after_update() -> None:
            bar.update(task, completed=self._learner.steps)
            if not self._history or self._stage(self._learner.steps) > self._stage(
                self._history[-1]["steps"]
            ):
                entry = self._validate()
                events.add(entry)
                bar.update(task, scores=summary(entry))
                if bar.disable:
                    console.print(f"{entry['steps']:,} steps: {summary(entry)}", soft_wrap=True)

        with closing(logs.Events(self._folder, self._history)) as events, bar:
            if self._history:  # a kill may have come just after the checkpoint
                logs.write_table(self._folder, self._history)
            try:
                self._learner.learn(after_update)
            finally:
                if self._history:
                    self._draw_curve()

    def _stage(self, steps: float) -> int:
        total, validations = (self._recipe.hyperparameters[name] for name in ("steps", "validations"))
        return int(min(steps, total) * validations // total)

    def _validate(self) -> dict[str, float]:
        learner, recipe = self._learner, self._recipe
        scores = validate(learner.agent(), self._env, recipe.validation)
        seconds = time.process_time() - self._clock_zero + getattr(learner, "seconds_elsewhere", 0.0)
        entry = {"steps": learner.steps, "cpu_seconds": round(seconds, 1)}
        entry |= {f"validation/{name}": value for name, value in scores.items()}
        entry |= {
            f"training/{name}": value for name, value in learner.statistics().items() if math.isfinite(value)
        }
        self._history.append(entry)
        # The policy goes first: a run that is killed before the checkpoint comes here again.
        if logs.best_entry(self._history) is entry:
            made = {"command": self._command, "seed": recipe.seed, "steps": entry["steps"]}
            if not self._env.objective.is_modularity:
                made["objective"] = self._env.objective.name
            learner.save_policy(
                self._folder, made | {"cpu_seconds": entry["cpu_seconds"], "validation": scores}
            )
        write_checkpoint(self._folder, Checkpoint(self._history, learner.state()))
        logs.write_table(self._folder, self._history)
        if time.monotonic() - self._drawn > _CURVE_SECONDS:
            self._draw_curve()
        return entry

    def _draw_curve(self) -> None:
        recipe = self._recipe
        logs.draw_curve(self._folder, self._history, f"{recipe.learner} on {recipe.env}, seed {recipe.seed}")
        self._drawn = time.monotonic()


def summary(entry: dict[str, float]) -> str:
    shown = [name for name in entry if name.startswith("validation/") and name != "validation/nmi"]
    return ", ".join(f"{name.removeprefix('validation/')} {entry[name]:.4f}" for name in shown)


def _listed(graph: Any) -> list[Any] | None:
    return None if graph is None else list(graph) if isinstance(graph, list | tuple) else [graph]


def _check_folder(folder: Path, resume: bool, overwrite: bool) -> bool:
    """Returns whether there is a run to resume."""
    if resume and overwrite:
        raise ValueError("choose either resume or overwrite")
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file, and a run needs a folder")
    if resume and (folder / RECORD_NAME).exists():
        return True
    if run_files(folder) and not overwrite:
        choices = "--resume, --overwrite" if (folder / RECORD_NAME).exists() else "--overwrite"
        raise ValueError(f"{folder} holds an earlier run; give {choices} or another --out")
    if resume:
        warnings.warn(f"{folder} holds no run to resume, so a new one starts", stacklevel=3)
    return False


def _check_cluster(learner: Learner, name: str, scheduler: str) -> None:
    if not isinstance(learner, Evolution):
        raise ValueError(
            f"{name} trains in one process; only evolution strategies, such as es, use a scheduler"
        )
    with connected(scheduler, lambda note: None):  # a wrong address must not cost an earlier run its files
        pass


def _command(arguments: dict[str, Any]) -> str:
    """The command line that repeats the run, but for `--out`."""
    words = ["commgym", "train", arguments["learner"]]
    for name, value in arguments.items():
        if name in _FLAGS:
            words += [word for entry in _listed(value) or [] for word in (_FLAGS[name], str(entry))]
        elif name != "learner":
            words += ["--set", f"{name}={value}"]
    return shlex.join(words)
