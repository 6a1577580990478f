"""Community detection on static and evolving graphs as Gymnasium environments.

Importing this package registers the environments.
"""

from typing import TYPE_CHECKING, Any

from commgym._common.lazy import lazy_exports
from commgym.envs.consensus.methods import register_method_finder
from commgym.envs.registry import register_environments

if TYPE_CHECKING:
    from commgym._detect import detect
    from commgym.agents.result import Result
    from commgym.graphs.load import load
    from commgym.graphs.network import Network

__all__ = ["Network", "Result", "detect", "load"]
__version__ = "0.1.0"

__getattr__ = lazy_exports(
    __name__,
    {
        "Network": "commgym.graphs.network",
        "Result": "commgym.agents.result",
        "detect": "commgym._detect",
        "load": "commgym.graphs.load",
        **{
            layer: f"commgym.{layer}"
            for layer in ("agents", "envs", "evaluate", "graphs", "partitions", "train")
        },
    },
)


def _find_method(method: Any) -> Any:
    from commgym.agents.static_method import StaticMethod

    return StaticMethod(method)


register_environments()
register_method_finder(_find_method)
