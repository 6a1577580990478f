"""Playing runs on a Dask cluster.

Each of Dask's threads hands its run to a Worker, so that crashes and time limits are dealt with as they
are locally, and never cost the cluster a worker.
"""

import contextlib
import itertools
import sys
import threading
import uuid
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field
from typing import Any

from commgym._common.checks import require
from commgym._common.cluster import connected, share
from commgym.evaluate.running.messages import Outcome, Run, RunRequest
from commgym.evaluate.running.provenance import code_version
from commgym.evaluate.running.worker import Worker

_MOST_IN_FLIGHT = 5000
_IDLE_SECONDS = 120


def run_on_cluster(
    runs: list[Run], payloads: Mapping[str, bytes], address: str, note: Callable[[str], None]
) -> Generator[list[Outcome], None, None]:
    distributed, session, code = require("distributed", "cluster"), uuid.uuid4().hex, code_version()
    with connected(address, note) as client:
        needed = {digest for recipe, _ in runs for digest in recipe.digests}
        sent = {digest: share(client, payloads[digest]) for digest in needed}
        backlog, in_flight = iter(runs), {}
        finished = distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for recipe, seed in itertools.islice(backlog, count):
                own = [sent[digest] for digest in recipe.digests]
                future = client.submit(
                    _Task(session, code, recipe, seed), *own, key=f"run-{uuid.uuid4().hex}"
                )
                in_flight[future.key] = recipe, seed
                finished.add(future)

        try:
            submit(_MOST_IN_FLIGHT)
            for batch in finished.batches():
                outcomes = [_outcome(future, in_flight.pop(future.key)) for future in batch]
                yield [outcome for outcome in outcomes if outcome is not None]
                if None in outcomes:
                    raise OSError(f"lost the scheduler at {address}; running again does the rest")
                submit(len(batch))
        finally:
            if client.status == "running":
                with contextlib.suppress(OSError):
                    client.cancel(list(sent.values()))
                    client.run(_dismiss, session, on_error="ignore")


def _outcome(future: Any, run: Run) -> Outcome | None:
    """None if the scheduler is gone."""
    try:
        outcome: Outcome = future.result()
    except Exception as error:
        if future.status != "error":
            return None
        cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
        return Outcome(run[0].setup, run[1], {}, error=f"the cluster could not run it: {cause}")
    return outcome


@dataclass
class _WorkerPool:
    """The Workers that one command has in one of Dask's processes."""

    idle: list[Worker] = field(default_factory=list)
    everyone: list[Worker] = field(default_factory=list)
    leaving: threading.Timer | None = None


_pools: dict[str, _WorkerPool] = {}
_lock = threading.RLock()


@dataclass(frozen=True)
class _Task:
    """A class, because Dask would search a recipe among the arguments for tasks and keys."""

    session: str
    code: str  # the command's, under which the run will be stored
    recipe: RunRequest
    seed: int

    def __call__(self, *payloads: bytes) -> Outcome:
        if code_version() != self.code:
            raise ValueError(f"the worker has commgym {code_version()}, and this command {self.code}")
        with _lock:
            pool = _pools.setdefault(self.session, _WorkerPool())
            if pool.leaving is not None:
                pool.leaving.cancel()
            if not pool.idle:
                pool.everyone.append(Worker(lambda line: print(line, file=sys.stderr)))
                pool.idle.append(pool.everyone[-1])
            worker = pool.idle.pop()
        try:
            request = self.recipe, self.seed, dict(zip(self.recipe.digests, payloads, strict=True))
            outcome = worker.run(*request)
            # A machine that is shutting down must not blame the agent. It is gone before a second try ends.
            return worker.run(*request) if worker.ended_from_outside else outcome
        finally:
            with _lock:
                pool.idle.append(worker)
                if len(pool.idle) == len(pool.everyone):  # a command that was killed dismisses nobody
                    pool.leaving = threading.Timer(_IDLE_SECONDS, _dismiss, [self.session])
                    pool.leaving.daemon = True
                    pool.leaving.start()


def _dismiss(session: str) -> None:
    with _lock:
        for worker in _pools.pop(session, _WorkerPool()).everyone:
            worker.close()
