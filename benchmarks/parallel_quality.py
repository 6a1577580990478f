"""`learned-parallel` on the nine real graphs, beside the dull policies that could explain its score."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import commgym
from benchmarks.harness import NAMES, Row, nine_graphs
from commgym.agents import Agent
from commgym.train.graph_evolution import GraphEvolution
from commgym.train.recipe import prepare_recipe

SEEDS = range(5)
TEMPERATURES, MERGE_STARTS = (0.0, 0.015, 0.03, 0.06, 0.12), (0.375, 0.625, 0.75, 0.875)


@dataclass(kw_only=True)
class Rule(Agent):
    """The greatest gain plus noise that fades, with merges held back for a share of the steps."""

    temperature: float = 0.0
    merge_start: float = 0.0

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        return "commgym/ParallelMove-v0", {}

    def play(self, env: Any, meter: Any) -> None:
        observation = env.observation()
        while env.running:
            scores = self.scores(observation, (env.steps_left - 1) / env.steps_per_snapshot)
            observation, *_ = env.step(np.where(observation["mask"], scores, -np.inf).argmax(axis=1))

    def scores(self, observation: Any, time_left: float) -> Any:
        squashed = observation["candidates"][:, :, 0]
        gains = np.sign(squashed) * (np.exp2(10 * np.abs(squashed)) - 1) / 1023
        if self.temperature:
            heat = self.temperature * max(time_left - 0.1, 0)
            gains[:, :-1] += heat * self.rng.gumbel(size=gains[:, :-1].shape)
        if 1 - time_left < self.merge_start:
            gains[:, -1] = -np.inf
        return gains


class RandomChoice(Rule):
    def scores(self, observation: Any, time_left: float) -> Any:
        return self.rng.random(observation["mask"].shape)


def measure() -> Iterator[Row]:
    recipes = [
        prepare_recipe("graph-es", "ParallelMove", None, None, seed, {"validation_episodes": 40})
        for seed in SEEDS
    ]
    generated = recipes[0].validation
    rules = [Rule(temperature=t, merge_start=m) for t, m in itertools.product(TEMPERATURES, MERGE_STARTS)]
    tuned = max(rules, key=lambda rule: sum(commgym.detect(each, rule).modularity for each in generated))
    untrained = [GraphEvolution(recipe).agent() for recipe in recipes]
    players: dict[str, tuple[Any, dict[str, Any]]] = {
        "untrained weights": (untrained, {}),
        "a random choice": (RandomChoice(), {}),
        "the greatest gain": (Rule(), {}),
        f"with noise {tuned.temperature} and merges from {tuned.merge_start}": (tuned, {}),
        "`learned-parallel`": ("learned-parallel", {}),
        "`greedy`": ("greedy", {}),
        "`annealing`": ("annealing", {}),
        "`annealing`, 32 sweeps": ("annealing", {"sweeps": 32}),
        "`learned`, 32 sweeps": ("learned", {"sweeps": 32}),
        "`multilevel`": ("multilevel", {}),
    }
    networks = nine_graphs()
    for name, (agent, settings) in players.items():
        agents = agent if isinstance(agent, list) else [agent] * len(SEEDS)
        found = np.array(
            [
                [commgym.detect(each, agents[seed], seed=seed, **settings).modularity for seed in SEEDS]
                for each in networks
            ]
        )
        cells = {graph: f"{mean:.4f}" for graph, mean in zip(NAMES, found.mean(axis=1), strict=True)}
        yield {"player": name, "mean": f"{found.mean():.4f}"} | cells
