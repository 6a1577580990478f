"""The tree beyond the released one: kinds of simulation, K-means, the paper as printed, and objectives."""

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.agents import Agent
from commgym.envs.tree.kinds import KINDS, simulate_kind
from commgym.envs.tree.kmeans import kmeans, neighbourhoods
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.playing import UNLIMITED
from commgym.partitions.random import random_state

CLIQUES = commgym.load(nx.ring_of_cliques(4, 8))
GROUPS = np.arange(32, dtype=np.int32) // 8


def make(graph="karate", **options):
    env = gym.make("commgym/PartitionTree-v0", graph=graph, **options).unwrapped
    env.reset(seed=0)
    return env


def wander(env):
    rng = np.random.default_rng(0)
    while env.running:
        yield env.step(rng.choice(np.flatnonzero(env.action_masks())))


def repeat(kind, labels, times):
    random = random_state(np.random.default_rng(0))
    for _ in range(times):
        settings = {"objective": Objective(), "levels": 1, "meter": UNLIMITED}
        labels = simulate_kind(kind, CLIQUES.snapshots[0], labels, random, **settings).labels
    return labels


@pytest.mark.parametrize("kind", [*KINDS, "all"])
def test_no_kind_loses_modularity_or_miscounts_it(kind, churning, networkx_modularity):
    env = make(churning, arms=kind, iterations=12, resolution=1.3)
    for observation, *_, info in wander(env):
        assert observation in env.observation_space
        assert info["modularity"] == pytest.approx(
            networkx_modularity(churning, env.labels, env.snapshot, 1.3)
        )
        assert all(node.gain > -1e-12 for node in env.tree.nodes.values())


def test_splits_undo_wrong_mergers_and_merges_wrong_splits():
    paired, halved = GROUPS // 2, np.arange(32, dtype=np.int32) // 4
    assert commgym.partitions.nmi(repeat("split", paired, 60), GROUPS) == 1
    assert commgym.partitions.nmi(repeat("greedy-nodes", paired, 60), paired) == 1
    assert commgym.partitions.nmi(repeat("merge", halved, 5), GROUPS) == 1
    assert commgym.partitions.nmi(repeat("split", GROUPS, 20), GROUPS) == 1


def test_a_kind_is_paid_its_gain_for_each_evaluation():
    env = make(arms=["split", "greedy-nodes"])
    before = env.modularity
    info = env.step(1)[-1]
    assert info["gain_rate"] == pytest.approx((env.modularity - before) / env.evaluations) != 0
    assert env.action_masks().tolist() == [True, True, True, False]


def test_a_strategy_beats_chance_and_every_fixed_kind():
    networks = [commgym.load(f"{family}(nodes=500, seed=7)") for family in ("lfr", "sparse", "clustered")]

    def score(strategy, seeds):
        settings = {"arms": "all", "strategy": strategy}
        return np.mean(
            [
                commgym.detect(
                    each, "mcts", seed=seed, max_evaluations=3 * len(each.snapshots[0].weights), **settings
                ).modularity
                for each in networks
                for seed in range(seeds)
            ]
        )

    ours = score("discounted-ucb", 6)
    assert ours > score("random", 6)
    assert all(ours > score(f"fixed(arm={arm})", 1) for arm in range(len(KINDS)))


@pytest.mark.parametrize("settings", [{}, {"as_printed": True}, {"arms": ["greedy-nodes", "split", "walk"]}])
def test_a_small_budget_is_kept(settings):
    result = commgym.detect("lfr(nodes=300, seed=1)", "mcts", max_evaluations=1500, **settings)
    assert 1500 <= result.evaluations < 1650 and result.marks == ()


def test_a_program_written_for_the_release_tells_simulations_apart_and_is_charged_once():
    class Released(Agent):
        def environment(self, budgeted):
            return "commgym/PartitionTree-v0", {}

        def play(self, env, meter):
            for done in range(1, 9):
                spent, info = env.evaluations, {}
                while "outcome" not in info:
                    assert info.get("outcome") is None
                    info = env.step(np.flatnonzero(env.action_masks())[-1])[-1]
                    assert "outcome" in list(info)
                assert env.iteration == done
                meter.spend(env.evaluations - spent, env.modularity)
            self.counted = env.evaluations

        def details(self):
            return {"counted": self.counted}

    result = commgym.detect("karate", Released)
    assert result.evaluations == result.details["counted"]


def test_as_printed_the_root_stays_and_modularity_is_backed_up():
    env = make(as_printed=True, iterations=60)
    outcomes = [info["outcome"] for *_, info in wander(env) if info["simulated"]]
    assert env.tree.root == 0
    assert outcomes == [max(env.tree.nodes[number].value, 0) for number in range(1, 61)]


def test_as_printed_a_random_move_ignores_the_weights():
    star = nx.Graph([(0, 1, {"weight": 9}), (0, 2, {"weight": 1})])
    env = make(star, as_printed=True, moves=1, greed=0, reassign=0)
    joined = []
    for seed in range(500):
        env.reset(seed=seed)
        env.step(0)
        joined += [env.labels[0]] if env.labels[0] else []
    assert np.mean(np.equal(joined, 1)) == pytest.approx(0.5, abs=0.12)


@pytest.mark.parametrize("addition", [{"blocks": 0.3}, {"capacity": 8}, {"arms": "all"}])
def test_as_printed_refuses_our_additions(addition):
    with pytest.raises(ValueError, match=f"{next(iter(addition))}.*not in the paper"):
        commgym.detect("karate", "mcts", as_printed=True, **addition)


def test_kmeans_ends_with_each_node_nearest_to_its_own_centre():
    graph = commgym.load("planted(nodes=120, seed=0)").snapshots[0]
    labels, points = kmeans(graph, 7, np.random.default_rng(0)), neighbourhoods(graph).toarray()
    centres = np.array([points[labels == label].mean(axis=0) for label in range(labels.max() + 1)])
    distances = np.linalg.norm(points[:, None] - centres, axis=2)
    assert 1 < len(centres) <= 7
    assert distances[range(120), labels] == pytest.approx(distances.min(axis=1))
    assert np.linalg.norm(points, axis=1) == pytest.approx(1)


def test_the_search_merges_the_clusters_of_kmeans():
    result = commgym.detect(CLIQUES, "mcts", start="kmeans", clusters=20, iterations=20)
    assert commgym.partitions.nmi(result.labels[0], GROUPS) == 1
    assert len(commgym.detect(nx.empty_graph(3), "mcts", start="kmeans").communities) == 3


@pytest.mark.parametrize("arms", [[], ["merge", "splat"], 3])
def test_bad_arms_are_named(arms):
    with pytest.raises(ValueError, match=r"arms must be|did you mean 'split'"):
        make(arms=arms)


@pytest.mark.filterwarnings("ignore")
def test_minari_stores_the_info(tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(gym.make("commgym/PartitionTree-v0", iterations=2), record_infos=True)
    env.reset(seed=0)
    outcomes = [env.step(action)[-1]["outcome"] for action in (0, 1, 0)]
    infos = env.create_dataset("tree/test-v0")[0].infos
    assert infos["outcome"].tolist() == [0, *outcomes]
    assert infos["simulated"].tolist() == [False, True, False, True]
