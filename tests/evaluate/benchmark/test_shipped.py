import importlib
import math
from pathlib import Path

import numpy as np
import pytest

import commgym
from commgym.evaluate import run_benchmark
from commgym.evaluate.benchmark.measures import MEASURES
from commgym.evaluate.benchmark.records import Record, read_shipped, scores_of
from commgym.evaluate.benchmark.standings import standings
from commgym.evaluate.benchmark.track import TRACKS, read_track
from commgym.evaluate.scores import score_snapshots
from commgym.graphs.snapshot import edge_count


@pytest.fixture
def leaderboard(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3])
    return lambda name: importlib.import_module(f"benchmarks.leaderboard.{name}")


@pytest.mark.parametrize("name", TRACKS)
def test_every_built_in_that_applies_has_whole_records(name, leaderboard):
    track = read_track(name)
    records = {(record.agent, record.part): record for record in read_shipped(track)}
    for agent in leaderboard("entrants").entrants(track):
        for part, tasks in track.parts.items():
            record = records[agent, part]
            assert len(record.values) == len(tasks)
            assert None not in record.values
            assert record.time > 0
            assert not {"truth", "future"} & set(record.marks)


def test_the_pages_show_the_shipped_results(leaderboard):
    pages = leaderboard("pages")
    for page in pages.PAGES:
        assert page.read_text("utf-8") == pages.current(page), "run python -m benchmarks.leaderboard --pages"


@pytest.mark.parametrize("name", TRACKS)
def test_the_intervals_tell_five_levels_apart(name):
    levels, reached = 0, -math.inf
    for row in run_benchmark(name, real=False).sort_values("high").itertuples():
        if row.low > reached:
            levels, reached = levels + 1, row.high
    assert levels >= 5


@pytest.mark.parametrize(
    ("name", "agent"), [("optimise", "greedy"), ("bandit", "random"), ("superarm", "pair-random")]
)
def test_the_scale_starts_where_it_says(name, agent):
    row = run_benchmark(name, real=False).set_index("agent").loc[agent]
    assert row.low <= 0 <= row.high
    assert abs(row.score) < 0.1


@pytest.mark.parametrize(
    ("name", "place", "agents"),
    [
        ("optimise", 1, ["greedy", "multilevel", "annealing", "pull", "learned", "learned-parallel", "mh"]),
        ("recover", -1, ["multilevel", "bethe-hessian", "belief", "smoothing", "learned-groups", "tabu"]),
        ("follow", 0, ["memory", "cmab", "cts", "learned-stream"]),
        ("bandit", 0, ["discounted-ucb", "linucb", "thompson"]),
        ("superarm", 0, ["pair-greedy", "pair-blocks", "cucb"]),
    ],
)
def test_a_sample_plays_as_it_was_shipped(name, place, agents):
    track = read_track(name)
    task = track.parts["validation"][place]
    network, settings = track.network(task.graph), dict(track.settings)
    if task.budget:
        settings["max_evaluations"] = track.budgets[task.budget] * edge_count(network.snapshots[0])
    shipped = {
        record.agent: record.values[place] for record in read_shipped(track) if record.part == "validation"
    }
    for agent in agents:
        own = {"strategy": agent} if track.host else {"env": "HiddenPairs"} if agent == "cucb" else {}
        result = commgym.detect(network, track.host or agent, seed=task.seed, **settings, **own)
        arrays = score_snapshots(result, 1.0, True) | {"labels": result.labels}
        value = MEASURES[track.measure](track, network, arrays)
        assert value == pytest.approx(shipped[agent], abs=1e-6), (
            f"run python -m benchmarks.leaderboard {name} --agent {agent}"
        )


def test_a_failed_run_scores_the_floor_and_none_scores_less():
    track = read_track("optimise")
    values = [one for _, one in track.frozen["ends"]["validation"]]
    values[:3] = None, -50.0, track.frozen["ends"]["validation"][2][0]
    record = Record("mine", "validation", 1.0, [], values)
    assert scores_of(track, record).tolist() == [-1, -1, 0] + [1] * (len(values) - 3)
    [row] = standings(track, "validation", [], [record]).itertuples()
    assert (row.failed, row.shipped, row.score) == (1, False, pytest.approx(1 - 5 / len(values)))


def test_the_interval_covers_the_true_score():
    track, rng = read_track("follow"), np.random.default_rng(0)
    means = np.repeat(rng.uniform(0.3, 0.7, len(track.parts["test"]) // 3), 3)
    records = [Record(str(i), "test", 1.0, [], rng.normal(means, 0.05).tolist()) for i in range(150)]
    rows = standings(track, "test", records)
    assert ((rows.low < means.mean()) & (means.mean() < rows.high)).mean() >= 0.9
    assert (rows.high - rows.low).mean() < 0.07  # the differences between settings do not widen it
