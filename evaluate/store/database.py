"""`results.sqlite`. Every write is one transaction, so a crash or a full disk leaves it whole."""

import io
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from commgym.evaluate.running.messages import Outcome
from commgym.evaluate.scores import SCORES
from commgym.graphs.network import Network
from commgym.graphs.snapshot import build_snapshot, edge_count, edge_list

FILE = "results.sqlite"
VERSION = 1
_APPLICATION = int.from_bytes(b"cgym")
_MOST_EDGES_KEPT = 1_000_000  # edges are kept only so that a report can draw them
_SCHEMA = """
CREATE TABLE graphs (
    fingerprint TEXT PRIMARY KEY, description TEXT, snapshots INTEGER, nodes TEXT, arrays BLOB
);
CREATE TABLE setups (
    setup TEXT PRIMARY KEY, graph TEXT, fingerprint TEXT REFERENCES graphs, optimum REAL, agent TEXT,
    source TEXT, parameters TEXT, max_evaluations INTEGER, max_seconds REAL, online INTEGER,
    counts_evaluations INTEGER
);
CREATE TABLE versions (id INTEGER PRIMARY KEY, packages TEXT UNIQUE);
CREATE TABLE runs (
    setup TEXT REFERENCES setups, seed INTEGER, finished TEXT, versions INTEGER REFERENCES versions,
    error TEXT, timeout REAL, modularity REAL, gap REAL, nmi REAL, ami REAL, ari REAL, pure REAL,
    conductance REAL, communities REAL, stability REAL, forecast REAL, regret REAL, seconds REAL,
    evaluations INTEGER, PRIMARY KEY (setup, seed)
) WITHOUT ROWID;
CREATE TABLE details (setup TEXT, seed INTEGER, arrays BLOB, PRIMARY KEY (setup, seed));
CREATE TABLE suites (id INTEGER PRIMARY KEY, started TEXT, outline TEXT UNIQUE)
"""
_RUN_COLUMNS = ("setup", "seed", "finished", "versions", "error", "timeout", *SCORES)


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


class Store:
    """A context manager. `place` is the folder of results, or the file in it."""

    def __init__(self, place: str | os.PathLike[str], create: bool = False) -> None:
        given = Path(place).expanduser()
        self.path = given if given.suffix == ".sqlite" and not given.is_dir() else given / FILE
        if create:
            if os.path.isfile(self.path.parent):
                raise ValueError(f"{self.path.parent} is a file; results go into a folder")
            self.path.parent.mkdir(parents=True, exist_ok=True)
        elif not self.path.is_file():
            raise ValueError(
                f"there are no results at {self.path}; `commgym evaluate --out FOLDER` makes them"
            )
        with self._explained():
            self._connection = sqlite3.connect(self.path, timeout=600, isolation_level=None)
        try:
            self._open(create)
        except BaseException:
            self._connection.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._connection.close()

    def query(self, statement: str, *values: Any) -> list[Any]:
        with self._explained():
            return self._connection.execute(statement, values).fetchall()

    def begin_suite(
        self, outline: dict[str, Any], networks: Mapping[str, Network], setups: Mapping[str, Setup]
    ) -> None:
        kept = {fingerprint for (fingerprint,) in self.query("SELECT fingerprint FROM graphs")}
        graphs = [(key, *_graph_row(network)) for key, network in networks.items() if key not in kept]
        with self._transaction() as database:
            database.executemany(_insert("IGNORE", "graphs", 5), graphs)
            rows = [(key, *setup) for key, setup in setups.items()]
            database.executemany(_insert("IGNORE", "setups", 1 + len(Setup._fields)), rows)
            database.execute(_insert("REPLACE", "suites", 3), (None, _now(), json.dumps(outline)))

    def add(self, outcomes: Iterable[Outcome]) -> None:
        """A run that another command has finished meanwhile stays as it is. A failed one is replaced."""
        with self._transaction() as database:
            for outcome in outcomes:
                key = outcome.setup, outcome.seed
                if self.query("SELECT 1 FROM runs WHERE setup = ? AND seed = ? AND error IS NULL", *key):
                    continue
                versions = None
                if outcome.versions is not None:
                    database.execute(_insert("IGNORE", "versions", 2), (None, outcome.versions))
                    [(versions,)] = self.query("SELECT id FROM versions WHERE packages = ?", outcome.versions)
                row = (
                    *key,
                    _now(),
                    versions,
                    outcome.error,
                    outcome.timeout,
                    *map(outcome.scores.get, SCORES),
                )
                database.execute(_insert("REPLACE", f"runs ({', '.join(_RUN_COLUMNS)})", len(row)), row)
                if outcome.arrays is not None:
                    database.execute(_insert("REPLACE", "details", 3), (*key, outcome.arrays))

    def settled(self, setup: str, timeout: float | None) -> set[int]:
        """The seeds not to run again: those that finished, or that passed a time limit at least as long."""
        statement = "SELECT seed FROM runs WHERE setup = ? AND (error IS NULL OR timeout >= ?)"
        return {seed for (seed,) in self.query(statement, setup, timeout)}

    def last_outline(self) -> dict[str, Any]:
        for (outline,) in self.query("SELECT outline FROM suites ORDER BY id DESC LIMIT 1"):
            return dict(json.loads(outline))
        raise ValueError(f"{self.path} holds no suite yet")

    def arrays(self, setup: str, seed: int) -> Mapping[str, Any]:
        """A finished run's `labels`, its `curve`, and each score by snapshot."""
        [(packed,)] = self.query("SELECT arrays FROM details WHERE setup = ? AND seed = ?", setup, int(seed))
        return _unpack_arrays(packed)

    def network(self, fingerprint: str) -> Network | None:
        """None for a graph that was too large to keep."""
        [(nodes, packed)] = self.query("SELECT nodes, arrays FROM graphs WHERE fingerprint = ?", fingerprint)
        if packed is None:
            return None
        arrays = dict(_unpack_arrays(packed))
        edges = [np.split(arrays[name], arrays["ends"][:-1]) for name in ("sources", "targets", "weights")]
        ids = [str(node) for node in json.loads(nodes)]
        snapshots = [
            build_snapshot(len(ids), *parts) for parts in zip(*edges, arrays["present"], strict=True)
        ]
        return Network(snapshots, ids, truth=arrays.get("truth"))

    def _open(self, create: bool) -> None:
        if not create and self._is_blank():  # the command that made it was killed at once
            self._connection.close()
            self._connection = sqlite3.connect(":memory:", isolation_level=None)
        if self._is_blank():
            with self._transaction() as database:
                if self._is_blank():  # unless another command came first
                    pragmas = [f"PRAGMA application_id = {_APPLICATION}", f"PRAGMA user_version = {VERSION}"]
                    for statement in (*_SCHEMA.split(";"), *pragmas):
                        database.execute(statement)
        if self.query("PRAGMA application_id") != [(_APPLICATION,)]:
            raise ValueError(f"{self.path} is not a store of commgym's results")
        [(version,)] = self.query("PRAGMA user_version")
        if version > VERSION:
            raise ValueError(f"{self.path} has version {version}, which needs a newer commgym")

    def _is_blank(self) -> bool:
        return not self.query("SELECT 1 FROM sqlite_master")

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._explained(), self._connection as database:
            database.execute("BEGIN IMMEDIATE")
            yield database

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            advice = "is the disk full or read-only? What it holds is safe, and running again does the rest"
            raise OSError(f"cannot use {self.path} ({error}); {advice}") from error
        except sqlite3.DatabaseError as error:
            raise ValueError(
                f"{self.path} is damaged, or not a store of commgym's results ({error})"
            ) from error


def pack_arrays(arrays: Mapping[str, Any]) -> bytes:
    packed = io.BytesIO()
    np.savez_compressed(packed, **arrays)
    return packed.getvalue()


def node_ids(network: Network) -> str:
    """As JSON. Ids that are neither numbers, text nor tuples of these become text."""
    return json.dumps(
        network.nodes, default=lambda node: node.item() if isinstance(node, np.number) else str(node)
    )


def _unpack_arrays(packed: bytes) -> Mapping[str, Any]:
    arrays: Mapping[str, Any] = np.load(io.BytesIO(packed), allow_pickle=False)
    return arrays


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
    return network.describe().removeprefix(f"{network.name}: "), len(network), node_ids(network), packed


def _insert(on_conflict: str, table: str, columns: int) -> str:
    return f"INSERT OR {on_conflict} INTO {table} VALUES ({', '.join('?' * columns)})"


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
