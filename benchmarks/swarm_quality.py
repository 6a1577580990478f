"""The swarms on the twelve instances: NMI at the paper's budget, and modularity at ten times it."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.stats import wilcoxon

import commgym
from benchmarks.harness import Row
from commgym._common.arrays import Floats
from commgym.agents.result import Result
from commgym.graphs.generators.swarm import swarm_instances
from commgym.graphs.network import Network
from commgym.partitions.scores import nmi

AGENTS = ("bat", "pso", "firefly")
VARIANTS = tuple(itertools.product(AGENTS, (False, True)))
NAMES = [agent + " + novelty" * novelty for agent, novelty in VARIANTS]
RUNS = 3
FAMILIES = {"first": slice(15), "second": slice(-15, None)}
# The means of the columns of Table 1 in Osaba et al. (2019), for the first and the second family.
PAPER = ((0.666, 0.492), (0.672, 0.501), (0.586, 0.476), (0.654, 0.528), (0.635, 0.523), (0.676, 0.555))


def measure() -> Iterator[Row]:
    instances = swarm_instances()
    leiden = [commgym.detect(network, "igraph-leiden") for network, _ in instances]
    yield from _at_the_papers_budget(instances, leiden)
    for (agent, novelty), name in zip(VARIANTS, NAMES, strict=True):
        shares = [
            commgym.detect(network, agent, novelty=novelty, generations=10 * generations).modularity
            / reference.modularity
            for (network, generations), reference in zip(instances, leiden, strict=True)
        ]
        yield {
            "ten times the generations": name,
            "mean share of Leiden's modularity": f"{np.mean(shares):.1%}",
            "on the worst instance": f"{min(shares):.1%}",
        }


def _at_the_papers_budget(instances: list[tuple[Network, int]], leiden: list[Result]) -> Iterator[Row]:
    scores = np.zeros((len(instances), len(VARIANTS), len(FAMILIES)))
    for by_variant, (network, generations) in zip(scores, instances, strict=True):
        for (position, (agent, novelty)), seed in itertools.product(enumerate(VARIANTS), range(RUNS)):
            result = commgym.detect(network, agent, seed=seed, novelty=novelty, generations=generations)
            by_variant[position] += family_nmi(result) / RUNS
        yield _row(network.name, by_variant)
    yield _row("**mean**", scores.mean(axis=0))
    yield _row("**the paper's mean**", np.array(PAPER))
    yield {"Leiden's mean NMI": pair(np.mean([family_nmi(result) for result in leiden], axis=0))}
    gains = scores[:, 1::2] - scores[:, ::2]
    for (position, agent), (column, family) in itertools.product(enumerate(AGENTS), enumerate(FAMILIES)):
        gain = gains[:, position, column]
        yield {
            "agent": agent,
            "family": family,
            "NMI gained by novelty": f"{gain.mean():+.3f}",
            "instances that gain": f"{np.count_nonzero(gain > 0)} of {len(gain)}",
            "p": f"{wilcoxon(gain).pvalue:.3f}",
            "the paper's gain": f"{PAPER[2 * position + 1][column] - PAPER[2 * position][column]:+.3f}",
        }


def family_nmi(result: Result) -> Floats:
    assert result.network.truth is not None
    scores = np.array([nmi(*pair) for pair in zip(result.labels, result.network.truth, strict=True)])
    return np.array([scores[family].mean() for family in FAMILIES.values()])


def _row(instance: str, by_variant: Floats) -> Row:
    return {"instance": instance} | dict(zip(NAMES, map(pair, by_variant), strict=True))


def pair(by_family: Floats) -> str:
    return " / ".join(f"{score:.3f}" for score in by_family)
