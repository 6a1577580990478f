"""What the swarms owe to our additions, and to having a population: one run on each instance."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import commgym
from benchmarks.harness import Row
from benchmarks.swarm_quality import AGENTS, NAMES, VARIANTS, family_nmi, pair
from commgym.graphs.generators.swarm import swarm_instances

EVALUATIONS = 2_000_000  # for a whole stream


def measure() -> Iterator[Row]:
    instances = swarm_instances()

    def at_the_papers_budget(agent: str, **settings: Any) -> str:
        results = [
            commgym.detect(graph, agent, generations=length, **settings) for graph, length in instances
        ]
        return pair(np.mean([family_nmi(result) for result in results], axis=0))

    def at_equal_evaluations(agent: str, population: int) -> str:
        settings: dict[str, Any] = {"population": population, "max_evaluations": EVALUATIONS}
        return f"{np.mean([commgym.detect(graph, agent, **settings).ami for graph, _ in instances]):.3f}"

    for (agent, novelty), name in zip(VARIANTS, NAMES, strict=True):
        yield {"agent": name, "NMI as printed": at_the_papers_budget(agent, novelty=novelty, as_printed=True)}
    yield {
        "agent": "bat + novelty",
        "NMI without elite_search": at_the_papers_budget("bat", elite_search=False),
    }
    for agent in AGENTS:
        yield {"agent": agent} | {
            f"AMI, {size} members": at_equal_evaluations(agent, size) for size in (50, 2)
        }
