"""What an environment pays for."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from commgym._common.arrays import Longs
from commgym._common.checks import check_choice
from commgym._common.plugins import is_plugin, load_plugin
from commgym.graphs.network import Network
from commgym.partitions.scores import ami, nmi

AGAINST_TRUTH = {"truth": nmi, "ami": ami}
REWARDS = ("modularity", "best", "forecast", *AGAINST_TRUTH)


class Move(NamedTuple):
    nodes: Longs  # positions in `network.nodes`
    source: int | None
    target: int | None


NO_MOVE = Move(np.zeros(0, np.int64), None, None)


class _Unpacked(NamedTuple):
    """What a Step unpacks as. Programs count on these four, so anything further is an attribute."""

    env: Any
    gain: float
    modularity: float
    ends_snapshot: bool


class Step(_Unpacked):
    """What a reward function is told after each action, before any new snapshot arrives.

    Attributes:
        env: the unwrapped environment, for `labels`, `network`, `snapshot` and `history`.
        gain: the change in the objective.
        modularity: of the labels now.
        ends_snapshot: whether this is the snapshot's last step.
        arrival: on the first step of each later snapshot, the score that it began with; otherwise 0. Pay
            `gain + arrival` on a stream: gains alone reward labels that suit the next snapshot badly.
        nodes: the positions in `network.nodes` of the node or block that the step moved; empty if it moved
            none, or if an action is not a single move.
        source: the community that they left, or None.
        target: the community that they joined, or None.
    """

    arrival = 0.0
    nodes, source, target = NO_MOVE

    def told(self, arrival: float, move: Move) -> Self:
        self.arrival, (self.nodes, self.source, self.target) = arrival, move
        return self

    @property
    def node(self) -> int | None:
        """The position of the moved node, or None unless exactly one moved."""
        return int(self.nodes[0]) if len(self.nodes) == 1 else None


Reward = str | Callable[[Step], float]


def resolve_reward(reward: Reward) -> Reward:
    """A built-in name, or a function, which may be given as `file.py:function`."""
    if isinstance(reward, str) and is_plugin(reward):
        reward = load_plugin(reward)
    return reward if callable(reward) else check_choice("reward", reward, REWARDS)


def uses_truth(reward: Reward) -> bool:
    return isinstance(reward, str) and reward in AGAINST_TRUTH


def check_payable(reward: Reward, network: Network) -> None:
    if uses_truth(reward) and network.truth is None:
        raise ValueError(f"reward={reward!r} needs ground truth, and {network.name} has none")
    if reward == "forecast" and len(network) == 1:
        warnings.warn("reward='forecast' pays nothing on a static graph: no snapshot follows", stacklevel=2)


def call_reward(function: Callable[[Step], float], step: Step) -> float:
    value = function(step)
    try:
        if math.isfinite(value):
            return float(value)
    except TypeError:
        pass
    name = getattr(function, "__name__", type(function).__name__)
    raise ValueError(f"the reward function {name} returned {value!r}, not a finite number")
