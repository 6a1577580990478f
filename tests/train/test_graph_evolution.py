import numpy as np
import pytest

import commgym
from commgym.agents.registry import find_agent
from commgym.train import train
from commgym.train.episodes import play_episode
from commgym.train.recipe import prepare_recipe

SMALL = {"graph": "sparse(nodes=60)", "env_steps": 8, "pairs": 8, "validations": 1, "validation_episodes": 4}


def weights_of(run):
    return find_agent(run.folder).read().weights


def test_it_learns_from_random_weights_to_beat_greedy_on_a_larger_graph(tmp_path):
    run = train("graph-es", out=tmp_path, steps=6000, **SMALL)
    graph = "sparse(nodes=600, seed=1)"
    assert commgym.detect(graph, run.folder).modularity > commgym.detect(graph, "greedy").modularity + 0.05


def test_one_seed_gives_one_policy_whatever_the_threads(tmp_path):
    runs = [train("graph-es", out=tmp_path / str(n), steps=1000, threads=n, **SMALL) for n in (1, 2)]
    assert np.array_equal(*map(weights_of, runs))


def test_it_can_start_from_a_trained_policy(tmp_path):
    run = train("graph-es", out=tmp_path, steps=1, start="learned-parallel", learning_rate=0.0, **SMALL)
    assert np.array_equal(weights_of(run), find_agent("learned-parallel").read().weights)


@pytest.mark.parametrize("reward", ["modularity", "best", "forecast", "ami"])
def test_the_trainers_steps_earn_what_ordinary_ones_do(reward, churning):
    settings = {"reward": reward, "switch_cost": 0.01, "env_steps": 5, "validation_episodes": 1}
    env = prepare_recipe("graph-es", "ParallelMove", churning, churning, 0, settings).new_env()
    agent = find_agent("learned-parallel")
    quick = play_episode(agent, env, churning, 0)
    ordinary = type("Ordinary", (), {"start": agent.start, "act": agent.act})
    assert quick == pytest.approx(play_episode(ordinary, env, churning, 0))


@pytest.mark.parametrize(
    ("settings", "message"), [({"env": "NodeMove"}, "ParallelMove"), ({"start": "learned"}, "start must be")]
)
def test_what_it_cannot_train_is_refused(tmp_path, settings, message):
    with pytest.raises(ValueError, match=message):
        train("graph-es", out=tmp_path, validation_episodes=1, **settings)
