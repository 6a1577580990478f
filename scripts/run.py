"""Runs the commgym command from .venv, which it sets up on first use."""

import sys

from prepare import hand_over, prepare, program

hand_over([program(prepare(".venv"), "commgym"), *sys.argv[1:]])
