"""Other libraries, and the examples that use them, against the real thing."""

import re
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import commgym
from commgym.agents import demonstrate, from_policy
from commgym.envs import MaskedObservation
from commgym.envs.registry import ENVIRONMENTS

EXAMPLES = Path(__file__).parents[2] / "examples"
NODE_MOVE = "commgym/NodeMove-v0"
STREAM = "stream(nodes=8, groups=2, degree=3, snapshots=2, seed=1)"
ONE_SIZE = [name for name in ENVIRONMENTS if gym.make(name).observation_space.is_np_flattenable]


@pytest.mark.filterwarnings("ignore:`\\w+` is set to None")
@pytest.mark.parametrize(
    ("example", "library", "length"),
    [
        ("single_file_ppo", "torch", 2048),
        ("torchrl_ppo", "torchrl", 2048),
        ("tianshou_ppo", "tianshou", 2048),
        ("minari_cloning", "minari", 2),
    ],
)
def test_an_example_learns_briefly_and_plays(example, library, length, monkeypatch, capsys):
    pytest.importorskip(library)
    torch = pytest.importorskip("torch")
    source = (EXAMPLES / f"{example}.py").read_text()
    source = re.sub(r"(?m)^(COPIES\b.*? = )\d+", r"\g<1>4", source).replace("nodes=500", "nodes=40")
    source = re.sub(r"mixed\(max_nodes=\d+\)", "sparse(nodes=30)", source)
    monkeypatch.setattr(sys, "argv", [example, str(length)])
    monkeypatch.setenv("MINARI_DATASETS_PATH", "")  # so that the example's is undone
    with torch.random.fork_rng():
        exec(compile(source, example, "exec"), {"__name__": "__main__"})
    chance = commgym.detect("sparse(nodes=40, seed=1)", "random").modularity
    assert float(capsys.readouterr().out.split()[-1]) > chance


@pytest.mark.filterwarnings("ignore:`\\w+` is set to None")
@pytest.mark.parametrize("env_id", ONE_SIZE)
def test_minari_keeps_an_episode_with_its_infos(env_id, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    options = {"graph": STREAM} | ({"iterations": 4} if "Tree" in env_id else {})
    env = minari.DataCollector(gym.make(env_id, **options), record_infos=True)
    paid = demonstrate(from_policy(lambda _, mask, rng: rng.random(mask.shape), env_id), env, seed=2)
    env.create_dataset("own/random-v0")
    env.close()
    stored = minari.load_dataset("own/random-v0")
    (episode,), again = stored, stored.recover_environment()
    assert episode.rewards.sum() == pytest.approx(paid)
    assert episode.infos.keys() == again.reset(seed=2)[1].keys()
    assert np.array_equal([again.step(action)[0] for action in episode.actions], episode.observations[1:])


def test_torchrl_makes_an_environment_and_its_recurrent_policy_keeps_state():
    pytest.importorskip("torchrl")
    import torch
    from tensordict.nn import TensorDictModule, TensorDictSequential
    from torchrl.envs import GymEnv, InitTracker, TransformedEnv
    from torchrl.modules import GRUModule

    with torch.random.fork_rng():
        torch.manual_seed(0)
        memory = GRUModule(96, 6, in_key="flat", out_key="scores")
    policy = TensorDictSequential(
        TensorDictModule(torch.nn.Flatten(-2), ["observation"], ["flat"]),
        memory,
        TensorDictModule(
            lambda scores: torch.eye(6).long()[(scores.sum(-1) * 20).long() % 6], ["scores"], ["action"]
        ),
    )
    env = TransformedEnv(GymEnv(NODE_MOVE, graph="karate", sweeps=2), InitTracker())
    env.append_transform(memory.make_tensordict_primer())
    with torch.no_grad():
        steps = env.rollout(100, policy, auto_reset=False, tensordict=env.reset(seed=0))
    assert len(steps) == 68 and len(steps["action"].argmax(-1).unique()) == 6
    ours = commgym.detect("karate", from_policy(policy, sweeps=2))
    assert ours.modularity == pytest.approx(env.base_env.unwrapped.modularity)


def test_tianshous_dqn_obeys_the_mask():
    pytest.importorskip("tianshou")
    import torch
    from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy

    class LastRow(torch.nn.Module):
        def forward(self, rows, state=None, info=None):
            return torch.arange(6.0).expand(len(rows), 6), state

    policy = DiscreteQLearningPolicy(model=LastRow(), action_space=gym.spaces.Discrete(6))
    theirs = commgym.detect("karate", from_policy(policy, wrapper=MaskedObservation, sweeps=2))
    ours = commgym.detect("karate", from_policy(lambda _: np.arange(6.0), sweeps=2))
    assert np.array_equal(theirs.labels, ours.labels) and len(ours.communities) < 34
