"""Makes a virtual environment that holds this checkout. Once it is up to date, this needs no network.

Usage: python scripts/prepare.py FOLDER [EXTRAS]
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WINDOWS = os.name == "nt"


def program(folder: Path, name: str) -> str:
    """Where a virtual environment keeps one of its commands."""
    return str(folder / "Scripts" / f"{name}.exe" if WINDOWS else folder / "bin" / name)


def prepare(name: str, extras: str = "") -> Path:
    if sys.version_info < (3, 11):  # noqa: UP036  (this script runs before any installer can check)
        sys.exit("commgym needs Python 3.11 or later")
    folder, package = ROOT / name, f".[{extras}]" if extras else "."
    declared = b"".join((ROOT / file).read_bytes() for file in ("pyproject.toml", "constraints.txt"))
    wanted = hashlib.sha256(os.fsencode(f"{ROOT} {sys.version} {package}") + declared).hexdigest()
    stamp = folder / "installed"
    if not stamp.exists() or stamp.read_bytes() != wanted.encode():
        print(f"Installing commgym into {name}", file=sys.stderr)
        install = [
            "-m",
            "pip",
            "install",
            "--quiet",
            "--constraint",
            "constraints.txt",
            "--editable",
            package,
        ]
        venv.create(folder, clear=_is_of_another_python(folder), symlinks=not WINDOWS, with_pip=True)
        if subprocess.call([program(folder, "python"), *install], cwd=ROOT, stdout=sys.stderr):
            sys.exit(f"pip could not install commgym into {name}")
        stamp.write_bytes(wanted.encode())
    return folder


def hand_over(command: "list[str]") -> None:
    """End this process with the command's exit code. Ctrl-C is the command's to handle."""
    if not WINDOWS:
        os.execv(command[0], command)
    # Windows has no exec: its stand-in returns to the prompt while the command still runs.
    signal.signal(signal.SIGINT, lambda number, frame: None)
    sys.exit(subprocess.call(command))


def _is_of_another_python(folder: Path) -> bool:
    settings = folder / "pyvenv.cfg"
    version = f"version = {sys.version_info.major}.{sys.version_info.minor}."
    return settings.exists() and version.encode() not in settings.read_bytes()


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    prepare(*sys.argv[1:])
