"""Belief propagation that also weighs node features, as in the contextual block model."""

import numpy as np

from commgym._common.arrays import Ints, Records, Singles
from commgym.partitions.inference.belief import Fit, Propagation, belief_matrix, no_beliefs
from commgym.partitions.inference.kmeans import unit_rows

_NODES_AT_ONCE = 4096
_MOST_GROUPS = 256  # the work grows with nodes times groups


def refine_with_features(propagation: Propagation, labels: Ints, points: Singles, rounds: int) -> Fit:
    """In turn, fit a Gaussian to each group's points, and propagate with what they say of each node."""
    fit, points = propagation.refine(labels, 1, 0.0, merge=False), unit_rows(points)
    for _ in range(rounds if len(fit.shares) <= _MOST_GROUPS else 0):
        fit = propagation.follow(fit, _feature_beliefs(fit, points), min(fit.drift, 0.1), 4, 2e-3)
    return fit


def _feature_beliefs(fit: Fit, points: Singles) -> Records:
    """Linear discriminant analysis, in which each node is left out of its groups' means."""
    members = belief_matrix(fit.beliefs, len(fit.shares))
    blank, points = ~points.any(axis=1), points - points.mean(axis=0)
    sizes, sums = members.sum(axis=0) + 1, members.T @ points  # the 1 draws a tiny group's mean to the centre
    scatter = (points.T @ points - sums.T @ (sums / sizes[:, None])) / len(points)
    variances, axes = np.linalg.eigh(scatter)
    whitening = axes / np.sqrt(np.maximum(variances, 0) + 0.01 * variances.mean() + 1e-30)
    sums = sums @ whitening
    beliefs = no_beliefs(*fit.beliefs.shape)
    for first in range(0, len(points), _NODES_AT_ONCE):
        rows = slice(first, first + _NODES_AT_ONCE)
        block, own = points[rows] @ whitening, members[rows].toarray()
        products, lengths, others = block @ sums.T, (block**2).sum(axis=1, keepdims=True), sizes - own
        mean_lengths = ((sums**2).sum(axis=1) - 2 * own * products + own**2 * lengths) / others**2
        logits = (products - own * lengths) / others - mean_lengths / 2 + np.log(fit.shares)
        chances = np.exp(logits - logits.max(axis=1, keepdims=True))
        likeliest = np.argsort(-chances, axis=1)[:, : beliefs.shape[1]]
        beliefs["group"][rows] = likeliest
        beliefs["excess"][rows] = np.take_along_axis(chances, likeliest, 1) / chances.sum(
            axis=1, keepdims=True
        )
    beliefs[blank] = -1, 0
    return beliefs
