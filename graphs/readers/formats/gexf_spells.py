"""Nodes, edges and values that last for spans of time, cut into snapshots."""

import bisect
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Bools, Floats, Longs
from commgym.graphs.listing import Labels, Listing, Reading, Timeline
from commgym.graphs.readers.limits import check_rows, check_stream_size
from commgym.graphs.windows import all_window_starts, as_times, is_merged


class Span(NamedTuple):
    start: float
    end: float
    closed: bool = True  # whether it still holds at its end


class Value(NamedTuple):
    span: Span
    value: Any


class Spells(NamedTuple):
    """Lists for each node or edge. An empty list means always, or the static value."""

    nodes: list[list[Span]]
    edges: list[list[Span]]
    weights: list[list[Value]]
    labels: list[list[Value]]


_ALWAYS = Span(-math.inf, math.inf)


class _Snapshots:
    """The windows, or without them every moment at which something starts or ends."""

    def __init__(self, spells: Spells, dated: bool, reading: Reading) -> None:
        spans = [span for life in (*spells.nodes, *spells.edges) for span in life]
        spans += [span for values in (*spells.weights, *spells.labels) for span, _ in values]
        starts, ends, closed = np.array(spans).reshape(-1, 3).T
        moments = np.unique(np.concatenate([starts, ends]))
        moments = moments[np.isfinite(moments)]
        # GEXF includes the end, but many files write consecutive periods as 0 to 10 and 10 to 20.
        self.abutting = bool(np.isin(ends, starts).any() and closed.all() and (starts < ends).all())
        self.merged = not len(moments) or is_merged(len(moments), reading)
        self.starts, self.slack = [0.0], 0.0
        if self.merged:
            return
        if self.abutting:
            reading.note("spells adjoin, so each stops just before its end")
        if reading.window is not None:
            moments = all_window_starts(moments[0], moments[-1], dated, reading)
        self.starts, self.slack = moments.tolist(), 4 * math.ulp(np.abs(moments).max())
        if len(moments) > 1 and not any(self.covered(span)[-1] == len(moments) - 1 for span in spans):
            self.starts.pop()
        # What has no start, and is over at the first moment, needs a snapshot before that.
        if ((ends == moments[0]) & (starts < ends) & (self.abutting | (closed == 0))).any():
            self.starts.insert(0, self.starts[0] - max(1.0, 2 * self.slack))

    def covered(self, span: Span, closed: bool = True) -> range:
        first = max(bisect.bisect_right(self.starts, span.start + self.slack) - 1, 0)
        if closed and span.closed and not self.abutting:
            stop = bisect.bisect_right(self.starts, span.end + self.slack)
        else:
            stop = bisect.bisect_left(self.starts, span.end - self.slack)
        return range(first, max(stop, first + 1))

    def values(self, values: list[Value]) -> list[tuple[range, Any]]:
        """Where one value ends as the next starts, the next holds."""
        starts = {span.start for span, _ in values}
        return [(self.covered(span, span.end not in starts), value) for span, value in values]


def cut_spells(listing: Listing, spells: Spells, dated: bool, reading: Reading) -> Listing:
    snapshots = _Snapshots(spells, dated, reading)
    check_stream_size(len(snapshots.starts), len(listing.nodes), reading)
    present = np.zeros((len(snapshots.starts), len(listing.nodes)), np.bool_)
    for node, life in enumerate(spells.nodes):
        for covered in map(snapshots.covered, life or [_ALWAYS]):
            present[covered.start : covered.stop, node] = True
    edges, slots, weights = _occurrences(listing, spells, snapshots, present, reading)
    result = replace(
        listing,
        sources=listing.sources[edges],
        targets=listing.targets[edges],
        weights=None if listing.weights is None else weights,
    )
    if snapshots.merged:
        return result
    kept = np.unique(slots) if len(slots) else np.arange(len(present))  # empty windows are dropped
    numbers = np.full(len(present), -1, np.int32)
    numbers[kept] = np.arange(len(kept))
    when, who = np.nonzero(present[kept])
    times = as_times(np.array(snapshots.starts)[kept], dated)
    visits = when.astype(np.int32), who.astype(np.int32)
    result.timeline = Timeline(times, numbers[slots], slots.astype(np.float64), visits)
    if any(spells.labels):
        cells = [
            (node, value, numbers[slot])
            for node, values in enumerate(spells.labels)
            for covered, value in snapshots.values(
                values or [Value(_ALWAYS, listing.node_data[node].get(reading.truth))]
            )
            for slot in covered
            if numbers[slot] >= 0
        ]
        nodes, labels, places = ([cell[part] for cell in cells] for part in range(3))
        result.labels = Labels(np.array(nodes, np.int32), labels, np.array(places, np.int32))
    return result


def _occurrences(
    listing: Listing, spells: Spells, snapshots: _Snapshots, present: Bools, reading: Reading
) -> tuple[Longs, Longs, Floats]:
    """Each edge, snapshot and weight, for the snapshots in which the edge and both its ends exist."""
    lives = [[snapshots.covered(span) for span in life or [_ALWAYS]] for life in spells.edges]
    check_rows(sum(len(covered) for life in lives for covered in life), reading)
    edges, slots, weights = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], [np.zeros(0)]
    for edge, life in enumerate(lives):
        alive = np.unique(np.concatenate([np.arange(covered.start, covered.stop) for covered in life]))
        alive = alive[present[alive, listing.sources[edge]] & present[alive, listing.targets[edge]]]
        sums, timed = np.zeros(len(alive)), np.zeros(len(alive), np.bool_)
        for covered, value in snapshots.values(spells.weights[edge]):
            inside = slice(*np.searchsorted(alive, (covered.start, covered.stop)))
            sums[inside] += value  # the values within a window add up, as rows do
            timed[inside] = True
        sums[~timed] = 1.0 if listing.weights is None else listing.weights[edge]
        lasting = timed | (sums > 0)
        edges.append(np.full(np.count_nonzero(lasting), edge))
        slots.append(alive[lasting])
        weights.append(sums[lasting])
    return np.concatenate(edges), np.concatenate(slots), np.concatenate(weights)
