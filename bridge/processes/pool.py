"""Worker processes, and the pool that keeps them warm between tasks.

A worker is a fresh interpreter, not a fork or a re-run of the caller's script, so this works from a notebook and from a
script without a `__main__` guard.
"""

import atexit
import contextlib
import io
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from arcsieve.bridge.backends.protocol import Failed
from arcsieve.bridge.processes.messages import Finished, Ready
from arcsieve.models.errors import BackendError
from arcsieve.models.runtime.orphans import as_independent, kill, kill_family, python_running
from arcsieve.models.runtime.threads import TICK
from arcsieve.models.runtime.timing import Deadline

MOST_IDLE = 2
"""For each module."""
CANNOT_START = "its process could not be started"
_QUIET_LIBRARIES = {"OPENBLAS_NUM_THREADS": "1"}
"""NumPy would start a thread a core, for matrix products that no worker does."""

_idle: dict[str, list["Worker"]] = defaultdict(list)
_pool_lock = threading.Lock()


class Worker:
    def __init__(self, module: str) -> None:
        """Raises BackendError if its process cannot be started."""
        self.module = module
        self.owner = os.getpid()
        self.receiver: Callable[[Any], None] | None = None
        """Called on the listening thread with each message."""
        self.is_ready = False
        self._last_messages: list[Any] = []
        """Those that tell of its death, until a receiver has taken them."""
        self._last_messages_lock = threading.Lock()
        self._is_paused = False
        self._outbox: SimpleQueue[bytes | None] = SimpleQueue()
        try:
            self.process = self._start()
        except Exception as error:
            raise BackendError(f"{CANNOT_START}: {error}") from error

    def _start(self) -> "subprocess.Popen[bytes]":
        started: SimpleQueue[subprocess.Popen[bytes] | Exception] = SimpleQueue()
        threading.Thread(target=self._live, args=(started,), daemon=True).start()
        if isinstance(process := started.get(), Exception):
            raise process
        return process

    def _live(self, started: SimpleQueue[Any]) -> None:
        """Linux kills the worker when the thread that started it ends, so the thread that listens to it starts it."""
        with contextlib.ExitStack() as files:
            try:
                self._errors = files.enter_context(tempfile.TemporaryFile())
                process = self._spawn()
                threading.Thread(target=self._write, args=(process,), daemon=True).start()
            except Exception as error:
                started.put(error)
                return
            started.put(process)
            stray_output = self._read(process)
            self._outbox.put(None)
            if stray_output:
                kill(process)
                process.wait()
                cause = f"its process is no worker of ours: {sys.executable} printed {stray_output[:60]!r}"
            else:
                cause = self._cause_of_death(process.wait())
        self._last_messages = [Failed("ERROR", cause), Finished()]
        self._deliver_last_messages()

    def _read(self, process: "subprocess.Popen[bytes]") -> str:
        """Delivers messages until the output ends, or until something else comes, which it returns."""
        assert isinstance(process.stdout, io.BufferedReader)
        with process.stdout, contextlib.suppress(EOFError, pickle.UnpicklingError):  # it died within a message
            while (ahead := process.stdout.peek(1)).startswith(pickle.PROTO):
                self._deliver(pickle.load(process.stdout))
            return ahead.decode(errors="replace")
        return ""

    def _spawn(self) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            python_running("arcsieve.bridge.processes.child", f"serve({self.module!r}, {self.owner})"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | _QUIET_LIBRARIES,
            **as_independent(),  # Ctrl-C reaches only the parent, which decides
        )

    def _write(self, process: "subprocess.Popen[bytes]") -> None:
        """On a thread of its own, as a large task fills the pipe before the worker is up."""
        assert process.stdin is not None
        with contextlib.suppress(OSError), process.stdin:  # it died, which the listening thread reports
            for data in iter(self._outbox.get, None):
                process.stdin.write(data)
                process.stdin.flush()

    def _deliver(self, message: Any) -> None:
        if isinstance(message, Ready):
            self.is_ready = True
        elif (receiver := self.receiver) is not None:
            receiver(message)

    def _deliver_last_messages(self) -> None:
        with self._last_messages_lock:
            while self._last_messages and self.receiver is not None:
                self._deliver(self._last_messages.pop(0))

    def report_to(self, receiver: Callable[[Any], None]) -> None:
        """The receiver hears of the worker's death even if that came first."""
        self.receiver = receiver
        self._deliver_last_messages()

    def _cause_of_death(self, code: int) -> str:
        self._errors.seek(0)
        lines = [line for line in self._errors.read().decode(errors="replace").splitlines() if line.strip()]
        telling = [line for line in lines if "Check failed" in line] or lines[-1:]
        ending = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
        return ": ".join([f"its process {ending}", *(line.strip()[:200] for line in telling[:1])])

    def send(self, data: bytes) -> None:
        self._outbox.put(data)

    def set_paused(self, is_paused: bool) -> None:
        """Where the system cannot pause a process, it goes on and shares the cores."""
        if is_paused == self._is_paused:
            return
        import psutil

        self._is_paused = is_paused
        with contextlib.suppress(psutil.Error, AttributeError):
            process = psutil.Process(self.process.pid)
            if is_paused:
                process.suspend()
            else:
                process.resume()

    def kill(self, has_children: bool = False) -> None:
        self.receiver = None
        if self.process.poll() is None:
            if has_children or sys.platform == "win32":  # there, a virtual environment's python is only a launcher
                kill_family(self.process.pid)
            kill(self.process)
        self.process.wait()


def take(module: str) -> Worker:
    with _pool_lock:
        while _idle[module]:
            worker = _idle[module].pop()
            if worker.owner == os.getpid() and worker.process.poll() is None:
                return worker
    return Worker(module)


def release(worker: Worker) -> None:
    worker.receiver = None
    worker.set_paused(False)  # the scheduler may have paused it just as it finished
    with _pool_lock:
        if len(_idle[worker.module]) < MOST_IDLE:
            _idle[worker.module].append(worker)
            return
    worker.kill()


def warm_up(module: str, deadline: Deadline | None = None) -> None:
    """Starts a worker, which imports its solver while the caller goes on. Given a deadline, it waits for that."""
    with contextlib.suppress(BackendError):  # the job that needs the worker will report it
        worker = take(module)
        try:
            while deadline and not (worker.is_ready or deadline.passed) and worker.process.poll() is None:
                time.sleep(TICK / 10)
        finally:
            release(worker)


@atexit.register
def _stop_idle_workers() -> None:
    for workers in _idle.values():
        while workers:
            worker = workers.pop()
            if worker.owner == os.getpid():
                worker.kill()
