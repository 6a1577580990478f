"""Many families at once, so that a learner cannot fit itself to one."""

import math

import numpy as np

from commgym._common.checks import check_flag, check_integer
from commgym.graphs.generators.blocks import planted
from commgym.graphs.generators.families import CLUSTERED_KINDS, SPARSE_KINDS, clustered, sparse
from commgym.graphs.generators.limits import MOST_NODES, check_size
from commgym.graphs.generators.power_law import lfr
from commgym.graphs.generators.recording import recorded
from commgym.graphs.generators.seeds import Seed, draw_seed, seeded
from commgym.graphs.generators.streams import stream
from commgym.graphs.network import Network

_MOST_DEGREE = 20


@recorded
def mixed(
    *, min_nodes: int = 50, max_nodes: int = 400, snapshots: int = 1, truth: bool = False, seed: Seed = 0
) -> Network:
    """A random family with random parameters, for training.

    The size is log-uniform between the bounds. One snapshot gives `planted`, `lfr`, `sparse` or `clustered`,
    or only the first two with `truth=True`. More snapshots give a `stream`.
    """
    check_integer("max_nodes", max_nodes, 20, MOST_NODES)
    check_integer("min_nodes", min_nodes, 20, max_nodes)
    check_size(max_nodes, _MOST_DEGREE, snapshots)
    rng = seeded(seed)
    nodes, seed = round(log_uniform(rng, min_nodes, max_nodes)), draw_seed(rng)
    family = rng.choice(["planted", "lfr", "sparse", "clustered"][: 2 if check_flag("truth", truth) else 4])
    groups = round(log_uniform(rng, 2, math.sqrt(nodes)))
    degree, mixing = log_uniform(rng, 3, min(_MOST_DEGREE, nodes / 6)), rng.uniform(0.05, 0.5)
    fitting = min(degree, nodes // groups - 1)
    if snapshots > 1:
        drift, merges, churn = (rng.uniform(0, [0.1, 0.3, 0.1]) * (rng.random(3) < [0.8, 0.3, 0.3])).tolist()
        return stream(
            nodes=nodes,
            groups=groups,
            snapshots=snapshots,
            degree=fitting,
            mixing=mixing,
            drift=drift,
            jump_every=int(rng.integers(3, 11)) if rng.random() < 0.4 else 0,
            merges=merges,
            splits=merges,
            churn=churn,
            seed=seed,
        )
    if family == "planted":
        return planted(nodes=nodes, groups=groups, degree=fitting, mixing=mixing, seed=seed)
    if family == "lfr":
        return lfr(nodes=nodes, degree=degree, mixing=mixing, seed=seed)
    if family == "sparse":
        kind = str(rng.choice(list(SPARSE_KINDS)))
        return sparse(nodes=nodes, degree=log_uniform(rng, 2.1, 4.5), kind=kind, seed=seed)
    return clustered(nodes=nodes, degree=degree, kind=str(rng.choice(list(CLUSTERED_KINDS))), seed=seed)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))
