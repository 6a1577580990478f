import json
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.agents.learned.choice_policy import SHIPPED
from commgym.graphs.datasets import DATASETS
from commgym.graphs.generators import planted, stream


@pytest.mark.parametrize(
    ("graph", "rival", "lead"),
    [
        ("planted(nodes=1500, groups=4, degree=8, mixing=0.38, seed=1)", "bethe-hessian", 0.03),
        ("planted(nodes=2000, groups=150, degree=8, mixing=0.3, seed=1)", "multilevel", 0.1),
        ("planted(nodes=500, groups=4, degree=5, mixing=0.45, features=16, signal=3, seed=1)", "belief", 0.3),
    ],
)
def test_it_beats_a_rival_without_being_told_the_kind_of_graph(graph, rival, lead):
    assert commgym.detect(graph, "learned-groups").ami > commgym.detect(graph, rival).ami + lead


@pytest.mark.parametrize(("degree", "drift", "wrong_rate"), [(3, 0.01, 0.0), (12, 0.4, 0.8)])
def test_it_remembers_as_much_as_the_stream_rewards(degree, drift, wrong_rate):
    network = stream(nodes=200, groups=4, snapshots=8, degree=degree, mixing=0.3, drift=drift, seed=1)
    result = commgym.detect(network, "learned-groups")
    assert result.ami > commgym.detect(network, "memory", rate=wrong_rate).ami + 0.2
    assert len(result.details["methods"]) == 8


def test_useless_features_are_ignored():
    network = planted(nodes=400, groups=4, degree=8, mixing=0.15, features=16, signal=0, seed=1)
    assert commgym.detect(network, "learned-groups").ami > 0.9


def test_separate_cliques_stay_apart():
    graph = nx.disjoint_union_all([nx.complete_graph(8)] * 25)
    assert sorted(map(len, commgym.detect(graph, "learned-groups").communities)) == [8] * 25


def test_the_shipped_file_is_small_and_names_only_training_graphs_that_allow_it():
    training = json.loads(SHIPPED.read_text())["training"]
    named = set(training["command"].split()) & DATASETS.keys()
    assert SHIPPED.stat().st_size < 10**6
    assert training["command"].startswith("commgym train choice")
    assert named
    assert not any("NC" in DATASETS[name].licence or name.startswith(("cora", "cite")) for name in named)


def test_it_plays_without_torch():
    script = (
        "import sys, commgym; commgym.detect('karate', 'learned-groups'); assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"output": [1.0]}, "do not fit"),
        ({"hidden": "none"}, "damaged"),
        ({"caution": None}, "caution"),
        ({"environment": "commgym/NodeMove-v0"}, "environment"),
        ({"version": 2}, "newer"),
    ],
)
def test_a_damaged_policy_is_refused(change, message, tmp_path):
    path = tmp_path / "policy.json"
    path.write_text(json.dumps(json.loads(SHIPPED.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        commgym.detect("karate", path)


def test_the_shipped_file_plays_by_its_path_too():
    by_name, by_path = (commgym.detect("karate", agent).labels for agent in ("learned-groups", SHIPPED))
    assert np.array_equal(by_name, by_path)
