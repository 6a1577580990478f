"""Archives and live models of Stable-Baselines3, against its own way of playing them."""

import warnings

import gymnasium as gym
import numpy as np
import pytest

import commgym
from commgym.agents import from_policy
from commgym.evaluate import run_suite
from commgym.partitions.matching import align

pytest.importorskip("sb3_contrib")

import torch
from sb3_contrib import ARS, QRDQN, TRPO, MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

NODE_MOVE, OPTIONS = "commgym/NodeMove-v0", {"graph": "karate", "sweeps": 2}
ON_POLICY = {"n_steps": 16, "batch_size": 16}
ALGORITHMS = {
    QRDQN: ("MlpPolicy", {"buffer_size": 100, "policy_kwargs": {"n_quantiles": 4}}),
    DQN: ("MlpPolicy", {"buffer_size": 100, "policy_kwargs": {"net_arch": []}}),
    RecurrentPPO: ("MlpLstmPolicy", ON_POLICY | {"n_epochs": 1, "policy_kwargs": {"lstm_hidden_size": 8}}),
    ARS: ("LinearPolicy", {"n_delta": 1}),
    TRPO: ("MlpPolicy", ON_POLICY),
    MaskablePPO: ("MlpPolicy", ON_POLICY | {"n_epochs": 1}),
    PPO: ("MlpPolicy", ON_POLICY | {"n_epochs": 1}),
}


def trained(algorithm, envs):
    policy, settings = ALGORITHMS[algorithm]
    model = algorithm(policy, envs, seed=0, **settings).learn(16)
    for weights in model.policy.parameters():  # so that the choices vary
        torch.nn.init.normal_(weights, std=(weights.ndim > 1) / weights.shape[-1] ** 0.5 * 3)
    return model


def played_by_predict(model, normalise=lambda observation: observation):
    env = gym.make(NODE_MOVE, **OPTIONS).unwrapped
    observation, state = env.reset(seed=0)[0], None
    while env.running:
        masks = {"action_masks": env.action_masks()} if isinstance(model, MaskablePPO) else {}
        action, state = model.predict(normalise(observation), state, deterministic=True, **masks)
        observation = env.step(action)[0]
    assert len(set(env.history[0])) < 34
    return align(np.array(env.history))


def detected(agent, **settings):
    return commgym.detect("karate", agent, deterministic=True, sweeps=2, **settings)


@pytest.mark.filterwarnings("error::UserWarning:commgym")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_archive_and_its_model_play_as_predict_does(tmp_path, algorithm):
    model = trained(algorithm, make_vec_env(NODE_MOVE, env_kwargs=OPTIONS))
    model.save(tmp_path / "own.zip")
    for agent in tmp_path / "own.zip", from_policy(model):
        assert np.array_equal(detected(agent).labels, played_by_predict(model))
        assert 200 <= commgym.detect("karate", agent, max_evaluations=200).evaluations < 220
    first, second = (commgym.detect("karate", tmp_path / "own.zip", sweeps=1).labels for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize("algorithm", [PPO, DQN, ARS])
def test_a_model_plays_with_its_statistics_or_not_at_all(tmp_path, algorithm):
    envs = VecNormalize(make_vec_env(NODE_MOVE, env_kwargs=OPTIONS))
    model, archive = trained(algorithm, envs), tmp_path / "own.zip"
    model.save(archive)
    envs.save(tmp_path / "statistics.pkl")
    expected = played_by_predict(model, envs.normalize_obs)
    assert not np.array_equal(expected, played_by_predict(model))
    assert np.array_equal(detected(from_policy(model)).labels, expected)
    for agent in archive, from_policy(algorithm.load(archive)):
        with pytest.raises(ValueError, match="set vec_normalize"):
            detected(agent)
        assert np.array_equal(detected(agent, vec_normalize=tmp_path / "statistics.pkl").labels, expected)
    with pytest.raises(ValueError, match="cannot read VecNormalize's statistics"):
        detected(archive, vec_normalize=archive)


def test_scaled_rewards_alone_need_no_statistics(tmp_path):
    model = trained(PPO, VecNormalize(make_vec_env(NODE_MOVE, env_kwargs=OPTIONS), norm_obs=False))
    model.save(tmp_path / "own.zip")
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(detected(tmp_path / "own.zip").labels, played_by_predict(model))


def test_where_the_archive_does_not_tell_there_is_a_warning(tmp_path):
    envs = VecNormalize(make_vec_env("commgym/FreeMove-v0", env_kwargs=OPTIONS), norm_obs=False)
    trained(PPO, envs).save(tmp_path / "own.zip")
    with pytest.warns(UserWarning, match="trained under VecNormalize"):
        detected(tmp_path / "own.zip", env="FreeMove")
    with warnings.catch_warnings(action="error"):
        detected(tmp_path / "own.zip", env="FreeMove", vec_normalize=False)


def test_a_live_model_reaches_a_worker_with_its_statistics(tmp_path):
    agent = from_policy(trained(PPO, VecNormalize(make_vec_env(NODE_MOVE, env_kwargs=OPTIONS))), sweeps=2)
    table = run_suite(out=tmp_path, graphs=["karate"], agents=[agent], seeds=1, jobs=1, report=False)
    assert list(table["modularity"]) == pytest.approx([commgym.detect("karate", agent).modularity])
