"""How the defaults of `smoothing` were chosen: on parts of the Facebook pages, and on generated graphs."""

import itertools
from collections.abc import Iterator

import numpy as np

import commgym
from benchmarks.harness import Row
from commgym.graphs.generators.lifelike import clouds
from commgym.graphs.network import Network, changed
from commgym.graphs.snapshot import build_snapshot, edge_list
from commgym.train.subgraphs import draw_subgraph

SETTINGS = ((2, 5), (2, 15), (2, 40), (4, 15), (4, 40))  # hops and neighbours
SCALES = (1.2, 1.5, 2, 3)


def networks(rng: np.random.Generator) -> Iterator[Network]:
    """Thinned to a degree of 2.5 to 5, where features matter most."""
    pages = commgym.load("facebook-pages")
    parts = (draw_subgraph(pages, 4000, rng) for _ in itertools.count())
    large = (part for part in parts if len(part.nodes) >= 2000 and part.features is not None)
    for network in [
        *itertools.islice(large, 10),
        *(clouds(rng, 3000, groups, True) for groups in range(3, 13)),
    ]:
        graph, nodes = network.snapshots[0], len(network.nodes)
        sources, targets, _ = edge_list(graph)
        kept = rng.random(len(sources)) < rng.uniform(2.5, 5) * nodes / 2 / len(sources)
        yield changed(
            network, snapshots=[build_snapshot(nodes, sources[kept], targets[kept], None, graph.present)]
        )


def measure() -> Iterator[Row]:
    pool = list(networks(np.random.default_rng(0)))
    for hops, neighbours in SETTINGS:
        row = {"hops": str(hops), "neighbours": str(neighbours)}
        for scale in SCALES:
            found = (
                commgym.detect(each, "smoothing", hops=hops, neighbours=neighbours, scale=scale)
                for each in pool
            )
            row[f"scale {scale}"] = f"{np.mean([result.ami for result in found]):.3f}"
        yield row
