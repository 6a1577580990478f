"""The learner `graph-es`: evolution strategies for the message-passing network that plays ParallelMove."""

from pathlib import Path
from typing import Any

import numpy as np

from commgym._common.arrays import Floats
from commgym.agents.learned.graph_network import WEIGHT_COUNT, layers_of
from commgym.agents.learned.graph_policy import (
    ENVIRONMENT,
    GraphPlayer,
    GraphPolicy,
    TrainedGraphPlayer,
    write_graph_policy,
)
from commgym.agents.learned.policy_file import POLICY_NAME
from commgym.agents.registry import find_agent
from commgym.train.evolution import Evolution

# Most features lie between 0 and 1. The search sees them centred and stretched to a spread of about 1.
_CENTRE, _STRETCH = 0.4, 3.0
_FIRST_SPREAD = 0.2  # of the random weights that a run starts from


class GraphEvolution(Evolution):
    """The position is the change from the weights of `start`, or else from zeros."""

    def first_position(self, rng: np.random.Generator) -> Floats:
        if self.recipe.env != ENVIRONMENT:
            raise ValueError(f"graph-es trains on {ENVIRONMENT} only, not on {self.recipe.env}")
        if not (start := self.settings["start"]):
            self.constants = [np.zeros(WEIGHT_COUNT)]
            position: Floats = rng.normal(0, _FIRST_SPREAD, WEIGHT_COUNT)
            layers_of(position)["score"][:] *= _FIRST_SPREAD
            return position
        agent = find_agent(start)
        if not isinstance(agent, GraphPlayer):
            raise ValueError(f"start must be a policy that graph-es trained, and {start} is not")
        self.constants = [agent.read().weights.astype(np.float64)]
        return np.zeros(WEIGHT_COUNT)

    def agent_at(self, position: Floats) -> TrainedGraphPlayer:
        change = position.copy()
        layers = layers_of(change)
        for name, bias in (("message", "message_bias"), ("node", "hidden_bias"), ("row", "hidden_bias")):
            layers[name] *= _STRETCH
            layers[bias] -= _CENTRE * layers[name].sum(axis=0)
        layers["row_score"] *= _STRETCH
        weights = (self.constants[0] + change).astype(np.float32)
        return TrainedGraphPlayer(policy=GraphPolicy(weights, self.recipe.options, {}))

    def save_policy(self, folder: Path, training: dict[str, Any]) -> None:
        write_graph_policy(self.agent().policy._replace(training=training), folder / POLICY_NAME)
