"""The files of a user's own that a file imports, found by reading and without running any."""

import ast
import functools
import importlib.util
import sys
import sysconfig
from collections.abc import Iterator
from importlib.machinery import PathFinder
from pathlib import Path
from typing import NamedTuple


class Source(NamedTuple):
    path: Path
    content: bytes
    beside: bool  # whether it is imported from the plug-in's folder


def imported_sources(
    file: Path, folder: Path | None = None, package: str = "", only_beside: bool = False
) -> dict[str, Source]:
    """By module name, all that `file` imports at any depth, inside functions too, but for libraries.

    A module is looked for in `folder` first, unless a library has its name. `package` is that of `file`.
    """
    sources: dict[str, Source] = {}
    waiting, seen = list(_imports(file.read_bytes(), package)), set()
    while waiting:
        name = waiting.pop()
        if name not in seen:
            seen.add(name)
            parent = name.rpartition(".")[0]
            waiting += [parent] if parent else []
            if (found := _locate(name, folder)) and (found.beside or not only_beside):
                sources[name] = found
                waiting += _imports(found.content, name if found.path.stem == "__init__" else parent)
    return dict(sorted(sources.items()))


@functools.cache
def is_library(path: Path) -> bool:
    """Whether it lies where packages are installed."""
    installed = {"site-packages", "dist-packages"}.intersection(path.parts)
    return (
        bool(installed) or path.is_relative_to(sysconfig.get_path("stdlib")) or any(path.glob("*.dist-info"))
    )


def _locate(name: str, folder: Path | None) -> Source | None:
    top, *inner = name.split(".")
    if top in sys.stdlib_module_names or top in ("commgym", "__main__"):
        return None
    roots = _roots(top)
    if any(map(is_library, roots)):
        return None
    for root in [folder, *roots] if folder else roots:
        base = root.joinpath(top, *inner)
        for path in base / "__init__.py", base.with_name(f"{base.name}.py"):
            if path.is_file():
                return Source(path, path.read_bytes(), root is folder)
    return None


def _roots(top: str) -> list[Path]:
    """The folders from which Python would import this top-level name."""
    try:
        spec = PathFinder.find_spec(top) or importlib.util.find_spec(top)  # the second for editable installs
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    places = spec.submodule_search_locations or ([spec.origin] if spec.has_location and spec.origin else [])
    return [Path(place).parent for place in places]


@functools.lru_cache(4096)
def _imports(source: bytes, package: str) -> tuple[str, ...]:
    """Names that may be modules. A file that does not parse has none, and fails when it is run."""
    try:
        names = [name for node in ast.walk(ast.parse(source)) for name in _named_by(node, package)]
    except (SyntaxError, ValueError):
        return ()
    return tuple(name for name in names if all(map(str.isidentifier, name.split("."))))


def _named_by(node: ast.AST, package: str) -> Iterator[str]:
    match node:
        case ast.Import(names=aliases):
            yield from (alias.name for alias in aliases)
        case ast.ImportFrom(module=module, names=aliases, level=level):
            start = package.rsplit(".", level - 1)[0] if level else ""
            base = ".".join(filter(None, [start, module]))
            yield from (base, *(f"{base}.{alias.name}" for alias in aliases))
        case ast.Call(
            func=ast.Name(id="import_module" | "__import__") | ast.Attribute(attr="import_module"),
            args=[ast.Constant(value=str(name)), *_],
        ):
            yield name
