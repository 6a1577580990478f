import functools
import random

import gymnasium as gym
import numpy as np
import pytest

import commgym
from commgym.agents import from_policy
from commgym.envs import FEATURES, MaskedObservation
from commgym.envs.registry import ENVIRONMENTS
from commgym.evaluate import run_suite
from commgym.partitions.matching import align

GAIN, AVAILABLE, TIME_LEFT = map(FEATURES.index, ("gain", "available", "time_left"))
GRAPH = "planted(nodes=60, groups=3, degree=5, seed=2)"
STREAM = "stream(nodes=16, groups=2, degree=4, snapshots=3, seed=1)"


def best_gain(rows):
    return int(np.where(rows[:, AVAILABLE] > 0, rows[:, GAIN], -np.inf).argmax())


def by_hand(choose, graph, env_id="commgym/NodeMove-v0", wrapper=None, seed=0, **options):
    """The labels that a plain Gymnasium loop ends with."""
    env = gym.make(env_id, graph=graph, **options)
    env = wrapper(env) if wrapper else env
    observation, ended = env.reset(seed=seed)[0], False
    while not ended:
        observation, _, ended, _, _ = env.step(choose(observation))
    return align(np.array(env.unwrapped.history))


class Model:
    def predict(self, observation):
        return best_gain(observation)


class PairModel:
    def predict(self, observation, deterministic=False):
        assert deterministic
        return np.array(best_gain(observation)), None


@pytest.mark.parametrize(
    "policy",
    [
        best_gain,
        lambda rows: rows[:, GAIN],
        lambda rows: np.where(rows[:, AVAILABLE], rows[:, GAIN], np.inf),
        lambda rows: np.eye(6, dtype=int)[best_gain(rows)],
        lambda rows: [best_gain(rows)],
        lambda rows, mask: np.flatnonzero(mask)[rows[mask, GAIN].argmax()],
        lambda rows, info: np.where(info["action_mask"], rows[:, GAIN], -9).argmax(),
        functools.partial(lambda rows, mask: rows[:, mask], mask=GAIN),
        Model(),
        PairModel(),
    ],
)
def test_each_form_of_one_policy_plays_as_a_plain_loop(policy):
    result = commgym.detect(GRAPH, from_policy(policy, sweeps=3), seed=4)
    assert np.array_equal(result.labels, by_hand(best_gain, GRAPH, seed=4, sweeps=3))
    assert result.marks == ()


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_scores_are_masked_and_counted_on_every_environment(env_id):
    def noise(observation, mask, rng):
        return rng.random(mask.shape) + 9 * ~mask

    class Strict(gym.Wrapper):
        def step(self, action):
            masks = self.unwrapped.action_masks().reshape(np.size(action), -1)
            assert masks[np.arange(len(masks)), np.ravel(action)].all()
            return self.env.step(action)

    options = {"iterations": 5} if "Tree" in env_id else {}
    agent = from_policy(noise, env_id, wrapper=Strict, **options)
    first, second = (commgym.detect(STREAM, agent) for _ in range(2))
    assert np.array_equal(first.labels, second.labels)
    assert first.marks == ()


@pytest.mark.parametrize("graph", [GRAPH, STREAM])
def test_a_budget_is_counted_as_for_the_built_in_greedy(graph):
    mine = commgym.detect(graph, from_policy(best_gain, candidates=1, memory=None), max_evaluations=300)
    built_in = commgym.detect(graph, "greedy", max_evaluations=300)
    assert mine.evaluations == built_in.evaluations >= 300
    assert np.array_equal(mine.labels, built_in.labels)


def test_time_runs_out_with_the_budget_in_each_snapshot():
    seen = []

    def policy(rows, info):
        seen.append((info["snapshot"], rows[0, TIME_LEFT]))
        return best_gain(rows)

    commgym.detect(STREAM, from_policy(policy), max_evaluations=9000)
    for snapshot in range(3):
        clock = [left for number, left in seen if number == snapshot]
        assert clock == sorted(clock, reverse=True)
        assert clock[0] > 0.99 and clock[-1] < 0.01


def test_state_lasts_an_episode_and_no_longer():
    calls = []

    def policy(rows, state, episode_start):
        calls.append((state, episode_start.item()))
        return 0, (state or 0) + 1

    agent = from_policy(policy, sweeps=1)
    for _ in range(2):
        commgym.detect(STREAM, agent)
    assert calls == 2 * [(step or None, step == 0) for step in range(3 * 16)]


def test_a_policy_that_keeps_its_own_state_is_reset():
    class Counting:
        def reset(self):
            self.steps = 0

        def __call__(self, rows):
            self.steps += 1
            return 0

    policy = Counting()
    for _ in range(2):
        commgym.detect("karate", from_policy(policy, sweeps=1))
    assert policy.steps == 34


def test_drawn_actions_follow_the_softmax():
    taken = []

    class Tape(gym.Wrapper):
        def step(self, action):
            taken.append(action)
            return self.env.step(0)

    logits = np.log([1.0, 3, 1e-9, 1e-9, 1e-9, 1e-9])
    commgym.detect("karate", from_policy(lambda _: logits, deterministic=False, wrapper=Tape, sweeps=60))
    assert np.mean(taken) == pytest.approx(0.75, abs=0.03)


def test_global_generators_follow_the_seed_and_are_left_alone():
    agent = from_policy(lambda rows: random.randrange(3) + np.random.randint(3), sweeps=2)  # noqa: NPY002
    before = random.getstate()
    first, second, other = (commgym.detect("karate", agent, seed=seed).labels for seed in (0, 0, 1))
    assert np.array_equal(first, second) and not np.array_equal(first, other)
    assert random.getstate() == before


def test_wrappers_with_a_memory_see_what_they_would_in_training():
    def wrapper(env):
        return gym.wrappers.FrameStackObservation(MaskedObservation(env), 2)

    def policy(frames):
        return best_gain(frames["obs"][1]) if frames["mask"][0].sum() > 2 else 0

    result = commgym.detect(STREAM, from_policy(policy, wrapper=wrapper))
    assert np.array_equal(result.labels, by_hand(policy, STREAM, wrapper=wrapper))


def test_torch_modules_get_a_batch_and_play_without_dropout():
    torch = pytest.importorskip("torch")

    class Recurrent(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.drop, self.scale = torch.nn.Dropout(0.9), torch.nn.Parameter(torch.ones(1).double())

        def forward(self, rows, mask, state=None):
            assert rows.shape == (1, 6, 16) and rows.dtype == torch.float64 and mask.shape == (1, 6)
            return torch.distributions.Categorical(logits=self.drop(rows)[..., GAIN] * self.scale), 1

    class ActorCritic(torch.nn.Module):
        def forward(self, rows):
            return rows[..., GAIN], rows.sum()

    for module in Recurrent(), ActorCritic():
        result = commgym.detect(GRAPH, from_policy(module, sweeps=2))
        assert np.array_equal(result.labels, by_hand(best_gain, GRAPH, sweeps=2))
        assert all(part.training for part in module.modules())
    with pytest.raises(ValueError, match="has no forward"):
        from_policy(torch.nn.ModuleList())


def test_evaluate_takes_it_by_name_and_from_a_file(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import commgym\nagent = commgym.agents.from_policy(lambda rows: rows[:, 0], sweeps=2)\n"
    )

    def gains(rows):
        return rows[:, 0]

    agents = [from_policy(gains, sweeps=2), f"{tmp_path / 'mine.py'}:agent"]
    table = run_suite(out=tmp_path / "out", graphs=["karate"], agents=agents, seeds=1, jobs=1, report=False)
    assert table["agent"][0] == "gains"
    assert list(table["modularity"]) == pytest.approx([commgym.detect("karate", agents[0]).modularity] * 2)


@pytest.mark.parametrize(
    ("policy", "keywords", "message"),
    [
        (3, {}, "a policy is a function"),
        (Model, {}, "give an instance"),
        ("runs/mine", {}, "straight to detect"),
        (best_gain, {"env": "NodeMoves"}, "did you mean 'NodeMove'"),
        (best_gain, {"sweep": 1}, "did you mean 'sweeps'"),
        (best_gain, {"wrapper": 1}, "wrapper must be"),
        (best_gain, {"deterministic": 1}, "true or false"),
        (lambda rows, other: 0, {}, "any of mask, state"),
        (lambda rows, state: 0, {}, "the next state"),
        (lambda rows: None, {}, "returned NoneType"),
        (lambda rows: rows[0], {}, "or 6 scores"),
        (lambda rows: rows[:, 0] * np.nan, {}, "NaN"),
        (lambda rows: 6, {}, "from 0 to 5"),
    ],
)
def test_a_mistake_is_named(policy, keywords, message):
    with pytest.raises(ValueError, match=message):
        commgym.detect("karate", from_policy(policy, **keywords))
