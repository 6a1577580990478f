"""Compiled kernels on disk. An entry that cannot be loaded or trusted is a miss."""

import contextlib
import functools
import hashlib
import importlib.util
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys

from commgym._common.files import replacing

_IMPORT = re.compile(r"^from (commgym[\w.]*) import", re.MULTILINE)
_CHECKSUM_SIZE = hashlib.sha256().digest_size


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _DiskCache(function)
    except (RuntimeError, OSError):  # no folder is writable, so each process compiles for itself
        return _NoCache()


class _DiskCache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Entries(Path(self.cache_path), function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        loaded = None
        with contextlib.suppress(Exception):  # unpickling can raise anything
            # Numba would first import all its implementations, which only compiling and hashing text need.
            rtsys.initialize(context)
            loaded = self._load_overload(signature, context)
        if loaded is None:
            _announce_compiling()
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs the next run time, and must not stop this one
            super().save_overload(signature, compiled)


class _Entries:
    """A file for each signature of one function, named after all that the code was compiled from.

    Numba's own store keeps an index apart from the code, so that a failed write can pair new with old. It
    also watches the function's file alone, and not those that it imports from.
    """

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder, self._source = folder, function.__code__.co_filename
        self._function = f"{Path(self._source).stem}.{function.__name__}"
        self._current = f"{self._function}-{_digest_with_imports(self._source)[:16]}"

    def load(self, key: Any) -> Any:
        path = self._path(key)
        stored = path.read_bytes()
        checksum, content = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
        if checksum != _checksum(path, content):
            return None
        stored_key, code = pickle.loads(content)
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        path, content = self._path(key), serialize.dumps((key, code))
        with replacing(path) as scratch:
            scratch.write_bytes(_checksum(path, content) + content)
        for entry in self._folder.glob(f"{self._function}-*.nb[ci]"):
            if not entry.name.startswith(self._current):
                entry.unlink(missing_ok=True)

    def flush(self) -> None:
        for entry in self._folder.glob(f"{self._function}-*.nb[ci]"):
            entry.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        setting = repr((key, numba.__version__, sys.implementation.cache_tag, numba.config.BOUNDSCHECK))
        return self._folder / f"{self._current}-{hashlib.sha256(setting.encode()).hexdigest()[:16]}.nbc"


class _NoCache(caching.NullCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce_compiling()


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


@functools.cache
def _announce_compiling() -> None:
    print("commgym: compiling kernels on first use; later runs start faster", file=sys.stderr)


@functools.cache
def _digest_with_imports(path: str) -> str:
    sources: dict[str, str] = {}
    waiting = [path]
    while waiting:
        current = waiting.pop()
        if current not in sources:
            sources[current] = Path(current).read_text(encoding="utf-8")
            waiting.extend(map(_module_file, _IMPORT.findall(sources[current])))
    return hashlib.sha256("".join(sorted(sources.values())).encode()).hexdigest()


@functools.cache
def _module_file(module: str) -> str:
    spec = importlib.util.find_spec(module)
    assert spec is not None and spec.origin is not None
    return spec.origin
