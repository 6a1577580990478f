"""The compiled vector environments against Gymnasium's SyncVectorEnv over single ones."""

import os
import pickle
import sys

import gymnasium as gym
import networkx as nx
import numba
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv

import commgym
from commgym.envs.moves import second_thread


def gain_twice(step):
    return 2 * step.gain


def both(name, mode=AutoresetMode.NEXT_STEP, **options):
    env_id = f"commgym/{name}-v0"
    compiled = gym.make_vec(env_id, 7, autoreset_mode=mode, **options)
    assert not isinstance(compiled, SyncVectorEnv)
    return compiled, SyncVectorEnv([lambda: gym.make(env_id, **options)] * 7, autoreset_mode=mode)


@pytest.mark.parametrize("name", ["NodeMove", "MultilevelMove"])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("reward", ["modularity", "truth", gain_twice])
def test_vector_and_single_agree_step_for_step(name, mode, reward, churning):
    pool = ["karate", churning, "planted(nodes=12, groups=2, degree=3)"]
    compiled, plain = both(name, mode, graph=pool, reward=reward, sweeps=1, switch_cost=0.01)
    assert data_equivalence(compiled.reset(seed=3), plain.reset(seed=3), exact=True)
    rng, endings = np.random.default_rng(0), 0
    for step in range(250):
        if step == 100:
            compiled = pickle.loads(pickle.dumps(compiled))
        actions = rng.integers(6, size=7)
        transition = compiled.step(actions)
        assert data_equivalence(transition, plain.step(actions), exact=True)
        assert np.array_equal(compiled.action_masks(), [env.unwrapped.action_masks() for env in plain.envs])
        endings += transition[2].sum()
    assert endings > 2


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("limit", [None, 1, 12, 20])
def test_time_limits_and_resets_of_some_copies_agree(mode, limit):
    pool = ["karate", "planted(nodes=12, groups=2, degree=3, seed=0)"]
    compiled, plain = both("NodeMove", mode, graph=pool, sweeps=1, max_episode_steps=limit)
    assert data_equivalence(compiled.reset(seed=[*range(10, 17)]), plain.reset(seed=[*range(10, 17)]), True)
    rng, cut = np.random.default_rng(0), 0
    for step in range(80):
        actions = rng.integers(6, size=7)
        transition = compiled.step(actions[:, None] if step % 2 else actions)
        assert data_equivalence(transition, plain.step(actions), exact=True)
        cut += transition[3].sum()
        chosen = (np.arange(7) < 3) & (step == 30)
        if mode is AutoresetMode.DISABLED and (ended := transition[2] | transition[3]).any():
            with pytest.raises(gym.error.ResetNeeded, match="reset_mask"):
                compiled.step(actions)
            chosen |= ended
        if chosen.any():
            results = [envs.reset(options={"reset_mask": chosen}) for envs in (compiled, plain)]
            assert data_equivalence(*results, exact=True)
    assert (cut > 0) == (limit is not None)


def test_attributes_and_seeds_agree():
    results = []
    for envs in both("NodeMove", graph="karate", disable_env_checker=True):
        envs.set_attr("sweeps", [1, 2, 3, 4, 5, 6, 7])
        envs.set_attr("reward", ["modularity", gain_twice] + ["best"] * 5)
        envs.set_attr("resolution", 0.5)
        with pytest.raises(ValueError):
            envs.set_attr("sweeps", [1, 2])
        envs.reset(seed=5)
        steps = [envs.step(np.ones(7, int)) for _ in range(40)]
        draws = [generator.random() for generator in envs.np_random]
        results.append([steps, envs.get_attr("sweeps"), envs.np_random_seed, draws])
    assert data_equivalence(*results, exact=True)


def test_a_bad_action_moves_no_copy():
    compiled, plain = both("NodeMove", graph="karate")
    compiled.reset(seed=0)
    plain.reset(seed=0)
    for actions in ([1] * 6 + [6], [1] * 6 + [-1], [1] * 6, [1.0] * 7):
        with pytest.raises(ValueError, match="action"):
            compiled.step(actions)
    assert data_equivalence(compiled.step(np.ones(7, int)), plain.step(np.ones(7, int)), exact=True)


def test_copies_share_one_graphs_arrays():
    envs = gym.make_vec("commgym/NodeMove-v0", 3, graph=nx.karate_club_graph())
    envs.reset(seed=0)
    assert len({id(env.traversal.round.graph.weights) for env in envs.envs}) == 1


def test_gymnasiums_vector_wrappers_work():
    envs = gym.make_vec("commgym/NodeMove-v0", 2, graph=commgym.load("karate"), sweeps=1)
    envs = gym.wrappers.vector.RecordEpisodeStatistics(envs)
    envs = gym.wrappers.vector.NormalizeObservation(gym.wrappers.vector.FlattenObservation(envs))
    info = envs.reset(seed=0)[1]
    first = info["modularity"]
    for _ in range(34):
        assert np.array_equal(info["action_mask"], envs.unwrapped.action_masks())
        actions = envs.action_space.sample(mask=tuple(info["action_mask"]))
        assert info["action_mask"][[0, 1], actions].all()
        info = envs.step(actions)[4]
    assert info["episode"]["r"] == pytest.approx(info["modularity"] - first)


def test_a_copy_may_be_reset_by_itself():
    results = []
    for envs in both("NodeMove", graph=["karate", "lesmis"]):
        envs.reset(seed=0)
        envs.envs[2].reset(seed=9)
        first = envs.step(np.ones(7, int))
        envs.call("reset", seed=1)
        results.append([first, envs.step(np.ones(7, int))])
    assert data_equivalence(*results, exact=True)


@pytest.fixture
def copies_on(monkeypatch, churning):
    """Makes 65 copies for a number of threads. The helper comes however slowly the test steps them."""
    monkeypatch.setattr(second_thread, "_CLOSE", np.inf)
    monkeypatch.setattr(second_thread, "_PATIENCE", 10**8)

    def make(threads, name="NodeMove"):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        envs = gym.make_vec(f"commgym/{name}-v0", 65, graph=["lesmis", churning], sweeps=2)
        envs.reset(seed=0)
        return envs

    return make


@pytest.mark.parametrize("name", ["NodeMove", "MultilevelMove"])
def test_a_second_thread_changes_no_result_and_ends_by_itself(name, copies_on):
    alone, helped = copies_on(1, name), copies_on(2, name)
    for step, actions in enumerate(np.random.default_rng(0).integers(6, size=(300, 65))):
        if step == 150:
            helped = pickle.loads(pickle.dumps(helped))
        assert data_equivalence(helped.step(actions), alone.step(actions), exact=True)
    helper = helped._stepper._helper
    assert helper is not None and alone._stepper._helper is None
    helper.join(30)
    assert not helper.is_alive()


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_stepping_goes_on_in_a_fork_that_left_the_helper_behind(copies_on):
    alone, helped = copies_on(1), copies_on(2)
    actions = np.ones(65, int)
    expected = [alone.step(actions)[0] for _ in range(100)]
    for _ in range(50):
        helped.step(actions)
    if (child := os.fork()) == 0:
        try:
            os._exit(int(not np.array_equal([helped.step(actions)[0] for _ in range(50)], expected[50:])))
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
