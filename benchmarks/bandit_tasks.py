"""The three tasks on which the strategy matters. Defaults were tuned on generator seeds from 100 up."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import commgym
from benchmarks.harness import Row
from commgym.agents import replay
from commgym.envs.tree.kinds import KINDS
from commgym.evaluate.intervals import mean_interval
from commgym.graphs.datasets import is_at_hand
from commgym.graphs.generators.regimes import regime_numbers

RATES = (0, 0.5, 0.7, 0.85, 0.95)
MEMORY: dict[str, Any] = {"arms": [f"memory(rate={rate}, sweeps=2)" for rate in RATES], "reward": "forecast"}
STRATEGIES = ("sliding-ucb", "discounted-ucb", "ucb1", "epsilon-greedy", "thompson", "exp3", "random")
CONTACTS = ("primary-school", "high-school", "high-school-2011", "hospital", "workplace")
HIDDEN: dict[str, Any] = {"env": "HiddenPairs"}
PAIR_AGENTS: dict[str, tuple[str, dict[str, Any]]] = {
    "`pair-blocks`": ("pair-blocks", {}),
    "`cts`": ("cts", HIDDEN),
    "`cts`, `discount=0.97`": ("cts", HIDDEN | {"discount": 0.97}),
    "`cts` as printed": ("cts", HIDDEN | {"as_printed": True}),
    "`cucb`": ("cucb", HIDDEN),
    "`cucb` as printed": ("cucb", HIDDEN | {"as_printed": True}),
    "`pair-greedy`, `prior=1`": ("pair-greedy", {"prior": 1}),
    "`pair-epsilon-greedy`": ("pair-epsilon-greedy", {}),
    "`pair-greedy`": ("pair-greedy", {}),
    "`pair-random`": ("pair-random", {}),
}
FAMILIES = (
    "lfr(nodes=1000, mixing=0.3, seed={})",
    "lfr(nodes=1000, mixing=0.5, seed={})",
    "planted(nodes=1000, groups=8, degree=10, mixing=0.45, seed={})",
    "sparse(nodes=1000, seed={})",
    "clustered(nodes=1000, seed={})",
)


def measure() -> Iterator[Row]:
    for table in memory_arms, memory_arms_on_contacts, hidden_pairs, hidden_contacts, simulation_kinds:
        yield from table()


def memory_arms() -> Iterator[Row]:
    streams = [_forecasts(f"regime-stream(ramp={100 * (seed % 2)}, seed={seed})") for seed in range(6)]
    for name in streams[0]:
        yield {"strategy": name, "forecast": _interval([stream[name] for stream in streams], 3)}


def _forecasts(text: str) -> dict[str, float]:
    network = commgym.load(text)
    runs = {strategy: replay(network, strategy, seeds=5, **MEMORY) for strategy in STRATEGIES}
    runs["linucb"] = [commgym.detect(network, "cmab", seed=seed, **MEMORY).details for seed in range(2)]
    table, regimes = runs["random"][0]["arm_rewards"][:-1], regime_numbers(network)[:-1]
    scores = {name: np.mean([run["rewards"][:-1] for run in each]) for name, each in runs.items()}
    scores |= {f"always rate {rate}": mean for rate, mean in zip(RATES, table.mean(axis=0), strict=True)}
    best = sum(table[regimes == regime].sum(axis=0).max() for regime in np.unique(regimes))
    return scores | {"each regime's best arm": best / len(table)}


def memory_arms_on_contacts() -> Iterator[Row]:
    for name in filter(is_at_hand, CONTACTS):
        network = commgym.load(name)
        row = {"stream": name, "snapshots": str(len(network))}
        for strategy in "sliding-ucb", "linucb", "random":
            runs = [
                commgym.detect(network, "cmab", strategy=strategy, seed=seed, **MEMORY) for seed in range(3)
            ]
            row[f"`{strategy}`"] = f"{np.mean([run.ami or 0 for run in runs]):.3f}"
        for rate in 0.5, 0.95:
            row[f"`memory`, {rate}"] = f"{commgym.detect(network, 'memory', rate=rate, sweeps=2).ami:.3f}"
        yield row


def hidden_pairs() -> Iterator[Row]:
    steady = [commgym.load(f"meetings(seed={seed})") for seed in range(10)]
    drifting = [commgym.load(f"meetings(drift=0.004, seed={seed})") for seed in range(4)]
    for name, (agent, settings) in PAIR_AGENTS.items():
        fixed, moving = (_regrets(networks, agent, settings) for networks in (steady, drifting))
        yield {
            "agent": name,
            "after 300": f"{fixed[:, 299].mean():.1f}",
            "after 600": _interval(fixed[:, -1], 1),
            "with drift": _interval(moving[:, -1], 0),
        }


def _regrets(networks: list[commgym.Network], agent: str, settings: dict[str, Any]) -> Any:
    """In units of a round of the true groups."""
    runs = [commgym.detect(each, agent, seed=seed, **settings).details for seed, each in enumerate(networks)]
    return np.array([run["regret"] / run["true_rewards"].mean() for run in runs])


def hidden_contacts() -> Iterator[Row]:
    """The cost is twice the share of all pairs that meet in a snapshot."""
    for name in filter(is_at_hand, CONTACTS):
        network = commgym.load(name)
        count = len(network.nodes)
        cost = 2 * np.mean([len(graph.neighbours) for graph in network.snapshots]) / (count * (count - 1))
        row = {"stream": name, "cost": f"{cost:.3f}"}
        for label in "`pair-blocks`", "`cts`", "`cucb`", "`pair-greedy`", "`pair-random`":
            agent, settings = PAIR_AGENTS[label]
            details = commgym.detect(network, agent, cost=cost, **settings).details
            row[label] = f"{details['rewards'].sum() / details['true_rewards'].sum():.2f}"
        yield row


def simulation_kinds() -> Iterator[Row]:
    draws = [[commgym.load(family.format(seed)) for family in FAMILIES] for seed in range(10)]
    players: dict[str, dict[str, Any]] = {
        f"`{strategy}`": {"agent": "mcts", "arms": "all", "strategy": strategy}
        for strategy in ("discounted-ucb", "ucb1", "thompson", "random")
    }
    players |= {f"always {kind}": {"agent": "mcts", "arms": [kind]} for kind in KINDS}
    players |= {"the paper's walk, `children=1`": {"agent": "mcts", "children": 1, "capacity": 2}}
    for name, settings in (players | {"`multilevel`": {"agent": "multilevel"}}).items():
        row = {"player": name}
        for per_edge in 4, 16:
            means = [
                np.mean([_modularity(network, per_edge, seed, settings) for network in networks])
                for seed, networks in enumerate(draws)
            ]
            row[f"{per_edge} evaluations an edge"] = _interval(means, 3)
        yield row


def _modularity(network: commgym.Network, per_edge: int, seed: int, settings: dict[str, Any]) -> float:
    budget = per_edge * len(network.snapshots[0].neighbours) // 2
    return commgym.detect(network, seed=seed, max_evaluations=budget, **settings).modularity


def _interval(values: Any, digits: int) -> str:
    mean, _, high = (part[0] for part in mean_interval(np.array(values)[:, None]))
    return f"{mean:.{digits}f} ± {high - mean:.{digits}f}"
