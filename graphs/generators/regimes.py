"""Long streams for bandits: one whose regime changes, and one whose pairs meet with fixed chances."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from commgym._common.arrays import Floats, Longs
from commgym._common.checks import check_integer, check_number
from commgym.graphs.generators.blocks import check_blocks, draw_blocks, equal_groups
from commgym.graphs.generators.limits import check_nodes, check_size
from commgym.graphs.generators.recording import recorded
from commgym.graphs.generators.seeds import Seed, seeded
from commgym.graphs.generators.streams import move_nodes
from commgym.graphs.network import Network


@recorded
def regime_stream(
    *,
    nodes: int = 300,
    groups: int = 6,
    snapshots: int = 1000,
    every: int = 200,
    ramp: int = 0,
    regimes: Sequence[Sequence[float]] = ((2, 0.45, 0.005), (12, 0.25, 0.35), (4, 0.35, 0.06)),
    seed: Seed = 0,
) -> Network:
    """Drifting groups under regimes that take turns, so that the best memory changes.

    Args:
        every: the snapshots that a regime lasts.
        ramp: the snapshots at a regime's start over which it blends in; 0 for an abrupt change.
        regimes: the degree, mixing and drift of each, as in `stream`. After the last, the first returns.
    """
    settings = _checked_regimes(regimes, nodes, groups)
    check_size(nodes, settings[:, 0].max(), snapshots)
    every = check_integer("every", every, 1)
    ramp = check_integer("ramp", ramp, 0, every)
    turn, age = np.divmod(np.arange(snapshots), min(every, snapshots))
    old = np.where(turn > 0, np.maximum(1 - (age + 1) / (ramp + 1), 0), 0)[:, None]
    now, before = settings[turn % len(settings)], settings[(turn - 1) % len(settings)]
    degree, mixing, drift = (now + old * (before - now)).T
    rng = seeded(seed)
    truth = _drifted(rng, nodes, groups, drift)
    graphs = [draw_blocks(rng, *each) for each in zip(truth, degree, mixing, strict=True)]
    return Network(graphs, truth=truth, name="regime-stream")


def regime_numbers(network: Network) -> Longs:
    """For each snapshot of a `regime_stream`, the place of its regime in `regimes`."""
    parameters: dict[str, Any] = network.parameters
    numbers: Longs = np.arange(len(network)) // parameters["every"] % len(parameters["regimes"])
    return numbers


@recorded
def meetings(
    *,
    nodes: int = 60,
    groups: int = 6,
    snapshots: int = 600,
    inside: float = 0.5,
    outside: float = 0.1,
    drift: float = 0.0,
    seed: Seed = 0,
) -> Network:
    """Equal groups, whose pairs meet in each snapshot with one chance inside a group and another outside.

    `drift` is the share of nodes that move to another group at each snapshot.
    """
    nodes = check_nodes(nodes)
    groups = check_integer("groups", groups, 1, nodes)
    inside, outside, drift = (
        check_number(name, share, 0, 1)
        for name, share in (("inside", inside), ("outside", outside), ("drift", drift))
    )
    check_size(nodes, outside * nodes + max(inside - outside, 0) * nodes / groups, snapshots)
    rng = seeded(seed)
    truth = _drifted(rng, nodes, groups, np.full(snapshots, drift))
    graphs = []
    for group in truth:
        mates = float((np.bincount(group)[group] - 1).mean())
        within, between = inside * mates, outside * (nodes - 1 - mates)
        graphs.append(draw_blocks(rng, group, within + between, between / (within + between or 1)))
    return Network(graphs, truth=truth, name="meetings")


def _drifted(rng: np.random.Generator, nodes: int, groups: int, drifts: Floats) -> Longs:
    """Snapshots x nodes of groups that start equal."""
    truth = np.tile(equal_groups(rng, nodes, groups), (len(drifts), 1))
    for time in range(1, len(drifts)):
        truth[time] = truth[time - 1]
        move_nodes(rng, truth[time], drifts[time])
    return truth


def _checked_regimes(regimes: Any, nodes: int, groups: int) -> Floats:
    rows = regimes if isinstance(regimes, list | tuple) else ()
    if not rows or not all(isinstance(row, list | tuple) and len(row) == 3 for row in rows):
        raise ValueError(f"regimes must be a list of (degree, mixing, drift), not {regimes!r}")
    for degree, mixing, drift in rows:
        check_blocks(nodes, groups, degree, mixing)
        check_number("drift", drift, 0, 1)
    return np.array(rows, np.float64)
