import numpy as np
import pytest
from scipy import stats

from commgym.evaluate.intervals import improvement, mean_and_iqm, mean_interval, profile, stratified_mean


def test_estimates_agree_with_scipy():
    runs = np.random.default_rng(1).normal([[0], [10], [50]], 1, (3, 13))
    mean, iqm = mean_and_iqm(runs)
    assert mean.value == pytest.approx(runs.mean())
    assert mean[1:] == pytest.approx(tuple(stats.ttest_1samp(runs.mean(axis=0), 0).confidence_interval()))
    assert iqm.value == pytest.approx(stats.trim_mean(runs.ravel(), 0.25))
    np.testing.assert_allclose(mean_interval(runs.T)[1:], stats.ttest_1samp(runs.T, 0).confidence_interval())


def test_independent_strata_get_welchs_interval():
    first, second = np.array([1.0, 2, 4]), np.array([7.0, 1, 3, 12])
    interval = stats.ttest_ind(first / 2, -second / 2, equal_var=False).confidence_interval()
    assert stratified_mean([first, second])[1:] == pytest.approx(tuple(interval))


def test_one_seed_gives_no_interval_and_a_missing_run_does_not_change_a_graphs_weight():
    mean, _ = mean_and_iqm(np.array([[1.0], [2.0]]))
    assert mean.value == 1.5 and np.isnan(mean.low) and np.isnan(mean_interval(np.ones((1, 4)))[1]).all()
    mean, _ = mean_and_iqm(np.array([[1.0, np.nan, np.nan], [2, 3, 4]]))
    assert mean.low < mean.value == 2 < mean.high


def test_improvement_agrees_with_mann_whitney():
    rng = np.random.default_rng(2)
    ours, theirs = rng.integers(1, 7, (3, 20)).astype(float), rng.integers(6, size=(3, 20)).astype(float)
    expected = stats.mannwhitneyu(ours, theirs, axis=1).statistic.mean() / 400
    assert improvement(ours, theirs).value == pytest.approx(expected)


def test_three_wins_out_of_three_are_no_certainty():
    wilson = stats.binomtest(3, 3).proportion_ci(method="wilson")
    assert improvement(np.ones((1, 3)), np.zeros((1, 3))) == pytest.approx((1, *wilson))


@pytest.mark.parametrize(("graphs", "luck"), [(1, 0), (4, 0), (4, 1)])
def test_intervals_from_three_seeds_cover_the_truth(graphs, luck):
    """`luck` is shared by a seed's runs on all graphs. The percentile bootstrap covers 87% at best."""
    rng, trials = np.random.default_rng(graphs), 500
    truths = 0, 0, stats.norm.cdf(0.5 / np.sqrt(2 + 2 * luck))
    held = np.zeros(3)
    for _ in range(trials):
        own, rival = rng.normal(size=(2, graphs, 3)) + luck * rng.normal(size=(2, 1, 3))
        estimates = *mean_and_iqm(own), improvement(own, rival - 0.5)
        held += [low <= truth <= high for (_, low, high), truth in zip(estimates, truths, strict=True)]
    assert held.min() / trials > 0.925 and held[0] / trials < 0.975


def test_a_profile_weighs_problems_alike():
    shares = profile([np.array([0, 0.2, 0.2, np.inf]), np.array([0.1])], np.array([0, 0.1, 5]))
    assert list(shares) == [0.125, 0.625, 0.875]
