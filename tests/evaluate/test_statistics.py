"""swarm-table1.csv holds the averages in Table 1 of Osaba et al., "Combining Bio-inspired Meta-Heuristics
and Novelty Search for Community Detection over Evolving Graph Streams" (2019)."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from commgym.evaluate import friedman
from commgym.evaluate.report.figures import indistinct_groups
from commgym.evaluate.report.ranking import rank_agents
from commgym.evaluate.statistics import improvement, mean_and_iqm, profile


def family(number):
    table = pd.read_csv(Path(__file__).with_name("swarm-table1.csv"), index_col="instance")
    return table[table.family == number].drop(columns="family")


def test_the_first_family_of_the_paper():
    test = friedman(family(1))
    assert test.statistic == pytest.approx(48.429, abs=1e-3)
    assert list(test.ranks) == pytest.approx([3.0, 1.833, 4.833, 1.75, 6.0, 3.583], abs=1e-3)
    assert test.control == "FA_NS"
    assert list(test.holm.p) == pytest.approx([0.101707, 0.913116, 0.000054, 0, 0.016377], abs=1e-6)
    assert list(test.holm.adjusted_p) == pytest.approx([0.203414, 0.913116, 0.000217, 0, 0.049132], abs=1e-6)


def test_the_second_family_of_the_paper():
    test = friedman(family(2))
    assert (test.statistic, test.tie_corrected) == pytest.approx((37.25, 37.339), abs=1e-3)
    assert test.ranks["FA_NS"] == pytest.approx(1.292, abs=1e-3)
    assert list(test.holm.p) == pytest.approx([0.000027, 0.001288, 0.010346, 0, 0.071814], abs=1e-6)
    assert test.p_value == pytest.approx(stats.chi2.sf(37.25, 5))


@pytest.mark.parametrize("methods", [3, 5, 12, 40])
def test_friedman_agrees_with_scipy(methods):
    table = pd.DataFrame(np.random.default_rng(methods).integers(4, size=(9, methods)))
    test = friedman(table, control=0)
    assert test.tie_corrected == pytest.approx(stats.friedmanchisquare(*table.to_numpy().T).statistic)
    quantile = stats.studentized_range.ppf(0.95, methods, np.inf)
    assert test.critical_difference == pytest.approx(quantile * np.sqrt(methods * (methods + 1) / 108), 1e-4)
    assert friedman(-table, higher_is_better=False).ranks.equals(test.ranks)
    by_p = test.holm.sort_values("p").adjusted_p
    assert by_p.is_monotonic_increasing and by_p.max() <= 1


def test_a_table_of_ties_shows_no_difference():
    test = friedman(pd.DataFrame(np.ones((4, 3))))
    assert (test.statistic, test.tie_corrected, test.p_value) == (0, 0, 1)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ([[1, 2], [3, 4]], "DataFrame"),
        (pd.DataFrame({"a": [1], "b": [2]}), "two problems"),
        (pd.DataFrame({"a": [1, 2], "b": [2, None]}), "'b' has no score on the problem 1"),
        (pd.DataFrame({"a": [1, 2], "name": ["x", "y"]}), "'name' does not hold numbers"),
    ],
)
def test_a_bad_table_is_refused(table, cause):
    with pytest.raises(ValueError, match=cause):
        friedman(table)


def test_estimates_agree_with_scipy():
    rng = np.random.default_rng(1)
    strata = [rng.normal(centre, 1, 13) for centre in (0, 10, 50)]
    mean, iqm = mean_and_iqm(strata)
    assert mean.value == pytest.approx(np.mean(strata))
    assert iqm.value == pytest.approx(stats.trim_mean(np.concatenate(strata), 0.25))
    for ours, share in (mean, 0), (iqm, 0.25):

        def statistic(*samples, axis, share=share):
            return stats.trim_mean(np.concatenate(samples, axis), share, axis)

        theirs = stats.bootstrap(strata, statistic, method="percentile", random_state=rng).confidence_interval
        assert ours[1:] == pytest.approx(tuple(theirs), abs=0.05 * (theirs.high - theirs.low))


def test_one_seed_gives_no_interval():
    mean, _ = mean_and_iqm([np.array([1.0]), np.array([2.0])])
    assert mean.value == 1.5 and np.isnan(mean.low)


def test_improvement_agrees_with_mann_whitney_and_its_interval_with_scipy():
    rng = np.random.default_rng(2)
    ours, theirs = rng.integers(1, 7, (3, 20)).astype(float), rng.integers(6, size=(3, 15)).astype(float)
    estimate = improvement(list(ours), list(theirs))
    assert estimate.value == pytest.approx(stats.mannwhitneyu(ours, theirs, axis=1).statistic.mean() / 300)

    def statistic(*samples, axis):
        pairs = zip(samples[:3], samples[3:], strict=True)
        return (
            np.mean([np.sign(x[..., None] - y[..., None, :]).mean((-2, -1)) for x, y in pairs], 0) / 2 + 0.5
        )

    interval = stats.bootstrap(
        [*ours, *theirs], statistic, method="percentile", random_state=rng
    ).confidence_interval
    assert estimate[1:] == pytest.approx(tuple(interval), abs=0.012)


def test_a_profile_weighs_problems_alike():
    shares = profile([np.array([0, 0.2, 0.2, np.inf]), np.array([0.1])], np.array([0, 0.1, 5]))
    assert list(shares) == [0.125, 0.625, 0.875]


def test_bars_join_exactly_the_ranks_within_the_critical_difference():
    ranks = sorted(np.random.default_rng(0).uniform(1, 12, 12))
    groups = indistinct_groups(ranks, 2.0)
    for low, high in itertools.combinations(ranks, 2):
        assert any(start <= low and high <= end for start, end in groups) == (high - low < 2)
    assert len({end for _, end in groups}) == len(groups)


def ranking(rows, score="modularity"):
    runs = pd.DataFrame(rows, columns=["graph", "agent", score, "error"])
    return rank_agents(runs, list(runs.graph.unique()), list(runs.agent.unique()), score, None)


def test_failing_cannot_improve_a_rank():
    rows = [(graph, "steady", 0.1, None) for graph in "xxyy"]
    ranked = ranking(
        [*rows, ("x", "lucky", 0.9, None), ("x", "lucky", None, "boom"), ("y", "lucky", None, "boom")]
    )
    assert ranked.ranks.to_dict() == {"steady": 1, "lucky": 2}
    assert ranked.beats_control["lucky"].value == 0.25
    assert "lucky" not in ranked.mean


def test_rounding_breaks_no_tie_and_less_time_is_better():
    assert list(ranking([("x", "a", 0.1 + 0.2, None), ("x", "b", 0.3, None)]).ranks) == [1.5, 1.5]
    timed = ranking([("x", "slow", 2.0, None), ("x", "fast", 1.0, None)], "seconds")
    assert timed.control == "fast" and timed.mean["slow"].value == 2


def test_what_has_no_score_is_not_ranked():
    rows = [("x", "a", 0.5, None), ("x", "b", 0.4, None), ("x", "offline", None, None)]
    ranked = ranking([*rows, ("static", "a", None, None), ("static", "b", None, "boom")], "forecast")
    assert (ranked.graphs, list(ranked.ranks.index)) == (["x"], ["a", "b"])
