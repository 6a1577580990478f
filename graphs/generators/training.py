"""The training distributions of the benchmark's tracks. Each stays as it is while its track's version does.

Their size is fixed, so that they suit the environments whose spaces have a place for each node.
"""

import math
from typing import Any

import numpy as np

from commgym.graphs.generators.blocks import detectability_threshold, planted
from commgym.graphs.generators.families import CLUSTERED_KINDS, SPARSE_KINDS, clustered, sparse
from commgym.graphs.generators.limits import check_nodes
from commgym.graphs.generators.mixture import log_uniform
from commgym.graphs.generators.power_law import lfr
from commgym.graphs.generators.recording import recorded
from commgym.graphs.generators.regimes import meetings, regime_stream
from commgym.graphs.generators.seeds import Seed, draw_seed, seeded
from commgym.graphs.generators.streams import stream
from commgym.graphs.network import Network


@recorded
def optimise_train(*, nodes: int = 400, seed: Seed = 0) -> Network:
    """Training graphs for the `optimise` track: faint, sparse or clustered."""
    rng = seeded(seed)
    shared: dict[str, Any] = {"nodes": check_nodes(nodes, 200), "seed": draw_seed(rng)}
    family = rng.choice(["faint", "sparse", "clustered"])
    if family == "faint":
        return planted(**_groups(rng, (4, 10), (0.8, 1.3)), **shared)
    if family == "sparse":
        return sparse(degree=rng.uniform(2.3, 4), kind=str(rng.choice(list(SPARSE_KINDS))), **shared)
    return clustered(degree=rng.uniform(4, 8), kind=str(rng.choice(list(CLUSTERED_KINDS))), **shared)


@recorded
def recover_train(*, nodes: int = 500, seed: Seed = 0) -> Network:
    """Training graphs for the `recover` track: faint, LFR, unequal, structured or with features."""
    rng = seeded(seed)
    shared: dict[str, Any] = {"nodes": check_nodes(nodes, 200), "seed": draw_seed(rng)}
    family = rng.choice(["faint", "lfr", "unequal", "structured", "features"])
    if family == "faint":
        return planted(**_groups(rng, (4, 12), (0.55, 0.95)), **shared)
    if family == "lfr":
        return lfr(degree=rng.uniform(8, 14), mixing=rng.uniform(0.25, 0.6), **shared)
    if family == "unequal":
        ratios: dict[str, Any] = {name: log_uniform(rng, 1, 10) for name in ("size_ratio", "degree_ratio")}
        return planted(**_groups(rng, (4, 12), (0.3, 0.8)), **ratios, **shared)
    if family == "structured":
        inner, locality = str(rng.choice(["subgroups", "ring"])), rng.uniform(0.3, 0.7)
        return planted(**_groups(rng, (4, 12), (0.1, 0.5)), inner=inner, locality=locality, **shared)
    return planted(**_groups(rng, (4, 8), (0.7, 1.2)), features=16, signal=rng.uniform(1, 3), **shared)


@recorded
def follow_train(*, nodes: int = 150, snapshots: int = 16, seed: Seed = 0) -> Network:
    """Training streams for the `follow` track: groups that drift, jump, or merge and split."""
    rng = seeded(seed)
    shared: dict[str, Any] = {
        "nodes": check_nodes(nodes, 100),
        "snapshots": snapshots,
        "seed": draw_seed(rng),
    }
    family = rng.choice(["drifting", "jumping", "eventful"])
    if family == "drifting":
        return stream(**_groups(rng, (3, 6), (0.6, 1.3)), drift=log_uniform(rng, 0.005, 0.12), **shared)
    shared |= _groups(rng, (4, 8), (0.5, 1))
    if family == "jumping":
        return stream(jump_every=int(rng.integers(4, 9)), **shared)
    events = rng.uniform(0.1, 0.3)
    return stream(merges=events, splits=events, churn=rng.uniform(0, 0.1), **shared)


@recorded
def bandit_train(*, nodes: int = 100, snapshots: int = 300, seed: Seed = 0) -> Network:
    """Training streams for the `bandit` track: regimes that need long, middling and short memory."""
    rng = seeded(seed)
    # Degree, mixing and drift, each within a quarter of these.
    regimes = np.array([[2.2, 0.38, 0.008], [4, 0.33, 0.08], [9, 0.2, 0.33]]) * rng.uniform(
        0.75, 1.25, (3, 3)
    )
    return regime_stream(
        nodes=check_nodes(nodes, 100),
        groups=int(rng.integers(4, 7)),
        snapshots=snapshots,
        every=int(rng.integers(60, 151)),
        ramp=int(rng.integers(61)) * (rng.random() < 0.5),
        regimes=rng.permutation(regimes).tolist(),
        seed=draw_seed(rng),
    )


@recorded
def superarm_train(*, nodes: int = 48, snapshots: int = 100, seed: Seed = 0) -> Network:
    """Training streams for the `superarm` track, whose pairs meet a fifth of the time on average."""
    rng = seeded(seed)
    nodes, groups, inside = check_nodes(nodes, 24), int(rng.integers(3, 7)), rng.uniform(0.3, 0.55)
    mates = (nodes / groups - 1) / (nodes - 1)
    return meetings(
        nodes=nodes,
        groups=groups,
        snapshots=snapshots,
        inside=inside,
        outside=(0.2 - inside * mates) / (1 - mates),
        drift=rng.uniform(0, 0.01) * (rng.random() < 1 / 3),
        seed=draw_seed(rng),
    )


def _groups(
    rng: np.random.Generator, degrees: tuple[float, float], faintness: tuple[float, float]
) -> dict[str, Any]:
    """2 to 10 groups, with a mixing that is a multiple of the detectability threshold."""
    groups, degree = math.floor(log_uniform(rng, 2, 11)), log_uniform(rng, *degrees)
    mixing = rng.uniform(*faintness) * detectability_threshold(groups, degree)
    return {"groups": groups, "degree": degree, "mixing": mixing}
