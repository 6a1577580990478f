"""Choosing among the partitions that many methods propose."""
