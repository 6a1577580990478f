"""Playing agents on a track's tasks, as a suite for `evaluate`."""

import os
import statistics
import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from commgym.agents.registry import find_agent
from commgym.agents.run import prepare
from commgym.agents.strategies.registry import strategy_maker
from commgym.agents.superarm import PairBandit
from commgym.envs.registry import environment_class
from commgym.evaluate.benchmark.measures import MEASURES
from commgym.evaluate.benchmark.records import Record
from commgym.evaluate.benchmark.track import TIMEOUT, Task, Track
from commgym.evaluate.report.suite_results import SuiteResults
from commgym.evaluate.running.runner import complete_suite
from commgym.evaluate.store.database import Store
from commgym.evaluate.suites.entries import agent_entries, at
from commgym.graphs.network import Network, changed

# Times from different machines compare only as multiples of one agent's, so it plays beside every other.
CLOCK = {"agent": "multilevel", "name": "multilevel, as the clock"}


def play(
    track: Track,
    parts: Sequence[str],
    agents: Sequence[Any],
    out: str | os.PathLike[str],
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float = TIMEOUT,
    rerun: bool = False,
) -> tuple[list[Record], SuiteResults]:
    """A record for each agent and part. Runs that the store in `out` has already are not played again."""
    with redirect_stdout(sys.stderr):  # a plug-in may print as it loads
        entries = [entry for agent in agents for entry in _entries(track, agent, parts[0])]
    tasks = [task for part in parts for task in track.parts[part]]
    networks = {graph: track.network(graph) for graph in dict.fromkeys(task.graph for task in tasks)}
    # A process computes a stream's arms once. That should not count towards a strategy's time.
    first = [
        {"agent": track.host, "name": "computing the arms", "strategy": "random", "regret": True}
    ] * bool(track.host)
    suite = make_suite(
        track, tasks, networks, [*(entry | track.settings for entry in first + entries), CLOCK]
    ) | {"timeout": timeout}
    results = complete_suite(suite, {}, out, jobs, scheduler, rerun=rerun, quiet=True)
    finished = results.runs[results.runs.error.isna()]
    runs = {(run.agent, run.graph, run.seed): run for run in finished.itertuples()}
    measure = MEASURES[track.measure]

    def record(agent: str, part: str) -> Record:
        values: list[float | None] = []
        marks: set[str] = set()
        times = []
        for task in track.parts[part]:
            run, clock = (runs.get((name, task.name, task.seed)) for name in (agent, CLOCK["name"]))
            if run is None:
                values.append(None)
                continue
            values.append(round(measure(track, networks[task.graph], store.arrays(run.setup, run.seed)), 6))
            marks.update(filter(None, run.marks.split(",")))
            if clock is not None and clock.cpu_seconds > 0:  # Windows counts in ticks of 16 ms
                times.append(run.cpu_seconds / clock.cpu_seconds)
        # The median, because a process's first run also pays for the user's imports.
        time = float(f"{statistics.median(times):.3g}") if times else None
        return Record(agent, part, time, sorted(marks), values)

    with Store(results.path) as store:
        return [record(entry["name"], part) for entry in entries for part in parts], results


def make_suite(
    track: Track, tasks: Sequence[Task], networks: Mapping[str, Network], entries: list[dict[str, Any]]
) -> dict[str, Any]:
    """One comparison for each budget and seed, so that no two draws of a setting share an agent's luck."""
    if track.measure != "ami":  # scoring against the truth would take longer than many runs do
        networks = {graph: changed(network, truth=None) for graph, network in networks.items()}
    comparisons = [
        {
            "title": f"{budget}, seed {seed}".removeprefix(", "),
            "seeds": [seed],
            "budget": {"evaluations_per_edge": track.budgets[budget]} if budget else None,
            "graphs": [
                {"source": networks[task.graph], "name": task.name}
                for task in tasks
                if (task.budget, task.seed) == (budget, seed)
            ],
        }
        for budget, seed in dict.fromkeys((task.budget, task.seed) for task in tasks)
    ]
    shared = {"agents": entries, "blind": True}
    return {
        "title": f"Benchmark {track.title}",
        "description": track.summary,
        "comparisons": comparisons,
    } | shared


def _entries(track: Track, agent: Any, part: str) -> list[dict[str, Any]]:
    """The suite's entries for what the user named, which is several if it holds a grid."""
    if track.host:
        with at("strategy", users_code=True):
            strategy_maker(agent)
        name = (
            agent
            if isinstance(agent, str)
            else getattr(getattr(agent, "func", agent), "__name__", "strategy")
        )
        return [{"agent": track.host, "strategy": agent, "name": name}]
    entries, sample = [], track.network(track.parts[part][0].graph)
    for entry in agent_entries("agent", agent, Path()):
        with at(entry.name, users_code=True):
            settings = _admitted(track, entry.agent, entry.settings, sample)
        entries.append({"agent": entry.agent, "name": entry.name, **settings})
    return entries


def _admitted(track: Track, agent: Any, settings: dict[str, Any], sample: Network) -> dict[str, Any]:
    """The settings with which the agent plays this track, if it may."""
    for name in settings.keys() & track.settings.keys():
        raise ValueError(f"{name} is part of the task on {track.title}, and cannot be set")
    if track.environment and isinstance(find_agent(agent), PairBandit):  # which plays Superarm by default
        settings = {"env": "HiddenPairs"} | settings
    player, env = prepare(agent, sample, settings, bool(track.budgets))
    if len(sample) > 1 and not player.online:
        raise ValueError(f"it reads later snapshots, and {track.title} is played online")
    if track.environment and not isinstance(env, environment_class(track.environment)):
        raise ValueError(f"{track.title} takes an agent whose environment is {track.environment}")
    return settings
