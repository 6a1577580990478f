import gymnasium as gym
import numpy as np
import pytest

import commgym
from commgym.agents import demonstrate, from_policy
from commgym.agents.registry import find_agent
from commgym.partitions.matching import align

STREAM = "stream(nodes=24, groups=2, degree=4, snapshots=2, churn=0.2, seed=1)"


class Tape(gym.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.actions = []

    def step(self, action):
        assert self.action_space.contains(action)
        self.actions.append(action)
        return self.env.step(action)


@pytest.mark.parametrize(
    ("agent", "parameters"),
    [
        *((name, {}) for name in ("greedy", "multilevel", "annealing", "learned", "memory", "cmab", "cts")),
        ("mh", {"levels": 1, "sweeps": 3}),
        ("mcts", {}),
        (from_policy(lambda rows: rows[:, 0]), {}),
    ],
)
def test_the_wrappers_see_the_whole_of_what_detect_plays(agent, parameters):
    player = find_agent(agent)
    vars(player).update(parameters)
    env_id, options = player.environment(False)
    short = {"iterations": 8} if agent == "mcts" else {}
    env = Tape(gym.make(env_id, graph=STREAM, **options | short))
    paid = demonstrate(agent, env, seed=3, **parameters)
    expected = commgym.detect(STREAM, agent, seed=3, **parameters, **short).labels
    assert np.array_equal(align(np.array(env.unwrapped.history)), expected)

    again = gym.make(env_id, graph=STREAM, **options | short)
    again.reset(seed=3)
    assert sum(again.step(action)[1] for action in env.actions) == pytest.approx(paid)
    assert np.array_equal(again.unwrapped.history, env.unwrapped.history)


def test_a_time_limit_ends_the_episode():
    env = Tape(gym.make("commgym/PartitionTree-v0", graph="karate", max_episode_steps=5))
    demonstrate("mcts", env)
    assert len(env.actions) == 5


@pytest.mark.parametrize(
    ("agent", "env", "parameters", "message"),
    [
        ("multilevel", "NodeMove", {}, "does not play NodeMoveEnv.*MultilevelMove"),
        ("memory", "BatchMove", {}, "steps=1"),
        ("memory", "BatchMove", {"rat": 1}, "did you mean 'rate'"),
    ],
)
def test_a_mismatch_is_refused(agent, env, parameters, message):
    with pytest.raises(ValueError, match=message):
        demonstrate(agent, gym.make(f"commgym/{env}-v0", graph="karate"), **parameters)
