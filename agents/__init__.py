"""The agents, which `commgym.detect` takes by name, and the means to bring your own."""

from typing import TYPE_CHECKING

from commgym._common.lazy import lazy_exports
from commgym.agents.base import Agent
from commgym.agents.meter import Meter

if TYPE_CHECKING:
    from commgym.agents.demonstrating import demonstrate
    from commgym.agents.learned.stepped import from_policy
    from commgym.agents.replays import replay

__all__ = ["Agent", "Meter", "demonstrate", "from_policy", "replay"]

__getattr__ = lazy_exports(
    __name__,
    {
        "demonstrate": "commgym.agents.demonstrating",
        "from_policy": "commgym.agents.learned.stepped",
        "replay": "commgym.agents.replays",
    },
)
