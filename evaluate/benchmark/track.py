"""A track and its tasks. The folder `tracks/NAME` holds all its data:

`tasks.toml` lists the graphs, `frozen.json` has their checksums and the two ends of each task's scale, and
`results.json` has the shipped results. The first two never change within a version.
"""

import functools
import hashlib
import json
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from commgym._common.checks import check_choice
from commgym._common.settings import parse_call
from commgym.graphs.datasets import DATASETS
from commgym.graphs.generators.seeds import PORTABLE, seeded
from commgym.graphs.load import load
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot, edge_list

TRACKS = ("optimise", "recover", "follow", "bandit", "superarm")
SPLITS = ("test", "validation")
REAL = "real"  # the part that goes with the test split
TIMEOUT = 60.0  # seconds for one run


class Task(NamedTuple):
    """One run of an agent. The tasks of one setting differ in their draw, and in their budget."""

    family: str
    setting: str
    graph: str  # a generator with its seed, or a data set with its options
    seed: int  # the agent's
    budget: str  # a key of `Track.budgets`, or empty

    @property
    def name(self) -> str:
        """The same for all seeds on a real graph."""
        return f"{self.graph}, {self.budget}" if self.budget else self.graph


@dataclass(frozen=True, eq=False)
class Track:
    name: str
    version: int
    summary: str
    measure: str  # what is measured of a run, before it is put on the scale
    floor: float
    parts: dict[str, list[Task]]  # the two splits, and the real part if there is one
    budgets: dict[str, float] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)  # for the agent or its environment
    host: str = ""  # the agent that a strategy plays in, on a track that takes strategies
    environment: str = ""  # the only one that may be played, if not any

    @property
    def title(self) -> str:
        return f"{self.name} v{self.version}"

    @property
    def folder(self) -> Path:
        return _folder(self.name)

    @functools.cached_property
    def frozen(self) -> dict[str, Any]:
        """`checksums` by graph; and for each part, `ends`: the values that score 0 and 1 on each task."""
        return dict(json.loads((self.folder / "frozen.json").read_text("utf-8")))

    def network(self, graph: str) -> Network:
        network = draw(graph)
        if checksum(network) != self.frozen["checksums"][graph]:
            raise ValueError(
                f"{graph} differs here from the graph of {self.title}, so its score could not be compared; "
                "please report this with your platform and your versions of numpy and scipy"
            )
        return network


def read_track(name: str) -> Track:
    return _read_track(check_choice("track", name, TRACKS))


def draw(graph: str) -> Network:
    """A task's network, unchecked."""
    name, options = parse_call(graph)
    return _shuffled(load(name, **options)) if name in DATASETS else load(graph)


def checksum(network: Network) -> str:
    """Of all that a score depends on. Unlike the store's fingerprint, it ignores how a Network is held."""
    tables = [np.column_stack(edge_list(graph)) for graph in network.snapshots]
    arrays = [table[np.lexsort(table.T)] for table in tables] + [graph.present for graph in network.snapshots]
    if network.truth is not None:
        arrays.append(network.truth)
    if network.features is not None:
        cells = sparse.coo_array(network.features)
        arrays.append(np.column_stack([*cells.coords, cells.data])[np.lexsort(cells.coords)])
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(f"{array.shape}".encode() + np.ascontiguousarray(array, "<f8").tobytes())
    return digest.hexdigest()[:16]


def _shuffled(network: Network) -> Network:
    """Without ids and in a fixed random order, because many files list their nodes group by group."""
    by_id = np.argsort([str(node) for node in network.nodes], kind="stable")
    order = seeded(f"{PORTABLE}order").permutation(by_id)
    place = np.argsort(order)
    snapshots = [
        build_snapshot(len(order), place[sources], place[targets], weights, graph.present[order])
        for graph in network.snapshots
        for sources, targets, weights in [edge_list(graph)]
    ]
    truth = None if network.truth is None else network.truth[:, order]
    features = None if network.features is None else network.features[order]
    return Network(snapshots, truth=truth, features=features, name=network.name)


def _folder(name: str) -> Path:
    return Path(__file__).with_name("tracks") / name


@functools.cache
def _read_track(name: str) -> Track:
    document = tomllib.loads((_folder(name) / "tasks.toml").read_text("utf-8"))
    budgets = list(document.get("budgets", [""]))
    parts = {
        part: _tasks(f"{name}-{part}", part == REAL, budgets, **document.pop(part))
        for part in (*SPLITS, REAL)
        if part in document
    }
    return Track(name=name, parts=parts, **document)


def _tasks(
    label: str, real: bool, budgets: list[str], draws: int, families: dict[str, list[str]]
) -> list[Task]:
    settings = [(family, setting) for family, listed in families.items() for setting in listed]
    return [
        Task(
            family,
            setting,
            setting if real else f"{setting[:-1]}, seed={PORTABLE}{label}-{place}-{seed})",
            seed,
            budget,
        )
        for place, (family, setting) in enumerate(settings)
        for seed in range(draws)
        for budget in budgets
    ]
