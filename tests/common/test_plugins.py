import sys

import pytest

from commgym._common.imports import imported_sources
from commgym._common.plugins import load_plugin


def write(folder, **files):
    for name, text in files.items():
        path = folder / f"{name.replace('__', '/', 1)}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return folder


@pytest.mark.parametrize(
    "source",
    [
        "from sibling import VALUE\ndef value(): return VALUE",
        "def value():\n    import sibling\n    return sibling.VALUE",
        "import importlib\ndef value(): return importlib.import_module('sibling').VALUE",
    ],
)
def test_a_plug_in_imports_the_file_beside_it_as_it_is_now(source, tmp_path):
    for folder, value in ("a", 1), ("b", 2), ("a", 1), ("a", 3):
        write(tmp_path / folder, mine=source, sibling="from deeper import VALUE", deeper=f"VALUE = {value}")
        assert load_plugin(f"{tmp_path / folder / 'mine.py'}:value")() == value


def test_two_plug_ins_share_a_module(tmp_path):
    write(
        tmp_path,
        first="from shared import STATE",
        second="from shared import STATE # too",
        shared="STATE = []",
    )
    assert load_plugin(f"{tmp_path}/first.py:STATE") is load_plugin(f"{tmp_path}/second.py:STATE")


def test_no_file_beside_a_plug_in_takes_the_place_of_a_library(tmp_path):
    path = list(sys.path)
    write(
        tmp_path,
        networkx="import networkx, colorsys\nFOUND = networkx.Graph, colorsys.ONE_THIRD",
        colorsys="",
    )
    assert load_plugin(f"{tmp_path}/networkx.py:FOUND")[0].__module__ == "networkx.classes.graph"
    assert sys.path == path


def test_imports_are_followed_through_packages_and_the_search_path(tmp_path, monkeypatch):
    write(tmp_path / "elsewhere", far="import numpy")
    monkeypatch.syspath_prepend(tmp_path / "elsewhere")
    write(
        tmp_path,
        mine="import os, commgym, missing\nfrom kit import one",
        kit____init__="from . import two",
        kit__one="from .three import x",
        kit__two="import far, kit.one",
        kit__three="x = (",
        kit__unused="",
    )
    found = {name: source.beside for name, source in imported_sources(tmp_path / "mine.py", tmp_path).items()}
    assert found == {"far": False, "kit": True, "kit.one": True, "kit.two": True, "kit.three": True}
