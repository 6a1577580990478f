import networkx as nx
import numpy as np
import pytest

from commgym.graphs.generators import meetings, regime_stream
from commgym.graphs.generators.regimes import regime_numbers


@pytest.mark.parametrize(
    ("ramp", "degrees"), [(0, [4, 4, 4, 12, 12, 12, 4, 4]), (3, [4, 4, 4, 6, 8, 10, 10, 8])]
)
def test_regimes_take_turns_and_blend(ramp, degrees):
    regimes = [(4, 0.1, 0), (12, 0.5, 0.2)]
    network = regime_stream(nodes=3000, snapshots=8, every=3, ramp=ramp, regimes=regimes)
    assert [graph.volume / 3000 for graph in network.snapshots] == pytest.approx(degrees, abs=0.3)
    moved = (network.truth[1:] != network.truth[:-1]).mean(axis=1)
    assert moved == pytest.approx((np.array(degrees[1:]) - 4) / 40, abs=0.002)
    assert regime_numbers(network).tolist() == [0, 0, 0, 1, 1, 1, 0, 0]


def test_pairs_meet_with_the_chances_given():
    network = meetings(snapshots=60, drift=0.1)
    met = np.array([nx.to_numpy_array(network.to_networkx(time)) for time in range(60)])
    same = network.truth[:, :, None] == network.truth[:, None, :]
    assert met[same & ~np.eye(60, dtype=bool)].mean() == pytest.approx(0.5, abs=0.015)
    assert met[~same].mean() == pytest.approx(0.1, abs=0.005)
