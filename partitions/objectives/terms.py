"""Any objective's value and constraints, kept up to date move by move."""

import math
from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Floats, Ints, Records, record_type
from commgym._common.jit import inline, lean_kernel
from commgym.partitions.links import Links
from commgym.partitions.objectives.compiling import OwnTerm, address_of, call_term, term_at
from commgym.partitions.objectives.formula import Term

_ROUNDING = 1e-13  # of the terms that a gain is the difference of

# A unit or a community: a set of nodes. `term` is kept for communities, and `fixed` counts fixed nodes.
PART = record_type(
    [
        ("inner", np.float64),
        ("volume", np.float64),
        ("term", np.float64),
        ("nodes", np.int32),
        ("fixed", np.int32),
    ]
)
SUMS = record_type(
    [
        ("term_at", np.int64),  # the formula's compiled functions; 0 for none
        ("whole_at", np.int64),
        ("resolution", np.float64),
        ("total", np.float64),  # the graph's weight
        ("nodes", np.float64),
        ("max_size", np.int64),
        ("gain_scale", np.float64),  # 2 over the typical gain of bringing a weight of 1 inside a community
        ("inner", np.float64),  # inside all communities
        ("communities", np.int64),
        ("whole", np.float64),
        ("fault", PART),  # a community whose term was no number; it has no nodes until then
    ]
)


class Terms(NamedTuple):
    """Empty for modularity without constraints, which a partition keeps by itself."""

    units: Records  # of PART
    communities: Records  # of PART
    sums: Records  # one of SUMS

    def __reduce__(self) -> tuple[Any, ...]:
        """Addresses hold in one process only."""
        addresses = self.sums[["term_at", "whole_at"]].tolist()[0] if len(self.sums) else ()
        return _restored, (tuple(self), [term_at(address) for address in addresses if address])


NO_TERMS = Terms(np.zeros(0, PART), np.zeros(0, PART), np.zeros(0, SUMS))


def _restored(arrays: tuple[Records, Records, Records], functions: list[Term]) -> Terms:
    terms = Terms(*arrays)
    for name, function in zip(("term_at", "whole_at"), functions, strict=False):
        terms.sums[name] = address_of(function)
    return terms


def check_terms(terms: Terms) -> None:
    """Kernels cannot raise an error, so they bar the move and note the fault."""
    if len(terms.sums) and (fault := terms.sums["fault"][0]).nodes:
        term, total = term_at(int(terms.sums["term_at"][0])), float(terms.sums["total"][0])
        where = f"inner={fault.inner:g}, volume={fault.volume:g}, size={fault.nodes}, total={total:g}"
        what = f"returned {fault.term}"
        try:
            with np.errstate(all="ignore"):
                term(float(fault.inner), float(fault.volume), fault.nodes, total, 1.0)
        except Exception as error:
            what += f" ({type(error).__name__}: {error})"
        raise ValueError(
            f"the objective {term.name if isinstance(term, OwnTerm) else 'term'} {what} for {where}"
        )


@inline
def has_terms(terms: Terms) -> bool:
    return len(terms.sums) > 0


@lean_kernel
def add_up_terms(terms: Terms, labels: Ints, own_links: Floats) -> float:
    """Fill in empty communities, given each unit's link to its own. Returns the value, without a constant."""
    sums = terms.sums[0]
    for unit in range(len(labels)):
        if labels[unit] >= 0:
            add_part(terms.communities[labels[unit]], terms.units[unit], own_links[unit] / 2, 1)
    value = 0.0
    for community in terms.communities:
        community.term = _term(sums, community.inner, community.volume, community.nodes)
        if community.term == -math.inf:  # it may bar a move, but nothing can be gained from it
            _note_fault(sums, community.inner, community.volume, community.nodes, community.term)
        value += community.term
        sums.inner += community.inner
        sums.communities += community.nodes > 0
    sums.whole = _whole(sums, sums.inner, sums.communities)
    sums.gain_scale = _gain_scale(sums)
    return float(value + sums.whole)


@lean_kernel
def unit_gain(
    terms: Terms, unit: int, source: int, target: int, target_link: float, own_link: float
) -> float:
    """The gain of a move to another community, or to a new one if `target` is -1; -inf if it is barred."""
    part = terms.units[unit]
    return _gain(
        terms, part, source, _term_without(terms, part, source, own_link), target, target_link, own_link
    )


@lean_kernel
def linked_gains(terms: Terms, unit: int, source: int, links: Links, count: int, gains: Floats) -> int:
    """`unit_gain` for each community that is gathered in `links`. Returns how many are open to the unit."""
    part, own_link, open_count = terms.units[unit], links.weight[source], 0
    left = _term_without(terms, part, source, own_link)
    for position in range(count):
        target = links.touched[position]
        gains[position] = -math.inf
        if target != source:
            gains[position] = _gain(terms, part, source, left, target, links.weight[target], own_link)
            open_count += gains[position] > -math.inf
    return open_count


@lean_kernel
def community_gain(terms: Terms, source: int, target: int, link: float) -> float:
    """The gain if all of one community joins another; -inf if that is barred."""
    return _gain(terms, terms.communities[source], source, 0.0, target, link, 0.0)


@lean_kernel
def move_terms(
    terms: Terms, unit: int, source: int, target: int, target_link: float, own_link: float
) -> None:
    """`target` is the community's number here, even if it is new."""
    sums, left, joined = terms.sums[0], terms.communities[source], terms.communities[target]
    sums.communities += joined.nodes == 0
    move_part(terms.units[unit], left, joined, target_link, own_link)
    sums.communities -= left.nodes == 0
    left.term = _term(sums, left.inner, left.volume, left.nodes)
    joined.term = _term(sums, joined.inner, joined.volume, joined.nodes)
    sums.inner += target_link - own_link
    sums.whole = _whole(sums, sums.inner, sums.communities)


@inline
def move_part(part: Any, left: Any, joined: Any, target_link: float, own_link: float) -> None:
    """Take one PART's totals out of a second, and add them to a third."""
    add_part(left, part, own_link, -1)
    add_part(joined, part, target_link, 1)
    if left.nodes == 0:
        left.inner = left.volume = 0.0


@inline
def _gain(
    terms: Terms, part: Any, source: int, left: float, target: int, target_link: float, own_link: float
) -> float:
    """`left` is the source's term without the part."""
    sums, own = terms.sums[0], terms.communities[source]
    inner, volume, nodes, before = part.inner + target_link, part.volume, np.int64(part.nodes), 0.0
    if target >= 0:
        other = terms.communities[target]
        inner, volume, nodes, before = (
            inner + other.inner,
            volume + other.volume,
            nodes + other.nodes,
            other.term,
        )
    if part.fixed or nodes > sums.max_size:
        return -math.inf
    communities = sums.communities + (target < 0) - (own.nodes == part.nodes)
    joined = _term(sums, inner, volume, int(nodes))
    whole = _whole(sums, sums.inner + (target_link - own_link), communities)
    gain = (left - own.term) + (joined - before) + (whole - sums.whole)
    if not math.isfinite(gain):
        return -math.inf
    is_tie = abs(gain) <= _ROUNDING * (abs(own.term) + abs(joined) + abs(whole))
    return 0.0 if is_tie else float(gain)


@inline
def _term_without(terms: Terms, part: Any, source: int, own_link: float) -> float:
    own = terms.communities[source]
    return _term(
        terms.sums[0], own.inner - part.inner - own_link, own.volume - part.volume, own.nodes - part.nodes
    )


@inline
def add_part(community: Any, part: Any, link: float, sign: int) -> None:
    community.inner += sign * (part.inner + link)
    community.volume += sign * part.volume
    community.nodes += sign * part.nodes
    community.fixed += sign * part.fixed


@inline
def _term(sums: Any, inner: float, volume: float, nodes: int) -> float:
    if nodes == 0 or sums.total == 0:
        return 0.0
    volume = max(volume, 0.0)
    inner = min(max(inner, 0.0), volume / 2)  # rounding must not hand the function an impossible community
    term = call_term(sums.term_at, inner, volume, float(nodes), sums.total, sums.resolution)
    if not term < math.inf:
        _note_fault(sums, inner, volume, nodes, term)
    return term


@inline
def _note_fault(sums: Any, inner: float, volume: float, nodes: int, term: float) -> None:
    fault = sums.fault
    fault.inner, fault.volume, fault.nodes, fault.term = inner, volume, nodes, term


@inline
def _whole(sums: Any, inner: float, communities: int) -> float:
    if sums.whole_at == 0 or sums.total == 0:
        return 0.0
    return call_term(sums.whole_at, inner, float(communities), sums.nodes, sums.total, sums.resolution)


@inline
def _gain_scale(sums: Any) -> float:
    """Measured on equal communities, as many as each has nodes, with half of their weight inside."""
    if sums.total == 0:
        return 0.0
    size = math.ceil(math.sqrt(sums.nodes))
    volume = 2 * sums.total * size / sums.nodes
    inner, step = volume / 4, volume / 64
    gain = _whole(sums, sums.total / 2 + step, size) - _whole(sums, sums.total / 2, size)
    gain += call_term(sums.term_at, inner + step, volume, float(size), sums.total, sums.resolution)
    gain -= call_term(sums.term_at, inner, volume, float(size), sums.total, sums.resolution)
    return float(2 * step / abs(gain) if 0 < abs(gain) < math.inf else 2 * sums.total)
