"""Playing runs in processes on this machine."""

import os
import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Mapping

from commgym.evaluate.running.messages import Outcome, Run
from commgym.evaluate.running.worker import Worker


class _Backlog:
    """Gives each worker a family of agents to itself while there are any, so that one compiles for it."""

    def __init__(self, runs: list[Run]) -> None:
        families: dict[str, deque[Run]] = {}
        for run in runs:
            families.setdefault(run[0].family, deque()).append(run)
        self._families = list(families.values())
        self._unclaimed = deque(self._families)
        self._lock = threading.Lock()

    def share(self) -> Generator[Run, None, None]:
        family: deque[Run] = deque()
        while True:
            with self._lock:
                if not family:
                    family = self._unclaimed.popleft() if self._unclaimed else max(self._families, key=len)
                if not family:
                    return
                run = family.popleft()
            yield run


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(
    runs: list[Run], payloads: Mapping[str, bytes], jobs: int, note: Callable[[str], None]
) -> Generator[list[Outcome], None, None]:
    """Yield outcomes as they come, several at once if the caller was busy. Closing it ends the workers."""
    backlog, notices = _Backlog(runs), set()
    arrivals: queue.SimpleQueue[Outcome | Exception] = queue.SimpleQueue()

    def forwarder(line: str) -> None:
        if line not in notices:
            if line.startswith("commgym:"):  # every worker gives the same notices
                notices.add(line)
            note(line)

    def work(worker: Worker) -> None:
        try:
            for recipe, seed in backlog.share():
                arrivals.put(worker.run(recipe, seed, payloads))
        except Exception as error:
            arrivals.put(error)

    workers = [Worker(forwarder) for _ in range(min(jobs, len(runs)))]
    try:
        for worker in workers:
            threading.Thread(target=work, args=[worker], daemon=True).start()
        waiting = len(runs)
        while waiting:
            batch = [arrivals.get(), *(arrivals.get() for _ in range(arrivals.qsize()))]
            waiting -= len(batch)
            yield [outcome for outcome in batch if isinstance(outcome, Outcome)]
            for error in batch:
                if isinstance(error, Exception):
                    raise error
    finally:
        for worker in workers:
            worker.close()
