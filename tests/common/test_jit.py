"""Kernels, compiled and as plain Python."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from commgym.partitions.random import uniform

PLAY = """
import commgym, gymnasium as gym, numpy as np
stream = "stream(nodes=16, groups=2, degree=4, snapshots=2, seed=1)"
agents = ["multilevel", "annealing", "tabu", "mh", "mcts", "cmab", "bat", "strw", "learned-stream"]
found = [commgym.detect(stream, agent, max_evaluations=1000).modularity for agent in agents]
copies = gym.make_vec("commgym/MultilevelMove-v0", 2, graph=stream, reward="truth", sweeps=1)
copies.reset(seed=0)
found.append(float(sum(copies.step(np.ones(2, int))[1].sum() for _ in range(60))))
"""


def test_python_cannot_call_an_inlined_step():
    with pytest.raises(TypeError, match="compiled kernel"):
        uniform(None)


def test_kernels_give_the_same_results_without_compiling():
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", f"{PLAY}print(found)"]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    compiled = {}
    exec(PLAY, compiled)
    np.testing.assert_allclose(json.loads(done.stdout), compiled["found"], atol=1e-9)
