"""Many seeds of a strategy on one table of the arms' rewards, without the environment."""

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from commgym._common.checks import check_integer
from commgym.agents.run import agent_rng, prepare, run_agent
from commgym.envs.consensus.consensus_bandit import PAPER_ARMS, bandit_record
from commgym.graphs.load import load


def replay(
    graph: Any, strategy: Any, *, seeds: int | Iterable[int] = 100, **settings: Any
) -> list[dict[str, Any]]:
    """For each seed, the arms, rewards and regret that `detect(graph, "cmab", regret=True)` has as details.

    It is far quicker, but needs rewards that do not depend on earlier choices, and shows no context.

    Args:
        seeds: how many, from 0 up; or the seeds themselves.
        settings: as for `cmab`, with `arms` among them.
    """
    listed = seeds if isinstance(seeds, Iterable) else range(check_integer("seeds", seeds, 1))
    network = load(graph)
    agent: Any
    env: Any
    agent, env = prepare("cmab", network, settings | {"strategy": strategy}, False)
    if set(env.arm_names) & set(PAPER_ARMS):
        raise ValueError("replay needs arms= of agents or functions: explore and exploit depend on the past")
    if env.switch_cost or callable(env.reward) or env.reward == "best":
        raise ValueError("replay cannot pay switch_cost, 'best' or a function, which may depend on the past")
    once = run_agent("cmab", network, settings | {"strategy": "random", "regret": True})
    table, available = once.details["arm_rewards"].tolist(), np.ones(len(env.arm_names), np.bool_)
    records, context = [], _NoContext()
    for seed in listed:
        agent.start(env, agent_rng(check_integer("seed", seed)))
        arms = []
        for earned in table:
            arms.append(arm := agent.player.select(available, context))
            agent.learn(arm, earned[arm])
        rewards = [earned[arm] for earned, arm in zip(table, arms, strict=True)]
        records.append(bandit_record(env.arm_names, arms, rewards, once.details["arm_rewards"]))
    return records


class _NoContext:
    """Stands where the observation would, so that a strategy cannot go without it in silence."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise ValueError("this strategy reads the context, which replay does not have; use detect")

    __array__ = __getitem__ = __getattr__ = __iter__ = __len__ = _refuse
