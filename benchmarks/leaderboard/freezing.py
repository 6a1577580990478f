"""Freezing a new version of a track: its checksums, and the two ends of each task's scale."""

import json
import math

import numpy as np

import commgym
from benchmarks.leaderboard.best_known import search
from commgym.evaluate.benchmark.measures import MEASURES
from commgym.evaluate.benchmark.records import write_shipped
from commgym.evaluate.benchmark.track import Task, Track, checksum, draw
from commgym.graphs.generators.regimes import regime_numbers
from commgym.graphs.snapshot import edge_count
from commgym.partitions.state import modularity


def freeze(track: Track) -> None:
    path = track.folder / "frozen.json"
    if path.exists() and track.frozen["version"] == track.version:
        raise ValueError(f"{track.title} is frozen; to change it, raise the version in its tasks.toml")
    graphs = dict.fromkeys(task.graph for tasks in track.parts.values() for task in tasks)
    networks = {graph: draw(graph) for graph in graphs}
    best = {}
    if track.measure == "modularity":
        best = {graph: search(network) for graph, network in networks.items()}
        np.savez_compressed(track.folder / "best.npz", **best)

    def ends(task: Task) -> list[float]:
        network = networks[task.graph]
        if track.host:
            zero, one = _chance_and_best_arms(track, network)
        elif track.environment:
            zero, one = 0.0, MEASURES["pairs"](track, network, {"labels": network.truth})
        else:
            zero, one = _greedy(track, task, network), modularity(network.snapshots[0], best[task.graph])
        return [round(zero, 6), round(one, 6)]

    frozen = {
        "version": track.version,
        "checksums": {graph: checksum(network) for graph, network in networks.items()},
        "ends": {
            part: list(map(ends, tasks)) for part, tasks in track.parts.items() if track.measure != "ami"
        },
    }
    path.write_text(json.dumps(frozen, indent=1) + "\n", "utf-8")
    write_shipped(track, [])


def _chance_and_best_arms(track: Track, network: commgym.Network) -> tuple[float, float]:
    """The mean reward of a random arm, and of each regime's best arm. A real stream is one regime."""
    run = commgym.detect(network, track.host, strategy="random", regret=True, **track.settings)
    rewards = run.details["arm_rewards"][:-1]  # no snapshot follows the last
    regimes = regime_numbers(network)[:-1] if network.parameters else np.zeros(len(rewards))
    best = sum(rewards[regimes == regime].sum(axis=0).max() for regime in np.unique(regimes))
    return float(rewards.mean()), float(best / len(rewards))


def _greedy(track: Track, task: Task, network: commgym.Network) -> float:
    budget = math.ceil(track.budgets[task.budget] * edge_count(network.snapshots[0]))
    return commgym.detect(network, "greedy", seed=task.seed, max_evaluations=budget).modularity
