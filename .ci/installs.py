"""Checks what users install: the built wheel, outside the checkout, at both ends of the declared versions.

Usage: python .ci/installs.py [newest] [lowest]
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The newest Python goes without torch, of which pip would fetch several GB for graphics cards.
EXTRAS = {"newest": ["peers", "cluster"], "lowest": ["peers", "cluster", "train", "pyg"]}
# The main job plays every family of agents. These tests add what leans most on other libraries.
READING = ("features", "formats", "load", "tables", "times", "writers")
TESTS = ["tests/agents/peers", "tests/promises/test_stored_files.py"]
TESTS += [f"tests/graphs/test_{name}.py" for name in READING]


def newest_python() -> str:
    """Of those on the PATH, and those installed beside this one, as version managers keep them."""
    found = [shutil.which(f"python3.{minor}") for minor in range(sys.version_info.minor, 30)]
    found += map(str, Path(sys.base_prefix).parent.glob("*/bin/python3"))
    return max([sys.executable, *filter(None, found)], key=_version)


def lowest_versions(extras: list[str]) -> list[str]:
    """Each requirement at its lower bound, or at the one version that constraints.txt holds it to."""
    held = dict(re.findall(r"^(\S+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.MULTILINE))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    groups = [project["dependencies"], *(project["optional-dependencies"][extra] for extra in extras)]
    requirements = [requirement for group in groups for requirement in group]
    if unbounded := [requirement for requirement in requirements if ">=" not in requirement]:
        sys.exit(f"pyproject.toml gives no lowest version of {', '.join(unbounded)}")
    bounds = [requirement.split(",")[0].split(">=") for requirement in requirements]
    return [f"{name}=={held.get(name, version)}" for name, version in bounds]


def build_wheel(folder: Path) -> Path:
    """From a copy of the files that git knows, so that nothing left by an earlier build gets in."""
    listed = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listed, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (folder / "source" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / "source" / name)
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "./source"]
    subprocess.run(build, cwd=folder, check=True)
    return next(folder.glob("commgym-*.whl"))


def check(end: str, wheel: Path) -> bool:
    folder, start = wheel.parent / end, time.monotonic()
    shutil.copytree(wheel.parent / "source" / "tests", folder / "tests")
    python = newest_python() if end == "newest" else sys.executable
    wanted = [f"{wheel}[test,{','.join(EXTRAS[end])}]"]
    if end == "lowest":
        wanted += lowest_versions(EXTRAS[end])
    programs = folder / "venv" / "bin"
    steps: list[list[str | Path]] = [
        [python, "-m", "venv", "venv"],
        [programs / "python", "-m", "pip", "install", "--quiet", "--no-compile", *wanted],
        [programs / "commgym", "evaluate", "--seeds", "1", "--jobs", "1"],
        [programs / "pytest", "--quiet", "--import-mode=importlib", *TESTS],
    ]
    variables = {
        name: value for name, value in os.environ.items() if name not in ("COMMGYM_DATA", "PYTHONPATH")
    }
    for step in steps:
        done = subprocess.run(
            step, cwd=folder, env=variables, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        if done.returncode:
            print(f"{done.stdout}\n{end} versions: FAILED at {' '.join(map(str, step))}", flush=True)
            return False
    version = ".".join(map(str, _version(python)))
    print(f"{end} versions: work on Python {version} ({time.monotonic() - start:.0f} s)", flush=True)
    return True


def _version(python: str) -> list[int]:
    """Empty for a pre-release, and for a version manager's stub that starts nothing."""
    answer = subprocess.run([python, "--version"], capture_output=True, text=True).stdout
    release = re.fullmatch(r"Python (\d+)\.(\d+)\.(\d+)\s*", answer)
    return list(map(int, release.groups())) if release else []


def main(ends: list[str]) -> None:
    if set(ends) - set(EXTRAS):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        wheel = build_wheel(Path(folder))
        sys.exit(0 if all(list(pool.map(lambda end: check(end, wheel), ends))) else 1)


if __name__ == "__main__":
    main(sys.argv[1:] or list(EXTRAS))
