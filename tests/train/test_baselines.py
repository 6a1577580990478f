import gymnasium as gym
import numpy as np
import pytest

import commgym
from commgym.envs.registry import ENVIRONMENTS
from commgym.train import load_policy, train

pytest.importorskip("sb3_contrib")

import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

from commgym.train import CompiledVecEnv, MaskableRowPolicy, RowPolicy, RowQPolicy, export_policy

pytestmark = [pytest.mark.usefixtures("no_pictures"), pytest.mark.filterwarnings("ignore:Your observation")]

NODE_MOVE = "commgym/NodeMove-v0"
STREAM = "stream(nodes=12, groups=2, degree=4, snapshots=2)"
TINY = {"n_steps": 16, "batch_size": 16, "n_epochs": 1}
ONE_SIZE = [name for name in ENVIRONMENTS if gym.make(name).observation_space.is_np_flattenable]
NOT_DISCRETE = [name for name in ONE_SIZE if gym.make(name).action_space.shape]


@pytest.mark.parametrize("env_id", ONE_SIZE)
def test_the_checker_passes_and_plain_models_learn(env_id):
    check_env(gym.make(env_id))
    for algorithm in PPO, MaskablePPO:
        assert algorithm("MlpPolicy", gym.make(env_id, graph=STREAM), **TINY).learn(16).num_timesteps == 16


@pytest.mark.parametrize("env_id", ONE_SIZE)
@pytest.mark.parametrize("learner", ["ppo", "maskable-ppo", "a2c", "dqn"])
def test_a_run_on_any_environment_is_an_agent(tmp_path, learner, env_id):
    settings = {"graph": STREAM, "steps": 32, "n_envs": 2, "validations": 1, "validation_episodes": 1}
    settings |= {"dqn": {"learning_starts": 8, "buffer_size": 64}, "a2c": {}}.get(learner, TINY)
    settings |= {"iterations": 5} if "Tree" in env_id else {}
    if learner == "dqn" and env_id in NOT_DISCRETE:
        with pytest.raises(ValueError, match="dqn needs a discrete action"):
            train(learner, out=tmp_path, env=env_id, **settings)
        return
    network = commgym.load(STREAM.replace(")", ", seed=1)"))
    run = train(learner, out=tmp_path, env=env_id, validation=network, **settings)
    assert (tmp_path / "policy.json").exists() == (env_id in ENVIRONMENTS[:2])
    assert commgym.detect(network, tmp_path).modularity == pytest.approx(run.best["validation/modularity"])
    if env_id in NOT_DISCRETE:
        with pytest.raises(ValueError, match=r"made for another \w+ space"):
            commgym.detect("karate", tmp_path, max_nodes=34)


def test_observations_that_follow_the_graph_are_refused(tmp_path):
    with pytest.raises(ValueError, match="one size"):
        train("ppo", out=tmp_path, env="ParallelMove", validation_episodes=1)


def test_a_run_that_diverges_says_so(tmp_path):
    with pytest.raises(ValueError, match="diverged"):
        train("ppo", out=tmp_path, graph=STREAM, learning_rate=1e30, n_envs=2, validation_episodes=1, **TINY)


def test_ppo_improves_the_return_and_leaves_the_global_generators_alone(tmp_path):
    before = torch.get_rng_state(), np.random.get_state()[1].copy()  # noqa: NPY002
    settings = {"steps": 16_384, "n_envs": 64, "n_steps": 16, "batch_size": 256, "validations": 1}
    run = train("ppo", out=tmp_path, graph="planted(nodes=48)", validation_episodes=10, **settings)
    assert run.history[-1]["validation/return"] > run.history[0]["validation/return"] + 0.2
    commgym.detect("karate", tmp_path / "model.zip")
    assert torch.equal(before[0], torch.get_rng_state())
    assert np.array_equal(before[1], np.random.get_state()[1])  # noqa: NPY002


def test_subprocesses_serve_maskable_ppo():
    envs = make_vec_env(f"commgym:{NODE_MOVE}", 1, vec_env_cls=SubprocVecEnv)
    try:
        assert MaskablePPO("MlpPolicy", envs, **TINY).learn(16).num_timesteps == 16
    finally:
        envs.close()


@pytest.mark.parametrize(("env_id", "limit"), [(NODE_MOVE, 48), ("commgym/MultilevelMove-v0", None)])
def test_the_compiled_vec_env_behaves_as_monitored_copies(env_id, limit):
    options = {"graph": [STREAM, "planted(nodes=20, degree=3)"], "sweeps": 2, "max_episode_steps": limit}
    ours, theirs = (
        CompiledVecEnv(env_id, 3, seed=5, **options),
        make_vec_env(env_id, 3, 5, env_kwargs=options),
    )
    for envs in ours, theirs:
        envs.set_options([{}, {"graph": "karate"}, {}])
    assert np.array_equal(ours.reset(), theirs.reset())
    episodes = 0
    for actions in np.random.default_rng(0).integers(6, size=(400, 3)):
        assert np.array_equal(get_action_masks(ours), get_action_masks(theirs))
        (*our_arrays, our_infos), (*their_arrays, their_infos) = ours.step(actions), theirs.step(actions)
        assert all(map(np.array_equal, our_arrays, their_arrays))
        for our, their in zip(our_infos, their_infos, strict=True):
            assert our.keys() == their.keys()
            assert all(np.array_equal(our[key], their[key]) for key in their.keys() - {"episode"})
            if "episode" in their:
                episodes += 1
                assert our["episode"]["l"] == their["episode"]["l"]
                assert our["episode"]["r"] == pytest.approx(their["episode"]["r"], abs=1e-6)
    assert episodes >= 3
    ours.env_method("reset", seed=1, indices=1)
    theirs.env_method("reset", seed=1, indices=1)
    assert np.array_equal(get_action_masks(ours), get_action_masks(theirs))
    assert np.array_equal(ours.step(actions)[0], theirs.step(actions)[0])


@pytest.mark.parametrize(
    ("algorithm", "policy"), [(PPO, RowPolicy), (MaskablePPO, MaskableRowPolicy), (DQN, RowQPolicy)]
)
def test_an_exported_policy_chooses_as_its_original(tmp_path, algorithm, policy):
    envs = CompiledVecEnv("MultilevelMove", 4, graph=STREAM, candidates=3, sweeps=2)
    model = algorithm(policy, envs, seed=0)
    for weights in model.policy.parameters():
        torch.nn.init.normal_(weights, std=0.5)
    export_policy(model, tmp_path / "policy.json")
    exported = load_policy(tmp_path)
    options = {"candidates": 3, "sweeps": 2, "memory": [0.5, 0.8]}
    assert exported.environment(False) == ("commgym/MultilevelMove-v0", options)
    envs.reset()
    rows = np.concatenate([envs.step(np.arange(4))[0] for _ in range(100)])
    chances = np.array([exported.probabilities(observation) for observation in rows])
    assert np.array_equal(chances.argmax(axis=1), model.predict(rows, deterministic=True)[0])
    if algorithm is not DQN:
        original = model.policy.get_distribution(torch.tensor(rows)).distribution.probs.detach().numpy()
        assert chances == pytest.approx(original, abs=1e-5)


def test_what_cannot_be_exported_plays_through_torch(tmp_path):
    model = PPO("MlpPolicy", gym.make(NODE_MOVE), seed=0)
    with pytest.raises(ValueError, match="only a row policy"):
        export_policy(model, tmp_path / "policy.json")
    model.save(tmp_path / "own.zip")
    env = gym.make(NODE_MOVE, graph="karate", sweeps=2)
    (observation, info), ended = env.reset(seed=0), False
    while not ended:
        observation, _, ended, _, info = env.step(model.predict(observation, deterministic=True)[0])
    result = commgym.detect("karate", tmp_path / "own.zip", deterministic=True, sweeps=2)
    assert result.modularity == pytest.approx(info["modularity"])
    with pytest.raises(ValueError, match="another observation space"):
        commgym.detect("karate", tmp_path / "own.zip", candidates=2)
    with pytest.raises(ValueError, match="row policies need"):
        PPO(RowPolicy, gym.make("commgym/FreeMove-v0"))
