"""Ranking the agents of one comparison. A failed run counts against its agent, and is never just dropped."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from commgym._common.arrays import Floats
from commgym.evaluate.intervals import Estimate, improvement, mean_and_iqm
from commgym.evaluate.scores import SCORES
from commgym.evaluate.statistics import Friedman, rank_test

_DECIMALS = 10  # sums in another order differ beyond this, which must not break a tie


@dataclass(frozen=True)
class Ranking:
    """Only agents that have the score are ranked, and only on the graphs where all of them have been run."""

    graphs: list[str]
    ranks: pd.Series  # best first
    control: str | None
    test: Friedman | None  # None with one graph or one agent
    mean: dict[str, Estimate]
    iqm: dict[str, Estimate]
    beats_control: dict[str, Estimate]
    shortfalls: dict[str, list[Floats]]  # of each run from the best on its graph; infinite if it failed


def rank_agents(
    runs: pd.DataFrame, graphs: list[str], agents: list[str], score: str, control: str | None
) -> Ranking:
    direction = SCORES[score].direction
    # Turned so that higher is better, with a failure worst of all.
    merit = (direction * runs[score]).round(_DECIMALS).where(runs.error.isna(), -np.inf).dropna()
    cells = {key: group.to_numpy(np.float64) for key, group in merit.groupby([runs.graph, runs.agent])}
    scored = {graph for (graph, _), values in cells.items() if np.isfinite(values).any()}
    entrants = {agent for graph, agent in cells if graph in scored}
    agents = [agent for agent in agents if agent in entrants]
    graphs = [
        graph for graph in graphs if graph in scored and all((graph, agent) in cells for agent in agents)
    ]
    if not graphs:
        return Ranking([], pd.Series(dtype=float), None, None, {}, {}, {}, {})
    strata = {agent: [cells[graph, agent] for graph in graphs] for agent in agents}
    table = pd.DataFrame({agent: [values.mean() for values in strata[agent]] for agent in agents}).round(
        _DECIMALS
    )
    placings = table.rank(axis=1, ascending=False)
    ranks = placings.mean()
    ranks = ranks[sorted(agents, key=lambda agent: (ranks[agent], -table[agent].mean()))]
    control = control if control in agents else ranks.index[0]
    by_seed = runs.assign(merit=merit).pivot(index=["agent", "graph"], columns="seed", values="merit")
    merits = {agent: by_seed.loc[agent].loc[graphs].to_numpy(np.float64) for agent in agents}
    means, iqms = {}, {}
    for agent in agents:
        finished = np.isfinite(merits[agent])
        if finished.any(axis=1).all():
            means[agent], iqms[agent] = mean_and_iqm(np.where(finished, direction * merits[agent], np.nan))
    best = [max(cells[graph, agent].max() for agent in agents) for graph in graphs]
    return Ranking(
        graphs,
        ranks,
        control,
        rank_test(placings, control) if min(table.shape) > 1 else None,
        means,
        iqms,
        {agent: improvement(merits[agent], merits[control]) for agent in agents if agent != control},
        {agent: [top - values for top, values in zip(best, strata[agent], strict=True)] for agent in agents},
    )
