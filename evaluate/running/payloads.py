"""What a worker is sent once and then keeps: graphs, plug-ins, files named in parameters, Python objects."""

import dataclasses
import functools
import io
import os
import pickle
import platform
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from commgym._common.files import replacing
from commgym._common.imports import imported_sources
from commgym._common.settings import parse_call
from commgym.agents.learned.policy_file import MODEL_NAME, POLICY_NAME
from commgym.agents.registry import AGENTS
from commgym.evaluate.running.provenance import digest_of, file_digest, module_digest

_PLUGIN = re.compile(r"(.+\.py|[\w.]+)(:\w+(?:\(.*\))?)")
_CLASS_TOKEN = re.compile(rb"\x8c [0-9a-f]{32}")  # cloudpickle gives each class of a script a random one
_MOST_BYTES_SENT = 2**28  # a larger file must be on each worker's own disk


class PayloadKey(NamedTuple):
    """Stands for a value that travels in a payload."""

    digest: str


class Packed(NamedTuple):
    """An agent or a setting as it travels, with the files that it names by the text that names them."""

    value: Any
    files: dict[str, PayloadKey]

    @property
    def digests(self) -> list[str]:
        return [key.digest for key in (self.value, *self.files.values()) if isinstance(key, PayloadKey)]


class _Files(NamedTuple):
    """A file, and those beside it that it imports."""

    folder: str
    contents: dict[str, bytes]  # by path within the folder, the file itself first
    suffix: str  # the `:Name` of a plug-in
    machine: str | None  # where a data file is used in place, since an agent may write to it


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the modules of what it writes. Whatever can be imported is pickled by name alone."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)  # protocol 5 would keep arrays read-only
        self.modules: set[Any] = set()

    def reducer_override(self, value: Any) -> Any:
        self.modules.add(
            value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        )
        return super().reducer_override(value)


class Payloads(dict[str, bytes]):
    """Payloads by digest. They are plain bytes: arrays sent out of band would arrive read-only."""

    def __init__(self) -> None:
        self._texts: dict[tuple[str, bool], tuple[PayloadKey | None, str]] = {}

    def add(self, digest: str, value: Any) -> PayloadKey:
        if digest not in self:
            self[digest] = _dumps(value)[0]
        return PayloadKey(digest)

    def pack(self, value: Any, is_agent: bool = False) -> tuple[Packed, Any]:
        """An agent or a setting as it travels, and as JSON that changes when anything behind it does."""
        files: dict[str, PayloadKey] = {}

        def recorded(text: str) -> str:
            if (text, is_agent) not in self._texts:
                self._texts[text, is_agent] = self._pack_text(text, is_agent)
            key, record = self._texts[text, is_agent]
            files.update({text: key} if key else {})
            return record

        if is_plain(value):
            return Packed(value, files), map_texts(value, recorded)
        content, modules = _dumps(value)
        # A script's own functions are pickled whole, so only what it imports is left to read.
        sources = [module_digest(name, itself=name != "__main__") for name in modules]
        named = [str(map_texts(part, recorded)) for part in _held_by(value)]
        digest = digest_of(_CLASS_TOKEN.sub(b"", content), *map(str.encode, sources + named))
        self[digest] = content
        name = getattr(value, "__name__", type(value).__name__)
        # Paths inside a user's object cannot be changed, so those files stay where they are.
        sent = files if isinstance(value, list | tuple | dict | Path) else {}
        return Packed(PayloadKey(digest), sent), f"{name}@{digest}"

    def _pack_text(self, text: str, is_agent: bool) -> tuple[PayloadKey | None, str]:
        location, suffix = split_plugin(text)
        if location.endswith(".py"):
            return self._pack_plugin(Path(location).resolve(), suffix)
        if location:
            digest = module_digest(location)
            return None, f"{text}@{digest}" if digest else text
        path = policy_file(Path(text)) if text else Path()
        if text in AGENTS or not os.path.isfile(path):
            return None, text
        digest, key = file_digest(path), None
        # A bare word may only happen to be a file's name, and a folder may hold more than its policy.
        is_meant = is_agent or (path == Path(text) and (path.suffix or path.name != text))
        if is_meant and path.stat().st_size <= _MOST_BYTES_SENT:
            path, machine = path.resolve(), None if is_agent else platform.node()
            files = _Files(str(path.parent), {path.name: path.read_bytes()}, "", machine)
            key = self.add(digest_of(os.fsencode(path), repr((digest, machine)).encode()), files)
        return key, f"{path.name}@{digest}"

    def _pack_plugin(self, path: Path, suffix: str) -> tuple[PayloadKey, str]:
        sources, own = imported_sources(path, path.parent).values(), path.read_bytes()
        beside = {
            each.path.relative_to(path.parent).as_posix(): each.content for each in sources if each.beside
        }
        digest = digest_of(suffix.encode(), own, *(each.content for each in sources))
        files = _Files(str(path.parent), {path.name: own} | beside, suffix, None)
        return self.add(digest_of(os.fsencode(path), digest.encode()), files), f"{path.name}{suffix}@{digest}"


class PayloadCache:
    """A worker's opened payloads. Files that its disk lacks are written under `scratch`."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._values: dict[str, Any] = {}
        self._unopened: dict[str, bytes] = {}

    def receive(self, payloads: dict[str, bytes]) -> None:
        self._unopened |= payloads

    def open(self, key: PayloadKey) -> Any:
        if key.digest not in self._values:
            self._values[key.digest] = pickle.loads(self._unopened[key.digest])
            del self._unopened[key.digest]
        return self._values[key.digest]

    def unpack(self, packed: Packed) -> Any:
        value = self.open(packed.value) if isinstance(packed.value, PayloadKey) else packed.value
        if not packed.files:
            return value
        return map_texts(
            value, lambda text: self._place(packed.files[text]) if text in packed.files else text
        )

    def _place(self, key: PayloadKey) -> str:
        """The user's own file if it is here and unchanged, so that it finds what lies beside it."""
        files: _Files = self.open(key)
        folder, main = Path(files.folder), next(iter(files.contents))
        in_place = files.machine == platform.node() and (folder / main).exists()
        if not in_place and not all(
            _holds(folder / name, content) for name, content in files.contents.items()
        ):
            folder = self._scratch / key.digest
            self._scratch.mkdir(0o700, exist_ok=True)
            for name, content in files.contents.items():
                if not (folder / name).exists():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    with replacing(folder / name) as unfinished:
                        unfinished.write_bytes(content)
        return f"{folder / main}{files.suffix}"


def map_texts(value: Any, change: Callable[[str], str]) -> Any:
    """`value` with each name or path in it changed, also in lists, tables and `name(key=value)`."""
    if type(value) in (list, tuple):
        return type(value)(map_texts(item, change) for item in value)
    if type(value) is dict:
        return {key: map_texts(item, change) for key, item in value.items()}
    if isinstance(value, Path):
        changed = change(str(value))
        return value if changed == str(value) else Path(changed)
    if not isinstance(value, str):
        return value
    try:
        head, settings = (value, {}) if os.path.exists(value) else parse_call(value)
    except ValueError:  # brackets that hold no settings
        head, settings = value, {}
    if not settings:
        return change(value)
    new_head, new_settings = change(head), map_texts(settings, change)
    if (new_head, new_settings) == (head, settings):
        return value
    return f"{new_head}({', '.join(f'{key}={item!r}' for key, item in new_settings.items())})"


def split_plugin(text: str) -> tuple[str, str]:
    """`file.py:Name(rate=2)` as `file.py` and the rest. Both are empty for text that names no plug-in."""
    match = _PLUGIN.fullmatch(text)
    return (match[1], match[2]) if match else ("", "")


def is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return isinstance(value, str | int | float | None)


def _held_by(value: Any) -> Iterator[str | Path]:
    """The texts in an object that may name files: its fields, bound arguments or items."""
    if isinstance(value, str | Path):
        yield value
        return
    parts: Any = ()
    if isinstance(value, functools.partial):
        parts = [*value.args, *value.keywords.values()]
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        parts = [getattr(value, field.name, None) for field in dataclasses.fields(value) if field.init]
    elif isinstance(value, Mapping | list | tuple):
        parts = value.values() if isinstance(value, Mapping) else value
    for part in parts:
        yield from _held_by(part)


def _dumps(value: Any) -> tuple[bytes, list[str]]:
    """The pickle, and the modules that it needs."""
    pickler = _Pickler(file := io.BytesIO())
    try:
        pickler.dump(value)
    except (pickle.PicklingError, TypeError) as error:
        raise ValueError(f"cannot send {type(value).__name__} to a worker: {error}") from error
    names = (name for name in pickler.modules if isinstance(name, str))
    return file.getvalue(), sorted(name for name in names if name.partition(".")[0] != "commgym")


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False


def policy_file(path: Path) -> Path:
    """Of a training run's folder, only the file that is played matters."""
    return next((path / name for name in (POLICY_NAME, MODEL_NAME) if os.path.isfile(path / name)), path)
