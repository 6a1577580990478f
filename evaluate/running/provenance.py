"""Digests of the code and the files behind a run. When one changes, stored runs no longer count."""

import functools
import hashlib
import importlib.util
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

from commgym._common.imports import imported_sources, is_library

# What can change a result. Graphs are told apart by their fingerprints, and the report is made afresh.
_COMPUTING = ("_common", "graphs", "partitions", "envs", "agents", "train")
_NOT_COMPUTING = ("__pycache__", "readers", "generators")


def digest_of(*parts: Any) -> str:
    """Each part is bytes or a contiguous array."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(b"%d:" % len(part))
        digest.update(part)
    return digest.hexdigest()[:20]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:20]


def code_version(library: str | None = None) -> str:
    """commgym's version with a digest of its source and shipped policies; for a peer, its library's too."""
    version = sys.modules["commgym"].__version__  # an editable install's metadata can be out of date
    own = f"{version}@{_source_digest()}"
    return own if library is None else f"{own} {library} {_installed_version(library)}"


def module_digest(name: str, itself: bool = True) -> str:
    """Of a module's source, and of the user's own files that it imports."""
    file = getattr(sys.modules.get(name), "__file__", None)
    if file is None:
        try:
            file = getattr(importlib.util.find_spec(name), "origin", None)
        except (ImportError, ValueError):  # text that only looks like a plug-in
            return ""
    if not file or not file.endswith(".py") or not Path(file).is_file():
        return ""
    path = Path(file)
    package = name if path.stem == "__init__" else name.rpartition(".")[0]
    imported = {} if is_library(path) else imported_sources(path, package=package)
    return digest_of(path.read_bytes() * itself, *(source.content for source in imported.values()))


@functools.cache
def _source_digest() -> str:
    files = [Path(__file__).parents[1] / "scores.py"]
    for layer in _COMPUTING:
        spec = importlib.util.find_spec(f"commgym.{layer}")
        assert spec is not None and spec.origin is not None
        folder = Path(spec.origin).parent
        files += sorted(
            (
                path
                for path in folder.rglob("*")
                if path.suffix in (".py", ".json", ".npz")
                and not path.name.startswith(".")
                and not set(path.relative_to(folder).parts).intersection(_NOT_COMPUTING)
            ),
            key=Path.as_posix,
        )
    # Git changes line ends on Windows.
    return digest_of(*(path.read_bytes().replace(b"\r\n", b"\n") for path in files))[:12]


@functools.cache
def _installed_version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "unknown"
