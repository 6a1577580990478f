import base64
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

from commgym.envs.registry import ENVIRONMENTS
from commgym.train import run, train
from commgym.train.folder import read_checkpoint
from commgym.train.plain_data import pack, unpack

pytest.importorskip("sb3_contrib")

import torch
from stable_baselines3.common.save_util import load_from_zip_file

from commgym.train.pickled_state import read_pickled_state

pytestmark = pytest.mark.usefixtures("no_pictures")

RELEASED = Path(__file__).parents[1] / "promises" / "0.1.0"
# Two lengths of episode, so that the copies fall out of step.
GRAPHS = [
    "stream(nodes=8, groups=2, degree=3, snapshots=2)",
    "stream(nodes=8, groups=2, degree=3, snapshots=3)",
]
TINY = {"graph": GRAPHS, "n_envs": 3, "n_steps": 23, "batch_size": 69, "n_epochs": 1, "steps": 207}
TINY |= {"validations": 3, "validation_episodes": 1, "hidden": [4], "value_hidden": [4]}
SHORT = {"NodeMove": {"sweeps": 1}, "MultilevelMove": {"sweeps": 1}, "FreeMove": {"sweeps": 1}}
SHORT |= {
    "BatchMove": {"env_steps": 4},
    "PartitionTree": {"iterations": 3},
    "ConsensusBandit": {},
    "Superarm": {},
}


def final_state(folder):
    state = unpack(read_checkpoint(folder).state)
    state["recent_episodes"] = [(episode["r"], episode["l"]) for episode in state["recent_episodes"]]
    return pack(state)


def test_plain_data_comes_back_as_it_went():
    state = {"a": [1, (2.5, None)], 3: {"dict": 2**100}, "array": np.eye(2), "tensor": torch.ones(2)}
    back = unpack(pack(state))
    assert np.array_equal(back.pop("array"), state.pop("array"))
    assert torch.equal(back.pop("tensor"), state.pop("tensor"))
    assert back == state


@pytest.mark.parametrize("env", SHORT)
def test_every_environment_resumes_as_an_unbroken_run(tmp_path, monkeypatch, env):
    assert f"commgym/{env}-v0" in ENVIRONMENTS
    write_checkpoint, whole, broken = run.write_checkpoint, tmp_path / "whole", tmp_path / "broken"

    def keep_the_second(folder, checkpoint):
        write_checkpoint(folder, checkpoint)
        if len(checkpoint.history) == 2:
            shutil.copytree(folder, broken)

    monkeypatch.setattr(run, "write_checkpoint", keep_the_second)
    train("maskable-ppo", out=whole, env=env, **TINY, **SHORT[env])
    assert any(len(episode["actions"]) for episode in unpack(read_checkpoint(broken).state)["episodes"])
    train(out=broken, resume=True)
    assert final_state(broken) == final_state(whole)

    with zipfile.ZipFile(whole / "model.zip") as archive:
        fields = json.loads(archive.read("data"))
    pickles = {name: value.get(":serialized:", "") for name, value in fields.items() if type(value) is dict}
    assert {name for name in pickles if b"commgym" in base64.b64decode(pickles[name])} <= {"policy_class"}


@pytest.mark.parametrize("learner", ["ppo", "dqn"])
def test_version_1_keeps_what_was_learnt(tmp_path, monkeypatch, learner):
    folder, restored = shutil.copytree(RELEASED / learner, tmp_path / "run"), []
    old = read_pickled_state(read_checkpoint(folder).state)
    monkeypatch.setattr("commgym.train.baselines.Baseline.learn", lambda self, _: restored.append(self))
    train(out=folder, resume=True)
    new = unpack(restored[0].state())
    for part in "parameters", "reward_scale":
        assert pack(new[part]) == pack({name: old[part][name] for name in new[part]})
    assert new["parameters"].keys() == load_from_zip_file(folder / "model.zip")[1].keys()
    assert new["parameters"]["policy.optimizer"]["state"][0]["step"] > 0
    assert new["reward_scale"]["count"] == pytest.approx(64, abs=0.01)
    assert pack(restored[0]._random) == pack(old["random"])
    if learner == "dqn":
        assert new["replay"]["pos"] == 32 and new["replay"]["observations"][:32].any(axis=2).all()
