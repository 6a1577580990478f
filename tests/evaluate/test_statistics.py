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
from commgym.evaluate.statistics import least_difference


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


def test_four_wins_out_of_four_prove_nothing():
    test = friedman(pd.DataFrame({"a": [4, 3, 2, 5], "b": [1, 2, 1, 3]}))
    assert (test.p_value, test.holm.adjusted_p["b"], test.method) == (0.125, 0.125, "exact")
    assert least_difference(test) > 1 > test.critical_difference


@pytest.mark.parametrize(("wins", "problems"), [(6, 6), (12, 16), (10, 12), (60, 100), (5, 10)])
def test_two_methods_get_the_sign_test(wins, problems):
    test = friedman(pd.DataFrame({"a": 0.5, "b": np.arange(problems) >= wins}))
    assert [test.p_value, *test.holm.p] == pytest.approx([stats.binomtest(wins, problems).pvalue] * 2)
    assert (np.ptp(test.ranks) > least_difference(test)) == (test.p_value < 0.05)


@pytest.mark.parametrize(("problems", "methods"), [(3, 3), (5, 3), (3, 4), (2, 5)])
def test_exact_p_values_agree_with_trying_every_order(problems, methods, monkeypatch):
    rng = np.random.default_rng(problems * methods)
    table = pd.DataFrame(rng.integers(3, size=(problems, methods)) + np.arange(methods))
    ranks = stats.rankdata(-table, axis=1)
    sums = np.array(list(itertools.product(*map(itertools.permutations, ranks)))).sum(axis=1)
    seen, test = ranks.sum(axis=0), friedman(table, control=0)
    assert test.p_value == pytest.approx(np.mean(sums.var(axis=1) >= seen.var() - 1e-9))
    gaps = np.abs(sums[:, 1] - sums[:, 0])
    assert list(test.holm.p) == pytest.approx([np.mean(gaps >= abs(other - seen[0])) for other in seen[1:]])
    spans = np.ptp(sums, axis=1) / problems
    assert (
        np.mean(spans > least_difference(test))
        < 0.05
        <= np.mean(spans > least_difference(test) - 0.5 / problems)
    )
    monkeypatch.setattr("commgym.evaluate.rank_sums._MOST_ENUMERATED", 0)
    shuffled = friedman(table, control=0)
    assert shuffled.method == "permutation" and shuffled.p_value == pytest.approx(test.p_value, abs=0.012)


def test_bars_join_exactly_the_ranks_within_the_critical_difference():
    ranks = sorted(np.random.default_rng(0).uniform(1, 12, 12))
    groups = indistinct_groups(ranks, 2.0)
    for low, high in itertools.combinations(ranks, 2):
        assert any(start <= low and high <= end for start, end in groups) == (high - low < 2)
    assert len({end for _, end in groups}) == len(groups)


def ranking(rows, score="modularity"):
    runs = pd.DataFrame(rows, columns=["graph", "agent", score, "error"])
    runs["seed"] = runs.groupby(["graph", "agent"]).cumcount()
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
