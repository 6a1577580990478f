"""The time and memory of `learned-groups` and its rivals on large graphs, beside igraph's Leiden."""

from collections.abc import Iterator

import commgym
from benchmarks.harness import Row, in_fresh_process
from commgym.graphs.generators import planted


def run(agent: str, nodes: int, groups: int, degree: float, mixing: float) -> tuple[float, float]:
    result = commgym.detect(planted(nodes=nodes, groups=groups, degree=degree, mixing=mixing), agent)
    return result.seconds, float(result.ami or 0)


def measure() -> Iterator[Row]:
    for setting, agents in (
        ((20_000, 100, 20, 0.4), ("learned-groups",)),
        ((100_000, 500, 20, 0.4), ("learned-groups",)),
        ((100_000, 10, 20, 0.66), ("learned-groups",)),
        ((100_000, 10, 10, 0.52), ("bethe-hessian", "belief")),
    ):
        leiden_seconds, leiden_ami = run("igraph-leiden", *setting)
        for agent in agents:
            (seconds, ami), peak = in_fresh_process(run, agent, *setting)
            yield {
                "nodes, groups, degree, mixing": str(setting)[1:-1],
                "agent": agent,
                "seconds": f"{seconds:.1f}",
                "times Leiden's": f"{seconds / leiden_seconds:.1f}",
                "peak GB": f"{peak:.2f}",
                "AMI": f"{ami:.3f}",
                "Leiden's AMI": f"{leiden_ami:.3f}",
            }
