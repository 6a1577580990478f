"""Everyone is charged by one rule, and what a run should not have had is marked."""

import copy
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
import pytest

import commgym
from commgym.agents import Agent
from commgym.agents.run import run_agent
from commgym.envs import FEATURES

GRAPH = commgym.load("lfr(nodes=300, seed=1)")
STREAM = commgym.load("stream(nodes=40, snapshots=3, seed=1)")


@dataclass(kw_only=True)
class StepsGreedily(Agent):
    env: str = "NodeMove"
    reports_rows: bool = False  # as the first release's manual showed
    extra: int = 0
    stops: bool = True

    def environment(self, budgeted):
        return f"commgym/{self.env}-v0", {"memory": None}

    def play(self, env, meter):
        snapshot = env.snapshot
        while env.running and env.snapshot == snapshot and not (self.stops and meter.exhausted):
            rows = dict(zip(FEATURES, env.observation().T, strict=True))
            if self.reports_rows:
                meter.spend(rows["available"].sum(), env.modularity)
            meter.spend(self.extra)
            env.step(np.where(rows["available"], rows["gain"] - 1e-6 * (1 - rows["current"]), -2).argmax())


@dataclass(kw_only=True)
class Does(Agent):
    what: Any
    steps: int = 1

    def environment(self, budgeted):
        return "commgym/BatchMove-v0", {"steps": self.steps}

    def play(self, env, meter):
        self.what(env, meter)


@pytest.mark.parametrize("reports_rows", [False, True])
@pytest.mark.parametrize(("env", "built_in"), [("NodeMove", "greedy"), ("MultilevelMove", "multilevel")])
@pytest.mark.parametrize(("graph", "budget"), [(GRAPH, 5000), (STREAM, 700), (STREAM, None)])
def test_a_users_greedy_agent_is_charged_and_scored_as_ours(reports_rows, env, built_in, graph, budget):
    ours = commgym.detect(graph, built_in, max_evaluations=budget, sweeps=3)
    agent = StepsGreedily(env=env, reports_rows=reports_rows)
    theirs = commgym.detect(graph, agent, max_evaluations=budget, sweeps=3)
    assert (theirs.evaluations, theirs.marks) == (ours.evaluations, ())
    assert np.array_equal(theirs.labels, ours.labels)
    assert theirs.curve[-1].modularity == pytest.approx(ours.curve[-1].modularity)


def test_own_work_is_added_to_the_environments():
    plain, busy = (commgym.detect("karate", StepsGreedily(extra=extra), sweeps=2) for extra in (0, 3))
    assert busy.evaluations == plain.evaluations + 3 * 34 * 2


def test_work_cannot_be_paid_back():
    with pytest.raises(ValueError, match="cannot spend -5"):
        commgym.detect("karate", StepsGreedily(extra=-5))


def test_trying_partitions_is_charged_for_on_copies_too():
    def tries(env, meter):
        for _ in range(3):
            copy.deepcopy(env).step(np.zeros(34, int))

    assert commgym.detect("karate", Does(what=tries, steps=2)).evaluations == 3 * 34


def test_passing_the_budget_by_a_tenth_is_marked():
    spent = commgym.detect(GRAPH, StepsGreedily(), sweeps=1).evaluations
    for share, marks in (0.92, ()), (0.9, ("over-budget",)):
        budget = int(share * spent)
        assert (
            commgym.detect(GRAPH, StepsGreedily(stops=False), sweeps=1, max_evaluations=budget).marks == marks
        )


@pytest.mark.parametrize(
    ("what", "marks"),
    [
        (lambda env, meter: (env.network.nodes, len(env.network), repr(env.network), env.labels), ()),
        (lambda env, meter: env.network.to_networkx(env.snapshot), ("uncounted",)),
        (lambda env, meter: (env.graph, meter.spend(1)), ("uncounted",)),
        (lambda env, meter: (env.network.snapshots[: env.snapshot + 1], meter.spend(100)), ()),
        (lambda env, meter: env.network.truth, ("truth",)),
        (lambda env, meter: gym.Wrapper(env).unwrapped.network.truth, ("truth",)),
        (lambda env, meter: copy.deepcopy(env).source.fixed[0].truth, ("truth",)),
        (lambda env, meter: (env.network.snapshots[-1], meter.spend(100)), ("future",)),
        (lambda env, meter: commgym.detect(env.network), ("uncounted", "future")),
    ],
)
def test_what_an_agent_reads_is_marked(what, marks):
    assert commgym.detect(STREAM, Does(what=what)).marks == marks


@pytest.mark.parametrize(
    ("reward", "marks"),
    [
        ("forecast", ()),
        ("truth", ("truth",)),
        ("ami", ("truth",)),
        (lambda step: step.gain + step.env.graph.volume, ()),
        (lambda step: step.env.network.truth[0, 0], ("truth",)),
    ],
)
def test_a_reward_that_uses_labels_is_marked(reward, marks):
    for agent in "cmab", StepsGreedily():
        assert commgym.detect(STREAM, agent, reward=reward, sweeps=1).marks == marks


def test_a_function_is_uncounted_and_an_offline_agent_reads_the_future():
    assert commgym.detect(STREAM, lambda graph: [set(graph)]).marks == ("uncounted",)
    assert "future" in commgym.detect(STREAM, "strw").marks
    assert "future" not in commgym.detect("karate", "strw").marks


def test_a_blind_agent_finds_nothing_to_read_and_is_still_scored():
    seen = []
    looks = Does(what=lambda env, meter: seen.append((env.network.truth, env.network.name)))
    assert run_agent(looks, STREAM, {}, blind=True).ami == pytest.approx(0)
    assert set(seen) == {(None, "graph")}
    with pytest.raises(ValueError, match="snapshot 2 has not arrived"):
        run_agent(Does(what=lambda env, meter: env.network.snapshots[2]), STREAM, {}, blind=True)


def test_a_newer_option_of_load_takes_no_parameter_from_an_agent():
    @dataclass(kw_only=True)
    class Featured(Does):
        features: int = 0

        def details(self):
            return {"features": self.features}

    idle = {"what": lambda env, meter: None}
    assert commgym.detect("karate", Featured(**idle), features=3).details == {"features": 3}
    assert commgym.detect("karate", Does(**idle), features=np.eye(34)).network.features.shape == (34, 34)
