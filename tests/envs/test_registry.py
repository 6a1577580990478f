"""What holds for every registered environment."""

import copy
import pickle
from functools import partial

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import commgym
from commgym.envs.registry import ENVIRONMENTS
from commgym.graphs.generators import planted

pytestmark = pytest.mark.parametrize("env_id", ENVIRONMENTS)


def skip_if_hidden(env_id):
    if "HiddenPairs" in env_id:
        pytest.skip("it has one reward, and shows no modularity")


def random_actions(env, count, seed=0):
    env.action_space.seed(seed)
    if hasattr(env.unwrapped, "methods"):  # each step of CandidateChoice runs dozens of them
        count = min(count, 7)
    return [env.action_space.sample() for _ in range(count)]


def play(env, actions):
    """Each transition and the labels after it, going on into new episodes."""
    record = []
    for action in actions:
        transition = env.step(action)
        record.append((transition, env.unwrapped.labels))
        if transition[2]:
            env.reset()
    return record


def episode(env, seed=0):
    env.reset(seed=seed)
    env.action_space.seed(seed)
    transitions = [env.step(env.action_space.sample())]
    while not transitions[-1][2]:
        transitions.append(env.step(env.action_space.sample()))
    return transitions


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("stream", [False, True])
def test_gymnasium_accepts_it(env_id, stream, churning):
    check_env(gym.make(env_id, graph=churning if stream else None).unwrapped)


def test_a_seed_repeats_and_another_differs(env_id):
    records = []
    for seed in (3, 3, 4):
        env = gym.make(env_id)
        records.append((env.reset(seed=seed), play(env, random_actions(env, 40))))
    assert data_equivalence(records[0], records[1], exact=True)
    assert not data_equivalence(records[0], records[2], exact=True)


@pytest.mark.parametrize("clone", [lambda env: pickle.loads(pickle.dumps(env)), copy.deepcopy])
@pytest.mark.parametrize("reward", ["modularity", "truth"])
def test_a_copy_made_mid_episode_carries_on_identically(env_id, clone, reward, churning):
    if reward != "modularity":
        skip_if_hidden(env_id)
    env = gym.make(env_id, graph=churning, reward=reward)
    env.reset(seed=1)
    actions = random_actions(env, 400)
    while env.unwrapped.snapshot == 0:
        play(env, [actions.pop() if len(actions) > 100 else env.action_space.sample()])
    play(env, [actions.pop()])
    twin = clone(env)
    expected = play(env, actions[:100])
    del env
    assert data_equivalence(play(twin, actions[:100]), expected, exact=True)


def test_observations_stay_as_returned(env_id, churning):
    env = gym.make(env_id, graph=churning)
    returned = [env.reset(seed=0)[0]]
    copies = copy.deepcopy(returned)
    for action in random_actions(env, 30):
        returned.append(play(env, [action])[0][0][0])
        copies.append(copy.deepcopy(returned[-1]))
    assert data_equivalence(returned, copies, exact=True)


def test_modularity_matches_networkx_after_any_actions(env_id, churning, networkx_modularity):
    skip_if_hidden(env_id)
    env = gym.make(env_id, graph=churning, resolution=1.3)
    env.reset(seed=2)
    env.action_space.seed(2)
    terminated, steps = False, 0
    while not terminated:
        observation, _, terminated, _, info = env.step(env.action_space.sample())
        steps += 1
        if steps < 30 or steps % 13 == 0 or terminated:
            labels, snapshot = env.unwrapped.labels, info["snapshot"]
            assert observation in env.observation_space
            assert np.array_equal(labels >= 0, churning.snapshots[snapshot].present)
            assert info["modularity"] == pytest.approx(
                networkx_modularity(churning, labels, snapshot, 1.3), abs=1e-9
            )
    assert len(env.unwrapped.history) == len(churning)


@pytest.mark.parametrize(
    "reward", ["modularity", "best", "forecast", "truth", "ami", lambda step: step.modularity]
)
def test_every_reward_pays_something_on_a_stream(env_id, reward, churning):
    skip_if_hidden(env_id)
    rewards = [step[1] for step in episode(gym.make(env_id, graph=churning, reward=reward))]
    assert np.isfinite(rewards).all()
    assert any(rewards)


def test_switches_are_charged_for(env_id, churning):
    jumping = "stream(nodes=24, groups=3, degree=4, snapshots=8, jump_every=1, churn=0.2, seed=0)"
    for graph in churning, jumping:  # only the last is sure to have a switch
        free, charged = (episode(gym.make(env_id, graph=graph, switch_cost=cost)) for cost in (0, 0.01))
        switches = (sum(step[1] for step in free) - sum(step[1] for step in charged)) / 0.01
        assert switches == pytest.approx(round(switches))
    assert switches > 0.5


def test_no_observation_shows_the_truth(env_id, churning):
    skip_if_hidden(env_id)
    shuffled = commgym.load(churning, truth={node: node % 2 for node in churning.nodes})
    first, second = (episode(gym.make(env_id, graph=graph, reward="truth")) for graph in (churning, shuffled))
    assert data_equivalence([step[0] for step in first], [step[0] for step in second], exact=True)


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.empty_graph(4), nx.Graph([(0, 0)])])
def test_an_episode_ends_on_a_graph_with_nothing_to_find(env_id, graph):
    env = gym.make(env_id, graph=graph)
    assert episode(env)[-1][0] in env.observation_space
    assert env.unwrapped.modularity == 0


def test_a_bad_action_changes_nothing(env_id, churning):
    env, twin = gym.make(env_id, graph=churning).unwrapped, gym.make(env_id, graph=churning).unwrapped
    env.reset(seed=0)
    twin.reset(seed=0)
    good = np.asarray(env.action_space.sample())
    for action in (good + 10**6, good - 10**6, good + 2**32, good + 0.5, "stay", None, np.zeros((2, 2), int)):
        with pytest.raises(ValueError, match="action"):
            env.step(action)
    actions = random_actions(env, 10)
    assert data_equivalence(play(env, actions), play(twin, actions), exact=True)


def test_a_bad_reset_changes_nothing(env_id):
    env, twin = gym.make(env_id).unwrapped, gym.make(env_id).unwrapped
    env.reset(seed=0)
    twin.reset(seed=0)
    for options in ({"labels": [0, 1]}, {"graph": "karat"}, {"label": None}):
        with pytest.raises(ValueError, match=r"labels|karate"):
            env.reset(options=options)
    assert data_equivalence(env.reset(), twin.reset(), exact=True)


def test_a_step_outside_an_episode_is_refused(env_id):
    env = gym.make(env_id, graph=nx.path_graph(3)).unwrapped
    with pytest.raises(gym.error.ResetNeeded):
        env.step(env.action_space.sample())
    episode(env)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(env.action_space.sample())


def test_reset_starts_from_a_given_graph_and_labels(env_id, networkx_modularity):
    skip_if_hidden(env_id)
    karate = commgym.load("karate")
    env = gym.make(env_id, graph=[karate, "planted(nodes=40)"])
    _, info = env.reset(seed=0, options={"graph": "karate", "labels": karate.truth[0] + 1000})
    assert info["modularity"] == pytest.approx(networkx_modularity(karate, karate.truth[0]))


def test_reset_draws_from_a_pool_of_networks_and_generators(env_id):
    pool = [
        "karate",
        partial(planted, nodes=20, degree=3),
        lambda rng: nx.gnm_random_graph(12, 20, seed=int(rng.integers(9))),
    ]
    env = gym.make(env_id, graph=pool)
    sizes = set()
    for seed in range(15):
        env.reset(seed=seed)
        sizes.add(len(env.unwrapped.labels))
        env.step(env.action_space.sample())
    assert sizes == {34, 20, 12}


def test_masks_cover_the_action_space(env_id, churning):
    env = gym.make(env_id, graph=churning)
    env.reset(seed=0)
    masks, space = env.unwrapped.action_masks(), env.action_space
    parts = np.atleast_1d(getattr(space, "nvec", None) if hasattr(space, "nvec") else space.n)
    assert masks.dtype == bool
    assert masks.shape == (parts.sum(),)
    assert all(part.any() for part in np.split(masks, np.cumsum(parts)[:-1]))


def test_the_info_holds_a_mask_to_sample_with_and_keeps_its_keys(env_id, churning):
    env = gym.make(env_id, graph=churning)
    info = env.reset(seed=0)[1]
    kinds = {key: type(value) for key, value in info.items()}
    for _ in range(60):
        mask = info["action_mask"]
        assert np.array_equal(np.hstack(mask), env.unwrapped.action_masks())
        *_, terminated, _, info = env.step(env.action_space.sample(mask=mask))
        assert {key: type(value) for key, value in info.items()} == kinds
        if terminated:
            break


def test_an_unknown_option_is_also_a_type_error(env_id):
    with pytest.raises(TypeError, match="unknown parameter 'frameskip'"):
        gym.make(env_id, frameskip=1)


def test_rendering_shows_the_state(env_id, churning):
    frames = {}
    for mode in ("rgb_array", "ansi"):
        env = gym.make(env_id, graph=churning, render_mode=mode)
        env.reset(seed=0)
        first = env.render()
        episode(env)
        frames[mode] = first, env.render()
    first, last = frames["rgb_array"]
    assert first.dtype == np.uint8
    assert first.shape == last.shape == (*first.shape[:2], 3)
    assert (first != last).any()
    assert "snapshot 1 of 5" in frames["ansi"][0]
    assert "snapshot 5 of 5" in frames["ansi"][1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rewrd": "best"}, "did you mean 'reward'"),
        ({"reward": "modularty"}, "did you mean 'modularity'"),
        ({"reward": "truth", "graph": nx.path_graph(3)}, "needs ground truth"),
        ({"resolution": -1}, "resolution"),
        ({"switch_cost": float("nan")}, "switch_cost"),
        ({"graph": []}, "empty"),
        ({"graph": nx.Graph()}, "no nodes"),
    ],
)
def test_a_bad_option_is_named(env_id, options, message):
    with pytest.raises(ValueError, match=message):
        gym.make(env_id, **options)
