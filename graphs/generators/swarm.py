"""Streams like those of Osaba et al. (2019). They imitate DANCer's, and are not the paper's instances."""

import itertools

import numpy as np

from commgym._common.arrays import Bools, Longs
from commgym._common.checks import check_flag, check_integer, check_number
from commgym.graphs.generators.blocks import equal_groups
from commgym.graphs.generators.recording import recorded
from commgym.graphs.generators.seeds import Seed, seeded
from commgym.graphs.generators.streams import move_nodes
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot

_NODES, _FAMILY, _BETWEEN = 100, 15, 10
_INNER_EDGES, _OUTER_EDGES = 240, 60  # degree 6 and mixing 0.2; the paper gives neither
_BATCH = 20  # edges added before the degrees that attract them are counted again
_SOURCES, _TARGETS = np.triu_indices(_NODES, 1)


@recorded
def swarm_benchmark(
    *, communities: int = 7, change: float = 0.05, gradual: bool = False, seed: Seed = 0
) -> Network:
    """100 nodes in two families of 15 snapshots, imitating the DANCer streams of Osaba et al.

    Within a family, a share `change` of the edges is replaced at each snapshot, about half of them because
    nodes move. The second family has unrelated communities. It follows at once, or with `gradual` after 10
    more snapshots in which the nodes go over in turn.
    """
    check_integer("communities", communities, 2, 12)
    check_number("change", change, 0, 1)
    check_flag("gradual", gradual)
    rng = seeded(seed)
    group, second_family = equal_groups(rng, _NODES, communities), equal_groups(rng, _NODES, communities)
    turns = np.array_split(rng.permutation(_NODES), _BETWEEN + 1 if gradual else 1)
    joined = np.zeros(len(_SOURCES), np.bool_)
    graphs, truth = [], []
    for time in range(2 * _FAMILY + len(turns) - 1):
        before, barred = group.copy(), joined.copy()
        if _FAMILY <= time < _FAMILY + len(turns):
            movers = turns[time - _FAMILY]
            group[movers] = second_family[movers]
            joined[np.isin(_SOURCES, movers) | np.isin(_TARGETS, movers)] = False
            barred[:] = False
        elif time:
            move_nodes(rng, group, change / 4)
            joined[_inside(before) != _inside(group)] = False
            left = np.flatnonzero(joined)
            joined[rng.permutation(left)[round((1 - change) * barred.sum()) :]] = False
        _fill(rng, joined, barred, group)
        graphs.append(build_snapshot(_NODES, _SOURCES[joined], _TARGETS[joined]))
        truth.append(group.copy())
    return Network(graphs, truth=np.array(truth), name="swarm-benchmark")


def swarm_instances(seed: int = 0) -> list[tuple[Network, int]]:
    """The twelve instances under the paper's names, each with its number of generations per snapshot."""
    levels = (7, 0.05, "Sli"), (8, 0.1, "Med"), (9, 0.2, "Sev")
    instances: list[tuple[Network, int]] = []
    for (communities, change, level), generations, gradual in itertools.product(
        levels, (20, 50), (False, True)
    ):
        own_seed = 12 * check_integer("seed", seed) + len(instances)
        network = swarm_benchmark(communities=communities, change=change, gradual=gradual, seed=own_seed)
        network.name = f"{_NODES}_{communities}_{generations}_{level}_{'Grad' if gradual else 'Abr'}"
        instances.append((network, generations))
    return instances


def _inside(group: Longs) -> Bools:
    return np.equal(group[_SOURCES], group[_TARGETS])


def _fill(rng: np.random.Generator, joined: Bools, barred: Bools, group: Longs) -> None:
    """Add edges up to the full counts: by preferential attachment inside communities, evenly between them."""
    inside = _inside(group)
    pairs = np.flatnonzero(inside)
    sources, targets = _SOURCES[pairs], _TARGETS[pairs]
    while (missing := _INNER_EDGES - int(joined[pairs].sum())) > 0:
        degrees = np.bincount(
            np.concatenate([sources[joined[pairs]], targets[joined[pairs]]]), minlength=_NODES
        )
        # A node with under two edges in its community is new there, and picks partners by their degree.
        fame = degrees + 0.1
        need = np.where(degrees < 2, 1000.0, fame)
        appeal = need[sources] * fame[targets] + need[targets] * fame[sources]
        # Edges that were just removed come last, so that the change is what was asked for.
        waits = rng.exponential(1 / appeal) + 1e6 * barred[pairs] + 1e9 * joined[pairs]
        joined[pairs[np.argsort(waits)[: min(missing, _BATCH)]]] = True
    free = np.flatnonzero(~inside & ~joined & ~barred)
    joined[rng.choice(free, _INNER_EDGES + _OUTER_EDGES - int(joined.sum()), replace=False)] = True
