"""The example of Chen and Lu, "A Robust Community Detection in Temporal Networks Based on Random Walks"."""

import numpy as np

from commgym._common.checks import check_choice
from commgym.graphs.generators.recording import recorded
from commgym.graphs.generators.seeds import Seed, seeded
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot

_HOSTS = {"S1": (0, 1, 2), "S2": (0, 1, 1)}  # the clique that the travellers are in, at each snapshot


@recorded
def travellers(*, scenario: str = "S1", seed: Seed = 0) -> Network:
    """Three cliques of ten nodes, and five travellers (30 to 34) who are part of one clique at a time.

    One edge joins each two cliques, and these three edges end on six different nodes, which the seed picks.

    Args:
        scenario: in "S1" the travellers visit each clique in turn, and are a fourth group in the truth.
            In "S2" they settle in the second clique, and from then on belong to its group.
    """
    hosts = _HOSTS[check_choice("scenario", str(scenario).upper(), _HOSTS)]
    rng = seeded(seed)
    ports = np.array([10 * clique + rng.choice(10, 2, replace=False) for clique in range(3)])
    bridges = np.array([ports[:, 0], np.roll(ports[:, 1], 1)])
    graphs, truth = [], []
    for host in hosts:
        clique = np.repeat([0, 1, 2, host], [10, 10, 10, 5])
        inside = np.nonzero(np.triu(clique[:, None] == clique, 1))
        graphs.append(build_snapshot(35, *np.hstack([inside, bridges])))
        truth.append(np.append(clique[:30], [host if hosts.count(host) > 1 else 3] * 5))
    return Network(graphs, truth=np.array(truth), name="travellers")
