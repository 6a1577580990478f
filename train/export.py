"""From a Stable-Baselines3 model to a policy that plays without torch."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from commgym._common.arrays import Singles
from commgym.agents.learned.policy_file import ROW_ENVIRONMENTS, Policy, write_policy
from commgym.agents.learned.row_network import MOST_UNITS
from commgym.train.networks import RowNetwork, RowQPolicy


def export_policy(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a model with a row policy as JSON, with the environment and options that it was trained on.

    A model that has no environment, such as one just loaded, is taken to play NodeMove.
    """
    units = exported_units(model.policy)
    if units is None:
        raise ValueError(
            f"only a row policy with one hidden layer of up to {MOST_UNITS} units can be exported"
        )
    if not np.isfinite(units).all():
        raise ValueError("the policy's weights are not finite: its training diverged")
    env = ROW_ENVIRONMENTS[0]
    training = {"learner": type(model).__name__, "seed": model.seed, "steps": model.num_timesteps}
    options: dict[str, Any] = {"candidates": int(model.action_space.n) - 2}
    if (copies := model.get_env()) is not None:
        env = ROW_ENVIRONMENTS[copies.get_attr("multilevel", 0)[0]]
        options["sweeps"] = copies.get_attr("sweeps", 0)[0]
        options["memory"] = copies.get_attr("memory_rates", 0)[0] or None
        if not (objective := copies.get_attr("objective", 0)[0]).is_modularity:
            training["objective"] = objective.name
    write_policy(Policy(units, env, options, isinstance(model.policy, RowQPolicy), training), Path(path))


def exported_units(policy: Any) -> Singles | None:
    """The scorer's hidden units, or None if compiled code cannot play the policy."""
    network = next((module for module in policy.modules() if isinstance(module, RowNetwork)), None)
    if network is None or len(network.scorer) != 3:
        return None
    # The last bias is the same for every row, so it changes no choice.
    weights, biases, outputs, _ = (part.detach().cpu().numpy() for part in network.scorer.parameters())
    return np.column_stack([weights, biases, outputs[0]]) if len(biases) <= MOST_UNITS else None
