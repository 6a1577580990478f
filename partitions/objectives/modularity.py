"""Newman and Girvan's modularity. Without constraints, moves use `modularity_gain`, which is quicker."""

from commgym.partitions.objectives.formula import Formula


def modularity_term(inner: float, volume: float, size: float, total: float, resolution: float) -> float:
    return inner / total - resolution * (volume / (2 * total)) ** 2


MODULARITY = Formula("modularity", modularity_term, has_resolution=True)
