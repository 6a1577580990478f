"""From a suite to the runs that it asks for. Every mistake is found here, before any run starts."""

import dataclasses
import json
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from commgym._common.checks import check_choice, require, unknown
from commgym.agents.registry import find_agent
from commgym.agents.run import configured, prepare
from commgym.envs.registry import environment_class
from commgym.evaluate.own_scores import OwnScore, score_name
from commgym.evaluate.running.messages import RunRequest
from commgym.evaluate.running.payloads import Payloads, is_plain, map_texts
from commgym.evaluate.running.provenance import code_version, digest_of
from commgym.evaluate.scores import AGAINST_TRUTH, OVER_GRAPHS
from commgym.evaluate.store.database import Setup, node_ids
from commgym.evaluate.suites.entries import READING_OPTIONS, AgentEntry, GraphEntry, at
from commgym.evaluate.suites.suite import Budget, Comparison, Suite
from commgym.graphs.datasets import DATASETS
from commgym.graphs.load import load
from commgym.graphs.network import Network, changed
from commgym.graphs.snapshot import edge_count

_DEFAULT_AGENTS = ("multilevel", "mh", "annealing", "greedy")


@dataclass(frozen=True)
class _Graph:
    name: str
    network: Network
    fingerprint: str
    optimum: float | None
    parameters: str  # JSON of how it was made and read
    settings: dict[str, Any]


@dataclass
class Plan:
    outline: dict[str, Any]  # what the report needs to know of the suite
    networks: dict[str, Network] = field(default_factory=dict)
    setups: dict[str, Setup] = field(default_factory=dict)
    recipes: dict[str, RunRequest] = field(default_factory=dict)
    seeds: dict[str, set[int]] = field(default_factory=dict)
    own_scores: dict[str, OwnScore] = field(default_factory=dict)
    payloads: Payloads = field(default_factory=Payloads)


def make_plan(suite: Suite, note: Callable[[str], None], quiet: bool = False) -> Plan:
    """`quiet` leaves out the note on each graph."""
    plan = Plan({"title": suite.title, "description": suite.description, "comparisons": []})
    loaded: dict[str, _Graph] = {}
    with at(suite.origin):
        # Agents come first, so that a misspelt name is not kept waiting by a large graph.
        takers = [_usable_agents(comparison, note) for comparison in suite.comparisons]
        for comparison, agents in zip(suite.comparisons, takers, strict=True):
            graphs = [_load_graph(entry, loaded) for entry in comparison.graphs]
            for graph in () if quiet else graphs:
                note(graph.name + graph.network.describe().removeprefix(graph.network.name))
            _check_distinct(comparison.key + "graphs", (graph.name for graph in graphs))
            if not comparison.agents and all(len(graph.network) == 1 for graph in graphs):
                agents = agents[:-1]  # on a static graph, `memory` is `multilevel`
            _check_comparison(comparison, graphs, agents)
            if (
                isinstance(own := comparison.score, OwnScore)
                and plan.own_scores.setdefault(own.name, own) != own
            ):
                raise ValueError(f"{comparison.key}score: two functions are called {own.name}")
            keys = [_add_setup(plan, comparison, graph, *agent) for graph in graphs for agent in agents]
            plan.outline["comparisons"].append(
                {
                    "title": comparison.title,
                    "description": comparison.description,
                    "setups": keys,
                    "seeds": comparison.seeds,
                    "budget": _budget_text(comparison.budget),
                    "score": score_name(comparison.score),
                    "control": comparison.control,
                    "published": comparison.published,
                }
            )
    return plan


def fingerprint(network: Network) -> str:
    """A digest of the node ids, the edges, the ground truth and the features."""
    arrays = [
        np.ascontiguousarray(array)
        for graph in network.snapshots
        for array in (graph.offsets, graph.neighbours, graph.weights, graph.loops, graph.present)
    ]
    truth = b"" if network.truth is None else network.truth.tobytes()
    if (features := network.features) is not None:
        parts = [features] if isinstance(features, np.ndarray) else _sparse_parts(features)
        arrays += [
            np.array(features.shape, np.int64),
            *(np.ascontiguousarray(part).ravel() for part in parts),
        ]
    return digest_of(node_ids(network).encode(), truth, *arrays)


def _edges_digest(network: Network) -> str:
    return fingerprint(Network(network.snapshots))


def _sparse_parts(matrix: Any) -> list[Any]:
    ordered = matrix.sorted_indices()
    return [ordered.indptr.astype(np.int64), ordered.indices.astype(np.int64), ordered.data]


def _usable_agents(comparison: Comparison, note: Callable[[str], None]) -> list[tuple[AgentEntry, set[str]]]:
    """Each agent with the names of the parameters that it or its environment takes."""
    defaults = [
        AgentEntry(comparison.key + "agents", name, name, {}, False) for name in (*_DEFAULT_AGENTS, "memory")
    ]
    agents = []
    for entry in comparison.agents or defaults:
        with at(entry.key, users_code=True):
            try:
                agent = find_agent(entry.agent)
                if library := _library_of(agent):
                    require(library, "peers")
            except ValueError as error:
                if not (entry.optional and isinstance(error.__cause__, ImportError)):
                    raise
                note(f"{entry.name} is left out: {error}")
                continue
        with at(f"{entry.key} ({entry.name})", users_code=True):
            # Its parameters may choose its environment.
            agent, own = configured(agent, comparison.settings | entry.settings)
            env_class: Any = environment_class(agent.environment(comparison.budget != Budget())[0])
        agents.append((entry, {*own, *env_class.parameters()}))
    if not agents:
        raise ValueError(f"{comparison.key}agents: none can be used")
    _check_distinct(comparison.key + "agents", (entry.name for entry, _ in agents))
    return agents


def _library_of(agent: Any) -> str | None:
    return str(agent.library) if type(agent).__module__.startswith("commgym.agents.peers.") else None


def _load_graph(entry: GraphEntry, loaded: dict[str, _Graph]) -> _Graph:
    named = isinstance(entry.source, str)
    identity = repr((entry.name, entry.source if named else id(entry.source), entry.options))
    if identity not in loaded:
        with at(entry.key):
            for option in entry.options:
                check_choice("option", option, (*READING_OPTIONS, "name", "settings"))
            network = load(entry.source, **entry.options)
        name = "".join(letter if letter.isprintable() else "?" for letter in entry.name or network.name)
        optimum = DATASETS[entry.source].optimum if named and entry.source in DATASETS else None
        if (
            optimum is not None
            and entry.options
            and _edges_digest(network) != _edges_digest(load(entry.source))
        ):
            optimum = None
        # Without folders, so that a study keeps its runs when it is moved.
        options = {
            key: map_texts(value, os.path.basename) for key, value in entry.options.items() if is_plain(value)
        }
        parameters = {**entry.made_with, **network.parameters, **options}
        text = json.dumps(parameters, default=str)
        loaded[identity] = _Graph(name, network, fingerprint(network), optimum, text, {})
    return dataclasses.replace(loaded[identity], settings=entry.settings)


def _check_distinct(key: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise ValueError(
                f"{key}: two entries are called {name!r}; drop one, or give it a name of its own"
            )
        seen.add(name)


def _check_comparison(
    comparison: Comparison, graphs: list[_Graph], agents: list[tuple[AgentEntry, set[str]]]
) -> None:
    known = set().union(*(parameters for _, parameters in agents))
    shared = {comparison.key + "settings": comparison.settings}
    for key, settings in (
        shared | {f"{entry.key}.settings": entry.settings for entry in comparison.graphs}
    ).items():
        for name in settings.keys() - known:
            raise ValueError(f"{key}: {unknown('parameter', name, known)}")
    with at(comparison.key + "control"):
        if comparison.control is not None:
            check_choice("agent", comparison.control, (entry.name for entry, _ in agents))
    with at(comparison.key + "published"):
        for name in (name for table in comparison.published for name in table["figures"]):
            check_choice("graph", name, [*OVER_GRAPHS, *(graph.name for graph in graphs)])
    score = score_name(comparison.score)
    if score in AGAINST_TRUTH and all(graph.network.truth is None for graph in graphs):
        raise ValueError(f"{comparison.key}score: {score} needs ground truth, and no graph has any")
    if score in ("stability", "forecast") and all(len(graph.network) == 1 for graph in graphs):
        raise ValueError(f"{comparison.key}score: {score} needs a stream, and every graph is static")
    if score == "gap" and all(graph.optimum is None for graph in graphs):
        raise ValueError(f"{comparison.key}score: gap needs a proven optimum, and no graph has one")


def _add_setup(plan: Plan, comparison: Comparison, graph: _Graph, entry: AgentEntry, takes: set[str]) -> str:
    shared = comparison.settings | graph.settings
    settings = {name: value for name, value in shared.items() if name in takes} | entry.settings
    evaluations, per_edge, seconds = comparison.budget
    if per_edge is not None:
        evaluations = max(math.ceil(per_edge * sum(map(edge_count, graph.network.snapshots))), 1)
    with at(f"{entry.key} ({entry.name})", users_code=True):
        shown = changed(graph.network, truth=None) if comparison.blind else graph.network
        player, env = prepare(entry.agent, shown, settings, comparison.budget != Budget())
        agent, source = plan.payloads.pack(entry.agent, is_agent=True)
        packed = {name: plan.payloads.pack(value, name == "method") for name, value in settings.items()}
    own = {each.name: getattr(player, each.name) for each in dataclasses.fields(player) if each.init}
    parameters = {
        name: plan.payloads.pack(value)[1]  # a default may name a file too
        for name, value in own.items()
        if is_plain(value) and name not in settings
    }
    parameters |= {"resolution": env.resolution} | {name: record for name, (_, record) in packed.items()}
    if comparison.blind:
        parameters["blind"] = True
    setup = Setup(
        graph=graph.name,
        fingerprint=graph.fingerprint,
        optimum=graph.optimum if env.objective.modularity_resolution == 1 else None,
        agent=entry.name,
        source=source,
        parameters=json.dumps(parameters, sort_keys=True),
        max_evaluations=evaluations,
        max_seconds=seconds,
        online=player.online,
        counts_evaluations=player.counts_evaluations,
        code=code_version(_library_of(player)),
        graph_parameters=graph.parameters,
    )
    key = digest_of(json.dumps(setup).encode())
    plan.networks[graph.fingerprint], plan.setups[key] = graph.network, setup
    plan.seeds.setdefault(key, set()).update(comparison.seeds)
    plan.recipes[key] = RunRequest(
        setup=key,
        graph=plan.payloads.add(graph.fingerprint, graph.network),
        agent=agent,
        settings={name: value for name, (value, _) in packed.items()},
        blind=comparison.blind,
        max_evaluations=evaluations,
        max_seconds=seconds,
        optimum=setup.optimum,
        timeout=comparison.timeout,
        family=type(player).__module__.removeprefix("commgym.agents.").partition(".")[0],
        warm_up=f"{source} {setup.parameters} {len(graph.network) > 1}",
    )
    return key


def _budget_text(budget: Budget) -> str:
    units = ("evaluations", "evaluations per edge", "s")
    return " or ".join(f"{amount:,.12g} {unit}" for amount, unit in zip(budget, units, strict=True) if amount)
