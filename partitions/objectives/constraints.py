"""A largest community size, and nodes fixed to groups."""

from collections import Counter
from collections.abc import Hashable, Mapping

import numpy as np

from commgym._common.arrays import Ints


def fixed_groups(fixed: Mapping[Hashable, Hashable], nodes: list[Hashable], max_size: int | None) -> Ints:
    """Each node's group as a number, or -1 if it is free. Ids may be given as text, as in a TOML file."""
    positions: dict[Hashable, int] = {str(node): position for position, node in enumerate(nodes)}
    positions |= {node: position for position, node in enumerate(nodes)}
    try:
        sizes = Counter(group for _, group in fixed.items())
    except TypeError:
        raise ValueError("fixed must give each of its nodes one group, such as {'ann': 0, 'bo': 1}") from None
    if max_size is not None and max(sizes.values(), default=0) > max_size:
        group, size = sizes.most_common(1)[0]
        raise ValueError(f"{size} nodes are fixed to the group {group!r}, but max_size is {max_size}")
    numbers = {group: number for number, group in enumerate(sizes)}
    groups = np.full(len(nodes), -1, np.int32)
    for node, group in fixed.items():
        if node not in positions:
            raise ValueError(f"fixed names {node!r}, which is not a node of the graph")
        groups[positions[node]] = numbers[group]
    return groups


def conformed(labels: Ints, fixed: Ints | None, max_size: int | None) -> Ints:
    """Labels below the node count that keep the constraints. Those that already do stay as they are.

    Each fixed group gathers at its first node, and free nodes leave a full community to be alone.
    """
    labels = labels.copy()
    held = np.zeros(len(labels), np.bool_) if fixed is None else (fixed >= 0) & (labels >= 0)
    if fixed is not None:
        _, firsts, group = np.unique(fixed[held], return_index=True, return_inverse=True)
        homes = labels[held][firsts]
        shared = np.ones(len(homes), np.bool_)
        shared[np.unique(homes, return_index=True)[1]] = False
        homes[shared] = _unused(np.append(labels[~held], homes), len(labels), int(shared.sum()))
        labels[held] = homes[group]
    if max_size is not None:
        order = np.lexsort((~held, labels))
        place = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
        evicted = order[(place >= max_size) & (labels[order] >= 0)]
        labels[evicted] = _unused(labels, len(labels), len(evicted))
    return labels


def _unused(labels: Ints, bound: int, count: int) -> Ints:
    return np.flatnonzero(np.bincount(labels + 1, minlength=bound + 1)[1:] == 0)[:count].astype(np.int32)
