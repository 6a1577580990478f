"""Playing runs in processes on this machine."""

import os
import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Mapping

from commgym.evaluate.running.messages import Outcome, Run
from commgym.evaluate.running.worker import Worker

_WAKE_SECONDS = 0.2  # on Windows, Ctrl-C does not end a wait


class _Backlog:
    """Gives each worker a family of agents to itself while there are any, so that one compiles for it.

    After that, a worker takes the later half of the longest share. So it stays on one graph for long.
    """

    def __init__(self, runs: list[Run]) -> None:
        families: dict[str, deque[Run]] = {}
        for run in runs:
            families.setdefault(run[0].family, deque()).append(run)
        self._shares = list(families.values())
        self._unclaimed = deque(self._shares)
        self._lock = threading.Lock()

    def share(self) -> Generator[Run, None, None]:
        own: deque[Run] = deque()
        while True:
            with self._lock:
                if not own:
                    own = self._unclaimed.popleft() if self._unclaimed else self._split_longest()
                if not own:
                    return
                run = own.popleft()
            yield run

    def _split_longest(self) -> deque[Run]:
        longest = max(self._shares, key=len)
        taken: deque[Run] = deque()
        taken.extendleft(longest.pop() for _ in range((len(longest) + 1) // 2))
        self._shares.append(taken)
        return taken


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
            try:
                first = arrivals.get(timeout=_WAKE_SECONDS)
            except queue.Empty:
                continue
            batch = [first, *(arrivals.get() for _ in range(arrivals.qsize()))]
            waiting -= len(batch)
            yield [outcome for outcome in batch if isinstance(outcome, Outcome)]
            for error in batch:
                if isinstance(error, Exception):
                    raise error
    finally:
        for worker in workers:
            worker.close()
