"""Planted partitions whose groups change over time."""

import numpy as np

from commgym._common.arrays import Longs
from commgym._common.checks import check_integer, check_number
from commgym.graphs.generators.blocks import check_blocks, draw_blocks, equal_groups
from commgym.graphs.generators.limits import check_size
from commgym.graphs.generators.recording import recorded
from commgym.graphs.generators.seeds import Seed, seeded
from commgym.graphs.network import Network

_RETURN_CHANCE = 0.5  # of an absent node, at each snapshot


@recorded
def stream(
    *,
    nodes: int = 100,
    groups: int = 4,
    snapshots: int = 10,
    degree: float = 8.0,
    mixing: float = 0.2,
    drift: float = 0.02,
    jump_every: int = 0,
    merges: float = 0.0,
    splits: float = 0.0,
    churn: float = 0.0,
    seed: Seed = 0,
) -> Network:
    """Planted groups that drift, jump, merge and split, with edges drawn afresh in every snapshot.

    Args:
        degree, mixing: as in `planted`, for each snapshot.
        drift: the share of nodes that move to another group at each snapshot.
        jump_every: all groups are redrawn after this many snapshots; 0 for never.
        merges: the chance at each snapshot that two groups become one, while more than two are left.
        splits: the chance at each snapshot that the largest group splits in half.
        churn: the chance at each snapshot that a node leaves. It stays away for two snapshots on average.
    """
    check_blocks(nodes, groups, degree, mixing)
    check_size(nodes, degree, snapshots)
    check_integer("jump_every", jump_every)
    for name, share in ("drift", drift), ("merges", merges), ("splits", splits), ("churn", churn):
        check_number(name, share, 0, 1)
    rng = seeded(seed)
    group, unused = equal_groups(rng, nodes, groups), groups
    present = rng.random(nodes) >= churn / (churn + _RETURN_CHANCE)  # as in the long run
    graphs, truth = [], []
    for time in range(snapshots):
        if time and jump_every and time % jump_every == 0:
            group = equal_groups(rng, nodes, groups)
        elif time:
            move_nodes(rng, group, drift)
            if rng.random() < merges:
                _merge_two(rng, group)
            if rng.random() < splits:
                _split_largest(rng, group, unused)
                unused += 1
        if time and churn:
            present = rng.random(nodes) < np.where(present, 1 - churn, _RETURN_CHANCE)
        if not present.any():
            present[rng.integers(nodes)] = True
        truth.append(np.where(present, group, -1))
        graphs.append(draw_blocks(rng, truth[-1], degree, mixing))
    return Network(graphs, truth=np.array(truth), name="stream")


@recorded
def noisy_stream(*, nodes: int = 500, snapshots: int = 30, seed: Seed = 0) -> Network:
    """Ten slowly drifting groups, too faint to find in one snapshot: memory helps.

    Degree 6, mixing 0.4 and drift 0.02.
    """
    network = stream(nodes=nodes, groups=10, snapshots=snapshots, degree=6, mixing=0.4, drift=0.02, seed=seed)
    network.name = "noisy-stream"
    return network


@recorded
def jumping_stream(*, nodes: int = 500, snapshots: int = 30, seed: Seed = 0) -> Network:
    """Ten clear groups that are redrawn every six snapshots: memory misleads.

    Degree 10, mixing 0.3 and no drift.
    """
    network = stream(
        nodes=nodes, groups=10, snapshots=snapshots, degree=10, mixing=0.3, drift=0, jump_every=6, seed=seed
    )
    network.name = "jumping-stream"
    return network


def move_nodes(rng: np.random.Generator, group: Longs, share: float) -> None:
    """Move a share of the nodes, each to another of the groups that exist."""
    existing = np.flatnonzero(np.bincount(group))
    if len(existing) > 1:
        movers = rng.choice(len(group), int(share * len(group) + rng.random()), replace=False)
        places = np.searchsorted(existing, group[movers]) + rng.integers(1, len(existing), len(movers))
        group[movers] = existing[places % len(existing)]


def _merge_two(rng: np.random.Generator, group: Longs) -> None:
    existing = np.flatnonzero(np.bincount(group))
    if len(existing) > 2:
        kept, absorbed = rng.choice(existing, 2, replace=False)
        group[group == absorbed] = kept


def _split_largest(rng: np.random.Generator, group: Longs, new_group: int) -> None:
    members = np.flatnonzero(group == np.bincount(group).argmax())
    group[rng.permutation(members)[: len(members) // 2]] = new_group
