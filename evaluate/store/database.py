"""What `results.sqlite` holds. Every write is one transaction, so a crash or a full disk leaves it whole."""

import io
import json
import os
import warnings
import zlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from commgym.evaluate.running.messages import Outcome
from commgym.evaluate.scores import SCORES
from commgym.evaluate.store.connection import Connection
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot, edge_count, edge_list

FILE = "results.sqlite"
_MOST_EDGES_KEPT = 1_000_000  # edges are kept only so that a report can draw and score them
_RUN_COLUMNS = ("setup", "seed", "finished", "versions", "error", "timeout", "marks", *SCORES)
_DAMAGED = "its labels and curves were damaged in the store"


class Setup(NamedTuple):
    """What the runs of one agent on one graph share. Its digest is their key."""

    graph: str
    fingerprint: str
    optimum: float | None
    agent: str
    source: str
    parameters: str
    max_evaluations: int | None
    max_seconds: float | None
    online: bool
    counts_evaluations: bool
    code: str
    graph_parameters: str


class Store(Connection):
    """A context manager. `place` is the folder of results, or the file in it."""

    def __init__(self, place: str | os.PathLike[str], create: bool = False) -> None:
        given = Path(place).expanduser()
        path = given if given.suffix == ".sqlite" and not given.is_dir() else given / FILE
        if create:
            if os.path.isfile(path.parent):
                raise ValueError(f"{path.parent} is a file; results go into a folder")
            path.parent.mkdir(parents=True, exist_ok=True)
        elif not path.is_file():
            raise ValueError(f"there are no results at {path}; `commgym evaluate --out FOLDER` makes them")
        super().__init__(path, create)
        self._sqlite.create_function("crc32", 1, _checksum, deterministic=True)
        self._damaged: set[str] = set()

    def begin_suite(
        self, outline: dict[str, Any], networks: Mapping[str, Network], setups: Mapping[str, Setup]
    ) -> None:
        whole = "SELECT 1 FROM graphs WHERE fingerprint = ? AND checksum = crc32(arrays)"
        graphs = [
            (key, *_graph_row(network)) for key, network in networks.items() if not self.query(whole, key)
        ]
        with self.transaction():
            self.insert("graphs", graphs)
            self.insert("setups", ((key, *setup) for key, setup in setups.items()), "IGNORE")
            self.insert("suites", [(None, _now(), json.dumps(outline))])

    def add(self, outcomes: Iterable[Outcome]) -> None:
        """A run that another command has finished meanwhile stays as it is. A failed one is replaced."""
        with self.transaction():
            for outcome in outcomes:
                key = outcome.setup, outcome.seed
                if self.query("SELECT 1 FROM runs WHERE setup = ? AND seed = ? AND error IS NULL", *key):
                    continue
                versions = None
                if outcome.versions is not None:
                    self.insert("versions", [(None, outcome.versions)], "IGNORE")
                    [(versions,)] = self.query("SELECT id FROM versions WHERE packages = ?", outcome.versions)
                facts = _now(), versions, outcome.error, outcome.timeout, outcome.marks
                row = (*key, *facts, *map(outcome.scores.get, SCORES))
                self.insert(f"runs ({', '.join(_RUN_COLUMNS)})", [row])
                if outcome.arrays is not None:
                    self.insert("details", [(*key, outcome.arrays, _checksum(outcome.arrays))])

    def add_own_score(self, name: str, values: Iterable[tuple[str, int, float]]) -> None:
        """Values of a user's score by setup and seed, so that a later report runs none of their code."""
        where = "WHERE setup = ? AND seed = ?"
        with self.transaction():
            for setup, seed, value in values:
                [(earlier,)] = self.query(f"SELECT own_scores FROM runs {where}", setup, seed)
                scores = json.loads(earlier or "{}") | {name: None if np.isnan(value) else value}
                self.query(f"UPDATE runs SET own_scores = ? {where}", json.dumps(scores), setup, seed)

    def settled(self, setup: str, timeout: float | None) -> set[int]:
        """The seeds not to run again: those that finished, or that passed a time limit at least as long."""
        statement = "SELECT seed FROM runs WHERE setup = ? AND (error IS NULL OR timeout >= ?)"
        return {seed for (seed,) in self.query(statement, setup, timeout)}

    def fail_damaged(self, seeds: Mapping[str, set[int]]) -> list[str]:
        """Of these seeds by setup, count runs with damaged arrays as failed, and return their names."""
        statement = (
            "SELECT seed FROM runs LEFT JOIN details USING (setup, seed)"
            " WHERE setup = ? AND error IS NULL AND checksum IS NOT crc32(arrays)"
        )
        damaged = [
            (key, seed) for key in seeds for (seed,) in self.query(statement, key) if seed in seeds[key]
        ]
        for run in damaged:
            self.query("UPDATE runs SET error = ? WHERE setup = ? AND seed = ?", _DAMAGED, *run)
        return [self._run_name(*run) for run in damaged]

    def set_aside(self, seeds: Mapping[str, set[int]]) -> None:
        """Move these seeds of each setup to a copy of it, `key-1`, `key-2` and so on, to be run afresh."""
        with self.transaction():
            for key, wanted in seeds.items():
                stored = wanted & {
                    seed for (seed,) in self.query("SELECT seed FROM runs WHERE setup = ?", key)
                }
                if not stored:
                    continue
                copies = self.query("SELECT * FROM setups WHERE setup GLOB ?", f"{key}*")
                copy = f"{key}-{len(copies)}"
                self.insert("setups", [(copy, *copies[0][1:])])
                for table in "runs", "details":
                    for seed in stored:
                        self.query(
                            f"UPDATE {table} SET setup = ? WHERE setup = ? AND seed = ?", copy, key, seed
                        )

    def last_outline(self) -> dict[str, Any]:
        for (outline,) in self.query("SELECT outline FROM suites ORDER BY id DESC LIMIT 1"):
            return dict(json.loads(outline))
        raise ValueError(f"{self.path} holds no suite yet")

    def arrays(self, setup: str, seed: int) -> Mapping[str, Any]:
        """A finished run's `labels`, its `curve`, and each score by snapshot. Damaged ones are empty."""
        rows = self.query(
            "SELECT arrays, checksum FROM details WHERE setup = ? AND seed = ?", setup, int(seed)
        )
        arrays = _unpack_arrays(*rows[0]) if rows else {}
        if not arrays:
            self._warn_of(f"the labels and curves of {self._run_name(setup, seed)}")
        return arrays

    def network(self, fingerprint: str) -> Network | None:
        """Without features. None for a graph that was too large to keep, or that is damaged."""
        statement = "SELECT nodes, arrays, checksum FROM graphs WHERE fingerprint = ?"
        [(nodes, packed, checksum)] = self.query(statement, fingerprint)
        if packed is None:
            return None
        [(name,), *_] = self.query("SELECT graph FROM setups WHERE fingerprint = ?", fingerprint)
        arrays = dict(_unpack_arrays(packed, checksum))
        if not arrays:
            self._warn_of(f"the edges of {name}")
            return None
        edges = [np.split(arrays[part], arrays["ends"][:-1]) for part in ("sources", "targets", "weights")]
        ids = list(map(_hashable, json.loads(nodes)))
        snapshots = [
            build_snapshot(len(ids), *parts) for parts in zip(*edges, arrays["present"], strict=True)
        ]
        return Network(snapshots, ids, truth=arrays.get("truth"), name=name)

    def _run_name(self, setup: str, seed: int) -> str:
        [(agent, graph)] = self.query("SELECT agent, graph FROM setups WHERE setup = ?", setup)
        return f"{agent} on {graph} with seed {seed}"

    def _warn_of(self, damaged: str) -> None:
        if damaged not in self._damaged:
            self._damaged.add(damaged)
            advice = "they are left out until `commgym evaluate` makes them again"
            warnings.warn(f"{damaged} are damaged in {self.path}; {advice}", stacklevel=1)


def pack_arrays(arrays: Mapping[str, Any]) -> bytes:
    packed = io.BytesIO()
    np.savez_compressed(packed, **arrays)
    return packed.getvalue()


def node_ids(network: Network) -> str:
    """As JSON. Ids that are neither numbers, text nor tuples of these become text."""
    return json.dumps(
        network.nodes, default=lambda node: node.item() if isinstance(node, np.number) else str(node)
    )


def _hashable(node: Any) -> Any:
    return tuple(map(_hashable, node)) if isinstance(node, list) else node


def _checksum(packed: object) -> int:
    return zlib.crc32(packed) if isinstance(packed, bytes) else -1


def _unpack_arrays(packed: bytes, checksum: int | None) -> Mapping[str, Any]:
    """Empty if they are damaged. Version 1 kept no checksums, so there only reading them all can tell."""
    if checksum not in (None, _checksum(packed)):
        return {}
    try:
        arrays: Mapping[str, Any] = np.load(io.BytesIO(packed), allow_pickle=False)
        return dict(arrays) if checksum is None else arrays
    except Exception:  # zipfile, zlib and numpy each have errors of their own
        return {}


def _graph_row(network: Network) -> Sequence[Any]:
    packed = None
    if sum(map(edge_count, network.snapshots)) <= _MOST_EDGES_KEPT:
        sources, targets, weights = zip(*map(edge_list, network.snapshots), strict=True)
        arrays = {
            "sources": np.concatenate(sources),
            "targets": np.concatenate(targets),
            "weights": np.concatenate(weights),
            "ends": np.cumsum([len(part) for part in sources]),
            "present": np.array([snapshot.present for snapshot in network.snapshots]),
        }
        packed = pack_arrays(arrays if network.truth is None else arrays | {"truth": network.truth})
    description = network.describe().removeprefix(f"{network.name}: ")
    return description, len(network), node_ids(network), packed, _checksum(packed)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
