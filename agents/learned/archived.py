"""Playing a Stable-Baselines3 policy through torch, one step at a time."""

import warnings
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from commgym._common.checks import check_choice, check_flag, require
from commgym.agents.base import Agent
from commgym.agents.meter import Meter
from commgym.envs.registry import ENVIRONMENTS

ENVIRONMENT_KEY = (
    "commgym_environment_v1"  # the attribute of a model in which `commgym train` says what it plays
)


@dataclass(kw_only=True)
class Archived(Agent):
    """A trained policy, stepped through torch."""

    counts_evaluations: ClassVar[bool] = False

    policy: Any = field(repr=False)
    env: str = "commgym/NodeMove-v0"
    options: dict[str, Any] = field(default_factory=dict, repr=False)
    deterministic: bool = False  # take the likeliest action, or draw one

    def __post_init__(self) -> None:
        if not hasattr(self.policy, "obs_to_tensor") or not isinstance(self.options, dict):
            raise ValueError(
                "policy and options cannot be set; name the archive as the agent, and set each option"
            )
        check_choice("environment", self.env, ENVIRONMENTS)
        check_flag("deterministic", self.deterministic)

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        return self.env, dict(self.options)

    def start(self, env: Any, rng: np.random.Generator) -> None:
        for name in "observation_space", "action_space":
            trained, given = getattr(self.policy, name), getattr(env, name)
            if trained != given:
                raise ValueError(
                    f"the policy was made for another {name.replace('_', ' ')} than {self.env} has here "
                    f"({_outline(trained)}, not {_outline(given)}); set env and its options as in training"
                )
        self.rng = rng

    def act(self, env: Any) -> Any:
        """The action that `play` would take next, for stepping the environment from Python."""
        return self._choose(env, env.observation())

    def play(self, env: Any, meter: Meter) -> None:
        snapshot, observation = env.snapshot, env.observation()
        while len(env.history) == snapshot:
            observation = env.step(self._choose(env, observation))[0]

    def _choose(self, env: Any, observation: Any) -> Any:
        import torch

        policy = self.policy
        with torch.no_grad():
            batch = policy.obs_to_tensor(observation)[0]
            if hasattr(policy, "q_net"):
                return int(policy.q_net(batch).argmax())
            masks = [env.action_masks()] if type(policy.action_dist).__name__.startswith("Maskable") else []
            chances = policy.get_distribution(batch, *masks)
            parts = getattr(chances, "distributions", None) or chances.distribution
            logits = [part.logits[0].numpy() for part in (parts if isinstance(parts, list) else [parts])]
        # Torch would draw from its global generator. The highest logit plus Gumbel noise is the same draw.
        picks = [
            np.argmax(part if self.deterministic else part + self.rng.gumbel(size=len(part)))
            for part in logits
        ]
        return np.array(picks) if env.action_space.shape else int(picks[0])


def open_archive(path: Path) -> Archived:
    """Archives hold pickles, so opening one can run any code."""
    if not zipfile.is_zipfile(path):
        raise ValueError(f"{path} is truncated, or is not an archive of Stable-Baselines3")
    saving, torch = require("stable_baselines3.common.save_util", "train"), require("torch", "train")
    try:
        # Building the network draws its first weights, which must not disturb the caller's generator.
        with warnings.catch_warnings(action="ignore"), torch.random.fork_rng([]):
            data, parameters, _ = saving.load_from_zip_file(path, device="cpu")
            spaces = data["observation_space"], data["action_space"]
            policy = data["policy_class"](*spaces, lambda _: 0.0, **data["policy_kwargs"])
        policy.load_state_dict(parameters["policy"])
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        raise ValueError(f"{path} is damaged, or is not an archive of Stable-Baselines3 ({cause})") from error
    policy.set_training_mode(False)
    if (played := data.get(ENVIRONMENT_KEY)) is None:
        return Archived(policy=policy)
    return Archived(
        policy=policy, env=played["id"], options=played["options"], deterministic=played["deterministic"]
    )


def _outline(space: Any) -> str:
    return f"shape {space.shape}" if space.shape else f"{space.n} actions"
