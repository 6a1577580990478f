"""What a worker is sent once and then keeps: graphs, plug-in files, trained policies and Python objects."""

import contextlib
import hashlib
import importlib.util
import os
import pickle
import re
import sys
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from commgym._common.files import replacing
from commgym.agents.learned.policy_file import MODEL_NAME, POLICY_NAME
from commgym.agents.registry import AGENTS

_PLUGIN = re.compile(r"(.+\.py|[\w.]+)(:\w+(?:\(.*\))?)")
_CLASS_TOKEN = re.compile(rb"\x8c [0-9a-f]{32}")  # cloudpickle gives each class of a script a random one


class PayloadKey(NamedTuple):
    """Stands for a value that travels in a payload."""

    digest: str


class _File(NamedTuple):
    path: str
    suffix: str  # the `:Name` of a plug-in
    content: bytes


class Payloads(dict[str, bytes]):
    """Payloads by digest. They are plain bytes: arrays sent out of band would arrive read-only."""

    def add(self, digest: str, value: Any) -> PayloadKey:
        if digest not in self:
            self[digest] = _dumps(value)
        return PayloadKey(digest)

    def pack(self, value: Any, is_agent: bool) -> tuple[Any, Any]:
        """An agent or a setting as it travels, and as JSON that changes when the source behind it does."""
        if isinstance(value, str):
            if is_agent and value not in AGENTS and os.path.exists(value):
                return self._pack_file(_policy_file(Path(value)), "")
            location, suffix = split_plugin(value)
            if location.endswith(".py"):
                return self._pack_file(Path(location), suffix)
            if location:
                return value, f"{value}@{digest_of(_module_source(location))}"
        if is_plain(value):
            return value, value
        named = value if hasattr(value, "__name__") else type(value)
        # Whatever can be imported is pickled by name, so its source has to be read as well.
        origins = [getattr(part, "__module__", None) for part in (named, getattr(value, "func", None))]
        sources = [_module_source(origin) for origin in origins if origin not in (None, "__main__")]
        digest = digest_of(_CLASS_TOKEN.sub(b"", _dumps(value)), *sources)
        return self.add(digest, value), f"{named.__name__}@{digest}"

    def _pack_file(self, path: Path, suffix: str) -> tuple[PayloadKey, str]:
        file = _File(str(path.resolve()), suffix, path.read_bytes())
        digest = digest_of(suffix.encode(), file.content)
        return self.add(digest, file), f"{path.name}{suffix}@{digest}"


class PayloadCache:
    """A worker's opened payloads. Files that its disk lacks are written under `scratch`."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._values: dict[str, Any] = {}
        self._unopened: dict[str, bytes] = {}

    def receive(self, payloads: dict[str, bytes]) -> None:
        self._unopened |= payloads

    def unpack(self, value: Any) -> Any:
        if not isinstance(value, PayloadKey):
            return value
        if value.digest not in self._values:
            self._values[value.digest] = pickle.loads(self._unopened[value.digest])
            del self._unopened[value.digest]
        found = self._values[value.digest]
        return f"{self._place(value.digest, found)}{found.suffix}" if isinstance(found, _File) else found

    def _place(self, digest: str, file: _File) -> Path:
        """The user's own file if it is here and unchanged, so that it finds what lies beside it."""
        original = Path(file.path)
        with contextlib.suppress(OSError):
            if original.read_bytes() == file.content:
                return original
        copy = self._scratch / digest / original.name
        if not copy.exists():
            self._scratch.mkdir(0o700, exist_ok=True)
            copy.parent.mkdir(exist_ok=True)
            with replacing(copy) as unfinished:
                unfinished.write_bytes(file.content)
        return copy


def split_plugin(text: str) -> tuple[str, str]:
    """`file.py:Name(rate=2)` as `file.py` and the rest. Both are empty for text that names no plug-in."""
    match = _PLUGIN.fullmatch(text)
    return (match[1], match[2]) if match else ("", "")


def digest_of(*parts: Any) -> str:
    """Each part is bytes or a contiguous array."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(b"%d:" % len(part))
        digest.update(part)
    return digest.hexdigest()[:20]


def is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return isinstance(value, str | int | float | None)


def _dumps(value: Any) -> bytes:
    try:
        return bytes(cloudpickle.dumps(value, protocol=4))  # protocol 5 would keep arrays read-only
    except (pickle.PicklingError, TypeError) as error:
        raise ValueError(f"cannot send {type(value).__name__} to a worker: {error}") from error


def _policy_file(path: Path) -> Path:
    """Of a training run's folder, only the file that is played matters."""
    return next((path / name for name in (POLICY_NAME, MODEL_NAME) if (path / name).is_file()), path)


def _module_source(module: Any) -> bytes:
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None:
        try:
            file = getattr(importlib.util.find_spec(module), "origin", None)
        except (ImportError, ValueError):  # text that only looks like a plug-in
            return b""
    return Path(file).read_bytes() if file and file.endswith(".py") and os.path.isfile(file) else b""
