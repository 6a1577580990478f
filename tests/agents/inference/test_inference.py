import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import commgym
from commgym.graphs.generators import planted
from commgym.graphs.network import changed

AGENTS = ["bethe-hessian", "belief", "smoothing"]


def test_faint_groups_are_counted_and_found_where_modularity_fails():
    network = planted(nodes=2000, groups=4, degree=8, mixing=0.37, seed=1)
    plain, spectral, belief = (commgym.detect(network, name) for name in ("multilevel", *AGENTS[:2]))
    assert plain.ami + 0.2 < spectral.ami < belief.ami - 0.03
    assert [sum(len(group) > 2 for group in found.communities) for found in (spectral, belief)] == [4, 4]


@pytest.mark.parametrize("agent", AGENTS[:2])
def test_a_random_graph_has_one_group(agent):
    assert len(commgym.detect(nx.gnm_random_graph(600, 3600, seed=1), agent).communities) == 1


@pytest.mark.parametrize("agent", AGENTS)
@pytest.mark.parametrize("count", [1, 2, 7, 34])
def test_the_number_of_communities_can_be_given(agent, count):
    assert len(commgym.detect("karate", agent, communities=count).communities) == count


@pytest.mark.parametrize("agent", AGENTS)
@pytest.mark.parametrize("count", [0, 2.5, 35])
def test_an_impossible_number_is_refused(agent, count):
    with pytest.raises(ValueError, match="communities"):
        commgym.detect("karate", agent, communities=count)


@pytest.mark.parametrize("agent", AGENTS)
def test_groups_that_only_the_weights_show_are_found(agent):
    graph = nx.gnm_random_graph(240, 3600, seed=0)
    for first, second, edge in graph.edges(data=True):
        edge["weight"] = 5.0 if first % 3 == second % 3 else 1.0
    assert commgym.detect(graph, agent, truth={node: node % 3 for node in graph}).ami > 0.95


@pytest.mark.parametrize("agent", AGENTS)
def test_components_of_any_size_are_kept_apart(agent):
    parts = [nx.complete_graph(6)] * 40 + [nx.path_graph(2)] * 3 + [nx.empty_graph(2)]
    graph = nx.disjoint_union_all(parts)
    found = commgym.detect(graph, agent).communities
    assert set(map(frozenset, found)) == set(map(frozenset, nx.connected_components(graph)))


@pytest.mark.parametrize("agent", AGENTS)
def test_another_objective_is_refused(agent):
    with pytest.raises(ValueError, match="objective"):
        commgym.detect("karate", agent, objective="cpm")


def test_smoothing_gains_from_features_and_places_nodes_without_edges():
    network = planted(nodes=600, groups=3, degree=3, mixing=0.2, features=16, signal=4, seed=0)
    found, bare = (commgym.detect(network, "smoothing", features=given) for given in (None, False))
    assert found.ami > bare.ami + 0.3
    assert min(map(len, bare.communities)) == 1 < min(map(len, found.communities))


@pytest.mark.parametrize("filled", [0.1, 1.0])
def test_sparse_and_dense_features_give_one_result(filled):
    rng = np.random.default_rng(0)
    table, network = rng.random((100, 12)) * (rng.random((100, 12)) < filled), planted()
    dense, thin = (changed(network, features=each) for each in (table, sparse.csr_array(table)))
    assert np.array_equal(commgym.detect(dense, "smoothing").labels, commgym.detect(thin, "smoothing").labels)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0.0, 1.0])
def test_features_that_say_nothing_do_no_harm(value):
    network = changed(planted(mixing=0.05), features=np.full((100, 3), value))
    assert commgym.detect(network, "smoothing").ami > 0.9
