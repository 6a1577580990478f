"""Opening `results.sqlite`: its tables, their earlier versions, and sharing it with other programs."""

import os
import sqlite3
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

VERSION = 2
_APPLICATION = int.from_bytes(b"cgym")
_VERSION_1 = """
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
_ADDED_IN_VERSION_2 = {
    "graphs": {"checksum": "INTEGER"},
    "setups": {"code": "TEXT", "graph_parameters": "TEXT"},
    "runs": {"marks": "TEXT", "objective": "REAL", "cpu_seconds": "REAL", "own_scores": "TEXT"},
    "details": {"checksum": "INTEGER"},
}
# SQLite waits for a lock where Ctrl-C cannot reach it, so it gets short turns.
_TURN_SECONDS, _QUIET_SECONDS, _MOST_WAIT_SECONDS = 0.2, 3, 30


class Connection:
    """A context manager. With `create` it makes the file or brings it up to date; else it changes nothing."""

    def __init__(self, path: Path, create: bool) -> None:
        self.path = path
        # A write-ahead log needs files beside the store. Where none can be made, nothing is writing.
        frozen = not create and not os.access(path.parent, os.W_OK) and not os.path.exists(f"{path}-wal")
        with self._explained():
            self._sqlite = sqlite3.connect(
                f"{path.absolute().as_uri()}?immutable=1" if frozen else path,
                timeout=_TURN_SECONDS,
                isolation_level=None,
                uri=frozen,
            )
        try:
            self._open(create)
        except BaseException:
            self._sqlite.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._sqlite.close()

    def query(self, statement: str, *values: Any) -> list[Any]:
        start, told = time.monotonic(), False
        with self._explained():
            while True:
                try:
                    return self._sqlite.execute(statement, values).fetchall()
                except sqlite3.OperationalError as error:
                    waited = time.monotonic() - start
                    if not _is_busy(error) or waited > _MOST_WAIT_SECONDS:
                        raise
                    if waited > _QUIET_SECONDS and not told:
                        told = True
                        warnings.warn(
                            f"waiting for another program that has locked {self.path}", stacklevel=1
                        )
                    time.sleep(_TURN_SECONDS / 10)  # some locks are refused without a wait

    def insert(self, table: str, rows: Iterable[Sequence[Any]], on_conflict: str = "REPLACE") -> None:
        for row in rows:
            self.query(f"INSERT OR {on_conflict} INTO {table} VALUES ({', '.join('?' * len(row))})", *row)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.query("BEGIN IMMEDIATE")
        try:
            yield
            self.query("COMMIT")
        finally:
            if self._sqlite.in_transaction:
                self.query("ROLLBACK")

    def _open(self, create: bool) -> None:
        if not create and self._version() == 0:  # the command that made it was killed at once
            self._sqlite.close()
            self._sqlite, create = sqlite3.connect(":memory:", isolation_level=None), True
        version = self._version()
        if create:
            self.query("PRAGMA journal_mode = WAL")  # so that no reader can hold up a run
            if version < VERSION:
                with self.transaction():
                    self._upgrade(self._version())  # another command may have come first
        elif version == 1:
            for table, columns in _ADDED_IN_VERSION_2.items():
                added = [f"NULL AS {name}" for name in columns] + ["rowid AS rowid"] * (table == "setups")
                # Were the file upgraded meanwhile, SQLite would rename these doubles.
                self.query(f"CREATE TEMP VIEW {table} AS SELECT *, {', '.join(added)} FROM main.{table}")

    def _upgrade(self, version: int) -> None:
        if version < 1:
            for statement in (*_VERSION_1.split(";"), f"PRAGMA application_id = {_APPLICATION}"):
                self.query(statement)
        if version < 2:
            for table, columns in _ADDED_IN_VERSION_2.items():
                for name, kind in columns.items():
                    self.query(f"ALTER TABLE {table} ADD COLUMN {name} {kind}")
        self.query(f"PRAGMA user_version = {VERSION}")

    def _version(self) -> int:
        """0 for a blank file."""
        if not self.query("SELECT 1 FROM sqlite_master"):
            return 0
        if self.query("PRAGMA application_id") != [(_APPLICATION,)]:
            raise ValueError(f"{self.path} is not a store of commgym's results")
        [(version,)] = self.query("PRAGMA user_version")
        if version > VERSION:
            raise ValueError(f"{self.path} has version {version}, which needs a newer commgym")
        return int(version)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            cause = (
                "close the program that has locked it."
                if _is_busy(error)
                else "is the disk full or read-only?"
            )
            advice = "What it holds is safe, and running again does the rest"
            raise OSError(f"cannot use {self.path} ({error}); {cause} {advice}") from error
        except sqlite3.DatabaseError as error:
            raise ValueError(
                f"{self.path} is damaged, or not a store of commgym's results ({error})"
            ) from error


def _is_busy(error: sqlite3.OperationalError) -> bool:
    return getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")
