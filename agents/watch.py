"""Noticing what an agent reads from its environment. It guards against mistakes, not against fraud."""

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from commgym._common.arrays import Ints
from commgym.agents.meter import Meter
from commgym.envs.base import CommunityEnv
from commgym.envs.rewards import Move, Step
from commgym.envs.sources import GraphSource
from commgym.graphs.network import Network
from commgym.graphs.snapshot import Snapshot


class Watch:
    """Marks the meter when the truth or a later snapshot is read through a `view`."""

    def __init__(self, env: CommunityEnv, meter: Meter, blind: bool) -> None:
        self.env, self.meter, self._blind = env, meter, blind
        self.took_graph = False
        self.network = _NetworkView(env.network, self)

    def view(self, env: CommunityEnv) -> Any:
        """A stand-in for the environment, or for a copy of it."""
        return _EnvView(env, self)

    def note_snapshot(self, snapshot: int) -> None:
        self.took_graph = True
        if snapshot >= self.env.known_snapshots:
            if self._blind:
                raise ValueError(f"snapshot {snapshot} has not arrived, and this run does not show it")
            self.meter.mark("future")


class WatchedReward:
    """What a user's reward function reads, an agent can learn from."""

    def __init__(self, function: Callable[[Step], float], watch: Watch) -> None:
        self.__name__ = getattr(function, "__name__", type(function).__name__)
        self._function, self._watch = function, watch

    def __call__(self, step: Step) -> float:
        watched = step._replace(env=self._watch.view(step.env))
        return self._function(watched.told(step.arrival, Move(step.nodes, step.source, step.target)))


class _EnvView:
    __slots__ = ("_viewed", "_watch")

    def __init__(self, env: CommunityEnv, watch: Watch) -> None:
        object.__setattr__(self, "_viewed", env)
        object.__setattr__(self, "_watch", watch)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._viewed, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._viewed, name, value)

    @property  # type: ignore[misc]
    def __class__(self) -> type:  # for isinstance, which Gymnasium's wrappers ask
        return type(self._viewed)

    @property
    def unwrapped(self) -> "_EnvView":
        return self

    @property
    def network(self) -> Network:
        network: Network = self._watch.network
        return network

    @property
    def source(self) -> GraphSource:
        return GraphSource(self.network)

    @property
    def graph(self) -> Snapshot:
        graph: Snapshot = self.network.snapshots[self._viewed.snapshot]
        return graph

    def __deepcopy__(self, memo: dict[int, Any]) -> "_EnvView":
        return _EnvView(copy.deepcopy(self._viewed, memo), self._watch)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return _same, (self._viewed,)


class _NetworkView(Network):
    def __init__(self, network: Network, watch: Watch) -> None:
        vars(self).update(vars(network), snapshots=_SnapshotsView(network.snapshots, watch))
        self._viewed, self._watch = network, watch

    @property
    def truth(self) -> Ints | None:  # type: ignore[override]
        if self._viewed.truth is not None:
            self._watch.meter.mark("truth")
        return self._viewed.truth

    def describe(self) -> str:
        return self._viewed.describe()

    def __reduce_ex__(self, protocol: Any) -> Any:
        self._watch.note_snapshot(len(self) - 1)  # a copy is out of sight
        return _same, (self._viewed,)


class _SnapshotsView(Sequence[Snapshot]):
    def __init__(self, snapshots: Sequence[Snapshot], watch: Watch) -> None:
        self._snapshots, self._watch = snapshots, watch

    def __len__(self) -> int:
        return len(self._snapshots)

    def __getitem__(self, index: Any) -> Any:
        taken = range(len(self))[index]
        for snapshot in taken if isinstance(taken, range) else [taken]:
            self._watch.note_snapshot(snapshot)
        return self._snapshots[index]

    def __iter__(self) -> Iterator[Snapshot]:
        return map(self.__getitem__, range(len(self)))


def _same(value: Any) -> Any:
    return value
