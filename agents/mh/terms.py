"""Any objective but plain modularity on the hierarchy: the totals of every block, kept up to date."""

import numpy as np

from commgym._common.arrays import Ints
from commgym._common.jit import inline
from commgym.agents.mh.hierarchy import Hierarchy, links_to_ancestors
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.matching import renumber
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.objectives.terms import NO_TERMS, Terms, move_part, move_terms


def hierarchy_terms(graph: Snapshot, ancestry: Ints, objective: Objective) -> Terms:
    """Terms whose units and communities are one array, numbered as the hierarchy's nodes."""
    if objective.plain:
        return NO_TERMS
    levels = [objective.terms(graph, labels, len(labels))[0] for labels in ancestry]
    parts = np.concatenate([levels[0].units, *(level.communities for level in levels)])
    return Terms(parts, parts, levels[-1].sums)


def conformed_ancestry(ancestry: Ints, objective: Objective) -> Ints:
    """Make the last level keep the constraints, and split the blocks that then lie in two communities."""
    top = objective.conform(ancestry[-1])
    if np.array_equal(top, ancestry[-1]):
        return ancestry
    pairs = ancestry[:-1].astype(np.int64) * len(top) + top  # negative for an absent node
    return np.array([*(renumber(np.maximum(level, -1)) for level in pairs), top])


@inline
def follow_move(hierarchy: Hierarchy, terms: Terms, level: int, node: int, source: int) -> None:
    """After `regroup` has taken the node out of `source`, update the blocks that it left and joined."""
    nodes, parts = hierarchy.nodes, terms.communities
    target = nodes[node].parent
    for steps in range(1, hierarchy.levels - level + 1):
        if source == target:
            return
        target_link, own_link = links_to_ancestors(hierarchy, node, steps, target, source)
        if level + steps == hierarchy.levels:
            move_terms(terms, node, source, target, target_link, own_link)
        else:
            move_part(parts[node], parts[source], parts[target], target_link, own_link)
        source, target = nodes[source].parent, nodes[target].parent
