"""A process that plays runs, seen from outside. Whatever an agent does to it, an Outcome comes back.

The pools of the standard library cannot stop one task, and break as a whole when a process dies.
"""

import contextlib
import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Mapping
from typing import IO

from commgym.evaluate.running.messages import Outcome, RunRequest
from commgym.evaluate.running.processes import end_descendants

# Ctrl-C is the parent's to handle. Unlike multiprocessing, this does not run the user's script again.
_START = (
    "import json, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN);"
    "sys.path[:] = json.loads(sys.argv[1]);"
    "from commgym.evaluate.running.worker_process import serve; serve(sys.argv[2])"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Worker:
    """For one thread, though any may `close` it. `forwarder` is given each line that the process prints."""

    def __init__(self, forwarder: Callable[[str], None]) -> None:
        self.ended_from_outside = False  # whether the last run's process was told to end
        self._relay = forwarder
        self._scratch = os.path.join(tempfile.gettempdir(), f"commgym-{uuid.uuid4().hex}")
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = False
        self._sent: set[str] = set()
        self._warm: set[str] = set()

    def run(self, recipe: RunRequest, seed: int, payloads: Mapping[str, bytes]) -> Outcome:
        if recipe.warm_up not in self._warm:
            self._ask(recipe, None, payloads)  # a failure on the tiny graph says nothing about the real one
            self._warm.add(recipe.warm_up)
        return self._ask(recipe, seed, payloads)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._stop()

    def _ask(self, recipe: RunRequest, seed: int | None, payloads: Mapping[str, bytes]) -> Outcome:
        process = self._running_process()
        assert process.stdin is not None and process.stdout is not None
        self.ended_from_outside = False
        timer, expired = None, threading.Event()

        def expire() -> None:
            expired.set()
            _end(process)

        try:
            new = {digest: payloads[digest] for digest in recipe.digests if digest not in self._sent}
            self._sent.update(new)
            pickle.dump((recipe, seed, new), process.stdin)
            process.stdin.flush()
            # Until the outcome, each message is the seconds that are left, or None while the clock stands.
            while not isinstance(message := pickle.load(process.stdout), Outcome):
                if timer is not None:
                    timer.cancel()
                if message is not None:
                    timer = threading.Timer(max(message, 0), expire)
                    timer.daemon = True
                    timer.start()
            if not expired.is_set():
                return message
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)  # for its own exit code
        finally:
            if timer is not None:
                timer.cancel()
        self._stop()
        if expired.is_set():
            error = f"timeout: not done after {recipe.timeout:g} s"
            return Outcome(recipe.setup, seed or 0, {}, error=error, timeout=recipe.timeout)
        self.ended_from_outside = process.returncode in (-9, -15)
        return Outcome(recipe.setup, seed or 0, {}, error=f"crashed: {_ending(process.returncode)}")

    def _running_process(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise RuntimeError("the worker is closed")
            if self._process is None:
                self._process = subprocess.Popen(
                    [
                        sys.executable,
                        "-P",
                        "-u",
                        "-c",
                        _START,
                        json.dumps(list(map(str, sys.path))),
                        self._scratch,
                    ],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    # The order of a set of names, in a user's function, must not depend on the worker.
                    env=_ONE_THREAD
                    | dict(os.environ, PYTHONHASHSEED="0", PYTHONIOENCODING="utf-8:backslashreplace"),
                    start_new_session=True,  # a group that can be ended whole; Windows ignores this
                )
                threading.Thread(target=self._forward_lines, args=[self._process.stderr], daemon=True).start()
            return self._process

    def _forward_lines(self, printed: IO[bytes]) -> None:
        with printed:
            for line in printed:
                with contextlib.suppress(OSError):  # a process that cannot print would hang
                    self._relay(line.decode(errors="replace").rstrip())

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            self._sent, self._warm = set(), set()
            if process is not None:
                _end(process)
                process.wait()
                for pipe in filter(None, (process.stdin, process.stdout)):
                    with contextlib.suppress(OSError):
                        pipe.close()
                shutil.rmtree(self._scratch, ignore_errors=True)


def _end(process: "subprocess.Popen[bytes]") -> None:
    end_descendants(process.pid, is_alive=process.returncode is None)
    process.kill()


def _ending(code: int) -> str:
    if code >= 0xC0000000:  # Windows has no signals
        return f"its process was ended by the Windows exception 0x{code:08X}"
    if code >= 0:
        return f"its process ended with exit code {code}"
    names = {number.value: number.name for number in signal.Signals}
    hint = ", as when memory runs out" if names.get(-code) == "SIGKILL" else ""
    return f"its process was ended by {names.get(-code, f'signal {-code}')}{hint}"
