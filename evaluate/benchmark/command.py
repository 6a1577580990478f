"""`run_benchmark`: a user's agents in the table of a track."""

import os
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from commgym._common.checks import check_choice, check_flag, check_positive
from commgym._common.settings import parse_call
from commgym.evaluate.benchmark.playing import play
from commgym.evaluate.benchmark.records import read_shipped
from commgym.evaluate.benchmark.standings import standings
from commgym.evaluate.benchmark.track import REAL, SPLITS, TIMEOUT, Track, read_track
from commgym.graphs.datasets import is_at_hand


def run_benchmark(
    track: str,
    agent: Any = None,
    *,
    split: str = "test",
    real: bool | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float = TIMEOUT,
    rerun: bool = False,
    report: bool = True,
) -> pd.DataFrame:
    """Do what `commgym benchmark` does: play an agent on a track, and rank it among the shipped results.

    Returns a row for each agent and part, best first. The columns are `agent`, `part`, `shipped`, `rank`,
    `score`, `low`, `high`, `time`, `marks`, `failed`, and the mean scores by `families` and `settings`.

    Args:
        track: "optimise", "recover", "follow", "bandit" or "superarm".
        agent: whatever `detect` takes, or a strategy on "bandit"; a list for several; None to play nothing.
        split: "test", or "validation" for tuning.
        real: whether to score the test split's real graphs, downloading them if need be. By default they
            are scored if all are on this machine.
        out: the folder for the store and the report; `results/TRACK` by default.
        jobs: how many processes to use; one for each core by default.
        scheduler: the address of a Dask scheduler, to run there instead.
        timeout: the seconds after which a run has failed. It may be lowered, not raised.
        rerun: play the stored runs again.
        report: whether to write the page, the figures and the tables.
    """
    chosen = read_track(track)
    check_positive("timeout", timeout, TIMEOUT)
    check_flag("report", report)
    agents = [] if agent is None else agent if isinstance(agent, list | tuple) else [agent]
    parts = [check_choice("split", split, SPLITS)] + [REAL] * _has_real_part(
        chosen, split, real, bool(agents)
    )
    own: list[Any] = []
    results = None
    if agents:
        folder = Path("results", track) if out is None else out
        own, results = play(
            chosen, parts, agents, folder, jobs, scheduler, timeout, check_flag("rerun", rerun)
        )
    shipped = read_shipped(chosen)
    table = pd.concat([standings(chosen, part, shipped, own) for part in parts], ignore_index=True)
    if results is not None and len(results.failures):
        first = results.failures.iloc[0]
        _note(
            f"failed runs: {len(results.failures):,}, such as {first.agent} on {first.graph}: {first.error}"
        )
    if results is not None and report:
        from commgym.evaluate.benchmark.report import sections
        from commgym.evaluate.report.page import write_report

        _note(f"report: {write_report(results, results.path.parent, list(sections(chosen, table)), False)}")
    return table


def _has_real_part(track: Track, split: str, wanted: bool | None, playing: bool) -> bool:
    exists = split == "test" and REAL in track.parts
    if wanted is not None:
        if check_flag("real", wanted) and not exists:
            raise ValueError(f"the {split} split of {track.title} has no real graphs")
        return wanted
    if not (exists and playing):
        return exists
    names = dict.fromkeys(parse_call(task.graph)[0] for task in track.parts[REAL])
    if missing := [name for name in names if not is_at_hand(name)]:
        _note(f"the real part is left out; --real downloads what it lacks: {', '.join(missing)}")
    return not missing


def _note(text: str) -> None:
    print(text, file=sys.stderr)
