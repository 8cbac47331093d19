"""One task on one worker, which ends when it is told to."""

import contextlib
import math
import pickle
import sys
import threading
import time
from collections.abc import Iterator
from queue import Empty, SimpleQueue
from types import TracebackType
from typing import Any, Self

from arcsieve.bridge.backends.protocol import Failed
from arcsieve.bridge.processes import pool
from arcsieve.bridge.processes.messages import Finished, Logged, Started, Stop
from arcsieve.models.errors import BackendError, ModelError
from arcsieve.models.runtime.threads import TICK, Flag
from arcsieve.models.runtime.timing import log

GRACE = 0.25
"""How long a worker has to end its task once it is asked to, and so stay warm."""
BACKLOG = 256
"""A worker that is this many events ahead of their consumer waits."""


class Job:
    """Leaving the `with` block kills the worker, unless it had finished. If none starts, the one event is `Failed`."""

    def __init__(self, module: str, task: object, wake: Flag, has_children: bool = False) -> None:
        """`wake` is set whenever there is news. `has_children` says that the task starts processes of its own."""
        try:
            data = pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
        except RecursionError:
            raise ModelError("an expression of the model is nested too deeply") from None
        self.is_over = False
        self._wake = wake
        self._has_children = has_children
        self._inbox: SimpleQueue[Any] = SimpleQueue()
        self._started_at = math.inf
        self._worker: pool.Worker | None = None
        try:
            self._worker = pool.take(module)
        except BackendError as error:
            self._receive(Failed("ERROR", str(error)))
            self._receive(Finished())
            return
        self._worker.report_to(self._receive)
        self._worker.send(pickle.dumps(sys.getrecursionlimit()))
        self._worker.send(data)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.kill()

    @property
    def working_seconds(self) -> float:
        """Since the worker had its solver and the task."""
        return max(0.0, time.perf_counter() - self._started_at)

    @property
    def process_id(self) -> int | None:
        return None if self._worker is None else self._worker.process.pid

    def _receive(self, message: Any) -> None:
        """Called by the listening thread. It waits for a slow consumer, and so in turn does the worker."""
        while self._inbox.qsize() > BACKLOG and not self.is_over:
            time.sleep(TICK / 10)
        self._inbox.put(message)
        self._wake.set()

    def set_paused(self, is_paused: bool) -> None:
        if self._worker is not None:
            self._worker.set_paused(is_paused)

    def ask_to_stop(self) -> None:
        self.set_paused(False)
        self.send(Stop())

    def send(self, message: object) -> None:
        if self._worker is not None:
            self._worker.send(pickle.dumps(message))

    def kill(self) -> None:
        self.is_over = True
        if (worker := self._worker) is not None:
            self._worker = None
            worker.kill(self._has_children)

    def abandon(self) -> None:
        """Ask the worker to drop the task, so that it stays warm, or else kill it. That goes on in the background."""

        def wind_down() -> None:
            with self, contextlib.suppress(ModelError):
                while not self.is_over and self.working_seconds < patience:
                    self._wake.take(TICK)
                    for _ in self.poll():
                        pass

        patience = self.working_seconds + GRACE
        self._wake = Flag()
        self.ask_to_stop()
        threading.Thread(target=wind_down, daemon=True).start()

    def poll(self) -> Iterator[Any]:
        """The events that have come. Sets `is_over` at the end, and raises ModelError if the model is refused."""
        for _ in range(BACKLOG):
            try:
                message = self._inbox.get_nowait()
            except Empty:
                return
            match message:
                case ModelError():
                    raise message
                case Logged(level, text):
                    log.log(level, "%s", text)
                case Started():
                    self._started_at = time.perf_counter()
                case Finished():
                    self._finish()
                case _:
                    yield message
        self._wake.set()

    def _finish(self) -> None:
        self.is_over = True
        if (worker := self._worker) is not None:
            self._worker = None
            pool.release(worker)
