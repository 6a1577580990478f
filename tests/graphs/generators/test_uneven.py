import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from commgym.graphs.generators import planted
from commgym.graphs.snapshot import edge_list


@pytest.mark.parametrize("inner", ["random", "subgroups", "ring"])
@pytest.mark.parametrize(("size_ratio", "degree_ratio"), [(8, 1), (1, 20), (5, 5)])
def test_degree_mixing_and_sizes_are_as_asked(inner, size_ratio, degree_ratio):
    network = planted(
        nodes=2000, groups=5, mixing=0.3, size_ratio=size_ratio, degree_ratio=degree_ratio, inner=inner
    )
    sources, targets, _ = edge_list(network.snapshots[0])
    truth = network.truth[0]
    assert len(sources) == pytest.approx(8000, rel=0.002)
    assert np.mean(truth[sources] != truth[targets]) == pytest.approx(0.3, abs=0.002)
    assert np.bincount(truth).max() / np.bincount(truth).min() == pytest.approx(size_ratio, rel=0.02)
    assert abs(np.corrcoef(truth, np.arange(2000))[0, 1]) < 0.1


def test_degrees_have_the_variance_of_their_power_law():
    degrees = np.diff(planted(nodes=20000, degree=10, degree_ratio=20).snapshots[0].offsets)
    mean, square = np.log(20) / (1 - 1 / 20), 20  # of a density that falls as the square from 1 to 20
    assert degrees.var() == pytest.approx(10 + 100 * (square / mean**2 - 1), rel=0.05)


def test_full_locality_gives_separate_subgroups_and_a_long_ring():
    shared = {"nodes": 400, "groups": 2, "degree": 10, "mixing": 0, "locality": 1}
    parts = nx.connected_components(planted(inner="subgroups", reach=25, **shared).to_networkx())
    assert [len(part) for part in parts] == [25] * 16
    rings = planted(inner="ring", reach=20, **shared).to_networkx()
    assert [len(part) for part in nx.connected_components(rings)] == [200, 200]
    assert 10 <= max(nx.single_source_shortest_path_length(rings, 0).values()) <= 14
    assert nx.transitivity(rings) > 0.3


@pytest.mark.parametrize("signal", [0, 1, 4])
def test_features_have_their_signal_and_leave_the_edges(signal):
    network = planted(nodes=9000, groups=3, degree=2, features=8, signal=signal)
    truth = network.truth[0]
    centres = np.array([network.features[truth == group].mean(axis=0) for group in range(3)])
    assert np.sqrt(np.mean(pdist(centres) ** 2)) == pytest.approx(signal, abs=0.12)
    assert (network.features - centres[truth]).std() == pytest.approx(1, abs=0.02)
    plain = planted(nodes=9000, groups=3, degree=2)
    assert plain.features is None
    assert np.array_equal(plain.snapshots[0].neighbours, network.snapshots[0].neighbours)


@pytest.mark.parametrize("groups", [1, 2, 7, 20])
def test_every_group_has_a_member_at_any_ratio(groups):
    mixing = {1: 0, 20: 1}.get(groups, 0.5)
    network = planted(
        nodes=20, groups=groups, degree=2, mixing=mixing, size_ratio=20, inner="ring", features=1
    )
    assert len(set(network.truth[0])) == groups
    assert np.isfinite(network.features).all()
