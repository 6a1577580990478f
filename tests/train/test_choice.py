import numpy as np
import pytest

import commgym
from commgym.graphs.generators import planted, stream
from commgym.graphs.snapshot import edge_list
from commgym.train import train
from commgym.train.choice import ChoiceLearner
from commgym.train.recipe import prepare_recipe
from commgym.train.subgraphs import draw_subgraph

GRAPHS = ["planted(nodes=90, groups=3, mixing=0.2)", "planted(nodes=120, groups=12, degree=7, mixing=0.15)"]
SMALL = {"steps": 12, "updates": 100, "networks": 1, "validation_episodes": 4}


def test_a_short_run_learns_to_choose_and_plays_by_its_folder(tmp_path):
    run = train("choice", out=tmp_path, graph=GRAPHS, validations=1, **SMALL)
    first, last = run.history
    assert last["validation/return"] > max(first["validation/return"], 0.9)
    assert last["training/reward"] <= last["training/hindsight"]
    assert commgym.detect(planted(nodes=200, groups=20, mixing=0.1), tmp_path).ami > 0.95


def test_a_restored_learner_ends_as_one_that_never_stopped():
    recipe = prepare_recipe("choice", "CandidateChoice", GRAPHS, None, 0, SMALL | {"steps": 4})
    whole, resumed, states = ChoiceLearner(recipe), ChoiceLearner(recipe), []
    whole.learn(lambda: states.append(whole.state()))
    resumed.restore(states[2])
    resumed.learn(lambda: None)
    assert np.array_equal(whole.agent().network.hidden, resumed.agent().network.hidden)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"env": "BatchMove"}, "CandidateChoice"), ({"reward": "modularity"}, "true groups")],
)
def test_what_it_cannot_learn_from_is_refused(settings, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        train("choice", out=tmp_path, graph=GRAPHS, **settings)


@pytest.mark.parametrize(
    "network", [planted(nodes=600, groups=6, mixing=0.1), stream(nodes=300, mixing=0.1, drift=0)]
)
def test_a_subgraph_keeps_each_nodes_group(network):
    for seed in range(8):
        part = draw_subgraph(network, 200, np.random.default_rng(seed))
        sources, targets, _ = edge_list(part.snapshots[-1])
        assert 30 <= len(part.nodes) <= 200
        assert len(set(part.truth[-1]) - {-1}) > 1
        assert np.mean(part.truth[-1, sources] == part.truth[-1, targets]) > 0.75
