"""The decorator that every generator wears."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec

import numpy as np

from commgym.graphs.network import Network

Arguments = ParamSpec("Arguments")


def recorded(draw: Callable[Arguments, Network]) -> Callable[Arguments, Network]:
    """Note the generator and all its arguments in `network.parameters`, which then draw the network again.

    Where one generator only picks the arguments of another, the inner record stays, because it says more.
    """
    name = draw.__name__.replace("_", "-")
    defaults = {key: each.default for key, each in inspect.signature(draw).parameters.items()}

    @functools.wraps(draw)
    def generator(*positional: Arguments.args, **given: Arguments.kwargs) -> Network:
        try:
            network = draw(*positional, **given)
        except MemoryError:
            raise ValueError(f"{name} ran out of memory; ask for a smaller network") from None
        if not getattr(network, "parameters", None):
            plain = {
                key: each.item() if isinstance(each, np.generic) else each for key, each in given.items()
            }
            network.parameters = {"generator": name, **defaults, **plain}
        return network

    return generator
