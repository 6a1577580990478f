"""HiddenPairs: a combinatorial semi-bandit. A partition is played blind, and only its own pairs report."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from commgym._common.arrays import Bools, Ints, Longs
from commgym._common.checks import check_number
from commgym._drawing.partitions import draw_partition
from commgym.envs.actions import SamplingMask, checked_labels, label_sampling_mask
from commgym.envs.base import CommunityEnv, Transition
from commgym.envs.consensus.drawing import draw_feedback
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.matching import renumber
from commgym.partitions.state import carry_over, modularity

MOST_NODES = 3000  # the observation, and all that an agent learns, is nodes x nodes
MET, MISSED = 1, -1
_PAYS = "any partition may be played, and earns its pairs that met less their cost"


class HiddenPairsEnv(CommunityEnv):
    """Play a partition before the snapshot is seen, and learn which of its pairs met."""

    default_graph = "meetings(nodes=24, groups=4, snapshots=50)"
    _labels: Ints
    _met: tuple[Longs, Ints]

    def __init__(
        self, graph: Any = None, *, cost: float = 0.3, max_nodes: int | None = None, **options: Any
    ) -> None:
        for name, default in ("objective", "modularity"), ("max_size", None), ("fixed", None):
            if options.get(name, default) != default:
                raise ValueError(f"HiddenPairs cannot follow {name}=: {_PAYS}")
        super().__init__(graph, **options)
        if self.reward != "modularity":
            raise ValueError(f"HiddenPairs cannot follow reward=: {_PAYS}")
        self.cost = check_number("cost", cost, 0, 1)
        self.max_nodes = size = self._fix_size(max_nodes)
        if size > MOST_NODES:
            raise ValueError(f"HiddenPairs takes up to {MOST_NODES:,} nodes, as pairs are arms, not {size:,}")
        self.action_space = gym.spaces.MultiDiscrete(np.full(size, size))
        self.observation_space = gym.spaces.Box(MISSED, MET, (size, size), np.int8)

    @property
    def known_snapshots(self) -> int:
        """None: even a past snapshot is seen only through the pairs that were played."""
        return 0

    @property
    def labels(self) -> Ints:
        return carry_over(self._labels, self.graph)

    @property
    def modularity(self) -> float:
        return modularity(self.graph, self._labels, self.resolution)

    def step(self, action: Any) -> Transition:
        self._check_running()
        self._labels = checked_labels(action, np.ones(len(self._labels), np.bool_), self.max_nodes)
        return self._conclude(0.0, True)

    def end_snapshot(self) -> float:
        """Play the standing partition, so that no round goes unpaid."""
        self._check_running()
        graph, labels = self.graph, self._labels
        met = np.flatnonzero(_inside(graph, labels))
        self._played, self._met = (
            labels,
            (graph.offsets.searchsorted(met, "right") - 1, graph.neighbours[met]),
        )
        reward = earned(graph, labels, self.cost)
        self._rewards.append(reward)
        if self.network.truth is not None:
            self._true_rewards.append(earned(graph, self.network.truth[self.snapshot], self.cost))
        return reward + super().end_snapshot()

    def action_masks(self) -> Bools:
        """Even who is absent stays hidden."""
        return np.ones(self.max_nodes**2, np.bool_)

    def observation(self) -> NDArray[np.int8]:
        count = len(self._played)
        feedback = np.zeros((self.max_nodes, self.max_nodes), np.int8)
        feedback[:count, :count][self._played[:, None] == self._played] = MISSED
        np.fill_diagonal(feedback, 0)
        feedback[self._met] = MET
        return feedback

    def record(self) -> dict[str, Any]:
        """The rounds so far: `rewards`, and with ground truth `true_rewards` and the cumulative `regret`."""
        record = {"rewards": np.array(self._rewards)}
        if self.network.truth is not None:
            best = np.array(self._true_rewards)
            record |= {"true_rewards": best, "regret": np.cumsum(best - record["rewards"])}
        return record

    def _begin_snapshot(self, labels: Ints) -> None:
        if self.snapshot == 0:
            self._labels = carry_over(labels, self.graph._replace(present=np.ones(len(labels), np.bool_)))
            self._played = np.arange(len(labels), dtype=np.int32)
            self._met = np.zeros(0, np.int64), np.zeros(0, np.int32)
            self._rewards: list[float] = []
            self._true_rewards: list[float] = []

    def _sampling_mask(self) -> SamplingMask:
        return label_sampling_mask(np.ones(self.max_nodes, np.bool_), self.max_nodes)

    def _arrival_reward(self) -> float:
        return 0.0

    def _info(self) -> dict[str, Any]:
        info: dict[str, Any] = {"snapshot": self.snapshot, "action_mask": self._sampling_mask()}
        if self.network.truth is not None:
            info["regret"] = self._true_rewards[-1] - self._rewards[-1] if self._rewards else 0.0
        return info

    def _draw(self, figure: Any) -> None:
        figure.set_size_inches(figure.get_size_inches() * (1.5, 0.75))
        graph_axes, feedback_axes = figure.subplots(1, 2)
        draw_partition(graph_axes, self.network, self.snapshot, self.labels)
        draw_feedback(feedback_axes, self.observation(), self._played)


def earned(graph: Snapshot, labels: Ints, cost: float) -> float:
    """The pairs that met less the cost of all that were played, for each node. A label of -1 is alone."""
    sizes = np.bincount(renumber(labels) + 1)[1:]
    return (int(np.count_nonzero(_inside(graph, labels))) - cost * int(sizes @ (sizes - 1))) / (
        2 * len(labels)
    )


def _inside(graph: Snapshot, labels: Ints) -> Bools:
    """For each entry of `neighbours`, whether the edge lies inside a community."""
    at_source = np.repeat(labels, np.diff(graph.offsets))
    inside: Bools = (at_source == labels.take(graph.neighbours)) & (at_source >= 0)
    return inside
