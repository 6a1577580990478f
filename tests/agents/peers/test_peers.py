import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.agents.peers.igraph import to_igraph
from commgym.agents.peers.networkit import to_networkit
from commgym.agents.peers.networkx import bounded_louvain
from commgym.agents.registry import find_agent
from commgym.graphs.generators import planted, stream
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot, edge_list

LIBRARIES = {
    "networkx-louvain": "networkx",
    "igraph-louvain": "igraph",
    "igraph-leiden": "igraph",
    "igraph-infomap": "igraph",
    "igraph-walktrap": "igraph",
    "networkit-plm": "networkit",
    "leidenalg-multislice": "leidenalg",
}
FAINT = planted(nodes=120, groups=6, degree=6, mixing=0.6, seed=0)


@pytest.fixture(params=LIBRARIES)
def peer(request):
    pytest.importorskip(LIBRARIES[request.param])
    return request.param


@pytest.fixture
def modularity_peer(peer):
    if peer == "igraph-infomap":
        pytest.skip("it optimises the map equation")
    return peer


def groups(graph, peer, **settings):
    return sorted(map(sorted, commgym.detect(graph, peer, **settings).communities))


def test_planted_groups_are_found_with_nodes_coming_and_going(peer):
    network = stream(nodes=80, snapshots=3, degree=12, mixing=0.1, drift=0, churn=0.1)
    result = commgym.detect(network, peer)
    assert result.nmi > 0.95
    assert ((result.labels >= 0) == [graph.present for graph in network.snapshots]).all()
    assert result.evaluations == 0


def test_a_seed_gives_one_result_even_from_threads(peer):
    def run(seed):
        return commgym.detect(FAINT, peer, seed=seed).labels.tobytes()

    alone = [run(seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(4))) == alone
    assert (len(set(alone)) == 1) == (peer == "igraph-walktrap")


def test_global_random_state_is_left_alone(peer):
    igraph = pytest.importorskip("igraph")
    commgym.detect(FAINT, peer)  # importing a library may draw

    def draws(between):
        random.seed(1)
        between()
        return igraph.Graph.Erdos_Renyi(20, m=20).get_edgelist(), random.random()

    assert draws(lambda: commgym.detect(FAINT, peer)) == draws(lambda: None)


def test_networkits_thread_count_is_put_back():
    networkit = pytest.importorskip("networkit")
    before = networkit.getMaxNumberOfThreads()
    assert commgym.detect("karate", "networkit-plm", threads=before + 1, refine=True).modularity > 0.35
    assert networkit.getMaxNumberOfThreads() == before


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_weights_count_in_any_unit(peer, unit):
    edges = [(u, v, unit * (20 if u % 2 == v % 2 else 1)) for u, v in nx.complete_graph(8).edges]
    assert groups(edges, peer) == [[0, 2, 4, 6], [1, 3, 5, 7]]


@pytest.mark.parametrize(("loop", "expected"), [(0.45, [[0, 1]]), (0.55, [[0], [1]])])
def test_self_loops_weigh_as_in_networkx(modularity_peer, loop, expected):
    # Apart, the two nodes have modularity 2 loop / (2 loop + 1) - 1/2, and together 0.
    assert groups([(0, 1, 1), (0, 0, loop), (1, 1, loop)], modularity_peer) == expected


def test_resolution_counts(modularity_peer):
    ring = nx.ring_of_cliques(6, 5)
    assert [len(groups(ring, modularity_peer, resolution=value)) for value in (0, 1, 100)] == [1, 6, 30]


def test_degenerate_snapshots_give_partitions(peer):
    rng = np.random.default_rng(0)
    for weights in [0, 1e-12, 1, 1e12], [1e-300, 1e300], [0.1]:
        snapshots = [
            build_snapshot(
                8, *rng.integers(0, 8, (2, edges)), rng.choice(weights, edges), rng.random(8) < share
            )
            for edges, share in [(0, 0), (0, 1), (1, 0), (5, 0.5), (0, 0), (20, 1)]
        ]
        result = commgym.detect(Network(snapshots), peer)
        assert ((result.labels >= 0) == [graph.present for graph in snapshots]).all()
        # Coupling may outweigh a light snapshot's own edges.
        assert result.modularities.min() > (-1 if peer == "leidenalg-multislice" else -1e-9)
    assert groups(nx.empty_graph(3), peer) == [[0], [1], [2]]
    assert groups([(7, 7)], peer) == [[7]]


@pytest.mark.parametrize("name", list(LIBRARIES)[1:])
def test_a_missing_library_says_how_to_install_it(name, monkeypatch):
    monkeypatch.setitem(sys.modules, LIBRARIES[name], None)
    assert find_agent(name).environment(False)[0] == "commgym/BatchMove-v0"
    with pytest.raises(ValueError, match=r"pip install.*\[peers\]"):
        commgym.detect("karate", name)


def test_infomap_keeps_small_cliques_apart_where_modularity_joins_them():
    pytest.importorskip("igraph")
    ring = nx.ring_of_cliques(30, 5)
    assert groups(ring, "igraph-infomap") == [list(range(first, first + 5)) for first in range(0, 150, 5)]
    assert len(groups(ring, "igraph-leiden")) < 25


def test_infomap_leaves_nodes_without_neighbours_out_of_a_single_module():
    pytest.importorskip("igraph")
    graph = nx.complete_graph(4)
    graph.add_nodes_from([4, 5])
    assert groups(graph, "igraph-infomap") == [[0, 1, 2, 3], [4], [5]]


@pytest.mark.parametrize("name", ["igraph-leiden", "leidenalg-multislice"])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_cpm_is_followed_with_its_density_in_the_unit_of_the_weights(name, unit):
    pytest.importorskip(LIBRARIES[name])
    ring = [(u, v, unit) for u, v in nx.ring_of_cliques(30, 5).edges]
    found = [groups(ring, name, objective="cpm", resolution=density * unit) for density in (0.9, 1.1)]
    assert list(map(len, found)) == [30, 150]


def test_a_peer_refuses_what_its_library_cannot_follow(peer):
    followed = {"igraph-leiden": "cpm", "leidenalg-multislice": "cpm", "igraph-infomap": "map-equation"}
    for objective in "cpm", "map-equation", "block-model":
        if followed.get(peer) == objective:
            settings = {"objective": objective, "resolution": 0.1 if objective == "cpm" else 1}
            ours, theirs = (commgym.detect("karate", name, **settings) for name in ("multilevel", peer))
            assert theirs.objective == pytest.approx(ours.objective, rel=0.03)
        else:
            with pytest.raises(ValueError, match=f"cannot follow the objective {objective}"):
                commgym.detect("karate", peer, objective=objective)
    with pytest.raises(ValueError, match="cannot keep max_size"):
        commgym.detect("karate", peer, max_size=5)


def test_louvain_ends_on_ties():
    # networkx 3.6 never returns from the first graph for about one seed in six, nor 3.7 from the second.
    script = """
import functools, commgym, networkx as nx
plain = [(0, 1), (0, 2), (0, 5), (0, 6), (1, 2), (1, 4), (2, 3), (2, 5), (2, 6), (3, 4)]
weighted = [(0, 1, 3), (0, 2, 3), (0, 5, 3), (1, 2, 2), (1, 4, 1), (2, 3, 3), (3, 4, 2), (5, 6, 2)]
louvain = nx.community.louvain_communities
for edges in plain, weighted:
    for agent in "networkx-louvain", louvain, functools.partial(louvain, threshold=1e-9):
        assert min(commgym.detect(edges, agent, seed=seed).modularity for seed in range(40)) > 0.1
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)


def endless_louvain(factor_of):
    """Stands for a version of networkx that always finds a gain, unless it is NaN."""

    def partitions(graph, resolution, seed):
        factor = factor_of(resolution)
        for _ in range(10**7):
            if not 2.0 * factor > 0:
                break
        yield [set(graph)]

    return partitions


def test_the_bound_holds_on_a_fraction_of_the_resolution(monkeypatch):
    factors = []
    monkeypatch.setattr(
        nx.community, "louvain_partitions", endless_louvain(lambda r: factors.append(r / 2) or factors[-1])
    )
    assert groups(nx.path_graph(3), "networkx-louvain") == [[0, 1, 2]]
    assert np.isnan(factors[0] * 1)


def test_a_networkx_that_escapes_the_bound_is_refused(monkeypatch):
    monkeypatch.setattr(nx.community, "louvain_partitions", endless_louvain(lambda r: 0.0))
    with pytest.raises(ValueError, match="cannot be kept from looping on ties"):
        commgym.detect("karate", "networkx-louvain")


@pytest.mark.parametrize("resolution", [0.5, 1.0])
def test_the_bound_changes_nothing_where_networkx_ends(resolution):
    graph = nx.les_miserables_graph()
    for seed in range(5):
        expected = nx.community.louvain_communities(graph, resolution=resolution, seed=seed)
        assert bounded_louvain(graph, resolution, seed) == expected
        options = {"resolution": resolution, "seed": seed, "max_level": 1, "weight": None}
        assert bounded_louvain(graph, **options) == nx.community.louvain_communities(graph, **options)


def test_multislice_borrows_from_other_snapshots_and_is_marked_so():
    pytest.importorskip("leidenalg")
    network = stream(nodes=100, snapshots=5, degree=5, mixing=0.4, drift=0)
    coupled, apart = (commgym.detect(network, "leidenalg-multislice", coupling=c).nmi for c in (1, 0))
    assert coupled > apart + 0.2
    with pytest.raises(ValueError, match="reads later snapshots"):
        commgym.detect(network, "leidenalg-multislice", reward="forecast")


def test_conversions_keep_nodes_edges_and_weights():
    pytest.importorskip("igraph")
    pytest.importorskip("networkit")
    snapshot = build_snapshot(5, [0, 1, 2], [1, 3, 2], [0.5, 2, 3])
    expected = sorted(zip(*edge_list(snapshot), strict=True))
    first, second = to_igraph(snapshot), to_networkit(snapshot)
    assert sorted((*edge.tuple, edge["weight"]) for edge in first.es) == expected
    assert sorted((min(u, v), max(u, v), w) for u, v, w in second.iterEdgesWeights()) == expected
    assert first.vcount() == second.numberOfNodes() == 5


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("igraph-leiden", {"iterations": -1}),
        ("igraph-infomap", {"trials": 0}),
        ("igraph-walktrap", {"length": 0}),
        ("networkit-plm", {"threads": 0}),
        ("leidenalg-multislice", {"coupling": -1}),
    ],
)
def test_bad_settings_are_named(name, setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        commgym.detect("karate", name, **setting)
