"""The time of `learned-groups` at a million edges beside igraph's Leiden, and that of its rivals."""

from collections.abc import Iterator

import commgym
from benchmarks.harness import Row
from commgym.graphs.generators import planted


def measure() -> Iterator[Row]:
    commgym.detect("lfr(nodes=300, seed=0)", "learned-groups")  # compile
    for groups, degree, mixing, agents in (
        (500, 20, 0.4, ("learned-groups",)),
        (10, 20, 0.66, ("learned-groups",)),
        (10, 10, 0.52, ("bethe-hessian", "belief")),
    ):
        network = planted(nodes=100_000, groups=groups, degree=degree, mixing=mixing)
        leiden = commgym.detect(network, "igraph-leiden")
        for agent in agents:
            result = commgym.detect(network, agent)
            yield {
                "100,000 nodes: groups, degree, mixing": f"{groups}, {degree}, {mixing}",
                "agent": agent,
                "seconds": f"{result.seconds:.1f}",
                "times Leiden's": f"{result.seconds / leiden.seconds:.1f}",
                "AMI": f"{result.ami:.3f}",
                "Leiden's AMI": f"{leiden.ami:.3f}",
            }
