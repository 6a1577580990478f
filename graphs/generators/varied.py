"""Labelled graphs and streams of many kinds, for training an agent that is told nothing about its input."""

import math
from typing import Any

import numpy as np

from commgym._common.checks import check_integer
from commgym.graphs.generators.blocks import detectability_threshold, planted
from commgym.graphs.generators.lifelike import clouds, contacts
from commgym.graphs.generators.limits import MOST_NODES, check_size
from commgym.graphs.generators.mixture import log_uniform
from commgym.graphs.generators.power_law import lfr
from commgym.graphs.generators.recording import recorded
from commgym.graphs.generators.seeds import Seed, draw_seed, seeded
from commgym.graphs.generators.streams import stream
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot, edge_list

_FEWEST_NODES, _MOST_DEGREE = 30, 25


@recorded
def varied(*, max_nodes: int = 2200, seed: Seed = 0) -> Network:
    """Faint, many, unequal, structured, LFR or cloud-like groups; some with weights or features."""
    rng = seeded(seed)
    check_size(check_integer("max_nodes", max_nodes, 200, MOST_NODES), _MOST_DEGREE, features=48)
    family = rng.choice(
        ["faint", "faint", "lfr", "lfr", "uneven", "uneven", "features", "many", *["clouds"] * 4]
    )
    nodes = round(
        log_uniform(rng, _FEWEST_NODES if family == "clouds" else max(max_nodes / 10, 200), max_nodes)
    )
    if family == "clouds":
        groups = math.floor(log_uniform(rng, 2, min(nodes / 8, 25)))
        return clouds(rng, nodes, groups, with_features=nodes > 200 and rng.random() < 0.6)
    shared: dict[str, Any] = {"nodes": nodes, "seed": draw_seed(rng)}
    if family == "lfr":
        degree = rng.uniform(8, min(_MOST_DEGREE, nodes / 20))
        network = lfr(degree=degree, mixing=rng.uniform(0.15, 0.72), **_sizes(rng, degree, nodes), **shared)
    elif family == "many":
        size = log_uniform(rng, 8, 40)
        shared |= {"groups": int(nodes / size), "degree": rng.uniform(4, min(size - 2, 14))}
        network = planted(mixing=max(rng.uniform(-0.1, 0.6), 0.0), **shared)
    elif family == "faint":
        network = planted(**_groups(rng, nodes, (3, 16), (0.6, 1.0), 13), **shared)
    else:
        if family == "features" or rng.random() < 0.2:
            shared |= {"features": int(log_uniform(rng, 4, 48)), "signal": rng.uniform(0, 3.5)}
        if rng.random() < 0.6:
            shared |= {name: log_uniform(rng, 1, 10) for name in ("size_ratio", "degree_ratio")}
        faintness, most = ((0.5, 1.2), 11) if family == "features" else ((0.1, 0.85), 50)
        if family == "uneven" and rng.random() < 0.5:
            shared |= {"inner": str(rng.choice(["subgroups", "ring"])), "locality": rng.uniform(0.3, 0.8)}
            faintness, most = (0.1, 0.6), 11
        network = planted(**_groups(rng, nodes, (3, 12), faintness, most), **shared)
    if rng.random() < 0.15:
        return _with_weights(rng, network)
    return network


@recorded
def varied_stream(*, max_nodes: int = 450, snapshots: int = 12, seed: Seed = 0) -> Network:
    """Groups that drift, jump, or merge and split; or lasting groups of people in contact."""
    rng = seeded(seed)
    check_size(
        check_integer("max_nodes", max_nodes, 100, MOST_NODES),
        _MOST_DEGREE,
        check_integer("snapshots", snapshots, 1),
    )
    nodes = round(log_uniform(rng, max(max_nodes / 4, 100), max_nodes))
    family = rng.choice(["drifting", "drifting", "drifting", "jumping", "eventful", "contacts", "contacts"])
    if family == "contacts":
        return contacts(rng, nodes // 2, int(rng.integers(3, min(nodes // 25, 12) + 1)), snapshots)
    groups, degree = int(rng.integers(2, min(nodes // 20, 12) + 1)), log_uniform(rng, 2, 13)
    settings: dict[str, Any] = {"nodes": nodes, "groups": groups, "degree": degree, "snapshots": snapshots}
    settings |= {"mixing": rng.uniform(0.25, 0.7) * (1 - 1 / groups), "seed": draw_seed(rng)}
    if family == "drifting":
        return stream(drift=log_uniform(rng, 0.005, 0.45), **settings)
    settings["drift"] = max(rng.uniform(-0.05, 0.05), 0.0)
    if family == "jumping":
        return stream(jump_every=int(rng.integers(3, 11)), **settings)
    events = rng.uniform(0.05, 0.3)
    return stream(merges=events, splits=events, churn=rng.uniform(0, 0.15), **settings)


def _groups(
    rng: np.random.Generator,
    nodes: int,
    degrees: tuple[float, float],
    faintness: tuple[float, float],
    most: int,
) -> dict[str, Any]:
    """The mixing is a multiple of the detectability threshold."""
    degree = log_uniform(rng, *degrees)
    groups = math.floor(log_uniform(rng, 2, min(most, nodes / (3 * degree))))
    mixing = rng.uniform(*faintness) * detectability_threshold(groups, degree)
    return {"groups": groups, "degree": degree, "mixing": mixing}


def _sizes(rng: np.random.Generator, degree: float, nodes: int) -> dict[str, Any]:
    smallest = round(degree * rng.uniform(1, 2))
    largest = min(5 * smallest, nodes // 3)
    return {"min_size": smallest, "max_size": largest, "max_degree": round(2.5 * degree)}


def _with_weights(rng: np.random.Generator, network: Network) -> Network:
    """Log-normal weights, which in half of the graphs are heavier inside groups."""
    assert network.truth is not None
    sources, targets, _ = edge_list(network.snapshots[0])
    inside = network.truth[0, sources] == network.truth[0, targets]
    logarithms = (
        rng.uniform(0, 1.5) * rng.standard_normal(len(sources)) + max(rng.uniform(-1.5, 1.5), 0) * inside
    )
    graph = build_snapshot(len(network.nodes), sources, targets, np.exp(logarithms))
    return Network([graph], truth=network.truth, features=network.features)
