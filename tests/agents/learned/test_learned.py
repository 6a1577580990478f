import json
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import commgym
from commgym.agents import learned
from commgym.agents.learned.exported import Exported, Learned, LearnedStream
from commgym.agents.learned.opening import open_policy
from commgym.agents.learned.policy_file import Policy, read_policy, write_policy
from commgym.agents.learned.row_network import BIAS, OUTPUT, UNIT_SIZE
from commgym.agents.run import agent_rng, prepare
from commgym.envs.moves.features import AVAILABLE, TIME_LEFT
from commgym.graphs.generators import jumping_stream, noisy_stream, sparse, stream
from commgym.partitions.matching import align

SHIPPED = Path(learned.__file__).with_name("policies")


def random_policy(width=11, env="commgym/NodeMove-v0", deterministic=False):
    units = np.random.default_rng(width).normal(0, 0.6, (width, UNIT_SIZE)).astype(np.float32)
    return Policy(units, env, {"sweeps": 3}, deterministic, {"seed": 1})


def observations(count):
    env = gym.make("commgym/NodeMove-v0", graph=stream(nodes=30, groups=2), sweeps=2)
    env.reset(seed=0)
    return [env.step(step % 6)[0] for step in range(count)]


@pytest.mark.parametrize("width", [1, 8, 11, 64])
def test_probabilities_are_the_softmax_of_the_network(width):
    policy = random_policy(width)
    units = policy.units.astype(float)
    for rows in observations(100):
        scores = np.maximum(rows @ units[:, :BIAS].T + units[:, BIAS], 0) @ units[:, OUTPUT]
        weights = np.exp(scores) * rows[:, AVAILABLE]
        assert Exported(policy=policy).probabilities(rows) == pytest.approx(weights / weights.sum(), abs=1e-5)


def test_actions_are_drawn_with_their_probabilities():
    agent, env = prepare(Exported(policy=random_policy()), commgym.load("karate"), {}, False)
    env.reset(seed=0)
    for _ in range(40):
        observation = env.step(1)[0]
    agent.start(env, agent_rng(0))
    chances = agent.probabilities(observation)
    assert np.count_nonzero(chances > 0.05) >= 3
    drawn = np.bincount([agent.act(env) for _ in range(10_000)], minlength=6) / 10_000
    assert drawn == pytest.approx(chances, abs=0.02)


@pytest.mark.parametrize("observation", [np.zeros((6, 16)), np.ones((6, 15)), np.ones(16)])
def test_probabilities_refuse_another_observation(observation):
    with pytest.raises(ValueError, match="rows x 16"):
        Learned().probabilities(observation)


@pytest.mark.parametrize(
    "agent",
    [
        Learned(),
        LearnedStream(),
        Exported(policy=random_policy()),
        Exported(policy=random_policy(env="commgym/MultilevelMove-v0")),
    ],
)
def test_stepping_and_the_compiled_rollout_agree(agent):
    network = stream(nodes=60, snapshots=3, churn=0.1)
    player, env = prepare(agent, network, {}, False)
    env.reset(seed=4)
    player.start(env, agent_rng(4))
    while env.running:
        env.step(player.act(env))
    assert np.array_equal(align(np.array(env.history)), commgym.detect(network, agent, seed=4).labels)


def test_learned_beats_the_other_single_node_agents_on_a_sparse_graph():
    network = sparse(nodes=1500, seed=7)
    others = [commgym.detect(network, agent).modularity for agent in ("greedy", "annealing", "tabu")]
    assert commgym.detect(network, "learned").modularity > max(others) + 0.02


@pytest.mark.parametrize("generator", [noisy_stream, jumping_stream])
def test_learned_stream_follows_both_streams(generator):
    assert commgym.detect(generator(seed=7), "learned-stream").nmi > 0.88


def test_under_a_budget_time_runs_out_with_the_budget():
    # This policy shuns other nodes while much time is left, and turns greedy as it runs out.
    units = np.zeros((2, UNIT_SIZE), np.float32)
    units[0, [0, BIAS, OUTPUT]] = 1, 1, 1
    units[1, [commgym.envs.FEATURES.index("volume"), TIME_LEFT, BIAS, OUTPUT]] = 1, 1, -1, -100
    agent = Exported(policy=Policy(units, "commgym/NodeMove-v0", {}, True, {}))
    result = commgym.detect("planted(nodes=200, seed=0)", agent, max_evaluations=200_000)
    assert result.evaluations == pytest.approx(200_000, rel=0.001)
    assert max(point.modularity for point in result.curve if point.evaluations < 20_000) < 0.1
    assert result.modularity > 0.2


def test_a_file_gives_back_the_same_policy(tmp_path):
    policy = random_policy()
    write_policy(policy, tmp_path / "policy.json")
    for path in tmp_path, tmp_path / "policy.json":
        again = open_policy(path).policy
        assert np.array_equal(again.units, policy.units)
        assert again[1:] == policy[1:]


def test_every_truncation_is_refused(tmp_path):
    path = tmp_path / "policy.json"
    write_policy(random_policy(2), path)
    whole = path.read_bytes().rstrip()
    for length in range(0, len(whole), 7):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated"):
            read_policy(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "newer format 2"),
        ({"version": "1"}, "not a commgym policy"),
        ({"format": "commgym-run"}, "not a commgym policy"),
        ({"features": list(commgym.envs.FEATURES[::-1])}, "another observation"),
        ({"units": [[0.0] * 17]}, "18 finite numbers"),
        ({"units": [[1e99] * 18]}, "18 finite numbers"),
        ({"units": [[0.0] * 18, [0.0]]}, "damaged"),
        ({"units": [[0.0] * 18] * 65}, "number of units"),
        ({"environment": "commgym/FreeMove-v0"}, "environment"),
        ({"options": {"reward": "own.py:function"}}, "unknown option 'reward'"),
        ({"options": {"candidates": -1}}, "candidates"),
        ({"options": None}, "damaged"),
        ({"deterministic": 1}, "true or false"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, change, message):
    path = tmp_path / "policy.json"
    write_policy(random_policy(), path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        commgym.detect("karate", str(path))


def test_an_empty_folder_and_a_cut_archive_are_refused(tmp_path):
    with pytest.raises(ValueError, match="holds no trained policy"):
        commgym.detect("karate", tmp_path)
    (tmp_path / "model.zip").write_bytes(b"PK\x03\x04")
    with pytest.raises(ValueError, match="truncated"):
        commgym.detect("karate", tmp_path)


@pytest.mark.parametrize("name", ["learned", "learned-stream"])
def test_a_shipped_policy_says_how_it_was_made(name):
    training = read_policy(SHIPPED / f"{name}.json").training
    assert f"--seed {training['seed']}" in training["command"]
    assert training["cpu_seconds"] > 0


def test_playing_and_evolving_need_no_torch(tmp_path):
    script = (
        "import sys; sys.modules['torch'] = None\n"
        "import commgym\n"
        "commgym.detect('karate', 'learned')\n"
        "run = commgym.train.train('es', out='run', graph='planted', steps=1, validation_episodes=1)\n"
        "commgym.detect('karate', run.folder)\n"
        "try: commgym.train.train('ppo', out='other', graph='planted')\n"
        "except ValueError as error: print(error)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert "train extra" in done.stdout, done.stderr
    assert not (tmp_path / "other").exists()


def test_a_policy_for_static_graphs_ignores_the_features_of_a_stream(tmp_path):
    policy = read_policy(SHIPPED / "learned.json")
    units = policy.units.copy()
    units[:, [commgym.envs.FEATURES.index(name) for name in ("previous", "fit")]] = 9
    write_policy(policy._replace(units=units), tmp_path / "policy.json")
    shipped, altered = (commgym.detect("stream(seed=1)", agent) for agent in ("learned", tmp_path))
    assert np.array_equal(shipped.labels, altered.labels)
