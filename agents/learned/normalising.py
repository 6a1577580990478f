"""The statistics of `VecNormalize`, which Stable-Baselines3 saves apart from the model that needs them."""

import os
import pickle
import warnings
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from commgym.agents.learned.policy_file import ENVIRONMENT_KEY
from commgym.envs.moves.features import AVAILABLE, FEATURE_COUNT

_ADVICE = "set vec_normalize to the file that VecNormalize.save wrote"
_TELLING = ("_last_obs", "_last_original_obs", "_vec_normalize_env", "observation_space", "buffer_size")


def training_facts(model: dict[str, Any]) -> SimpleNamespace:
    """Of a model's attributes, or an archive's, those that `find_normaliser` needs."""
    return SimpleNamespace(**{name: model[name] for name in (*_TELLING, ENVIRONMENT_KEY) if name in model})


def find_normaliser(model: Any, given: Any) -> Callable[[Any], Any]:
    """What to do to an observation before `model` sees it. `given` is the user's `vec_normalize`."""
    if given is None:
        given = getattr(model, "_vec_normalize_env", None)
    if given is None:
        _check_needs_none(model)
    if given is None or given is False:
        return lambda observation: observation
    statistics = _read(Path(given)) if isinstance(given, str | os.PathLike) else given
    if not hasattr(statistics, "normalize_obs"):
        raise ValueError(f"vec_normalize must be a VecNormalize, its file or false, not {given!r}")
    trained = getattr(model, "observation_space", statistics.observation_space)
    if statistics.observation_space.shape != trained.shape:
        raise ValueError("vec_normalize holds the statistics of another observation than the policy's")
    normalise: Callable[[Any], Any] = statistics.normalize_obs
    return normalise


def _check_needs_none(model: Any) -> None:
    """A model does not record whether `VecNormalize` touched more than rewards, but its last input tells."""
    original, seen = getattr(model, "_last_original_obs", None), getattr(model, "_last_obs", None)
    if original is None or seen is None or np.array_equal(original, seen):
        return
    space = model.observation_space
    rows = isinstance(seen, np.ndarray) and seen.shape[2:] == (FEATURE_COUNT,)
    outside = isinstance(seen, np.ndarray) and ((seen < space.low) | (seen > space.high)).any()
    if outside or (rows and not np.isin(seen[:, :, AVAILABLE], (0, 1)).all()):
        raise ValueError(f"the policy was trained on observations that VecNormalize had changed; {_ADVICE}")
    # Learners with a replay buffer keep an original in any case, and `commgym train` scales only rewards.
    if not (rows or hasattr(model, "buffer_size") or hasattr(model, ENVIRONMENT_KEY)):
        warnings.warn(
            f"the policy was trained under VecNormalize; {_ADVICE}, or to false if norm_obs was false",
            stacklevel=2,
        )


def _read(path: Path) -> Any:
    try:
        return pickle.loads(path.read_bytes())
    except Exception as error:
        raise ValueError(f"cannot read VecNormalize's statistics from {path}: {error}") from error
