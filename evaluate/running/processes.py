"""Ending the processes that an agent has started."""

import contextlib
import os
import signal
import sys

import psutil


def end_descendants(worker: int, is_alive: bool = True) -> None:
    """Kill all that descend from a worker's process. On POSIX, the worker dies with its group.

    The tree holds those that left the group, and the group holds those whose parent has gone.
    """
    descendants = []
    if is_alive:  # otherwise its id may be another's by now
        with contextlib.suppress(psutil.Error):
            descendants = psutil.Process(worker).children(recursive=True)
    for process in descendants:
        with contextlib.suppress(psutil.Error):
            process.kill()
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):  # macOS refuses a group of zombies
            os.killpg(worker, signal.SIGKILL)
