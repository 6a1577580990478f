"""Each reward of the four move environments, against networkx and scikit-learn."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from sklearn.metrics import adjusted_mutual_info_score, normalized_mutual_info_score

import commgym
from commgym.partitions.matching import count_switches

pytestmark = pytest.mark.parametrize("name", ["NodeMove", "MultilevelMove", "FreeMove", "BatchMove"])


def run(name, network, **options):
    """The labels after the reset and after each step, the rewards, and each snapshot's final labels."""
    length = {"steps": 4} if name == "BatchMove" else {"sweeps": 2}
    env = gym.make(f"commgym/{name}-v0", graph=network, **length, **options).unwrapped
    env.reset(seed=5)
    env.action_space.seed(5)
    labels, rewards = [env.labels], []
    while env.running:
        rewards.append(env.step(env.action_space.sample())[1])
        labels.append(env.labels)
    return labels, np.array(rewards), env.history


def sklearn_nmi(labels, truth):
    known = truth >= 0
    return normalized_mutual_info_score(truth[known], labels[known]) if known.any() else 0.0


@pytest.mark.parametrize("reward", ["modularity", "best", "truth", "ami"])
def test_each_step_pays_the_change_in_its_score(name, reward, networkx_modularity):
    karate = commgym.load("karate")
    labels, rewards, _ = run(name, karate, reward=reward)
    if reward == "truth":
        scores = [sklearn_nmi(each, karate.truth[0]) for each in labels]
    elif reward == "ami":
        scores = [adjusted_mutual_info_score(karate.truth[0], each) for each in labels]
    else:
        scores = [networkx_modularity(karate, each) for each in labels]
    paid = np.maximum.accumulate(scores) if reward == "best" else scores
    assert rewards == pytest.approx(np.diff(paid), abs=1e-9)


def test_a_streams_return_adds_up_the_final_scores(name, churning, networkx_modularity):
    labels, rewards, finals = run(name, churning)
    total = sum(networkx_modularity(churning, final, snapshot) for snapshot, final in enumerate(finals))
    assert rewards.sum() == pytest.approx(total - networkx_modularity(churning, labels[0]), abs=1e-9)
    labels, rewards, finals = run(name, churning, reward="truth")
    total = sum(map(sklearn_nmi, finals, churning.truth))
    assert rewards.sum() == pytest.approx(total - sklearn_nmi(labels[0], churning.truth[0]), abs=1e-9)


def test_forecast_pays_on_arrival_only(name, churning, networkx_modularity):
    _, rewards, finals = run(name, churning, reward="forecast")
    due = [networkx_modularity(churning, final, snapshot + 1) for snapshot, final in enumerate(finals[:-1])]
    assert rewards[rewards != 0] == pytest.approx([value for value in due if value], abs=1e-9)


def test_forecast_warns_on_a_static_graph(name):
    with pytest.warns(UserWarning, match="no snapshot follows"):
        assert not run(name, "karate", reward="forecast")[1].any()


def test_switch_cost_counts_the_nodes_that_no_renaming_explains(name):
    triangles = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5), (2, 3)]
    stream = commgym.load([commgym.load(triangles)] * 3)
    _, rewards, finals = run(name, stream, switch_cost=0.5)
    fewest = [
        min((np.array(names)[before] != after).sum() for names in itertools.permutations(range(6)))
        for before, after in itertools.pairwise(finals)
    ]
    assert run(name, stream)[1].sum() - rewards.sum() == pytest.approx(0.5 * sum(fewest))


def test_a_function_is_told_each_gain_and_each_ending(name, churning):
    assert run(name, "karate", reward=lambda step: step.gain)[1] == pytest.approx(run(name, "karate")[1])
    assert run(name, churning, reward=lambda step: step.ends_snapshot)[1].sum() == len(churning)


def test_gains_and_arrivals_add_up_to_the_built_in_return(name, churning):
    own = run(name, churning, reward=lambda step: step.gain + step.arrival)[1]
    assert own.sum() == pytest.approx(run(name, churning)[1].sum())


def test_a_function_is_told_what_moved(name):
    steps = []
    labels, _, _ = run(name, "karate", reward=lambda step: steps.append(step) or 0.0)
    _env, _gain, _modularity, _ends_snapshot = steps[0]
    assert any(len(step.nodes) for step in steps) == (name != "BatchMove")
    for step, before, after in zip(steps, labels, labels[1:], strict=False):
        assert (before[step.nodes] == step.source).all()
        if name in ("NodeMove", "FreeMove"):
            assert step.nodes.tolist() == np.flatnonzero(before != after).tolist()
            assert step.node is None or after[step.node] == step.target


def test_under_best_switches_are_counted_on_the_best_labels(name, networkx_modularity):
    stream = commgym.load("stream(nodes=20, groups=2, degree=4, snapshots=4, seed=3)")
    seen = [[] for _ in stream.snapshots]

    def note(step):
        env = step.env
        seen[env.snapshot] = (seen[env.snapshot] or [(env.history or [np.arange(20)])[-1]]) + [env.labels]
        return 0.0

    run(name, stream, reward=note)
    best = [
        max(each, key=lambda labels: round(networkx_modularity(stream, labels, snapshot), 12))
        for snapshot, each in enumerate(seen)
    ]
    free, charged = (run(name, stream, reward="best", switch_cost=cost)[1].sum() for cost in (0, 1))
    assert free - charged == pytest.approx(sum(map(count_switches, best, best[1:])))


def test_a_function_that_returns_no_number_is_named(name):
    def forgetful(step):
        pass

    with pytest.raises(ValueError, match="forgetful returned None"):
        run(name, "karate", reward=forgetful)
