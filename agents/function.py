"""A plain function from a networkx graph to communities, as an agent."""

import functools
import inspect
import operator
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from commgym._common.arrays import Ints
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.agents.peers.base import draw_seed
from commgym.agents.peers.networkx import bounded_louvain
from commgym.envs.moves.batch_move import BatchMoveEnv
from commgym.graphs.listing import shown


@dataclass(kw_only=True)
class FunctionAgent(Agent):
    """Calls a function on each snapshot, with `seed` and `resolution` if its signature names them."""

    counts_evaluations = False
    objectives = ()
    keeps_constraints = False

    function: Callable[..., Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"function must be callable, not {shown(self.function)}")

    def play(self, env: BatchMoveEnv, meter: Meter) -> None:
        nodes, present = env.network.nodes, env.graph.present
        if not present.any():
            return
        function = _bounded(self.function)
        offered = {"seed": draw_seed(self.rng), "resolution": env.resolution}
        keywords = self._wanted(function, offered)
        answer = function(env.network.to_networkx(env.snapshot), **keywords)
        positions = {nodes[position]: position for position in np.flatnonzero(present).tolist()}
        env.step(self._labels(answer, positions, len(nodes)))

    def _wanted(self, function: Callable[..., Any], offered: dict[str, Any]) -> dict[str, Any]:
        """What the function names and has not been given already, through `functools.partial`."""
        try:
            signature = inspect.signature(function)
        except ValueError:  # some compiled functions have none
            return {}
        given = function.keywords if isinstance(function, functools.partial) else {}
        keywords = {n: v for n, v in offered.items() if n in signature.parameters and n not in given}
        try:
            signature.bind("graph", **keywords)
        except TypeError as error:
            raise self._fault(f"cannot be called with a graph alone: {error}") from None
        return keywords

    def _labels(self, answer: Any, positions: dict[Hashable, int], node_count: int) -> Ints:
        labels = np.full(node_count, -1, np.int32)
        numbers: dict[Hashable, int] = {}
        for node, label in self._memberships(answer):
            if not _is_hashable(node) or node not in positions:
                raise self._fault(f"returned {shown(node)}, which is not a node of the graph")
            if not _is_label(label):
                raise self._fault(f"gave node {shown(node)} {shown(label)}, which cannot be a label")
            if labels[positions[node]] >= 0:
                raise self._fault(f"returned node {shown(node)} twice, but communities may not overlap")
            labels[positions[node]] = numbers.setdefault(label, len(numbers))
        missing = [node for node, position in positions.items() if labels[position] < 0]
        if missing:
            count = f"{len(missing):,} of {len(positions):,}"
            raise self._fault(f"left out {count} nodes, such as {shown(missing[0])}")
        return labels

    def _memberships(self, answer: Any) -> Iterator[tuple[Any, Any]]:
        expected = "it must return collections of nodes, or a mapping from node to label"
        if hasattr(answer, "items"):  # a mapping, or a pandas Series
            yield from answer.items()
            return
        if not _is_collection(answer):
            raise self._fault(f"returned {shown(answer)}; {expected}")
        for label, community in enumerate(answer):
            if not _is_collection(community):
                raise self._fault(f"returned {shown(community)} as a community; {expected}")
            yield from ((node, label) for node in community)

    def _fault(self, cause: str) -> ValueError:
        function = self.function.func if isinstance(self.function, functools.partial) else self.function
        return ValueError(f"the function {getattr(function, '__name__', type(function).__name__)} {cause}")


def _bounded(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, with our bounded form in place of networkx's Louvain, which may never return."""
    import networkx as nx

    if isinstance(function, functools.partial) and function.func is nx.community.louvain_communities:
        return functools.partial(bounded_louvain, *function.args, **function.keywords)
    return bounded_louvain if function is nx.community.louvain_communities else function


def _is_collection(value: object) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0
    )


def _is_label(value: object) -> bool:
    """Missing values are no labels: None, and those such as NaN that do not equal themselves."""
    try:
        return value is not None and _is_hashable(value) and bool(operator.eq(value, value))
    except TypeError:  # pandas' NA
        return False


def _is_hashable(value: object) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True
