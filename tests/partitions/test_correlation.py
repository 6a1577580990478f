import itertools

import numpy as np
import pytest

from commgym.partitions import correlation_clustering


def total(scores, labels):
    return np.triu(scores * np.equal.outer(labels, labels), 1).sum()


def signed(nodes, seed):
    upper = np.triu(np.random.default_rng(seed).normal(-0.1, 1, (nodes, nodes)), 1)
    return upper + upper.T


def test_it_comes_near_the_optimum_by_brute_force():
    everything = np.array(list(itertools.product(*map(range, range(1, 8)))))
    together = everything[:, :, None] == everything[:, None, :]
    found, best = np.array(
        [
            (total(scores, correlation_clustering(scores)), (together * scores).sum(axis=(1, 2)).max() / 2)
            for scores in (signed(7, seed) for seed in range(40))
        ]
    ).T
    assert (found <= best + 1e-9).all() and found.sum() > 0.95 * best.sum()


@pytest.mark.parametrize("seed", range(5))
def test_no_move_and_no_merger_gains(seed):
    scores, start = signed(30, seed), np.random.default_rng(seed).integers(-1, 3, 30)
    labels = correlation_clustering(scores, start=start if seed % 2 else None, seed=seed)
    reached, nodes = total(scores, labels), np.arange(30)
    for moved, target in itertools.product(nodes, range(labels.max() + 2)):
        assert total(scores, np.where(nodes == moved, target, labels)) <= reached + 1e-9
        assert total(scores, np.where(labels == moved, target, labels)) <= reached + 1e-9


@pytest.mark.parametrize("scale", [1e-300, 1.0, 1e307])
def test_scale_diagonal_and_symmetry_do_not_matter(scale):
    scores = np.triu(np.where(np.equal.outer(*[np.arange(12) // 4] * 2), scale, -scale))
    np.fill_diagonal(scores, np.nan)
    assert correlation_clustering(scores).tolist() == (np.arange(12) // 4).tolist()


def test_nothing_to_gain_leaves_all_alone():
    assert correlation_clustering(np.zeros((3, 3))).tolist() == [0, 1, 2]
    assert correlation_clustering(np.zeros((0, 0))).tolist() == []


@pytest.mark.parametrize("scores", [np.ones(3), np.ones((2, 3)), [["a"]], np.full((2, 2), np.inf)])
def test_bad_scores_are_named(scores):
    with pytest.raises(ValueError, match="scores must be"):
        correlation_clustering(scores)
