"""`cmab` with arms of the user's own, and as printed."""

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.agents import replay
from commgym.agents.strategies import plot_regret
from commgym.envs.consensus.stand_in import whole_matrix_graph
from commgym.partitions import nmi

STREAM = "stream(nodes=60, snapshots=8, mixing=0.35, churn=0.1, drift=0.1, seed=0)"
ARMS = ["memory(rate=0, sweeps=1)", "memory(rate=0.9, sweeps=1)"]


def halves(graph):
    return {node: node % 2 for node in graph}


@pytest.mark.parametrize("arm", [0, 1])
def test_a_fixed_arm_is_that_agent_untouched_by_relocation(arm):
    result = commgym.detect(STREAM, "cmab", arms=ARMS, strategy=f"fixed(arm={arm})", seed=5)
    alone = commgym.detect(STREAM, "memory", rate=0.9 * arm, sweeps=1)
    assert np.array_equal(result.labels, alone.labels)
    assert result.evaluations == pytest.approx(alone.evaluations, abs=8) and result.marks == ()


@pytest.mark.parametrize("reward", ["modularity", "best", "forecast", "ami"])
def test_each_arms_reward_is_what_playing_it_pays(reward):
    arms = [*ARMS, "exploit", halves, "explore", "multilevel(resolution=3)"]
    env = gym.make(
        "commgym/ConsensusBandit-v0", graph=STREAM, arms=arms, reward=reward, regret=True, switch_cost=0.01
    )
    paid = []
    for last in range(len(arms)):
        env.reset(seed=0)
        env.step(4)
        _, earned, _, _, info = env.step(last)
        paid.append(earned)
    assert info["arm_rewards"] == pytest.approx(paid)


@pytest.mark.parametrize("churn", [0, 0.2])
def test_shared_scores_are_those_of_the_labels(churn, networkx_modularity):
    network = commgym.load(STREAM.replace("churn=0.1", f"churn={churn}"))
    arms = [*ARMS, "multilevel(resolution=3)", "explore"]
    env = gym.make("commgym/ConsensusBandit-v0", graph=network, arms=arms, reward="forecast").unwrapped
    for seed in range(6):
        env.reset(seed=seed)
        for time, arm in enumerate(np.random.default_rng(seed).integers(4, size=7)):
            observation, reward, _, _, info = env.step(arm)
            assert reward == pytest.approx(networkx_modularity(network, env.labels, time + 1))
            assert info["round_modularity"] == pytest.approx(
                networkx_modularity(network, env.history[-1], time)
            )
            assert observation[4] == pytest.approx(nmi(*env.matrix.partitions[:2]) if time else 0)


def test_an_arm_is_computed_once_for_all_seeds_and_strategies():
    calls = []

    def counted(graph):
        calls.append(len(graph))
        return halves(graph)

    network = commgym.load(STREAM)
    for seed, strategy in enumerate(["random", "ucb1", "linucb"]):
        result = commgym.detect(network, "cmab", arms=[counted, *ARMS], strategy=strategy, seed=seed)
        assert len(calls) == 8 and result.details["arm_names"] == ["counted", *ARMS]
    assert "uncounted" in result.marks
    commgym.detect(STREAM, "cmab", arms=[counted])  # it may have changed since the stream was last loaded
    assert len(calls) == 16


def test_another_stream_resolution_or_file_is_never_answered_from_the_shared_ones(tmp_path):
    def labels(graph=STREAM, arm=ARMS[0], **settings):
        return commgym.detect(graph, "cmab", arms=[arm], **settings).labels.tolist()

    assert labels(STREAM.replace("seed=0", "seed=1")) != labels() != labels(resolution=3)
    network, path = commgym.load(STREAM), tmp_path / "mine.py"
    for count in 2, 3:
        path.write_text(f"def cut(graph): return {{node: node % {count} for node in graph}}")
        assert np.max(labels(network, f"{path}:cut")) == count - 1


def test_the_papers_arms_may_be_named_in_any_order_and_as_text():
    paper = commgym.detect(STREAM, "cmab", strategy="exploit")
    turned = commgym.detect(STREAM, "cmab", strategy="exploit", arms="[exploit, explore]")
    assert np.array_equal(paper.labels, turned.labels)
    assert turned.details["arms"].tolist() == [1] + [0] * 7
    assert np.array_equal(commgym.detect(STREAM, "cmab", arms=["exploit"]).labels, paper.labels)


def test_a_strategy_beats_chance_and_every_fixed_arm_as_regimes_change():
    network = commgym.load("regime-stream(nodes=90, groups=3, snapshots=300, every=100, seed=7)")
    settings = {"arms": [f"memory(rate={rate}, sweeps=1)" for rate in (0, 0.6, 0.93)], "reward": "forecast"}
    records = replay(network, "sliding-ucb", seeds=10, **settings)
    table, ours = records[0]["arm_rewards"], np.mean([record["rewards"] for record in records])
    assert ours > table.mean(axis=0).max() and ours > table.mean() + 0.02


@pytest.mark.parametrize("strategy", ["thompson", "discounted-ucb", "random"])
def test_replay_gives_what_detect_gives(strategy, tmp_path):
    settings = {"arms": [*ARMS, halves], "reward": "forecast"}
    records = replay(STREAM, strategy, seeds=[3, 4], **settings)
    details = commgym.detect(STREAM, "cmab", strategy=strategy, seed=4, regret=True, **settings).details
    assert all(np.array_equal(value, details[name]) for name, value in records[1].items())
    line = plot_regret({strategy: records}).axes[1].lines[0]
    assert line.get_ydata() == pytest.approx((records[0]["regret"] + records[1]["regret"]) / 2)


@pytest.mark.parametrize(
    ("strategy", "settings", "message"),
    [
        ("linucb", {"arms": ARMS}, "reads the context"),
        ("ucb1", {}, "depend on the past"),
        ("ucb1", {"arms": ARMS, "switch_cost": 0.1}, "depend on the past"),
    ],
)
def test_replay_refuses_what_it_cannot_repeat(strategy, settings, message):
    with pytest.raises(ValueError, match=message):
        replay(STREAM, strategy, **settings)


def test_rewards_fill_the_range_with_arms_of_ones_own():
    heard = []

    class Listener:
        def __init__(self, arms, rng): ...

        def select(self, available, context):
            return len(heard) % 2

        def update(self, arm, reward):
            heard.append(reward)

    rewards = commgym.detect(STREAM, "cmab", arms=ARMS, strategy=Listener).details["rewards"]
    low, high = np.minimum.accumulate(rewards)[1:], np.maximum.accumulate(rewards)[1:]
    assert heard == pytest.approx([0.5, *(rewards[1:] - low) / (high - low)])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"arms": []}, "arms must be a list"),
        ({"arms": ["memroy"]}, "arms: unknown agent 'memroy'; did you mean 'memory'"),
        ({"arms": ["memory(rate=2)"]}, "arms: rate must be"),
        ({"arms": ["strw"]}, "strw reads later snapshots"),
        ({"arms": ARMS, "strategy": "exploit"}, "not among the arms"),
        ({"arms": ARMS, "strategy": "fixed(arm=2)"}, "fixed arm must be .* 0 to 1"),
        ({"arms": ARMS, "as_printed": True}, "arms.*not in the paper"),
        ({"threshold": 0.3, "as_printed": True}, "threshold.*not in the paper"),
        ({"reward_range": "auto", "as_printed": True}, "reward_range.*not in the paper"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        commgym.detect(STREAM, "cmab", **settings)


def test_as_printed_exploit_gets_the_whole_matrix():
    graphs = []

    def method(graph):
        graphs.append(graph)
        return nx.community.louvain_communities(graph, seed=0)

    env = gym.make("commgym/ConsensusBandit-v0", as_printed=True, method=method).unwrapped
    env.reset(seed=0)
    for _ in range(3):
        env.step(0)
    matrix = env.matrix
    env.step(1)
    given = nx.to_numpy_array(graphs[-1])
    assert given + np.diag(np.diag(given)) == pytest.approx(matrix.dense())
    assert whole_matrix_graph(matrix, np.ones(64, bool)).strength == pytest.approx(1)


@pytest.mark.parametrize("agent", ["cucb", "cts"])
def test_as_printed_a_superarm_agent_plays_once_a_snapshot_and_learns_from_relocation_alone(agent):
    network = commgym.load("stream(nodes=40, snapshots=30, degree=8, mixing=0.1, drift=0, seed=0)")
    result = commgym.detect(network, agent, as_printed=True)
    assert len(result.details["rewards"]) == 30 and nmi(result.labels[-1], network.truth[-1]) > 0.8
    assert commgym.detect(network, agent, as_printed=True, passes=0).ami < 0.2
