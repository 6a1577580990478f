"""Objectives and constraints, against igraph, direct formulas and brute force."""

import math
import subprocess
import sys
from collections import Counter

import cloudpickle
import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.envs import FEATURES
from commgym.partitions.blocks import aggregate
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.objectives.registry import find_formula
from commgym.partitions.state import objective_value


def own(inner, volume, size, total):
    return inner - 0.05 * size * (size - 1) / 2 - 0.001 * volume * volume / total


OPTIONS = {
    "modularity": {"max_size": 6, "fixed": {0: "a", 5: "a", 20: "b"}, "resolution": 1.3},
    "cpm": {"objective": "cpm", "resolution": 0.2},
    "map-equation": {"objective": "map-equation"},
    "block-model": {"objective": "block-model"},
    "own": {"objective": own},
}
each_objective = pytest.mark.parametrize("name", OPTIONS)


def entropy_cost(rates):
    """The bits spent on a codebook whose words are used at these rates."""
    return -sum(rate * math.log2(rate / sum(rates)) for rate in rates if rate > 1e-15)


def log_joint(graph, groups):
    """Zhang and Peixoto's P(A, b), factor by factor: the graph, its degrees, edge counts and partition."""

    def log_factorial(value):
        return math.lgamma(value + 1)

    def log_choose(total, taken):
        return log_factorial(total) - log_factorial(taken) - log_factorial(total - taken)

    degree, count, nodes, edges = graph.degree(weight="weight"), len(groups), len(graph), graph.size("weight")
    inside = sum(graph.subgraph(group).size("weight") for group in groups)
    total = sum(log_factorial(k) for _, k in degree)
    total -= sum(log_factorial(w) + (a == b) * w * math.log(2) for a, b, w in graph.edges(data="weight"))
    total += log_factorial(inside) + inside * math.log(2 / count)
    if count > 1:
        total += log_factorial(edges - inside) - (edges - inside) * log_choose(count, 2) - math.log(edges + 1)
    for group in groups:
        volume = sum(degree[node] for node in group)
        total += (
            log_factorial(len(group)) - log_factorial(volume) - log_choose(volume + len(group) - 1, volume)
        )
    return total - log_factorial(nodes) - log_choose(nodes - 1, count - 1) - math.log(nodes)


def direct_value(name, network, labels, snapshot=0):
    graph = network.to_networkx(snapshot)
    members = {}
    for node, label in zip(network.nodes, labels, strict=True):
        if node in graph:
            members.setdefault(label, []).append(node)
    groups, total = list(members.values()), graph.size("weight")
    degree = graph.degree(weight="weight")
    inner = [graph.subgraph(group).size("weight") for group in groups]
    if not total:
        return 0.0
    if name == "modularity":
        return nx.community.modularity(graph, groups, resolution=1.3)
    if name == "cpm":
        return (
            sum(2 * within - 0.2 * len(group) ** 2 for within, group in zip(inner, groups, strict=True))
            / 2
            / total
        )
    if name == "own":
        volumes = [sum(degree[node] for node in group) for group in groups]
        return sum(own(*parts, total) for parts in zip(inner, volumes, map(len, groups), strict=True))
    if name == "block-model":
        return log_joint(graph, groups)
    exits = [nx.cut_size(graph, group, weight="weight") / 2 / total for group in groups]
    visits = [[degree[node] / 2 / total for node in group] for group in groups]
    return -entropy_cost(exits) - sum(
        entropy_cost([out, *rates]) for out, rates in zip(exits, visits, strict=True)
    )


def keeps_constraints(labels, nodes, max_size=math.inf, fixed=(), **_):
    label_of = {node: label for node, label in zip(nodes, labels, strict=True) if label >= 0}
    pairs = {(fixed[node], label_of[node]) for node in fixed if node in label_of}
    one_to_one = len(pairs) == len(dict(pairs)) == len({label for _, label in pairs})
    return one_to_one and max(Counter(label_of.values()).values(), default=0) <= max_size


@each_objective
@pytest.mark.parametrize("env_id", ["NodeMove", "MultilevelMove"])
def test_each_offered_gain_is_the_real_change(name, env_id, churning, networkx_modularity):
    env = gym.make(f"commgym/{env_id}-v0", graph=churning, sweeps=1, **OPTIONS[name]).unwrapped
    observation, info = env.reset(seed=1)
    env.action_space.seed(1)
    value = direct_value(name, churning, env.labels)
    while env.running:
        action, round_ = env.action_space.sample(mask=info["action_mask"]), env.traversal.round
        predicted = round_.rows["gain"][action]
        assert np.sign(observation[action, FEATURES.index("gain")]) in (np.sign(predicted), 0)
        observation, reward, _, _, info = env.step(action)
        before, value = value, direct_value(name, churning, env.labels, env.snapshot)
        assert env.value == pytest.approx(value, abs=1e-8)
        assert observation in env.observation_space
        assert keeps_constraints(env.labels, churning.nodes, **OPTIONS[name])
        if env.traversal.round is round_ and env.running:
            assert predicted == pytest.approx(value - before, abs=1e-8) == reward
    resolution = 1.3 if name == "modularity" else 1
    assert env.modularity == pytest.approx(networkx_modularity(churning, env.labels, -1, resolution))


@each_objective
def test_remembered_gains_follow_the_objective(name):
    """On a stream that never changes, every decayed sum is the snapshot again."""
    env = gym.make(
        "commgym/MultilevelMove-v0", graph=commgym.load([commgym.load("karate")] * 2), **OPTIONS[name]
    )
    env.reset(seed=0)
    env.unwrapped.end_snapshot()
    env.action_space.seed(0)
    for _ in range(150):
        rows = dict(zip(FEATURES, env.step(env.action_space.sample())[0].T, strict=True))
        assert rows["slow_gain"] == pytest.approx(rows["gain"], abs=1e-4)


@each_objective
def test_aggregation_keeps_the_value(name, churning):
    objective = Objective(find_formula(OPTIONS[name].get("objective", "modularity")), 0.2)
    rng = np.random.default_rng(0)
    for graph in (churning.snapshots[0], churning.snapshots[1]) * 5:
        blocks = np.full(len(graph.present), -1, np.int32)
        blocks[graph.present] = rng.permutation(graph.present.sum()) % 7
        labels = rng.integers(3, size=7).astype(np.int32)
        coarse = objective_value(aggregate(graph, blocks, 7), labels, objective.on_blocks(graph, blocks, 7))
        assert coarse == pytest.approx(objective_value(graph, labels[blocks], objective))


def test_values_agree_with_igraph():
    igraph = pytest.importorskip("igraph")
    graph, karate = (
        igraph.Graph.Famous("Zachary"),
        commgym.load(nx.karate_club_graph(), weight=None).snapshots[0],
    )
    leiden, infomap = graph.community_leiden("CPM", resolution=0.1), graph.community_infomap()
    cpm = objective_value(karate, np.array(leiden.membership), Objective(find_formula("cpm"), 0.1))
    bits = objective_value(karate, np.array(infomap.membership), Objective(find_formula("map-equation")))
    assert (cpm, -bits) == pytest.approx((leiden.quality, infomap.codelength))


@pytest.mark.parametrize("seed", range(3))
def test_the_block_model_finds_no_groups_in_noise_and_all_clear_ones(seed):
    for edges in 400, 1500:  # the first has isolated nodes and many components
        noise = nx.gnm_random_graph(300, edges, seed=seed)
        assert len(commgym.detect(noise, objective="block-model").communities) == 1
    clear = commgym.detect(
        f"planted(nodes=300, groups=5, degree=14, mixing=0.1, seed={seed})", objective="block-model"
    )
    assert clear.ami == pytest.approx(1)


@pytest.mark.parametrize("env_id", ["FreeMove", "BatchMove"])
def test_constraints_hold_after_any_actions(env_id, churning):
    env = gym.make(f"commgym/{env_id}-v0", graph=churning, **OPTIONS["modularity"]).unwrapped
    env.reset(seed=0, options={"labels": np.zeros(len(churning.nodes), int)})
    rng = np.random.default_rng(0)
    while env.running:
        assert keeps_constraints(env.labels, churning.nodes, **OPTIONS["modularity"])
        env.step(rng.integers(24 if env_id == "FreeMove" else 3, size=env.action_space.shape))


def test_a_pickled_environment_plays_on_in_another_process():
    env = gym.make(
        "commgym/NodeMove-v0",
        graph="karate",
        objective=lambda inner, volume, size, total: inner - size**2 / 9,
    )
    env.reset(seed=0)
    script = (
        "import pickle, sys; env = pickle.load(sys.stdin.buffer); print([env.step(1)[1] for _ in range(9)])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], input=cloudpickle.dumps(env.unwrapped))
    assert printed.decode().strip() == str([env.step(1)[1] for _ in range(9)])


def test_a_function_is_compiled_again_when_what_it_reads_changes():
    def pairs(inner, volume, size, total):
        return inner - density * size * size

    counts = []
    for density in 0, 10:  # noqa: B007
        counts.append(len(commgym.detect("karate", objective=pairs).communities))
    assert counts == [1, 34]


def test_minus_infinity_bars_a_community():
    def small(inner, volume, size, total):
        return inner if size <= 4 else -math.inf

    assert max(map(len, commgym.detect("karate", objective=small).communities)) == 4


def raises_when_large(inner, volume, size, total):
    if size > 3:
        raise KeyError("too large")
    return inner


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "cmp"}, "did you mean 'cpm'"),
        ({"objective": lambda inner, size: 0}, "must take inner, volume, size and total"),
        ({"objective": lambda *parts: Counter(parts)[0]}, "cannot be compiled: it uses Counter"),
        ({"objective": lambda inner, volume, size, total: (inner, size)}, "must return one number"),
        ({"objective": lambda inner, volume, size, total: inner / (size - 1)}, "returned nan .*size=1"),
        ({"objective": raises_when_large}, "KeyError.*size=4"),
        ({"objective": "map-equation", "resolution": 2}, "has no resolution"),
        ({"max_size": 0}, "max_size"),
        ({"fixed": [0, 1]}, "must map nodes to groups"),
        ({"fixed": {99: 0}}, "99, which is not a node"),
        ({"fixed": {0: "a", 1: "a"}, "max_size": 1}, "2 nodes are fixed to the group 'a'"),
    ],
)
def test_a_bad_objective_gets_one_line(options, message):
    with pytest.raises(ValueError, match=message) as caught:
        commgym.detect("karate", **options)
    assert "\n" not in str(caught.value)


def test_a_fault_ends_stepping_too():
    env = gym.make("commgym/NodeMove-v0", graph="karate", objective=raises_when_large)
    env.reset(seed=0)
    with pytest.raises(ValueError, match="too large"):
        for _ in range(100):
            env.step(1)
