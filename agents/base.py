"""What an agent is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from commgym.agents.meter import Meter


@dataclass(kw_only=True)
class Agent(ABC):
    """A player of one environment. A subclass is a dataclass whose fields are its parameters.

    Each run works on a copy, so `start` and `play` may keep what they like on `self`.
    """

    online: ClassVar[bool] = True  # False if it reads later snapshots
    counts_evaluations: ClassVar[bool] = True  # False if its work cannot be counted, nor cut short
    objectives: ClassVar[tuple[str, ...] | None] = None  # the names of those that it can follow; None for any
    keeps_constraints: ClassVar[bool] = True  # False if it would ignore `max_size` and `fixed`

    def environment(self, budgeted: bool) -> tuple[str, dict[str, Any]]:
        """The id of the environment to play, and options for it, which the user's own override."""
        return "commgym/BatchMove-v0", {"steps": 1, "observe_labels": False}

    def start(self, env: Any, rng: np.random.Generator) -> None:
        """Prepare for an episode of the unwrapped `env`, which has been reset."""
        self.rng = rng

    @abstractmethod
    def play(self, env: Any, meter: Meter) -> None:
        """Play the current snapshot. If that does not end it, the labels then standing are final."""

    def details(self) -> dict[str, Any]:
        """Anything further for `Result.details`, asked for after the last snapshot."""
        return {}
