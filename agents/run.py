"""Playing one agent on one network."""

import copy
import dataclasses
from typing import Any

import numpy as np

from commgym._common.checks import check_integer, unknown_parameter
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.agents.registry import find_agent
from commgym.agents.result import Result
from commgym.agents.watch import Watch, WatchedReward
from commgym.envs.base import CommunityEnv
from commgym.envs.registry import environment_class
from commgym.envs.rewards import uses_truth
from commgym.graphs.network import Network
from commgym.partitions.matching import align
from commgym.partitions.objectives.objective import Objective
from commgym.partitions.objectives.registry import OBJECTIVES
from commgym.partitions.state import current_modularity, current_value, new_partition

_SET_BY_THE_RUN = ("graph", "render_mode")


def prepare(
    agent: Any, network: Network, settings: dict[str, Any], budgeted: bool
) -> tuple[Agent, CommunityEnv]:
    """Make the agent and its environment, giving each the settings that it knows. Runs nothing."""
    # numpy's narrow integers would overflow in an agent's arithmetic.
    settings = {
        name: value.item() if isinstance(value, np.generic) else value for name, value in settings.items()
    }
    player, fields = configured(find_agent(agent), settings)
    env_id, options = player.environment(budgeted)
    env_class: Any = environment_class(env_id)
    if uses_truth(options.get("reward", "")) and network.truth is None:
        del options["reward"]  # a policy that was trained on labels plays without them
    known = [name for name in env_class.parameters() if name not in _SET_BY_THE_RUN]
    for name in settings:
        if name not in fields:
            if name not in known:
                raise unknown_parameter(name, {*fields, *known})
            options[name] = settings[name]
    if not player.online and options.get("reward") == "forecast":
        raise ValueError("this agent reads later snapshots, so it cannot earn the 'forecast' reward")
    env = env_class(network, **options)
    _check_follows(player, env.objective, agent if isinstance(agent, str) else type(player).__name__)
    return player, env


def configured(agent: Agent, settings: dict[str, Any]) -> tuple[Agent, list[str]]:
    """A copy of the agent with those of the settings that are its parameters, and the names of them all."""
    fields = [field.name for field in dataclasses.fields(agent) if field.init]
    own = {name: value for name, value in settings.items() if name in fields}
    return dataclasses.replace(agent, **own) if own else copy.copy(agent), fields


def _check_follows(player: Agent, objective: Objective, name: str) -> None:
    followed = player.objectives
    # The default asks nothing of an agent: one that optimises no objective plays under it too.
    if followed is not None and objective.formula not in map(OBJECTIVES.get, ("modularity", *followed)):
        follows = f"only {' and '.join(followed)}" if followed else "none"
        raise ValueError(f"{name} cannot follow the objective {objective.name}: it follows {follows}")
    if objective.constrained and not player.keeps_constraints:
        raise ValueError(f"{name} cannot keep max_size or fixed; multilevel can")


def run_agent(
    agent: Any,
    network: Network,
    settings: dict[str, Any],
    seed: int = 0,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    blind: bool = False,
) -> Result:
    """`agent` is whatever `find_agent` takes. The environment is seeded as `reset(seed=seed)` would.

    A `blind` agent gets no ground truth, no later snapshot, and nothing on where the network came from.
    """
    seed = check_integer("seed", seed)
    shown = Network(network.snapshots, network.nodes, features=network.features) if blind else network
    player, env = prepare(agent, shown, settings, max_evaluations is not None or max_seconds is not None)
    meter = Meter(len(network), max_evaluations, max_seconds)
    env.begin_episode(seed, {})
    env.meter, meter.counts_already = meter, env.counts_already
    if callable(env.reward):
        env.reward = WatchedReward(env.reward, Watch(env, meter, blind))
    watch = Watch(env, meter, blind)
    view = watch.view(env)
    player.start(view, agent_rng(seed))
    modularities, values = np.zeros((2, len(network)))
    for snapshot, graph in enumerate(network.snapshots):
        meter.begin_snapshot(snapshot)
        player.play(view, meter)
        if len(env.history) == snapshot:
            if meter.exhausted:
                env.cut_short()
            env.end_snapshot()
        final = new_partition(graph, env.history[snapshot], env.objective.unconstrained())
        modularities[snapshot], values[snapshot] = current_modularity(final), current_value(final)
        meter.charge(0, values[snapshot])
    if not player.counts_evaluations or (watch.took_graph and _reports_too_little(meter, network)):
        meter.mark("uncounted")
    if not player.online and len(network) > 1:
        meter.mark("future")
    seconds, marks = meter.seconds, meter.marks
    labels, details = align(np.array(env.history)), player.details()
    return Result(
        network, labels, modularities, seconds, meter.evaluations, meter.curve, details, marks, values
    )


def _reports_too_little(meter: Meter, network: Network) -> bool:
    """Any work on a graph looks at each node that has an edge, unless the budget ends first."""
    linked = max(int(np.count_nonzero(np.diff(graph.offsets))) for graph in network.snapshots)
    ran_out = meter.own_evaluations > 0 and meter.exhausted
    return meter.own_evaluations < linked and not ran_out


def agent_rng(seed: int) -> np.random.Generator:
    """The agent's generator, which is independent of the environment's."""
    return np.random.default_rng([seed, 1])
