"""The `multilevel` agent."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from commgym._common.arrays import Bools
from commgym._common.checks import check_number
from commgym._common.jit import lean_kernel
from commgym.agents.baselines.greedy import Greedy
from commgym.agents.meter import Meter
from commgym.envs.moves.node_move import NodeMoveEnv
from commgym.graphs.snapshot import Snapshot
from commgym.partitions.offers import climb
from commgym.partitions.playing import play_multilevel, play_round


@dataclass(kw_only=True)
class Multilevel(Greedy):
    """Best moves of nodes and then of ever larger blocks, as in the Leiden method."""

    # On a stream, only nodes at changed edges move while the objective stays this near its last full value.
    tolerance: float | None = None

    def __post_init__(self) -> None:
        if self.tolerance is not None:
            check_number("tolerance", self.tolerance)

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        return "commgym/MultilevelMove-v0", super().environment(budgeted)[1]

    def start(self, env: NodeMoveEnv, rng: np.random.Generator) -> None:
        self._full_value = 0.0

    def play(self, env: NodeMoveEnv, meter: Meter) -> None:
        if self.tolerance is not None and env.snapshot > 0:
            changed = np.empty(len(env.graph.present), np.bool_)
            _find_changed(env.network.snapshots[env.snapshot - 1], env.graph, changed)
            env.traversal.offer_only(changed)
            play_round(env.traversal, meter, climb)
            if meter.exhausted or abs(env.value - self._full_value) <= self.tolerance:
                return
            env.traversal.restart(env.labels)
        play_multilevel(env.traversal, meter)
        self._full_value = env.value


@lean_kernel
def _find_changed(before: Snapshot, after: Snapshot, changed: Bools) -> None:
    for node in range(len(changed)):
        first, end, shift = (
            after.offsets[node],
            after.offsets[node + 1],
            before.offsets[node] - after.offsets[node],
        )
        differs = before.offsets[node + 1] != end + shift or before.loops[node] != after.loops[node]
        if not differs:
            for edge in range(np.uint64(first), np.uint64(end)):
                old = np.uint64(np.int64(edge) + shift)
                differs |= (before.neighbours[old] != after.neighbours[edge]) | (
                    before.weights[old] != after.weights[edge]
                )
        changed[node] = differs
