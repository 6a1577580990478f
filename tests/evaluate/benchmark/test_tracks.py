import hashlib

import gymnasium as gym
import numpy as np
import pytest

import commgym
from commgym.evaluate.benchmark import track as tracks
from commgym.evaluate.benchmark.track import REAL, SPLITS, TRACKS, checksum, draw, read_track
from commgym.graphs.network import changed
from commgym.partitions import ami

# Never edit a line here. A change to a track is a new version, with a new line.
RELEASED = {
    "optimise v1": "29ec0a76acfbc7c6",
    "recover v1": "94d336cfb7355720",
    "follow v1": "c9c8d6458a05e4e9",
    "bandit v1": "0934bf2238100b20",
    "superarm v1": "7fc6184bcc514f05",
}
TRAINED_ON = (
    "news-",
    "eurosis",
    "lastfm-asia",
    "facebook-pages",
    "uk-mps",
    "ontario-mpps",
    "pubmed",
    "travian",
    "workplace",
)


def digest(track):
    draws = [
        checksum(draw(f"{track.name}-train(seed=portable-{seed})")) for seed in range(1 if track.host else 8)
    ]
    facts = track.parts, track.measure, track.floor, track.budgets, track.settings, track.frozen, draws
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@pytest.mark.parametrize("name", TRACKS)
def test_a_version_never_changes(name):
    track = read_track(name)
    assert digest(track) == RELEASED[track.title]


@pytest.mark.parametrize("name", TRACKS)
def test_each_setting_has_its_checksum_without_numpys_random_numbers(name, monkeypatch):
    monkeypatch.setattr(np.random, "default_rng", None)
    track = read_track(name)
    graphs = {task.setting: task.graph for split in SPLITS for task in track.parts[split]}
    for graph in graphs.values():
        assert checksum(draw(graph)) == track.frozen["checksums"][graph]


def test_a_graph_that_differs_is_refused(monkeypatch):
    track = read_track("recover")
    graph = track.parts["test"][-1].graph
    right = draw(graph)
    for wrong in (
        changed(right, snapshots=draw(track.parts["test"][-2].graph).snapshots),
        changed(right, truth=right.truth[:, ::-1]),
        changed(right, features=right.features[::-1]),
    ):
        monkeypatch.setattr(tracks, "draw", lambda _, wrong=wrong: wrong)
        with pytest.raises(ValueError, match="differs here from the graph of recover v1"):
            track.network(graph)


@pytest.mark.parametrize("name", TRACKS)
def test_the_splits_are_apart_and_the_test_leaves_the_training_size(name):
    parts = read_track(name).parts
    assert not {task.setting for task in parts["test"]} & {task.setting for task in parts["validation"]}
    size = f"nodes={len(commgym.load(f'{name}-train').nodes)},"
    assert all(size in task.setting for task in parts["validation"])
    assert {size in task.setting for task in parts["test"]} == {True, False}
    assert not any(task.graph.startswith(TRAINED_ON) for task in parts.get(REAL, ()))


@pytest.mark.parametrize(
    ("name", "env_id"),
    [
        ("optimise", "NodeMove"),
        ("recover", "BatchMove"),
        ("follow", "FreeMove"),
        ("bandit", "ConsensusBandit"),
        ("superarm", "HiddenPairs"),
    ],
)
def test_gym_takes_a_training_distribution_by_name(name, env_id):
    env = gym.make(f"commgym/{env_id}-v0", graph=f"{name}-train", **read_track(name).settings).unwrapped
    drawn = []
    for seed in range(2):
        env.reset(seed=seed)
        drawn.append(env.network.parameters)
    assert drawn[0] != drawn[1]


def test_the_best_known_values_are_those_of_the_stored_partitions(networkx_modularity):
    track = read_track("optimise")
    with np.load(track.folder / "best.npz") as best:
        for split in SPLITS:
            ones = {
                task.graph: one
                for task, (_, one) in zip(track.parts[split], track.frozen["ends"][split], strict=True)
            }
            for graph, one in ones.items():
                assert networkx_modularity(draw(graph), best[graph]) == pytest.approx(one, abs=1e-6)


def test_the_search_reached_the_proven_optimum_of_dolphins():
    track = read_track("optimise")
    assert (track.parts[REAL][0].graph, track.frozen["ends"][REAL][0][1]) == ("dolphins", 0.528519)


def test_real_graphs_have_their_checksums(data):
    for track in map(read_track, TRACKS):
        for graph in {task.graph for task in track.parts.get(REAL, ())}:
            assert checksum(draw(graph)) == track.frozen["checksums"][graph]


def test_the_order_of_a_real_graphs_nodes_does_not_betray_its_groups(data):
    listed, shuffled = commgym.load("polblogs"), draw("polblogs")
    halves = np.arange(len(listed.nodes)) * 2 // len(listed.nodes)
    assert ami(halves, listed.truth[0]) > 0.5
    assert ami(halves, shuffled.truth[0]) < 0.01
    pairs = [
        sorted(zip(each.truth[0], each.snapshots[0].strength, strict=True)) for each in (listed, shuffled)
    ]
    assert pairs[0] == pairs[1]
