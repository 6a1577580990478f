"""How long whole commands take, beside importing the two libraries that every run needs."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Row, fastest

COMMANDS = {
    '`python -c "import numba, gymnasium"`': ["-c", "import numba, gymnasium"],
    "`commgym --help`": ["-m", "commgym", "--help"],
    "`commgym detect karate`": ["-m", "commgym", "detect", "karate"],
}


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        runs = [
            partial(
                subprocess.run, [sys.executable, *words], env=environment, check=True, capture_output=True
            )
            for words in COMMANDS.values()
        ]
        first = [fastest(run, repeats=1)[0] for run in runs]
        later = fastest(*runs, repeats=7)
    for command, cold, warm in zip(COMMANDS, first, later, strict=True):
        yield {
            "command": command,
            "first seconds": f"{cold:.1f}",
            "later": f"{warm:.2f}",
            "times the import": f"{warm / later[0]:.2f}",
        }
