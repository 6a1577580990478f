import numpy as np
import pytest
from scipy.special import xlogy
from scipy.stats import hypergeom

from commgym.partitions.chance import expected_cells


@pytest.mark.parametrize(
    ("size", "group", "nodes"),
    [(0, 3, 5), (1, 1, 1), (5, 5, 5), (4, 3, 5), (7, 300, 1000), (1990, 5000, 10_000), (2010, 5000, 10_000),
     (90_000, 1200, 100_000)],
)  # fmt: skip
def test_the_sum_and_the_series_agree_with_scipy(size, group, nodes):
    shared = np.arange(min(size, group) + 1)
    expected = hypergeom(nodes, group, size).pmf(shared) @ xlogy(shared, shared)
    assert expected_cells(size, np.array([group]), np.array([2]), nodes) / 2 == pytest.approx(
        expected, abs=1e-6
    )
