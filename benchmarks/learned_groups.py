"""The AMI of `learned-groups` beside every rival, on graphs that it was neither trained nor selected on."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import commgym
from benchmarks.harness import Row
from benchmarks.inference import FAINT, faint
from commgym.agents.learned.choice_policy import LearnedGroups
from commgym.envs.choice.candidate_choice import CandidateChoiceEnv
from commgym.envs.choice.observer import COLUMNS
from commgym.graphs.generators import lfr
from commgym.graphs.network import Network
from commgym.train.choice_examples import Examples, examples_of
from commgym.train.choice_fitting import untrained

REAL = "karate dolphins football polbooks polblogs email-eu-core as-internet citeseer cora"
REAL += " cora-ai cora-ml cora-theory cora-hardware cora-networking"
SCHOOLS = ("primary-school", "high-school", "high-school-2011")
STREAMS = (  # groups, degree, mixing, change
    (10, 3, 0.4, "drift=0.02"),
    (4, 3, 0.4, "drift=0.05"),
    (4, 4, 0.35, "drift=0.1"),
    (5, 2, 0.3, "drift=0.03"),
    (8, 6, 0.35, "drift=0.2"),
    (6, 12, 0.4, "drift=0.4"),
    (10, 10, 0.3, "drift=0, jump_every=6"),
    (5, 5, 0.35, "drift=0.02, jump_every=8"),
)
RIVALS = ("igraph-leiden", "multilevel", "igraph-infomap", "bethe-hessian", "belief")
RATES = (0, 0.3, 0.5, 0.7, 0.85, 0.95, 1)
Cases = dict[str, list[Network]]  # the position in a list is the seed


def survey(network: Network, seed: int) -> Examples:
    """What `detect` would choose from with this seed, and the AMI of each choice."""
    env = CandidateChoiceEnv(network, reward="ami")
    env.begin_episode(seed, {})
    return examples_of(env)


def rival(network: Network, seed: int, agent: str, **settings: Any) -> float:
    return float(commgym.detect(network, agent, seed=seed, **settings).ami or 0)


def measure() -> Iterator[Row]:
    real = {name: [commgym.load(name, features=False)] for name in REAL.split()}
    real |= {f"{name}, summed": [commgym.load(name, window="all")] for name in SCHOOLS}
    sizes = {"nodes": 1000, "degree": 20, "min_size": 20, "max_size": 100}
    mixings = (0.4, 0.45, 0.5, 0.55, 0.6, 0.65)
    plain = {
        "faint": {str(setting)[1:-1]: faint(*setting, count=3) for setting in FAINT},
        "LFR": {
            str(mixing): [lfr(mixing=mixing, seed=seed, **sizes) for seed in range(2)] for mixing in mixings
        },
        "real": real,
    }
    yield from _tables(plain, {name: (name, {}) for name in RIVALS})
    attributed = {name: [commgym.load(name)] * 5 for name in ("cora", "citeseer")}
    yield from _tables(
        {"features": attributed}, {name: (name, {}) for name in ("igraph-leiden", "smoothing")}
    )
    text = "stream(nodes=500, snapshots=30, groups={}, degree={}, mixing={}, {}, seed=0)"
    streams = {", ".join(map(str, setting)): [commgym.load(text.format(*setting))] for setting in STREAMS}
    streams |= {name: [commgym.load(name)] for name in SCHOOLS}
    memories = {f"memory {rate}": ("memory", {"rate": rate}) for rate in RATES}
    yield from _tables({"streams": streams}, memories | {"learned-stream": ("learned-stream", {})})


def _tables(families: dict[str, Cases], rivals: dict[str, tuple[str, dict[str, Any]]]) -> Iterator[Row]:
    """`constant` is the one method that is best in hindsight over these families."""
    surveys = {
        family: [[survey(network, seed) for seed, network in enumerate(case)] for case in cases.values()]
        for family, cases in families.items()
    }
    constants = {
        family: np.array([np.mean([_constants(each) for each in case], axis=0) for case in cases])
        for family, cases in surveys.items()
    }
    best = int(np.mean([table.mean(axis=0) for table in constants.values()], axis=0).argmax())
    for family, cases in families.items():
        rows = {}
        for place, (name, case) in enumerate(cases.items()):
            choices = [_choices(each) for each in surveys[family][place]]
            rows[name] = {column: np.mean([each[column] for each in choices]) for column in choices[0]}
            rows[name][f"constant: {CandidateChoiceEnv.methods[best]}"] = constants[family][place, best]
            for column, (agent, settings) in rivals.items():
                scores = [rival(network, seed, agent, **settings) for seed, network in enumerate(case)]
                rows[name][column] = np.mean(scores)
        rows["mean"] = {column: np.mean([row[column] for row in rows.values()]) for column in rows[name]}
        for name, row in rows.items():
            yield {family: name} | {column: f"{score:.3f}" for column, score in row.items()}


def _constants(examples: Examples) -> Any:
    """The mean AMI of always taking each action."""
    available = examples.observations[:, :, 0] > 0
    return np.where(available, examples.rewards, examples.rewards[:, :1]).mean(axis=0)


def _choices(examples: Examples) -> dict[str, float]:
    observations, rewards, _ = examples
    trained, rng = LearnedGroups().read(), np.random.default_rng(0)
    scaling = {"centre": trained.centre, "spread": trained.spread}
    drawn = [untrained(32, rng)._replace(**scaling) for _ in range(10)]

    def earned(scores: Any) -> float:
        chosen = np.where(observations[:, :, 0] > 0, scores, -np.inf).argmax(axis=1)
        return float(rewards[np.arange(len(rewards)), chosen].mean())

    return {
        "learned-groups": earned([trained.scores(each) for each in observations]),
        "untrained": float(np.mean([earned([one.scores(each) for each in observations]) for one in drawn])),
        "shortest description": earned(observations[:, :, COLUMNS.index("compression")]),
        "hindsight": earned(rewards),
    }
