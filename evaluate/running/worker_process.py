"""The inside of a worker process: it reads requests from its parent, plays them and answers."""

import contextlib
import functools
import gc
import json
import os
import pickle
import platform
import queue
import shutil
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numba.core import event

from commgym.agents.registry import AGENTS
from commgym.agents.run import prepare, run_agent
from commgym.evaluate.running.messages import Outcome, RunRequest
from commgym.evaluate.running.payloads import Packed, PayloadCache
from commgym.evaluate.running.processes import end_descendants
from commgym.evaluate.running.seeding import seed_libraries
from commgym.evaluate.scores import bandit_arrays, score_run, score_snapshots
from commgym.evaluate.store.database import pack_arrays
from commgym.graphs.generators.streams import stream

_PACKAGES = (
    "commgym",
    "numpy",
    "numba",
    "scipy",
    "networkx",
    "gymnasium",
    "igraph",
    "leidenalg",
    "networkit",
    "torch",
)
_WARM_UP_EVALUATIONS = 20_000
_STAND_IN = "networkx-louvain"  # loads what most agents need


class _Clock(event.Listener):  # type: ignore[misc]
    """Keeps the parent told how much of the time limit is left, which stands still while compiling."""

    def __init__(self, tell: Callable[[float | None], None]) -> None:
        self._tell = tell
        self._deadline: float | None = None
        self._depth = 0
        self._compiling = 0.0
        self._compiling_cpu = 0.0
        self.cpu_seconds = 0.0  # of the last run

    @contextlib.contextmanager
    def running(self, limit: float | None) -> Iterator[None]:
        self._compiling, self._deadline = 0.0, limit and time.perf_counter() + limit
        self._tell(limit)
        start = time.process_time() - self._compiling_cpu
        try:
            yield
            self.cpu_seconds = time.process_time() - self._compiling_cpu - start
        finally:
            self._deadline = None
            self._tell(None)

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._paused, self._paused_cpu = time.perf_counter(), time.process_time()
            if self._deadline is not None:
                self._tell(None)

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._compiling += time.perf_counter() - self._paused
            self._compiling_cpu += time.process_time() - self._paused_cpu
            if self._deadline is not None:
                self._tell(self._deadline + self._compiling - time.perf_counter())


def serve(scratch: str) -> None:
    """A request is a recipe, a seed or None for a warm-up, and new payloads."""
    incoming, outgoing = _take_pipes()
    requests: queue.SimpleQueue[tuple[RunRequest, int | None, dict[str, bytes]]] = queue.SimpleQueue()

    def listen() -> None:
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                requests.put(pickle.load(incoming))
        shutil.rmtree(scratch, ignore_errors=True)
        end_descendants(os.getpid())
        os._exit(0)  # the parent is done or dead, so stop even in the middle of a run

    def send(message: Outcome | float | None) -> None:
        outgoing.write(pickle.dumps(message))
        outgoing.flush()

    threading.Thread(target=listen, daemon=True).start()
    warnings.filterwarnings("ignore", module=r"commgym\.envs")  # planning has shown these
    warnings.formatwarning = lambda message, *_, **__: f"commgym: warning: {message}\n"
    cache, clock = PayloadCache(Path(scratch)), _Clock(send)
    event.register("numba:compiler_lock", clock)  # held while compiling, and while loading from the cache
    while True:
        recipe, seed, payloads = requests.get()
        cache.receive(payloads)
        try:
            outcome = _warm_up(recipe, cache) if seed is None else _play(recipe, seed, cache, clock)
        except BaseException as error:  # sys.exit() in an agent too
            outcome = Outcome(recipe.setup, seed or 0, {}, versions=_versions(), error=_describe(error))
        send(outcome)


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Keep the pipes to the parent from an agent that prints, reads or forks."""
    pipes, nothing = (os.dup(0), os.dup(1)), os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: os.dup2(nothing, pipes[1]))
    return os.fdopen(pipes[0], "rb"), os.fdopen(pipes[1], "wb")


def _is_users(setting: Packed) -> bool:
    """Whether it is, or names, code or a file of the user's."""
    return bool(setting.digests) or ":" in str(setting.value)


def _warm_up(recipe: RunRequest, cache: PayloadCache) -> Outcome:
    """Pay for imports and first calls on a tiny graph. The user's own code is called only in real runs."""
    agent, settings = _STAND_IN, {}
    if recipe.agent.value in AGENTS:
        agent = recipe.agent.value
        settings = {name: each.value for name, each in recipe.settings.items() if not _is_users(each)}
    tiny = stream(nodes=24, groups=3, degree=4, snapshots=min(len(cache.open(recipe.graph)), 3))
    run_agent(agent, tiny, settings, max_evaluations=_WARM_UP_EVALUATIONS)
    # Otherwise some later run would pay for the collector's walk through all that the compiler has left.
    gc.collect()
    gc.freeze()
    return Outcome(recipe.setup, 0, {})


def _play(recipe: RunRequest, seed: int, cache: PayloadCache, clock: _Clock) -> Outcome:
    seed_libraries(0)  # what a plug-in draws as it loads must not depend on which run comes first
    agent, network = cache.unpack(recipe.agent), cache.open(recipe.graph)
    settings = {name: cache.unpack(value) for name, value in recipe.settings.items()}
    player, env = prepare(agent, network, settings, bool(recipe.max_evaluations or recipe.max_seconds))
    seed_libraries(seed)
    with clock.running(recipe.timeout):
        result = run_agent(
            agent, network, settings, seed, recipe.max_evaluations, recipe.max_seconds, recipe.blind
        )
    series = score_snapshots(result, env.objective.modularity_resolution, "future" not in result.marks)
    scores = score_run(result, series, recipe.optimum, player.counts_evaluations)
    scores["cpu_seconds"] = clock.cpu_seconds
    arrays = {"labels": result.labels, "curve": np.array(result.curve, np.float64).reshape(-1, 4)}
    packed = pack_arrays(arrays | series | bandit_arrays(result))
    return Outcome(recipe.setup, seed, scores, packed, _versions(), marks=",".join(result.marks))


def _describe(error: BaseException) -> str:
    """One line, with the deepest place outside the installed libraries."""
    text = " ".join("".join(traceback.format_exception_only(error)).split())[:500]
    frames = traceback.extract_tb(error.__traceback__)
    libraries = sys.prefix, sys.base_prefix, "<frozen"
    own = [frame for frame in frames if not frame.filename.startswith(libraries)]
    place = (own or frames)[-1]
    line = f"{text} ({Path(place.filename).name}, line {place.lineno})"
    return "".join(letter if letter.isprintable() else "?" for letter in line)


@functools.cache
def _versions() -> str:
    versions = {"python": platform.python_version(), "platform": f"{platform.system()} {platform.machine()}"}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return json.dumps(versions)
