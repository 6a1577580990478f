import functools
import math
import pickle

import numpy as np
import pytest

import commgym
from commgym.agents.strategies.registry import STRATEGIES, strategy_maker

LEARNERS = [name for name in STRATEGIES if name not in ("random", "fixed", "explore", "exploit")]
NO_CONTEXT = np.zeros(0)


def make(strategy, arms, seed=0):
    return strategy_maker(strategy)(arms, np.random.default_rng(seed))


def play(strategy, means, seed=0):
    """The arms played, given each round's Bernoulli means."""
    player, rng = make(strategy, len(means[0]), seed), np.random.default_rng([seed, 7])
    arms = []
    for row in means:
        arms.append(player.select(np.ones(len(row), bool), NO_CONTEXT))
        player.update(arms[-1], float(rng.random() < row[arms[-1]]))
    return np.array(arms)


@pytest.mark.parametrize("name", LEARNERS)
@pytest.mark.parametrize("best", range(3))
def test_learns_the_best_bernoulli_arm(name, best):
    means = np.roll([0.8, 0.4, 0.2], best)
    shares = [(play(name, [means] * 800, seed)[400:] == best).mean() for seed in range(2)]
    assert np.mean(shares) > 0.75


@pytest.mark.parametrize("name", ["sliding-ucb", "discounted-ucb"])
def test_follows_a_change_point_sooner_than_a_stationary_strategy(name):
    means = [[0.9, 0.5]] * 2000 + [[0.1, 0.5]] * 400
    assert (play(name, means)[-200:] == 1).mean() > 0.8
    assert (play("ucb1(exploration=0.5)", means)[-200:] == 1).mean() < 0.2


def test_exp3_follows_a_change_point():
    assert (play("exp3", [[0.8, 0.2]] * 300 + [[0.2, 0.8]] * 900)[-200:] == 1).mean() > 0.8


@pytest.mark.parametrize(
    ("name", "index"),
    [
        ("ucb1", lambda r, total: r.mean() + math.sqrt(2 * math.log(total) / len(r))),
        ("ucb2", lambda r, total: r.mean() + math.sqrt(2 * math.log(total) / (len(r) + 1))),
        (
            "ucb2-variance",
            lambda r, total: (
                r.mean()
                + math.sqrt(2 * math.log(total) / len(r))
                + math.sqrt(math.log(total) / len(r)) * min(1, r.var() / len(r))
            ),
        ),
    ],
)
def test_plays_by_the_papers_formula(name, index):
    player, rng, rewards = make(name, 4), np.random.default_rng(1), [[], [], [], []]
    for total in range(200):
        arm = player.select(np.ones(4, bool), NO_CONTEXT)
        if total >= 4:
            assert arm == np.argmax([index(np.array(r), total) for r in rewards])
        rewards[arm].append(rng.beta(0.3 + 0.1 * arm, 0.3))
        player.update(arm, rewards[arm][-1])


def test_linucb_is_ridge_regression_and_uses_the_context():
    player, rng = make("linucb(exploration=0.5, ridge=2)", 2), np.random.default_rng(0)
    grams, moments, right = np.array([2 * np.eye(4)] * 2), np.zeros((2, 4)), []
    squares = 0.0
    for time in range(400):
        x = np.append(1, rng.uniform(-1, 1, 3))
        arm = player.select(np.ones(2, bool), x[1:])
        error = squares - sum(m @ np.linalg.solve(g, m) for g, m in zip(grams, moments, strict=True))
        scale = 0.5 * math.sqrt(error / max(time, 1) * math.log(1 + time))
        bounds = [
            x @ np.linalg.solve(gram, moment) + scale * math.sqrt(x @ np.linalg.solve(gram, x))
            for gram, moment in zip(grams, moments, strict=True)
        ]
        assert time < 2 or arm == np.argmax(bounds)
        right.append(arm == (x[1] > 0))
        reward = float(rng.random() < (0.9 if right[-1] else 0.1))
        player.update(arm, reward)
        grams[arm] += np.outer(x, x)
        moments[arm] += reward * x
        squares += reward**2
    assert np.mean(right[200:]) > 0.85


@pytest.mark.parametrize("name", [*LEARNERS, "sliding-ucb(window=1)", "discounted-ucb(discount=1e-9)"])
@pytest.mark.parametrize("arms", [1, 2, 9])
def test_copes_with_changing_masks_and_contexts_and_repeats_itself(name, arms):
    def run(player):
        rng, played = np.random.default_rng(3), []
        player.update(0, 1.0)  # an update need not follow a choice
        for _ in range(80):
            available = rng.random(arms) < 0.5
            available[rng.integers(arms)] = True
            played.append(player.select(available, rng.random(rng.integers(6))))
            assert available[played[-1]]
            player.update(played[-1], rng.random())
        return played

    with np.errstate(all="raise"):
        assert run(make(name, arms)) == run(pickle.loads(pickle.dumps(make(name, arms))))


def test_the_fixed_arms():
    assert set(play("explore", [[0, 1]] * 5)) == {0}
    assert set(play("exploit", [[1, 0]] * 5)) == {1}
    assert make("exploit", 2).select(np.array([True, False]), NO_CONTEXT) == 0
    with pytest.raises(ValueError, match=r"'explore' .* cmab only"):
        strategy_maker("explore", allow_fixed=False)


class Answer:
    def __init__(self, arms, rng, answer=0):
        self.answer = answer

    def select(self, available, context):
        available[:] = True  # must not fool the guard
        return self.answer

    def update(self, arm, reward):
        pass


@pytest.mark.parametrize(
    ("answer", "fault"),
    [(arm, f"arm {arm}, which is unavailable") for arm in (1, 2, -1)]
    + [(value, "not an integer") for value in (0.0, None, "0", False, np.False_, np.zeros((2, 2), int))],
)
def test_a_bad_answer_is_named(answer, fault):
    with pytest.raises(ValueError, match=f"^strategy 'Answer': select returned .*{fault}"):
        commgym.detect("karate", "cmab", strategy=functools.partial(Answer, answer=answer))


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (type("Mute", (Answer,), {"select": None}), "'Mute' lacks the method select"),
        (type("Deaf", (), {"select": Answer.select}), "'Deaf' lacks the method update"),
        (
            type("Short", (Answer,), {"select": lambda self, mask: 0}),
            r"'Short' must take .*available, context",
        ),
        (type("Bare", (Answer,), {"__init__": lambda self: None}), r"'Bare' must take .*arms, rng"),
        (Answer(2, None), "not an instance of Answer"),
        ("thomson", "did you mean 'thompson'"),
        ("ucb1(explore=1)", "did you mean 'exploration'"),
        ("epsilon-greedy(epsilon=2)", "epsilon must be"),
        ("mine.py", "mine.py:Class"),
        ("missing.py:Mine", "cannot load missing.py:Mine"),
    ],
)
def test_a_bad_strategy_is_refused_at_once(strategy, message):
    with pytest.raises(ValueError, match=message):
        strategy_maker(strategy)


def test_what_a_function_makes_is_checked():
    with pytest.raises(ValueError, match="lacks the method select"):
        make(lambda arms, rng: object(), 2)


def test_a_class_from_a_file_or_a_module(tmp_path):
    path = tmp_path / "mine (2).py"
    path.write_text(
        "class Mine:\n"
        "    def __init__(self, arms, rng, arm=0): self.arm = arm\n"
        "    def select(self, available, context): return self.arm\n"
        "    def update(self, arm, reward): pass\n"
    )
    everything = np.ones(3, bool)
    assert make(f"{path}:Mine", 3).select(everything, NO_CONTEXT) == 0
    assert make(f"{path}:Mine(arm=2)", 3).select(everything, NO_CONTEXT) == 2
    assert make("commgym.agents.strategies.fixed:Exploit", 3).select(everything, NO_CONTEXT) == 1
