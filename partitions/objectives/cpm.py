"""The constant Potts model of Traag, Van Dooren and Nesterov (2011), scaled as igraph's `quality`."""

from commgym.partitions.objectives.formula import Formula


def cpm_term(inner: float, volume: float, size: float, total: float, density: float) -> float:
    return (inner - density * size * size / 2) / total


CPM = Formula("cpm", cpm_term, has_resolution=True)
