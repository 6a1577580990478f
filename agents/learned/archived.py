"""Playing an archive of Stable-Baselines3 through torch, one step at a time."""

import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from commgym._common.checks import require
from commgym.agents.learned.normalising import training_facts
from commgym.agents.learned.policy_file import ENVIRONMENT_KEY, note_objective
from commgym.agents.learned.stepped import SteppedPolicy


@dataclass(kw_only=True)
class Archived(SteppedPolicy):
    """A trained policy, stepped through torch."""

    deterministic: bool = False  # take the likeliest action, or draw one

    def __post_init__(self) -> None:
        if not hasattr(self.policy, "obs_to_tensor"):
            raise ValueError("policy cannot be set; name the archive as the agent")
        super().__post_init__()

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        """As for an exported policy, a budget takes the place of the sweeps of training."""
        return super().environment(budgeted)[0], self.options | self._endless(budgeted)

    def start(self, env: Any, rng: np.random.Generator) -> None:
        note_objective(getattr(self.model, ENVIRONMENT_KEY, {}).get("objective"), env.objective.name)
        super().start(env, rng)

    def act(self, env: Any) -> Any:
        """The action that `play` would take next, for stepping the environment from Python."""
        with self._caller.playing():
            return self._choose(env, env.observation())

    def _choose(self, env: Any, observation: Any) -> Any:
        policy = self.policy
        if not hasattr(policy, "action_dist") or hasattr(policy, "lstm_actor"):
            return super()._choose(env, observation)
        masks = [env.action_masks()] if type(policy.action_dist).__name__.startswith("Maskable") else []
        chances = policy.get_distribution(policy.obs_to_tensor(self._normalise(observation))[0], *masks)
        parts = getattr(chances, "distributions", None) or chances.distribution
        logits = [part.logits[0].numpy() for part in (parts if isinstance(parts, list) else [parts])]
        # The highest logit plus Gumbel noise is torch's draw, but from the agent's generator.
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
            rate = [] if "n_delta" in data else [lambda _: 0.0]  # ARS's policies have no optimiser
            policy = data["policy_class"](*spaces, *rate, **data["policy_kwargs"])
        policy.load_state_dict(parameters["policy"])
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        raise ValueError(f"{path} is damaged, or is not an archive of Stable-Baselines3 ({cause})") from error
    policy.set_training_mode(False)
    model = training_facts(data)
    if (played := data.get(ENVIRONMENT_KEY)) is None:
        return Archived(policy=policy, model=model)
    env, options, deterministic = played["id"], played["options"], played["deterministic"]
    return Archived(policy=policy, model=model, env=env, options=options, deterministic=deterministic)
