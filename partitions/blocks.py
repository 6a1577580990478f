"""Connected blocks inside communities, and the smaller graph that has them as its nodes."""

import numpy as np

from commgym._common.arrays import Bools, Floats, Ints, Longs
from commgym._common.jit import inline, kernel, unsigned
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.links import Links, add_link, clear_links, gather_links, prefetch_edges
from commgym.partitions.random import RandomState, shuffle
from commgym.partitions.state import Partition, modularity_gain


@kernel
def find_blocks(
    graph: Snapshot, partition: Partition, links: Links, random: RandomState
) -> tuple[Ints, int, int]:
    """Let each node that is still alone join its best neighbouring block within its own community.

    This is the refinement of Traag, Waltman and van Eck's Leiden method, made greedy. Blocks are only
    proposals, so modularity ranks them under every objective. Returns each node's block (-1 if absent), the
    number of blocks, and the number of gains evaluated.
    """
    count = len(graph.present)
    blocks, order = np.empty(count, np.int32), np.empty(count, np.int32)
    volume, grown = np.empty(count), np.empty(count, np.bool_)
    for node in range(count):
        blocks[node], volume[node], grown[node] = (
            node if graph.present[node] else -1,
            graph.strength[node],
            False,
        )
    present = order[: list_present(graph, order)]
    evaluations = _grow(graph, partition, present, blocks, volume, grown, links, random)
    return blocks, number_in_order(blocks, order), evaluations


@kernel
def aggregate(graph: Snapshot, blocks: Ints, block_count: int) -> Snapshot:
    """The graph of blocks numbered below `block_count`. Partitions of it keep their modularity."""
    members, starts = group_members(blocks, block_count)
    capacity = min(len(graph.neighbours), block_count * block_count)
    offsets, neighbours, weights = (
        np.empty(block_count + 1, np.int64),
        np.empty(capacity, np.int32),
        np.empty(capacity),
    )
    loops, strength, present = np.empty(block_count), np.empty(block_count), np.empty(block_count, np.bool_)
    links = Links(np.empty(block_count), np.empty(block_count + 1, np.int32))
    coarse = Snapshot(offsets, neighbours, weights, loops, strength, present, graph.volume)
    used = _add_up(graph, blocks, members, starts, coarse, links)
    return Snapshot(offsets, neighbours[:used], weights[:used], loops, strength, present, graph.volume)


@kernel
def group_members(labels: Ints, group_count: int) -> tuple[Ints, Longs]:
    """The nodes sorted by label, without those labelled -1. Group g is members[starts[g]:starts[g + 1]]."""
    members, starts = np.empty(len(labels), np.int32), np.empty(group_count + 1, np.int64)
    for group in range(len(starts)):
        starts[group] = 0
    for label in labels:
        starts[label + 1] += label >= 0
    placed = 0
    for group in range(1, len(starts)):
        starts[group], placed = placed, placed + starts[group]
    for node in range(len(labels)):
        if labels[node] >= 0:  # this moves each entry on from the start of the group before to its end
            members[starts[labels[node] + 1]] = node
            starts[labels[node] + 1] += 1
    return members[:placed], starts


@inline
def list_present(graph: Snapshot, out: Ints) -> int:
    """Write the present nodes to the start of `out`. Returns their number."""
    count = 0
    for node in range(len(graph.present)):
        if graph.present[node]:
            out[count] = node
            count += 1
    return count


@inline
def number_in_order(labels: Ints, numbers: Ints) -> int:
    """Renumber labels from 0 without gaps, using `numbers` as scratch space. Returns how many differ."""
    for label in range(len(numbers)):
        numbers[label] = 0
    for label in labels:
        if label >= 0:
            numbers[label] = 1
    count = 0
    for label in range(len(numbers)):
        numbers[label], count = count, count + numbers[label]
    for node in range(len(labels)):
        if labels[node] >= 0:
            labels[node] = numbers[labels[node]]
    return count


@inline
def _grow(
    graph: Snapshot,
    partition: Partition,
    order: Ints,
    blocks: Ints,
    volume: Floats,
    grown: Bools,
    links: Links,
    random: RandomState,
) -> int:
    shuffle(random, order)
    evaluations = 0
    last = len(order) - 1
    for turn, node in enumerate(order):
        prefetch_edges(graph, order[min(turn + 4, last)], order[min(turn + 8, last)])
        if grown[node]:
            continue
        count = 0
        for edge in range(np.uint64(graph.offsets[node]), np.uint64(graph.offsets[node + 1])):
            neighbour = unsigned(graph.neighbours[edge])
            # Edges that leave the community go to the node's own block, which is quicker than a branch.
            block, inside = blocks[neighbour], partition.labels[neighbour] == partition.labels[node]
            count = add_link(links, count, block if inside else node, graph.weights[edge])
        strength = graph.strength[node]
        best, best_gain = -1, -np.inf
        for block in links.touched[:count]:
            link = links.weight[block]
            gain = modularity_gain(strength, link, volume[block], partition.resolution, partition.scale)
            if gain > best_gain and block != node:
                best, best_gain = block, gain
        evaluations += count - int(links.weight[node] > 0)
        clear_links(links, count)
        if best >= 0:
            blocks[node] = best
            volume[best] += strength
            grown[best] = True
    return evaluations


@inline
def _add_up(
    graph: Snapshot, blocks: Ints, members: Ints, starts: Longs, coarse: Snapshot, links: Links
) -> int:
    used, last = 0, len(members) - 1
    coarse.offsets[0] = 0
    for block in range(len(coarse.present)):
        links.weight[block] = coarse.loops[block] = coarse.strength[block] = 0.0
        coarse.present[block] = True
    for block in range(len(coarse.present)):
        count = 0
        for turn in range(starts[block], starts[block + 1]):
            prefetch_edges(graph, members[min(turn + 4, last)], members[min(turn + 8, last)])
            node = members[turn]
            count = gather_links(graph, blocks, node, links, count)
            coarse.loops[block] += graph.loops[node]
            coarse.strength[block] += graph.strength[node]
        coarse.loops[block] += links.weight[block] / 2  # an edge inside is met from both ends
        for other in links.touched[:count]:
            if other != block:
                coarse.neighbours[used] = other
                coarse.weights[used] = links.weight[other]
                used += 1
        clear_links(links, count)
        coarse.offsets[block + 1] = used
    return used
