"""The environments. `gymnasium.make` and `gymnasium.make_vec` make them by id."""

from typing import TYPE_CHECKING

from commgym._common.lazy import lazy_exports

if TYPE_CHECKING:
    from commgym.envs.moves.features import FEATURES
    from commgym.envs.parallel.features import CANDIDATE_FEATURES, NODE_FEATURES
    from commgym.envs.parallel.pyg import to_pyg
    from commgym.envs.rewards import Step
    from commgym.envs.wrappers import MaskedObservation

__all__ = ["CANDIDATE_FEATURES", "FEATURES", "NODE_FEATURES", "MaskedObservation", "Step", "to_pyg"]

__getattr__ = lazy_exports(
    __name__,
    {
        "FEATURES": "commgym.envs.moves.features",
        "Step": "commgym.envs.rewards",
        "CANDIDATE_FEATURES": "commgym.envs.parallel.features",
        "NODE_FEATURES": "commgym.envs.parallel.features",
        "to_pyg": "commgym.envs.parallel.pyg",
        "MaskedObservation": "commgym.envs.wrappers",
    },
)
