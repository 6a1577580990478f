"""A small message-passing network that chooses a row for every node of ParallelMove, in compiled code.

Each node turns its features into a message. A node hears the weighted mean of its neighbours' messages, and
for each row, the part of that mean which comes from the row's community. One hidden layer scores the row from
these, the node's and the row's features, and a random number.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from commgym._common.arrays import Bools, Ints, Longs, Singles
from commgym._common.jit import inline, kernel, lean_kernel, unsigned
from commgym.envs.parallel.features import CANDIDATE_FEATURES, NODE_FEATURES
from commgym.partitions.offers import STAY
from commgym.partitions.random import RandomState, uniform

NODE_INPUTS, ROW_INPUTS = len(NODE_FEATURES), len(CANDIDATE_FEATURES)
MESSAGE, HIDDEN = 8, 16  # widths; fixed, so that the compiler can work on several units at once

# Inputs x outputs. The hidden layer is the sum of all that have its width.
LAYERS = {
    "message": (NODE_INPUTS, MESSAGE),
    "message_bias": (1, MESSAGE),
    "node": (NODE_INPUTS, HIDDEN),
    "neighbours": (MESSAGE, HIDDEN),
    "row": (ROW_INPUTS, HIDDEN),
    "row_neighbours": (MESSAGE, HIDDEN),
    "noise": (1, HIDDEN),
    "hidden_bias": (1, HIDDEN),
    "score": (HIDDEN, 1),
    "row_score": (ROW_INPUTS, 1),
}
_STARTS: list[int] = [0, *itertools.accumulate(math.prod(shape) for shape in LAYERS.values())]
_MESSAGE, _MESSAGE_BIAS, _NODE, _NEIGHBOURS, _ROW, _ROW_NEIGHBOURS = _STARTS[:6]
_NOISE, _HIDDEN_BIAS, _SCORE, _ROW_SCORE, WEIGHT_COUNT = _STARTS[6:]


def layers_of(weights: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Views of a flat vector of weights, by layer."""
    parts = np.split(weights, _STARTS[1:-1])
    return {name: part.reshape(shape) for (name, shape), part in zip(LAYERS.items(), parts, strict=True)}


@kernel
def choose_rows(
    weights: Singles,
    random: RandomState,
    x: Singles,
    edge_index: Longs,
    edge_weight: Singles,
    candidates: Singles,
    communities: Longs,
    mask: Bools,
) -> Longs:
    """The best row of each node, for an observation as the environment gave it."""
    node_count, row_count = mask.shape
    scratch = _Scratch(
        np.empty((node_count, MESSAGE), np.float32),
        communities[:, STAY].astype(np.int32),
        np.full(node_count, row_count, np.int32),
        np.empty((row_count + 1, MESSAGE), np.float32),
        np.empty(MESSAGE, np.float32),
        np.empty(HIDDEN, np.float32),
        np.empty(HIDDEN, np.float32),
    )
    choices = np.zeros(node_count, np.int64)
    _choose(weights, random, (x, edge_index, edge_weight, candidates, communities, mask), scratch, choices)
    return choices


class _Scratch(NamedTuple):
    messages: Singles  # by node
    labels: Ints
    row_of: Ints  # by community: its row in the current node's offer, or else the spare last one
    heard: Singles  # by row
    heard_in_all: Singles
    context: Singles  # the part of the hidden layer that a node's rows share
    hidden: Singles


@lean_kernel
def _choose(weights: Singles, random: RandomState, shown: Any, scratch: _Scratch, choices: Longs) -> None:
    x, edge_index, edge_weight, candidates, communities, mask = shown
    node_count, row_count = mask.shape
    for node in range(node_count):
        for unit in range(MESSAGE):
            message = weights[_MESSAGE_BIAS + unit] + _dot(
                x[node], NODE_INPUTS, weights, _MESSAGE + unit, MESSAGE
            )
            scratch.messages[node, unit] = max(message, np.float32(0))
    edge = 0
    for node in range(node_count):
        for row in range(row_count):
            scratch.row_of[unsigned(communities[node, row])] = row
        edge = _listen(scratch, node, edge_index, edge_weight, edge)
        for unit in range(len(scratch.context)):
            scratch.context[unit] = (
                weights[_HIDDEN_BIAS + unit]
                + _dot(x[node], NODE_INPUTS, weights, _NODE + unit, HIDDEN)
                + _dot(scratch.heard_in_all, MESSAGE, weights, _NEIGHBOURS + unit, HIDDEN)
            )
        best = -np.inf
        for row in range(row_count):
            if mask[node, row]:
                heard = scratch.heard[unsigned(scratch.row_of[unsigned(communities[node, row])])]
                score = _score(weights, scratch, candidates[node, row], heard, np.float32(uniform(random)))
                if score > best:
                    best, choices[node] = score, row
        for row in range(row_count):
            scratch.row_of[unsigned(communities[node, row])] = row_count


@inline
def _listen(scratch: _Scratch, node: int, edge_index: Longs, edge_weight: Singles, first: int) -> int:
    """Add up the messages along the node's edges, which start at `first`. Returns where they end."""
    end, strength = first, 0.0
    while end < len(edge_weight) and edge_index[0, end] == node and edge_index[1, end] != node:
        strength += edge_weight[end]
        end += 1
    heard = scratch.heard
    for row in range(len(heard)):
        for unit in range(MESSAGE):
            heard[row, unit] = 0
    per_strength = 1.0 / strength
    for edge in range(np.uint64(first), np.uint64(end)):
        neighbour, share = unsigned(edge_index[1, edge]), np.float32(edge_weight[edge] * per_strength)
        row = unsigned(scratch.row_of[unsigned(scratch.labels[neighbour])])
        for unit in range(MESSAGE):
            heard[row, unit] += share * scratch.messages[neighbour, unit]
    for unit in range(MESSAGE):
        total = np.float32(0)
        for row in range(len(heard)):
            total += heard[row, unit]
        scratch.heard_in_all[unit] = total
    return end


@inline
def _score(weights: Singles, scratch: _Scratch, features: Singles, heard: Singles, noise: np.float32) -> Any:
    hidden = scratch.hidden
    for unit in range(len(hidden)):
        activation = (
            (scratch.context[unit] + weights[_NOISE + unit] * noise)
            + _dot(features, ROW_INPUTS, weights, _ROW + unit, HIDDEN)
            + _dot(heard, MESSAGE, weights, _ROW_NEIGHBOURS + unit, HIDDEN)
        )
        hidden[unit] = max(activation, np.float32(0))
    return _dot(hidden, HIDDEN, weights, _SCORE, 1) + _dot(features, ROW_INPUTS, weights, _ROW_SCORE, 1)


@inline
def _dot(inputs: Singles, count: int, weights: Singles, first: int, stride: int) -> Any:
    """A float32. `count` and `stride` are constants wherever it is called, so the loop is unrolled."""
    total = inputs[0] * weights[np.uint64(first)]
    for position in range(1, count):
        total += inputs[position] * weights[np.uint64(first + position * stride)]
    return total
