"""Policies for CandidateChoice: their file, the agent that plays one, and the one that comes with commgym."""

import functools
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from commgym._common.checks import check_number
from commgym._common.files import replacing
from commgym.agents.base import Agent
from commgym.agents.learned.choice_network import INPUTS, ChoiceNetwork
from commgym.agents.learned.policy_file import read_versioned
from commgym.agents.meter import Meter
from commgym.envs.choice.candidate_choice import CandidateChoiceEnv

FORMAT, VERSION = "commgym-choice-policy", 1
ENVIRONMENT = "commgym/CandidateChoice-v0"
SHIPPED = Path(__file__).with_name("policies") / "learned-groups.json"


@dataclass(kw_only=True)
class LearnedGroups(Agent):
    """Looks for the true groups: a trained network picks among the partitions of many methods."""

    counts_evaluations = False
    objectives = ()
    keeps_constraints = False

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        return ENVIRONMENT, {}

    def read(self) -> ChoiceNetwork:
        return _shipped()

    def start(self, env: CandidateChoiceEnv, rng: np.random.Generator) -> None:
        self._chosen: list[str] = []

    def act(self, env: CandidateChoiceEnv) -> int:
        return int(self.read().scores(env.observation()).argmax())

    def play(self, env: CandidateChoiceEnv, meter: Meter) -> None:
        action = self.act(env)
        self._chosen.append(env.methods[action])
        env.step(action)

    def details(self) -> dict[str, Any]:
        return {"methods": self._chosen}


@dataclass(kw_only=True)
class Chooser(LearnedGroups):
    """A trained policy for CandidateChoice."""

    network: ChoiceNetwork = field(repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.network, ChoiceNetwork):
            raise ValueError("network cannot be set; name the policy's path as the agent")

    def read(self) -> ChoiceNetwork:
        return self.network


def write_choice_policy(network: ChoiceNetwork, training: dict[str, Any], path: Path) -> None:
    def numbers(values: Any) -> str:  # str gives the shortest digits that read back as the same float32
        return f"[{', '.join(map(str, values))}]"

    header = {"format": FORMAT, "version": VERSION, "environment": ENVIRONMENT, "training": training}
    lines = [
        f'"{key}": {json.dumps(value)}' for key, value in (header | {"caution": network.caution}).items()
    ]
    lines += [f'"{name}": {numbers(getattr(network, name))}' for name in ("centre", "spread", "output")]
    lines.append('"hidden": [\n    ' + ",\n    ".join(map(numbers, network.hidden)) + "\n  ]")
    with replacing(path) as scratch:
        scratch.write_text("{\n  " + ",\n  ".join(lines) + "\n}\n")


def open_choice_policy(path: Path) -> Chooser:
    stored = read_versioned(path, FORMAT, VERSION, "policy")
    try:
        if stored["environment"] != ENVIRONMENT:
            raise ValueError(f"its environment is not {ENVIRONMENT}")
        with np.errstate(over="ignore"):
            arrays = [np.array(stored[name], np.float32) for name in ("centre", "spread", "hidden", "output")]
        centre, spread, hidden, output = arrays
        shapes = [(INPUTS,), (INPUTS,), (INPUTS + 1, len(output)), (len(output),)]
        if [each.shape for each in arrays] != shapes:
            raise ValueError(f"its weights do not fit a network of {INPUTS} inputs")
        if not (all(np.isfinite(each).all() for each in arrays) and (spread > 0).all()):
            raise ValueError("its weights must be finite, and its spreads above 0")
        caution = check_number("caution", stored["caution"])
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it has no {error}") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{path} is damaged: {error}") from error
    return Chooser(network=ChoiceNetwork(centre, spread, hidden, output, caution))


@functools.cache
def _shipped() -> ChoiceNetwork:
    return open_choice_policy(SHIPPED).network
