"""Run the named benchmarks, or else those of docs/speed.md, and print their tables as Markdown."""

import importlib
import pkgutil
import sys
from pathlib import Path

from commgym._common.checks import check_choice

SPEED = (
    "stepping",
    "large_graphs",
    "small_graphs",
    "objectives",
    "swarm_speed",
    "policy_speed",
    "training_speed",
    "parallel_speed",
    "bandit_speed",
    "inference_speed",
    "reading",
    "comparing",
    "start_up",
    "scaling",
    "search_scaling",
)


def main(names: list[str]) -> None:
    modules = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    known = [name for name in modules if name not in ("__main__", "harness")]
    for name in [check_choice("benchmark", name, known) for name in names or SPEED]:
        print(f"\n## {name}")
        columns: list[str] = []
        for row in importlib.import_module(f"benchmarks.{name}").measure():
            if list(row) != columns:
                columns = list(row)
                print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
            print(f"| {' | '.join(row.values())} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
