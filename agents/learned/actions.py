"""From what a policy answers, an action or a score for each, to an action."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from commgym._common.arrays import Bools


def to_action(answer: Any, space: Any, masks: Callable[[], Bools], rng: np.random.Generator | None) -> Any:
    """Of scores, the best available is taken; with `rng`, one is drawn from their softmax."""
    answer = getattr(answer, "logits", answer)  # of a distribution
    values = answer.numpy(force=True) if hasattr(answer, "detach") else np.asarray(answer)
    single = isinstance(space, gym.spaces.Discrete)
    if values.dtype.kind not in "biuf":
        raise ValueError(f"the policy returned {type(answer).__name__}, not an action or a score for each")
    if values.dtype.kind != "f" and not (single and values.size > 1):  # whole numbers may also be one-hot
        return int(values.item()) if single else values.astype(np.int64).ravel()
    available = masks()
    if values.size != available.size:
        raise ValueError(
            f"the policy returned {values.dtype} of shape {values.shape}; "
            f"it must return an action in whole numbers, or {available.size} scores"
        )
    scores = values.reshape(available.shape).astype(np.float64)
    if np.isnan(scores[available]).any():
        raise ValueError("the policy returned NaN as a score")
    if rng is not None and values.dtype.kind == "f":
        scores += rng.gumbel(size=scores.shape)  # the highest sum is a draw from the softmax
    scores = np.where(available, np.nan_to_num(scores), -np.inf)
    return int(scores.argmax()) if single else scores.reshape(len(space.nvec), -1).argmax(axis=1)
