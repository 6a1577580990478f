"""The generators by name."""

import inspect
from collections.abc import Callable

from commgym._common.checks import check_choice
from commgym._common.settings import parse_call
from commgym.graphs.generators.blocks import girvan_newman, planted
from commgym.graphs.generators.families import clustered, sparse
from commgym.graphs.generators.mixture import mixed
from commgym.graphs.generators.power_law import lfr, rewired_stream
from commgym.graphs.generators.regimes import meetings, regime_stream
from commgym.graphs.generators.streams import jumping_stream, noisy_stream, stream
from commgym.graphs.generators.swarm import swarm_benchmark
from commgym.graphs.generators.training import (
    bandit_train,
    follow_train,
    optimise_train,
    recover_train,
    superarm_train,
)
from commgym.graphs.generators.travellers import travellers
from commgym.graphs.generators.varied import varied, varied_stream
from commgym.graphs.network import Network

GENERATORS: dict[str, Callable[..., Network]] = {
    "planted": planted,
    "girvan-newman": girvan_newman,
    "lfr": lfr,
    "stream": stream,
    "noisy-stream": noisy_stream,
    "jumping-stream": jumping_stream,
    "rewired-stream": rewired_stream,
    "regime-stream": regime_stream,
    "meetings": meetings,
    "swarm-benchmark": swarm_benchmark,
    "travellers": travellers,
    "sparse": sparse,
    "clustered": clustered,
    "mixed": mixed,
    "varied": varied,
    "varied-stream": varied_stream,
    "optimise-train": optimise_train,
    "recover-train": recover_train,
    "follow-train": follow_train,
    "bandit-train": bandit_train,
    "superarm-train": superarm_train,
}


def generate(text: str) -> Network:
    """Draw the network that text such as `lfr(nodes=500, seed=1)` or `lfr` describes, and name it so."""
    name, settings = parse_call(text)
    name = check_choice("generator", name.strip().replace("_", "-"), GENERATORS)
    for setting in settings:
        check_choice(f"{name} parameter", setting, inspect.signature(GENERATORS[name]).parameters)
    network = GENERATORS[name](**settings)
    network.name = " ".join(text.split())
    return network
