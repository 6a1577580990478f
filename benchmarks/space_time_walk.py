"""`strw` beside igraph's Walktrap, on the paper's primary-school experiment, and at size."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import commgym
from benchmarks.harness import Row, in_fresh_process
from commgym._common.arrays import Longs
from commgym.agents.peers.igraph import to_igraph
from commgym.agents.walk.agent import SpaceTimeWalk
from commgym.agents.walk.distances import Walk
from commgym.evaluate.school import school_hours
from commgym.graphs.generators import stream
from commgym.graphs.network import Network
from commgym.graphs.snapshot import Snapshot, edge_list
from commgym.partitions.purity import pure_clusters
from commgym.partitions.scores import ami, community_count, nmi

GRAPHS = "karate dolphins lesmis polbooks football jazz email-eu-core polblogs netscience power ca-grqc"
SCHOOL_METHODS: list[tuple[str, dict[str, Any], int]] = [  # agent, settings, seeds
    ("strw", {}, 1),
    ("strw", {"distance": "one-layer"}, 1),
    ("strw", {"loops": False}, 1),
    ("strw", {"as_printed": True}, 1),
    ("igraph-walktrap", {}, 1),
    ("igraph-louvain", {}, 10),
]


def measure() -> Iterator[Row]:
    yield from agreement()
    yield from primary_school()
    yield from sizes()


def agreement() -> Iterator[Row]:
    for name in GRAPHS.split():
        network = commgym.load(name)
        graph = network.snapshots[0]
        ours, theirs = commgym.detect(network, "strw"), commgym.detect(network, "igraph-walktrap")
        their_merges = np.array(to_igraph(graph).community_walktrap("weight").merges)
        yield {
            "graph": name,
            "NMI between them": f"{nmi(ours.labels[0], theirs.labels[0]):.3f}",
            "modularity, strw": f"{ours.modularity:.4f}",
            "modularity, igraph": f"{theirs.modularity:.4f}",
            "merges": f"{len(their_merges):,}",
            "out of turn, strw": f"{out_of_turn(graph, SpaceTimeWalk().merges([graph], 0)):,}",
            "out of turn, igraph": f"{out_of_turn(graph, their_merges):,}",
        }


def out_of_turn(graph: Snapshot, merges: Longs) -> int:
    """How many merges cost over 0.1% more than the cheapest one that was open at the time."""
    count = len(graph.present)
    # Minus half a squared distance serves as an inner product, and those of centroids are means.
    products = Walk([graph], 0, loops=True).squared_distances(np.arange(count), 4, all_layers=True) / -2
    first, second, _ = edge_list(graph)
    size, row_of, late = np.ones(count), list(range(count)), 0
    for pair in merges.tolist():
        kept, gone = (row_of[group] for group in pair)
        first, second = (
            np.append(ends[first != second], end) for ends, end in ((first, kept), (second, gone))
        )
        apart = products[first, first] + products[second, second] - 2 * products[first, second]
        costs = apart / (1 / size[first] + 1 / size[second])
        late += int(costs[-1] > 1.001 * costs.min() + 1e-15)
        shares = size[[kept, gone]] / size[[kept, gone]].sum()
        products[kept] = shares @ products[[kept, gone]]
        products[:, kept] = products[:, [kept, gone]] @ shares
        first[first == gone] = second[second == gone] = kept
        size[kept] += size[gone]
        row_of.append(kept)
    return late


def primary_school() -> Iterator[Row]:
    hours = list(school_hours().values())
    for agent, settings, seeds in SCHOOL_METHODS:
        scores = np.array(
            [[score_hour(hour, agent, settings, seed) for hour in hours] for seed in range(seeds)]
        )
        totals = scores[:, :, 0].sum(axis=1)
        spread = f" ({totals.min():.0f} to {totals.max():.0f})" if seeds > 1 else ""
        yield {
            "method": ", ".join([agent, *(f"{key}={value}" for key, value in settings.items())]),
            f"pure clusters in {len(hours)} hours": f"{totals.mean():g}{spread}",
            "clusters": f"{scores[:, :, 1].sum() / seeds:.0f}",
            "mean AMI": f"{scores[:, :, 2].mean():.3f}",
        }


def score_hour(hour: Network, agent: str, settings: dict[str, Any], seed: int) -> tuple[int, int, float]:
    assert hour.truth is not None
    labels, truth = commgym.detect(hour, agent, seed=seed, **settings).labels[1], hour.truth[1]
    return pure_clusters(labels, truth), community_count(labels), ami(labels, truth)


def sizes() -> Iterator[Row]:
    for nodes in 1_000, 10_000:
        (seconds, score), peak = in_fresh_process(run_stream, "strw", nodes)
        (peer_seconds, peer_score), peer_peak = in_fresh_process(run_stream, "igraph-walktrap", nodes)
        yield {
            "nodes in each of 3 snapshots": f"{nodes:,}",
            "peak GB, strw": f"{peak:.2f}",
            "peak GB, igraph": f"{peer_peak:.2f}",
            "AMI, strw": f"{score:.3f}",
            "AMI, igraph": f"{peer_score:.3f}",
            "seconds, strw": f"{seconds:.1f}",
            "times igraph's": f"{seconds / peer_seconds:.2f}",
        }


def run_stream(agent: str, nodes: int) -> tuple[float, float | None]:
    commgym.detect("karate", agent)  # imports and compiling are not timed
    network = stream(nodes=nodes, groups=nodes // 100, snapshots=3, degree=10, mixing=0.3)
    result = commgym.detect(network, agent)
    return result.seconds, result.ami
