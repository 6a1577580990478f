"""The README's, the docs' and the examples' code runs as written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_BRIEFLY = ("single_file_ppo", "torchrl_ppo", "tianshou_ppo", "minari_cloning")  # in train/test_libraries.py
EXAMPLES = [path for path in sorted((ROOT / "examples").glob("*.py")) if path.stem not in _BRIEFLY]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


def name(path):
    return str(path.relative_to(ROOT))


def run(script, folder):
    if re.search(r"torch|stable_baselines3|sb3_contrib", script.read_text()):
        pytest.importorskip("stable_baselines3")
    environment = {key: value for key, value in os.environ.items() if key != "COMMGYM_DATA"}
    done = subprocess.run(
        [sys.executable, script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=name)
def test_the_code_on_a_page_runs(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text("\n".join(BLOCK.findall(page.read_text())))
    run(script, tmp_path)


@pytest.mark.parametrize("example", EXAMPLES, ids=name)
def test_an_example_runs(example, tmp_path):
    run(example, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
