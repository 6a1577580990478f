"""Partitions: their state in compiled code, and scores. Only the scores and the oracle are public."""

from commgym.partitions.correlation import correlation_clustering
from commgym.partitions.purity import pure_clusters
from commgym.partitions.scores import ami, ari, nmi

__all__ = ["ami", "ari", "correlation_clustering", "nmi", "pure_clusters"]
