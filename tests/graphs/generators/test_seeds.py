import hashlib
import json

import numpy as np
import pytest
from scipy import stats

import commgym
from commgym.graphs.generators import lfr, mixed
from commgym.graphs.generators.registry import GENERATORS
from commgym.graphs.generators.seeds import seeded


def edges(network):
    return [(graph.offsets.tolist(), graph.neighbours.tolist()) for graph in network.snapshots]


@pytest.mark.parametrize("name", GENERATORS)
def test_a_portable_seed_uses_none_of_numpys_random_numbers(name, monkeypatch):
    for source in "default_rng", "PCG64", "SeedSequence", "RandomState":
        monkeypatch.setattr(np.random, source, None)
    first = commgym.load(f"{name}(seed=portable-1)")
    assert (
        edges(first)
        == edges(GENERATORS[name](seed="portable-1"))
        != edges(GENERATORS[name](seed="portable-2"))
    )


def test_portable_numbers_are_the_standard_hash():
    word = int.from_bytes(hashlib.shake_128(b"1 portable-1").digest(8), "little")
    assert seeded("portable-1").random() == ((word >> 12) + 0.5) / 2**52


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.uniform(2, 5, 4000),
        lambda rng: rng.uniform(0, np.full(4000, 3.0)),
        lambda rng: rng.integers(3, 9, 4000),
        lambda rng: rng.choice([2, 3, 5], 4000),
        lambda rng: rng.choice(8000, 4000, replace=False),
        lambda rng: np.diff(rng.permutation(4000)),
        lambda rng: rng.exponential(np.full(4000, 3.0)),
        lambda rng: rng.geometric(0.3, 4000),
        lambda rng: rng.geometric(1.0, 4000),
        lambda rng: rng.negative_binomial(3, 0.4, 4000),
        lambda rng: rng.standard_normal(4000),
        lambda rng: rng.multivariate_hypergeometric(np.full(4000, 6), 9000),
    ],
)
def test_portable_numbers_are_distributed_as_numpys(draw):
    assert stats.ks_2samp(draw(seeded("portable-1")), draw(seeded(1)), method="asymp").pvalue > 0.01


@pytest.mark.parametrize("seed", [3, "portable-3"])
@pytest.mark.parametrize("name", GENERATORS)
def test_the_recorded_parameters_draw_the_network_again(name, seed):
    network = GENERATORS[name](seed=seed)
    parameters = json.loads(json.dumps(network.parameters))
    assert edges(GENERATORS[parameters.pop("generator")](**parameters)) == edges(network)


def test_the_record_has_defaults_and_plain_numbers():
    parameters = lfr(nodes=np.int64(200)).parameters
    assert (parameters["generator"], parameters["mixing"], type(parameters["nodes"])) == ("lfr", 0.3, int)
    assert mixed(truth=True).parameters["generator"] in ("planted", "lfr")
