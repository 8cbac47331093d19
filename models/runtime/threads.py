"""Stand-ins for `threading.Event` and `ThreadPoolExecutor` that cannot hang after Ctrl-C.

`threading.Condition` takes its lock in Python code, so an interrupt can leave it held, and whoever wants it next waits
for ever. `queue.Queue` is built on it too; `queue.SimpleQueue` is not.
"""

import contextlib
import contextvars
import ctypes
import math
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import Empty, SimpleQueue
from types import TracebackType
from typing import Any, Self, TypeVar, cast

from arcsieve.models.runtime.timing import Deadline, TimeUpError

T = TypeVar("T")

TICK = 0.02
"""The longest that a loop waits for news before it looks at the clock."""
LEAST_WORK = 0.5
"""The seconds that `within` gives any work, so that a small file is read, and its errors told, whatever the limit."""
LAST_WAIT = 1.0
"""The seconds that a thread gets to finish its call when an exception ends the `with` block."""


class Flag:
    """Any thread may set or clear it, and one may wait for it."""

    def __init__(self) -> None:
        self.is_set = False
        self._bell = threading.Lock()

    def set(self) -> None:
        self.is_set = True
        with contextlib.suppress(RuntimeError):  # it has rung already
            self._bell.release()

    def clear(self) -> None:
        self.is_set = False

    def wait(self, seconds: float = -1) -> None:
        while not self.is_set and self._bell.acquire(timeout=seconds):
            pass

    def take(self, seconds: float) -> None:
        """Wait for it, at most that long, and clear it."""
        self.wait(seconds)
        self.clear()


class Threads:
    """They are daemons, so one that is stuck on the lock of its future does not keep the process alive."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._threads: list[threading.Thread] = []
        self._calls: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        for _ in range(self._most):
            self._calls.put(None)
        for thread in self._threads:
            thread.join(None if error is None else LAST_WAIT)

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        if len(self._threads) < self._most:
            (thread := threading.Thread(target=self._serve, daemon=True)).start()
            self._threads.append(thread)
        future: Future[T] = Future()
        self._calls.put((future, partial(function, *arguments)))
        return future

    def _serve(self) -> None:
        for future, call in iter(self._calls.get, None):
            try:
                future.set_result(call())
            except BaseException as error:
                future.set_exception(error)


def within(deadline: Deadline, work: Callable[[], T]) -> T:
    """For work that looks at no clock, such as reading. Raises `TimeUpError` if the deadline comes first.

    The work runs on a thread, into which Python then raises that error too.
    """
    if deadline.limit is None:
        return work()
    results: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()

    def run() -> None:
        with contextlib.suppress(TimeUpError):
            try:
                results.put((work(), None))
            except Exception as error:
                results.put((None, error))
            is_released.wait()

    is_released = Flag()
    thread = threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True)
    thread.start()
    try:
        value, error = results.get(timeout=min(max(deadline.remaining, LEAST_WORK), threading.TIMEOUT_MAX))
    except (Empty, KeyboardInterrupt) as ending:
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(TimeUpError))
        raise (TimeUpError if isinstance(ending, Empty) else ending) from None
    finally:
        is_released.set()
    if error is not None:
        raise error
    return cast(T, value)


def core_count() -> int:
    """Those that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def weigh_as_cores(threads: int) -> None:
    """This thread is about to start so many. If they outnumber the cores, they take no more than one for each would.

    Only Linux gives each thread a priority of its own, which its children inherit. A step of it is a factor of 1.25.
    """
    if sys.platform == "linux" and threads >= 2 * core_count():
        with contextlib.suppress(OSError, AttributeError):
            os.nice(round(math.log(threads / core_count(), 1.25)))
