"""The strategies' names, and the ways in which a user may name their own."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from commgym._common.checks import unknown
from commgym._common.plugins import is_plugin, load_plugin
from commgym._common.settings import parse_call
from commgym.agents.strategies.confidence import UCB1, UCB2, DiscountedUCB, SlidingUCB, UCB2Variance
from commgym.agents.strategies.fixed import Chance, Exploit, Explore, Fixed
from commgym.agents.strategies.linear import LinUCB
from commgym.agents.strategies.protocol import Guarded, Strategy, check_call, check_methods
from commgym.agents.strategies.randomised import EpsilonGreedy, Exp3, Thompson
from commgym.envs.arms import MOST_ARMS

STRATEGIES: dict[str, type[Strategy]] = {
    "epsilon-greedy": EpsilonGreedy,
    "ucb1": UCB1,
    "ucb2": UCB2,
    "ucb2-variance": UCB2Variance,
    "thompson": Thompson,
    "exp3": Exp3,
    "sliding-ucb": SlidingUCB,
    "discounted-ucb": DiscountedUCB,
    "linucb": LinUCB,
    "random": Chance,
    "fixed": Fixed,
    "explore": Explore,
    "exploit": Exploit,
}


def strategy_maker(
    strategy: Any, *, allow_fixed: bool = True
) -> Callable[[int, np.random.Generator], Strategy]:
    """Check a strategy, and return what makes guarded instances of it from `(arms, rng)`.

    `strategy` is a name, a class, a `functools.partial` of one, `module:Class` or `file.py:Class`. Text may
    end in parameters, as in `ucb1(exploration=0.5)`. `allow_fixed` admits `explore` and `exploit`.
    """
    make = _from_text(strategy) if isinstance(strategy, str) else strategy
    core = make.func if isinstance(make, functools.partial) else make
    name = repr(strategy if isinstance(strategy, str) else getattr(core, "__name__", type(core).__name__))
    if not callable(core):
        raise ValueError(
            f"a strategy is a name, a class or file.py:Class, not an instance of {type(core).__name__}"
        )
    if isinstance(core, type):
        check_methods(name, core)
        if issubclass(core, Explore | Exploit) and not allow_fixed:
            raise ValueError(
                f"strategy {name} is a fixed arm of the consensus bandit, so it works in cmab only"
            )
    if isinstance(make, functools.partial):
        _check_keywords(name, make)
    check_call(name, make, "__init__(self, arms, rng)", 2)
    if core in STRATEGIES.values():
        # This checks the parameters' values. A user's class might mind a trial.
        make(MOST_ARMS, np.random.default_rng(0))
    return functools.partial(Guarded, name, make)


def _from_text(text: str) -> Any:
    reference, settings = parse_call(text)
    if reference in STRATEGIES:
        found = STRATEGIES[reference]
    elif is_plugin(reference):
        found = load_plugin(reference)
    elif text.endswith(".py"):
        raise ValueError(f"name the strategy's class too, as in {text}:Class")
    else:
        raise unknown("strategy", reference, STRATEGIES)
    return functools.partial(found, **settings) if settings and callable(found) else found


def _check_keywords(name: str, make: "functools.partial[Any]") -> None:
    parameters = inspect.signature(make.func).parameters
    if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in parameters.values()):
        known = list(parameters)[2:]
        for keyword in make.keywords:
            if keyword not in known:
                raise unknown(f"parameter of strategy {name}:", keyword, known)
