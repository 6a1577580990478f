"""Hooks for `mkdocs build`, so that the pages read the same in the repository and on the site.

The README becomes the home page, a linked file outside docs/ gets a page of its own, the API reference lists
each package's `__all__`, and the navigation follows the order in which the READMEs link to the pages.
"""

import importlib
import inspect
import os
import re
import shutil
import tomllib
from pathlib import Path
from typing import Any

from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PACKAGES = (
    "commgym",
    "commgym.graphs",
    "commgym.graphs.generators",
    "commgym.partitions",
    "commgym.envs",
    "commgym.agents",
    "commgym.agents.strategies",
    "commgym.train",
    "commgym.evaluate",
)
LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)#\s]+")


@event_priority(100)
def on_config(config: Any) -> None:
    """Lay the sources out as they install, because mkdocstrings does not follow pyproject.toml's mapping."""
    tree = ROOT / "build" / "site-source"
    shutil.rmtree(tree, ignore_errors=True)
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    for package, folder in setup["package-dir"].items():
        place = tree.joinpath(*package.split("."))
        shutil.copytree(ROOT / folder, place, ignore=shutil.ignore_patterns("__pycache__"))


def on_files(files: Files, config: Any) -> Files:
    def add(address: str, content: str, inclusion: InclusionLevel = InclusionLevel.INCLUDED) -> None:
        files.append(File.generated(config, address, content=content, inclusion=inclusion))

    add("index.md", (ROOT / "README.md").read_text("utf-8"))
    linked = {target for page in files.documentation_pages() for target in _targets(_origin(page.src_uri))}
    for target in sorted(target for target in linked if _is_source(target) and target.exists()):
        add(_address(target), _source_page(target), InclusionLevel.NOT_IN_NAV)
    for package in PACKAGES:
        add(f"reference/{package}.md", _reference_page(package))
    reference = [{package: f"reference/{package}.md"} for package in PACKAGES]
    config.nav = [{"Home": "index.md"}, *_navigation(DOCS, ROOT / "README.md"), {"API reference": reference}]
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    address = Path(page.file.src_uri)
    if address.parts[0] in ("source", "reference"):
        return markdown

    def relinked(link: re.Match[str]) -> str:
        target = (_origin(page.file.src_uri).parent / link[0]).resolve()
        return Path(os.path.relpath(_address(target), address.parent)).as_posix()

    return LINK.sub(relinked, markdown)


def _origin(address: str) -> Path:
    return ROOT / "README.md" if address == "index.md" else DOCS / address


def _address(path: Path) -> str:
    if _is_source(path):
        return f"source/{path.relative_to(ROOT).as_posix().lstrip('.')}.md"
    return "index.md" if path == ROOT / "README.md" else path.relative_to(DOCS).as_posix()


def _is_source(path: Path) -> bool:
    return path != ROOT / "README.md" and (not path.is_relative_to(DOCS) or path.suffix == ".py")


def _targets(page: Path) -> list[Path]:
    return [(page.parent / link).resolve() for link in LINK.findall(page.read_text("utf-8"))]


def _navigation(folder: Path, index: Path) -> list[Any]:
    """A page that the index does not link to comes last. The last link counts, as the tables stand last."""
    places = {target: place for place, target in enumerate(_targets(index))}
    pages = sorted({*folder.glob("*.md"), *folder.glob("*/README.md")} - {index})
    entries: list[Any] = []
    for page in sorted(pages, key=lambda page: places.get(page, float("inf"))):
        if page.name == "README.md":
            entries.append({page.parent.name.capitalize(): [_address(page), *_navigation(page.parent, page)]})
        else:
            entries.append(_address(page))
    return entries


def _source_page(path: Path) -> str:
    parts = [f"# {path.relative_to(ROOT).as_posix()}"]
    for file in sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]:
        parts += [f"## {file.name}"] * path.is_dir()
        parts.append(f"````{file.suffix[1:] or 'text'}\n{file.read_text('utf-8', 'replace')}````")
    return "\n\n".join(parts)


def _reference_page(package: str) -> str:
    module = importlib.import_module(package)
    # Constants have no docstring of their own, nor has a function whose name says all; both still belong.
    always = "\n    options: {show_if_no_docstring: true}"
    entries = [
        f"::: {package}.{name}{always * (not inspect.isclass(getattr(module, name)))}"
        for name in module.__all__
    ]
    return "\n\n".join([f"# {package}", inspect.getdoc(module) or "", *entries])
