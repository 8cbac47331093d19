"""Where an engine runs: on a thread of ours, or in a worker. In either place it can be paused, told and stopped."""

import atexit
import contextlib
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from arcsieve.bridge.backends import events_of
from arcsieve.bridge.backends.protocol import Backend, Compiling, Control, Incumbent, Task
from arcsieve.bridge.processes.child import Assignment
from arcsieve.bridge.processes.jobs import BACKLOG, Job
from arcsieve.bridge.running.compiling import LOOK_EVERY, compiled_aside
from arcsieve.models.errors import ModelError
from arcsieve.models.runtime.threads import LAST_WAIT, TICK, Flag
from arcsieve.models.runtime.timing import Deadline, now

_threads: set[threading.Thread] = set()


class InWorker(Job):
    is_blocked = False

    def __init__(self, backend: Backend, task: Task, wake: Flag) -> None:
        assert isinstance(backend.source, str)
        self._stops_itself = backend.stops_itself
        self._folder = None
        self._told: Incumbent | None = None
        if backend.command:
            self._folder = tempfile.TemporaryDirectory(prefix="arcsieve-")
            task = replace(task, command=backend.command, folder=self._folder.name)
        # Only the plan needs `suits`, and a lambda cannot be pickled.
        assignment = Assignment(replace(backend, suits=None), task, time.time())
        super().__init__(backend.source, assignment, wake, has_children=bool(backend.command))

    @property
    def has_started(self) -> bool:
        return self.working_seconds > 0

    def set_paused(self, is_paused: bool) -> None:
        if self._folder is None:  # the work is done by a program that pausing the worker would not reach
            super().set_paused(is_paused)

    def tell(self, best: Incumbent) -> None:
        if self._told is None or best.cost < self._told.cost:
            self._told = best
            self.send(best)

    def drop(self, is_urgent: bool) -> None:
        if self._stops_itself and not is_urgent and not self.is_over:
            self.abandon()
        else:
            self.kill()
        if self._folder is not None:
            self._folder.cleanup()


class OnThread:
    """The kernels, and CP-SAT, release the GIL."""

    has_started = True

    def __init__(
        self, backend: Backend, task: Task, deadline: Deadline, slices: int | None, wake: Flag, compiles_aside: bool
    ) -> None:
        self._control = Control(deadline.limit, lambda: deadline.passed, slices)
        self._wake = wake
        self._news: deque[Any] = deque()
        self._has_ended = False
        self._is_dropped = False
        self._blocked_until = 0.0
        arguments = backend, replace(task, control=self._control), compiles_aside
        thread = threading.Thread(target=self._run, args=arguments, daemon=True)
        try:
            thread.start()
        except BaseException:  # nobody else has this object yet to stop it
            self.drop(is_urgent=True)
            raise

    def _run(self, backend: Backend, task: Task, compiles_aside: bool) -> None:
        _threads.add(threading.current_thread())
        try:
            with compiled_aside(self._note_blocked) if compiles_aside else contextlib.nullcontext():
                for event in events_of(backend, task):
                    self._report(event)
        finally:
            self._has_ended = True
            self._wake.set()
            _threads.discard(threading.current_thread())

    def _report(self, news: Any) -> None:
        while len(self._news) > BACKLOG and not self._is_dropped:
            time.sleep(TICK / 10)
        self._news.append(news)
        self._wake.set()

    def _note_blocked(self) -> None:
        was_blocked = self.is_blocked
        self._blocked_until = now() + 3 * LOOK_EVERY
        if not was_blocked:
            self._report(Compiling())
        self._control.poll()

    @property
    def is_blocked(self) -> bool:
        """Whether it waits for kernels, and so needs no core."""
        return now() < self._blocked_until

    @property
    def is_over(self) -> bool:
        return self._has_ended and not self._news

    def poll(self) -> Iterator[Any]:
        for _ in range(len(self._news)):
            news = self._news.popleft()
            if isinstance(news, ModelError):
                raise news
            yield news

    def set_paused(self, is_paused: bool) -> None:
        self._control.set_paused(is_paused)

    def tell(self, best: Incumbent) -> None:
        if self._control.best is None or best.cost < self._control.best.cost:
            self._control.best = best

    def ask_to_stop(self) -> None:
        self._control.call_off()

    def drop(self, is_urgent: bool) -> None:
        self._is_dropped = True
        self.ask_to_stop()


@atexit.register
def _let_threads_end() -> None:
    """They were told to stop. One that the interpreter cuts off inside a library can abort the process."""
    for thread in list(_threads):
        thread.join(LAST_WAIT)
