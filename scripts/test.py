"""Runs the tests from .venv-test, which it sets up on first use. Arguments go to pytest.

To do without torch, set the environment variable EXTRAS to test,peers,cluster.
"""

import os
import sys

from prepare import ROOT, hand_over, prepare, program

pytest = program(prepare(".venv-test", os.environ.get("EXTRAS") or "dev"), "pytest")
os.chdir(ROOT)
os.environ["OMP_NUM_THREADS"] = "1"  # the tests already fill the cores
os.environ["PYTHONUTF8"] = "1"  # they read the docs, and Windows would take those for its own code page
workers = ["--numprocesses", "auto", "--maxprocesses", "4", "--dist", "worksteal"]
hand_over([pytest, "--quiet", *workers, *sys.argv[1:]])
