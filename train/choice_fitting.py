"""Fitting the network of CandidateChoice to examples in which every action's reward is known."""

from typing import Any, NamedTuple

import numpy as np

from commgym._common.arrays import Bools, Singles
from commgym.agents.learned.choice_network import INPUTS, ChoiceNetwork, network_inputs
from commgym.envs.choice.methods import METHODS
from commgym.envs.choice.observer import COLUMNS
from commgym.train.choice_examples import Examples

_MOMENTUM, _SQUARE_MOMENTUM = 0.9, 0.99
_TWIN_WEIGHT = 0.25


class _Table(NamedTuple):
    """Steps x candidates, with the available ones first."""

    inputs: Singles
    available: Bools
    rewards: Singles
    weights: Singles  # cumulative, by step; a batch is drawn by them


def untrained(units: int, rng: np.random.Generator) -> ChoiceNetwork:
    hidden = rng.standard_normal((INPUTS + 1, units), np.float32) * INPUTS**-0.5
    output = rng.standard_normal(units, np.float32) * units**-0.5
    return ChoiceNetwork(np.zeros(INPUTS, np.float32), np.ones(INPUTS, np.float32), hidden, output, 0.0)


def fit_network(examples: Examples, settings: dict[str, Any], rng: np.random.Generator) -> ChoiceNetwork:
    """The mean of several networks, which is one network as wide as all of them."""
    examples = _with_large_twins(examples)
    inputs = np.concatenate([network_inputs(observation) for observation in examples.observations])
    scaling = untrained(1, rng)._replace(centre=inputs.mean(axis=0), spread=inputs.std(axis=0) + 1e-2)
    offered = examples.observations[:, :, 0] > 0
    counts = offered.sum(axis=1)
    available = np.arange(counts.max()) < counts[:, None]
    table = _Table(
        np.zeros((*available.shape, INPUTS + 1), np.float32),
        available,
        np.zeros(available.shape, np.float32),
        np.cumsum(examples.weights),
    )
    table.inputs[available], table.rewards[available] = (
        scaling.standardised(inputs),
        examples.rewards[offered],
    )
    members = [_descend(table, settings, rng) for _ in range(settings["networks"])]
    return scaling._replace(
        hidden=np.hstack([member.hidden for member in members]),
        output=np.concatenate([member.output for member in members]) / len(members),
        caution=settings["caution"],
    )


def _with_large_twins(examples: Examples) -> Examples:
    """Large graphs are too slow to train on, so first snapshots come again, with only their methods."""
    first = examples.observations[:, 0, COLUMNS.index("age")] == 0
    observations, rewards, weights = (each[first] for each in examples)
    observations[:, :, 0] *= [method.large for method in METHODS]
    twins = observations, rewards, weights * _TWIN_WEIGHT
    return Examples(*map(np.concatenate, zip(examples, twins, strict=True)))


def _descend(table: _Table, settings: dict[str, Any], rng: np.random.Generator) -> ChoiceNetwork:
    """AdamW."""
    network = untrained(settings["units"], rng)
    weights = network.hidden, network.output
    means, squares = ([np.zeros_like(each) for each in weights] for _ in range(2))
    updates = settings["updates"]
    for update in range(1, updates + 1):
        steps = np.searchsorted(table.weights, rng.random(settings["batch"]) * table.weights[-1])
        gradients = _gradients(network, _Table(*(each[steps] for each in table)), settings["temperature"])
        rate = settings["learning_rate"] * (1 - update / (updates + 1))
        for weight, gradient, mean, square in zip(weights, gradients, means, squares, strict=True):
            mean += (1 - _MOMENTUM) * (gradient - mean)
            square += (1 - _SQUARE_MOMENTUM) * (gradient**2 - square)
            scale = np.sqrt(square / (1 - _SQUARE_MOMENTUM**update)) + 1e-8
            weight -= rate * (mean / (1 - _MOMENTUM**update) / scale + settings["weight_decay"] * weight)
    return network


def _gradients(network: ChoiceNetwork, batch: _Table, temperature: float) -> tuple[Singles, Singles]:
    """Of the cross-entropy from the best policy at this temperature, which is the rewards' softmax."""
    inputs = batch.inputs[batch.available]
    active = np.maximum(inputs @ network.hidden, 0)
    scores = np.zeros(batch.available.shape, np.float32)
    scores[batch.available] = active @ network.output
    errors = _softmax(scores, batch.available) - _softmax(batch.rewards / temperature, batch.available)
    errors = errors[batch.available] / len(errors)
    return inputs.T @ (np.outer(errors, network.output) * (active > 0)), errors @ active


def _softmax(scores: Singles, available: Bools) -> Singles:
    masked = np.where(available, scores, np.float32(-np.inf))
    odds = np.exp(masked - masked.max(axis=1, keepdims=True))
    chances: Singles = odds / odds.sum(axis=1, keepdims=True)
    return chances
