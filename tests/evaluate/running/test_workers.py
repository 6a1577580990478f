import os
import queue
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from commgym.evaluate import read_results, run_suite
from commgym.evaluate.running import local
from commgym.evaluate.running.messages import Outcome
from commgym.evaluate.running.worker import _ending

PARENT = """
import os, subprocess, sys, time

SLEEP = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
ORPHAN = [*SLEEP[:3], f"import subprocess as s; print(s.Popen({SLEEP}, stdout=s.DEVNULL).pid)"]

def hangs(graph):
    with open("pids", "a") as pids:
        print(subprocess.Popen(SLEEP).pid, subprocess.Popen(SLEEP, start_new_session=True).pid, file=pids)
        if os.name == "posix":
            print(int(subprocess.check_output(ORPHAN)), file=pids)
    time.sleep(600)
"""
DRAWS = """
import random, numpy as np

def draws(graph):
    import torch
    labels = torch.randint(4, [len(graph)]).numpy() + np.random.randint(4, size=len(graph))
    return {node: (label + random.randrange(2)) % 4 for node, label in zip(graph, labels)}
"""


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_processes_that_an_agent_started_end_with_its_timeout(plugin):
    plugin.write_text(PARENT)
    runs = run_suite(graphs="karate", agents="mine.py:hangs", seeds=1, timeout=2, report=False)
    pids = list(map(int, Path("pids").read_text().split()))
    assert runs.error[0].startswith("timeout") and len(pids) == 2 + (os.name == "posix")
    psutil.wait_procs([psutil.Process(pid) for pid in pids if is_running(pid)], 5)
    assert not any(map(is_running, pids))


def test_torch_is_seeded_for_each_run_even_if_it_is_imported_during_one(plugin):
    pytest.importorskip("torch")
    plugin.write_text(DRAWS)
    agents = [{"agent": "mine.py:draws", "name": name} for name in ("imports it", "finds it")]
    run_suite(graphs="karate", agents=agents, seeds=2, jobs=1, report=False)
    first, second, first_again, second_again = (
        labels.tolist() for labels in read_results(details=True).labels
    )
    assert first == first_again != second == second_again


def test_waiting_for_workers_wakes_up_so_that_windows_can_deliver_ctrl_c(monkeypatch):
    class Unbreakable(queue.SimpleQueue):
        def get(self, timeout=None):
            assert timeout is not None and timeout < 1
            waits.append(timeout)
            raise queue.Empty if len(waits) < 3 else KeyboardInterrupt

    class Idle:
        def __init__(self, forwarder): ...
        def run(self, recipe, seed, payloads):
            return Outcome("", seed, {})

        def close(self):
            closed.append(self)

    waits, closed = [], []
    monkeypatch.setattr(local.queue, "SimpleQueue", Unbreakable)
    monkeypatch.setattr(local, "Worker", Idle)
    with pytest.raises(KeyboardInterrupt):
        next(local.run_locally([(SimpleNamespace(family="a"), 0)], {}, 1, print))
    assert len(closed) == 1


def test_two_workers_split_a_family_in_halves_so_that_each_stays_on_its_graphs():
    runs = [(SimpleNamespace(family="a"), number) for number in range(9)]
    backlog = local._Backlog(runs)
    taken = [
        list(numbers) for numbers in zip(*zip(backlog.share(), backlog.share(), strict=False), strict=True)
    ]
    assert [[seed for _, seed in each] for each in taken] == [[0, 1, 2, 3], [5, 6, 7, 8]]


def test_a_crash_on_windows_is_named():
    assert _ending(0xC0000005).endswith("Windows exception 0xC0000005")
