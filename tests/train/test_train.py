import csv
import json
import os
import shlex
import subprocess
import sys
import time

import networkx as nx
import numpy as np
import pytest

import commgym
from commgym.agents.learned.policy_file import read_policy
from commgym.agents.run import agent_rng
from commgym.cli import main
from commgym.envs.registry import ENVIRONMENTS, environment_class
from commgym.graphs.generators import stream
from commgym.train import load_policy, run, train
from commgym.train.episodes import play_episode
from commgym.train.learners import LEARNERS
from commgym.train.recipe import prepare_recipe

pytestmark = pytest.mark.usefixtures("no_pictures")

SHORT = {"graph": "planted(nodes=30, groups=2)", "sweeps": 3, "validations": 3, "validation_episodes": 2}
QUICK = {
    "es": SHORT | {"steps": 4000, "pairs": 4},
    "ppo": SHORT | {"steps": 768, "n_envs": 4, "n_steps": 32, "batch_size": 64},
    "dqn": SHORT | {"steps": 480, "n_envs": 8, "learning_starts": 50, "target_update_interval": 56},
}


def flags(settings):
    pairs = [
        ("--graph", value) if name == "graph" else ("--set", f"{name}={value}")
        for name, value in settings.items()
    ]
    return [word for pair in pairs for word in pair]


def outcome(finished):
    """All that must not depend on threads or interruptions."""
    scores = [
        (entry["steps"], entry["validation/return"], entry.get("training/return"))
        for entry in finished.history
    ]
    return scores, read_policy(finished.folder / "policy.json").units.tolist()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_learning_improves_the_return(tmp_path):
    finished = train(
        "es", out=tmp_path, graph="sparse(nodes=100)", steps=600_000, validation_episodes=20, validations=2
    )
    assert finished.history[-1]["validation/return"] > finished.history[0]["validation/return"] + 0.08
    unseen = "sparse(nodes=500, seed=3)"
    assert commgym.detect(unseen, tmp_path).modularity > commgym.detect(unseen, "greedy").modularity + 0.08


def test_the_seed_decides_the_policy_and_the_threads_do_not(tmp_path):
    first, threaded, reseeded = (
        outcome(train("es", out=tmp_path / str(number), **QUICK["es"], **change))
        for number, change in enumerate([{}, {"threads": 3}, {"seed": 1}])
    )
    assert first == threaded != reseeded


def test_a_cluster_trains_the_same_policy_without_the_users_file(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "own.py").write_text("SCALE = 2\ndef twice(step):\n    return SCALE * step.gain\n")
    monkeypatch.chdir(tmp_path)
    settings = QUICK["es"] | {"reward": "own.py:twice"}
    alone = train("es", out="alone", **settings)
    (tmp_path / "elsewhere").mkdir()
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, dashboard_address=None) as cluster:
        with cluster.get_client() as client:
            client.run(os.chdir, tmp_path / "elsewhere")
        spread = train("es", out="spread", scheduler=cluster.scheduler_address, **settings)
        played = sum(prefix.state_counts["memory"] for prefix in cluster.scheduler.task_prefixes.values())
    assert outcome(spread) == outcome(alone)
    assert played >= spread.history[-1]["steps"] // 180  # a pair takes 2 x 30 nodes x 3 sweeps


@pytest.mark.parametrize("learner", QUICK)
def test_an_interrupted_run_ends_as_an_unbroken_one(tmp_path, monkeypatch, learner):
    if learner != "es":
        pytest.importorskip("sb3_contrib")
    unbroken = train(learner, out=tmp_path / "unbroken", **QUICK[learner])
    write_checkpoint = run.write_checkpoint

    def interrupted(folder, checkpoint):
        if len(checkpoint.history) == 3:
            raise KeyboardInterrupt
        write_checkpoint(folder, checkpoint)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(run, "write_checkpoint", interrupted)
        train(learner, out=tmp_path / "broken", **QUICK[learner])
    resumed = train(out=tmp_path / "broken", resume=True)
    assert outcome(resumed) == outcome(unbroken)
    assert train(out=tmp_path / "broken", resume=True).history == resumed.history
    assert (
        train(out=tmp_path / "broken", resume=True, steps=2 * QUICK[learner]["steps"]).history[-1]["steps"]
        >= 2 * QUICK[learner]["steps"]
    )


def test_a_killed_run_resumes(tmp_path):
    settings = QUICK["es"] | {"steps": 40_000, "validations": 8}
    folder = tmp_path / "killed"
    command = [sys.executable, "-m", "commgym", "train", "es", "--out", folder, *flags(settings)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while not (folder / "checkpoint.zip").exists() and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert process.returncode != 0
    assert outcome(train(out=folder, resume=True)) == outcome(train("es", out=tmp_path / "whole", **settings))


def test_an_earlier_run_is_replaced_only_when_asked(tmp_path):
    train("es", out=tmp_path, **QUICK["es"])
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    for change, message in [
        ({}, "holds an earlier run"),
        ({"resume": True, "seed": 1}, "started with seed=0"),
        ({"resume": True, "noise": 0.7}, "started with noise="),
        ({"resume": True, "overwrite": True}, "either"),
        ({"overwrite": True, "nose": 1}, "did you mean 'noise'"),
    ]:
        with pytest.raises(ValueError, match=message):
            train("es", out=tmp_path, **QUICK["es"], **change)
        assert contents(tmp_path) == before
    train("es", out=tmp_path, overwrite=True, seed=1, **QUICK["es"])
    assert read_policy(tmp_path / "policy.json").training["seed"] == 1
    assert (tmp_path / "notes.txt").read_text() == "mine"

    (tmp_path / "checkpoint.zip").write_bytes((tmp_path / "checkpoint.zip").read_bytes()[:-30])
    with pytest.raises(ValueError, match=r"checkpoint\.zip is damaged"):
        train(out=tmp_path, resume=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pp"], "did you mean 'ppo'"),
        (["es", "--env", "NodeMoves"], "did you mean 'NodeMove'"),
        (["es", "--env", "FreeMove"], "es trains on"),
        (["es", "--set", "steps=0"], "steps must be"),
        (["es", "--set", "units=65"], "units must be"),
        (["es", "--set", "noise=0"], "noise must be"),
        (["es", "--set", "start=greedy"], "not an exported policy"),
        (["es", "--set", "sweeps=-1"], "sweeps must be"),
        (["es", "--set", "seed=1"], "use --seed"),
        (["es", "--seed", "-1"], "seed must be"),
        (["es", "--scheduler", "nonsense://"], "cannot reach a Dask scheduler"),
        (["ppo", "--set", "gamma=2"], "gamma must be"),
        (["ppo", "--set", "hidden=[0]"], "hidden must be"),
        (["es", "--graph", "missing.csv"], "missing.csv"),
        (["es", "--graph", "sparse", "--set", "reward=truth"], "needs ground truth"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_no_folder(tmp_path, capsys, arguments, message):
    assert main(["train", "--out", str(tmp_path / "run"), "--set", "validation_episodes=1", *arguments]) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not (tmp_path / "run").exists()


def test_the_command_line_writes_logs_and_a_command_that_repeats_the_run(tmp_path, capsys, monkeypatch):
    monkeypatch.undo()
    first, second = tmp_path / "first", tmp_path / "second"
    assert main(["train", "es", "--out", str(first), "--json", *flags(QUICK["es"] | {"validations": 1})]) == 0
    history = json.loads(capsys.readouterr().out)["history"]
    returns = [entry["validation/return"] for entry in history]
    with (first / "progress.csv").open() as table:
        assert [float(row["validation/return"]) for row in csv.DictReader(table)] == returns
    assert (first / "curve.png").read_bytes().startswith(b"\x89PNG")
    policy = read_policy(first / "policy.json")
    assert policy.training["validation"]["return"] == max(returns)
    assert main([*shlex.split(policy.training["command"])[1:], "--out", str(second)]) == 0
    assert np.array_equal(read_policy(second / "policy.json").units, policy.units)
    assert main(["detect", "karate", "--agent", str(first)]) == 0

    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    logged = events.EventAccumulator(str(first / "tensorboard")).Reload().Tensors("validation/return")
    assert [event.step for event in logged] == [entry["steps"] for entry in history]


def test_own_graphs_are_split_and_must_be_given_again_to_resume(tmp_path):
    graphs = [commgym.load(nx.caveman_graph(3, size)) for size in range(3, 8)]
    with pytest.warns(UserWarning, match="held out"):
        recipe = prepare_recipe("es", "NodeMove", graphs, None, 0, {})
    assert recipe.source.fixed == graphs[:4]
    assert set(recipe.validation) == {graphs[4]}
    with pytest.warns(UserWarning, match="validating on the training graph"):
        prepare_recipe("es", "NodeMove", graphs[0], None, 0, {})

    given = {"graph": graphs[:4], "validation": graphs[4]}
    train("es", out=tmp_path, **QUICK["es"] | given)
    with pytest.raises(ValueError, match="Python objects as graph"):
        train(out=tmp_path, resume=True)
    assert train(out=tmp_path, resume=True, steps=8000, **given).history[-1]["steps"] >= 8000


def test_settings_reach_the_reader_and_the_environment(tmp_path):
    path = tmp_path / "contacts.csv"
    path.write_text("".join(f"{time},{time % 3},{time % 3 + 1}\n" for time in range(20)))
    settings = {"columns": "time,source,target", "window": 5, "env_steps": 3, "steps": 1e4}
    recipe = prepare_recipe("ppo", "BatchMove", [path, "planted"], None, 0, settings)
    assert len(recipe.source.fixed[0]) == 4
    assert (recipe.new_env().steps_per_snapshot, recipe.hyperparameters["steps"]) == (3, 10_000)


@pytest.mark.parametrize(
    ("learner", "env"),
    [(learner, entry.env) for learner, entry in LEARNERS.items()]
    + [(learner, env) for learner in ("ppo", "a2c", "dqn", "es") for env in ENVIRONMENTS[1:7]],
)
def test_all_defaults_pass_their_own_checks(learner, env):
    defaults = prepare_recipe(learner, env, None, None, 0, {"validation_episodes": 1}).hyperparameters
    assert prepare_recipe(learner, env, "planted", None, 0, defaults).hyperparameters == defaults


@pytest.mark.parametrize("env_id", ENVIRONMENTS[:2])
@pytest.mark.parametrize("reward", ["modularity", "best", "forecast", "truth"])
def test_a_compiled_episode_earns_what_stepping_earns(env_id, reward):
    network, agent = stream(nodes=40, snapshots=3, groups=2), load_policy("learned-stream")
    env = environment_class(env_id)(network, reward=reward, switch_cost=0.01, sweeps=3)
    env.reset(seed=2)
    agent.start(env, agent_rng(2))
    rewards = []
    while env.running:
        rewards.append(env.step(agent.act(env))[1])
    assert play_episode(agent, env, network, 2) == pytest.approx((sum(rewards), len(rewards)))


def test_evolution_goes_on_from_a_policy_and_leaves_unseen_features_alone(tmp_path):
    finished = train("es", out=tmp_path, **QUICK["es"] | {"start": "learned", "sweeps": 10, "units": 4})
    networks = prepare_recipe(
        "es", "NodeMove", SHORT["graph"], None, 0, {"validation_episodes": 2}
    ).validation
    scores = [
        commgym.detect(network, "learned", seed=seed).modularity for seed, network in enumerate(networks)
    ]
    assert finished.history[0]["validation/modularity"] == pytest.approx(np.mean(scores))
    unseen = [commgym.envs.FEATURES.index(name) for name in ("previous", "fit", "block_size")]
    before, after = load_policy("learned").read().units, read_policy(tmp_path / "policy.json").units
    assert len(before) > 4  # a wider start keeps its units
    assert np.array_equal(after[:, unseen], before[:, unseen])


@pytest.mark.parametrize("learner", ["es", "ppo"])
def test_the_objective_is_paid_recorded_and_asked_for(tmp_path, learner):
    if learner != "es":
        pytest.importorskip("sb3_contrib")
    own = tmp_path / "own.py"
    own.write_text("def cpm(inner, volume, size, total):\n    return inner - 0.2 * size * (size - 1) / 2\n")
    graph, folder = "planted(nodes=30, groups=2, seed=1)", tmp_path / "run"
    settings = flags(QUICK[learner] | {"objective": f"{own}:cpm", "validation_episodes": 1})
    assert main(["train", learner, "--out", str(folder), "--validation", graph, *settings]) == 0
    assert json.loads((folder / "run.json").read_text())["arguments"]["objective"] == f"{own}:cpm"
    scores = read_policy(folder / "policy.json").training["validation"]

    result = commgym.detect(graph, folder, objective=f"{own}:cpm")
    network = result.network.to_networkx()
    terms = [network.subgraph(c).number_of_edges() - 0.1 * len(c) * (len(c) - 1) for c in result.communities]
    assert scores["objective"] == pytest.approx(sum(terms)) == scores["return"]
    assert scores["modularity"] == pytest.approx(nx.community.modularity(network, result.communities))
    for path in folder.glob("policy.json" if learner == "es" else "model.zip"):
        with pytest.warns(UserWarning, match="trained on cpm, and plays modularity"):
            commgym.detect(graph, path)
