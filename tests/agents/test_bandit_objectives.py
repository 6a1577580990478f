"""The tree and consensus agents follow `objective=` and the constraints, or refuse."""

import networkx as nx
import numpy as np
import pytest

import commgym

PLAYERS = [
    ("mcts", {"iterations": 40}),
    ("mcts", {"iterations": 150, "arms": "all"}),
    ("mcts", {"iterations": 40, "start": "dbscan", "blocks": 0.3}),
    ("cmab", {"strategy": "random", "regret": True}),
    ("cmab", {"strategy": "exploit", "method": "memory"}),
    ("cmab", {"strategy": "random", "arms": ["memory(sweeps=2)", "explore"], "reward": "forecast"}),
    ("cucb", {"rounds": 3}),
    ("cts", {"rounds": 3}),
]
RING = nx.ring_of_cliques(16, 4)  # modularity joins its cliques in pairs


@pytest.mark.parametrize(("agent", "settings"), PLAYERS)
def test_cpm_keeps_apart_the_cliques_that_modularity_joins(agent, settings):
    result = commgym.detect([RING] * 3, agent, objective="cpm", resolution=0.5, **settings)
    best = commgym.detect(RING, objective="cpm", resolution=0.5)
    assert len(result.communities) == 16 > len(commgym.detect(RING).communities)
    assert result.objectives[-1] == pytest.approx(best.objective)
    assert result.modularities[-1] == pytest.approx(nx.community.modularity(RING, result.communities))


@pytest.mark.parametrize(("agent", "settings"), [*PLAYERS, ("cts", {"as_printed": True})])
def test_constraints_hold_on_every_snapshot(agent, settings, churning):
    ids = churning.nodes
    fixed = {ids[0]: "a", ids[1]: "a", ids[2]: "b", ids[3]: "b"}
    result = commgym.detect(churning, agent, max_size=4, fixed=fixed, **settings)
    for labels in result.labels:
        assert np.bincount(labels[labels >= 0]).max(initial=0) <= 4
        for first, second in zip(*np.triu_indices(4, 1), strict=True):
            if min(labels[first], labels[second]) >= 0:
                assert (labels[first] == labels[second]) == (first // 2 == second // 2)
    assert result.modularity > 0


def test_rounds_are_paid_the_objective_and_the_strategy_can_tell_them_apart(churning):
    heard = []

    class Listener:
        def __init__(self, arms, rng): ...

        def select(self, available, context):
            return 0

        def update(self, arm, reward):
            heard.append(reward)

    result = commgym.detect(churning, "cmab", objective="map-equation", strategy=Listener)
    assert result.details["rewards"] == pytest.approx(result.objectives)
    assert result.objective < 0 and (min(heard), max(heard)) == (0, 1)


@pytest.mark.parametrize("setting", [{"objective": "cpm"}, {"max_size": 3}, {"reward": "best"}])
def test_hidden_pairs_refuses(setting):
    with pytest.raises(ValueError, match=f"HiddenPairs cannot follow {next(iter(setting))}="):
        commgym.detect("karate", "cts", env="HiddenPairs", **setting)
