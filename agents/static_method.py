"""Agents as methods and arms, for environments that are given one by name."""

from typing import Any

from commgym._common.plugins import is_plugin, load_plugin
from commgym._common.settings import parse_call
from commgym.agents.registry import AGENTS, find_agent
from commgym.agents.result import Result
from commgym.agents.run import prepare, run_agent
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot


class StaticMethod:
    """Whatever `detect` takes as an agent. Text may end in settings, as in `memory(rate=0.9)`.

    Attributes:
        key: equal for two methods that are sure to answer alike, as long as one of them is alive.
    """

    def __init__(self, method: Any) -> None:
        self._source = method
        self._settings: dict[str, Any] = {}
        if isinstance(method, str):
            self._source, self._settings = parse_call(method)
            if is_plugin(self._source):
                self._source = load_plugin(self._source)
        self._agent = find_agent(self._source)
        self._seed = self._settings.pop("seed", None)
        if self._settings:  # a bad one should be named now
            prepare(self._agent, Network([build_snapshot(2, [0], [1])] * 2), self._settings, False)
        self.name = method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)
        self.online = self._agent.online
        self.built_in = isinstance(self._source, str) and self._source in AGENTS

    @property
    def key(self) -> tuple[object, ...]:
        # A policy's file may have changed since it was last opened.
        source = self._agent if isinstance(self._source, str) else self._source
        identity = self._source if self.built_in else id(source)
        return identity, repr(self._agent), repr(sorted(self._settings.items())), self._seed

    def run(self, network: Network, settings: dict[str, Any], seed: int) -> Result:
        """To its own end, whatever the budget. Its own settings go before `settings` and `seed`."""
        chosen = seed if self._seed is None else self._seed
        return run_agent(self._agent, network, settings | self._settings, chosen)
