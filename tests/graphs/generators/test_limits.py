import inspect
import tracemalloc

import pytest

from commgym.graphs.generators import blocks, generate
from commgym.graphs.generators.registry import GENERATORS

SIZES = [
    f"{name}({parameter}={amount})"
    for name, generator in GENERATORS.items()
    for parameter, amount in {
        "nodes": 10**9,
        "max_nodes": 10**9,
        "snapshots": 10**7,
        "features": 10**9,
    }.items()
    if parameter in inspect.signature(generator).parameters
]
PRODUCTS = [
    "planted(nodes=1000000, degree=100000)",
    "lfr(nodes=1000000, degree=10000)",
    "clustered(nodes=1000000, degree=10000)",
    "stream(nodes=1000000, snapshots=1000, degree=0)",
    "stream(nodes=10000, snapshots=1000, degree=1000)",
    "rewired-stream(nodes=1000000, snapshots=100)",
    "mixed(max_nodes=1000000, snapshots=1000)",
]


@pytest.mark.parametrize("text", SIZES + PRODUCTS)
def test_too_large_a_network_is_refused_before_it_is_drawn(text):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"^.*(limit of|from \d+ to) \d.*$"):
            generate(text)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


def test_running_out_of_memory_below_the_limits_is_one_line(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(blocks, "draw_blocks", exhausted)
    with pytest.raises(ValueError, match="planted ran out of memory"):
        generate("planted")
