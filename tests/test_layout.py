"""The folders are layers, and all of them are packaged."""

import ast
import tomllib
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["common", "graphs", "partitions", "drawing", "envs", "agents", "train", "evaluate", "api"]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
PACKAGE = {folder: package for package, folder in SETUP["package-dir"].items()}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer_of(module):
    return next(layer for layer in LAYERS if f"{module}.".startswith(f"{PACKAGE[layer]}."))


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_itself_and_earlier_ones(layer):
    upward = [
        f"{path.relative_to(ROOT)} imports {module}"
        for path in (ROOT / layer).rglob("*.py")
        for module in imported_modules(path)
        if module.split(".")[0] == "commgym" and LAYERS.index(layer_of(module)) > LAYERS.index(layer)
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    paths = {
        ".".join([PACKAGE[layer], *path.relative_to(ROOT / layer).with_suffix("").parts]).removesuffix(
            ".__init__"
        ): path
        for layer in LAYERS
        for path in (ROOT / layer).rglob("*.py")
    }
    imports = nx.DiGraph(
        (module, name if name in paths else name.rpartition(".")[0])
        for module, path in paths.items()
        for name in imported_modules(path)
    )
    assert nx.has_path(
        imports, "commgym.graphs.load", "commgym.graphs.readers.tables.edges"
    )  # inside a function
    assert [sorted(part) for part in nx.strongly_connected_components(imports) if len(part) > 1] == []


def test_every_folder_of_source_is_packaged():
    found = {
        ".".join([PACKAGE[layer], *path.parent.relative_to(ROOT / layer).parts])
        for layer in LAYERS
        for path in (ROOT / layer).rglob("*.py")
    }
    assert found == set(SETUP["packages"])
