"""Loading a user's class or function from `module:Name` or `file.py:Name`."""

import hashlib
import importlib
import sys
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from commgym._common.checks import unknown
from commgym._common.imports import Source, imported_sources


class _FreshLoader(SourceFileLoader):
    """Python's cached bytecode misses an edit that keeps a file's size and second."""

    source = b""

    def get_code(self, fullname: str) -> CodeType:
        self.source = Path(self.path).read_bytes()
        return compile(self.source, self.path, "exec", dont_inherit=True)


class _NeighbourFinder:
    """Finds the modules that plug-ins import from their own folders.

    With such a folder on `sys.path`, any file in it could take the place of a library.
    """

    def __init__(self) -> None:
        self.folders: dict[str, Path] = {}  # by top-level name

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        folder = self.folders.get(name.partition(".")[0])
        spec = PathFinder.find_spec(name, path or [str(folder)]) if folder else None
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _FreshLoader(name, spec.loader.path)
        return spec


_neighbours = _NeighbourFinder()


def is_plugin(reference: str) -> bool:
    location, _, name = reference.rpartition(":")
    return bool(location) and name.isidentifier()


def load_plugin(reference: str) -> Any:
    location, _, name = reference.rpartition(":")
    try:
        module = _run_file(Path(location)) if location.endswith(".py") else importlib.import_module(location)
    except Exception as error:
        raise ValueError(f"cannot load {reference}: {type(error).__name__}: {error}") from error
    if not hasattr(module, name):
        raise unknown(f"name in {location}:", name, (key for key in vars(module) if not key.startswith("_")))
    return getattr(module, name)


def _run_file(path: Path) -> ModuleType:
    source, path = path.read_bytes(), path.resolve()
    beside = imported_sources(path, path.parent, only_beside=True)
    _offer(path.parent, beside)
    # Named by content, so an edited file is run again and an unchanged one is not.
    content = b"\0".join([source, *(found.content for found in beside.values())])
    name = f"commgym_plugin_{hashlib.sha256(content).hexdigest()[:16]}"
    if getattr(sys.modules.get(name), "__file__", None) != str(path):
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, module.__file__, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _offer(folder: Path, sources: dict[str, Source]) -> None:
    """Make these modules importable, in place of older versions and of another plug-in's of the same name."""
    if not sources:
        return
    if _neighbours not in sys.meta_path:
        sys.meta_path.insert(0, _neighbours)
    tops = {name.partition(".")[0] for name in sources}
    moved = any(_neighbours.folders.get(top, folder) != folder for top in tops)
    loaded = [name for name in sources if name in sys.modules]
    if moved or not all(_is_current(sys.modules[name], sources[name]) for name in loaded):
        for name in [name for name in sys.modules if name.partition(".")[0] in tops]:
            del sys.modules[name]
    importlib.invalidate_caches()
    _neighbours.folders |= dict.fromkeys(tops, folder)


def _is_current(module: ModuleType, source: Source) -> bool:
    """A module that the user's program imported by itself is theirs to reload."""
    loader, file = getattr(module, "__loader__", None), getattr(module, "__file__", None)
    edited = isinstance(loader, _FreshLoader) and loader.source != source.content
    return file is not None and Path(file).resolve() == source.path.resolve() and not edited
