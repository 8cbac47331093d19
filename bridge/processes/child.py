"""The program that a worker process runs: it reads tasks from its input, and writes their events to its output.

Outside solvers abort, hang and hold the GIL, so only a process that the parent can kill makes a limit certain.
"""

import gc
import logging
import os
import pickle
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from queue import SimpleQueue
from typing import Any, BinaryIO, NamedTuple

from arcsieve.bridge.backends import events_of, with_failures
from arcsieve.bridge.backends.protocol import Backend, Control, Incumbent, Task
from arcsieve.bridge.processes.messages import Finished, Logged, Ready, Started, Stop
from arcsieve.models.runtime.orphans import die_with
from arcsieve.models.runtime.timing import collect_seldom, collector_paused, log


class Assignment(NamedTuple):
    """A backend's task, as it travels."""

    backend: Backend
    task: Task
    sent_at: float
    """By the wall clock, which processes share: the time limit runs while a worker starts."""


class _Channel(logging.Handler):
    """Takes over standard output, so that whatever a solver prints goes to standard error instead."""

    def __init__(self) -> None:
        super().__init__()
        self._stream = os.fdopen(os.dup(1), "wb")
        self._lock = threading.Lock()
        os.dup2(2, 1)

    def send(self, message: Any) -> None:
        with self._lock:
            self._stream.write(pickle.dumps(message))
            self._stream.flush()

    def emit(self, record: logging.LogRecord) -> None:
        self.send(Logged(record.levelno, record.getMessage()))


def serve(module: str, parent: int) -> None:
    channel = _Channel()
    orders = _take_over_input()
    die_with(parent)
    log.addHandler(channel)
    log.setLevel(logging.DEBUG)
    getattr(import_module(module), "get_ready", lambda: None)()
    collect_seldom()
    gc.freeze()  # or every full collection would walk all that the solver imported
    channel.send(Ready())

    tasks: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(orders, tasks), daemon=True).start()
    while (task := tasks.get()) is not None:
        channel.send(Started())
        for event in _events(module, task):
            channel.send(event)
        del task
        channel.send(Finished())


def _take_over_input() -> BinaryIO:
    """On Windows, loading a library hangs while another thread reads standard input."""
    orders = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return orders


def _listen(orders: BinaryIO, tasks: SimpleQueue[Any]) -> None:
    """Reads on while a task runs, so that a request to stop is heard."""
    control = Control()
    try:
        while True:
            with collector_paused():
                order = pickle.load(orders)
            if isinstance(order, Stop):
                control.call_off()
            elif isinstance(order, Incumbent):
                control.best = order
            elif isinstance(order, int):
                sys.setrecursionlimit(order)  # the user may have allowed deep nesting
            elif isinstance(order, Assignment):
                control = _control_of(order)
                tasks.put(order._replace(task=replace(order.task, time_limit=control.limit, control=control)))
            else:
                tasks.put(order)
    except EOFError:
        control.call_off()
    finally:
        tasks.put(None)


def _control_of(assignment: Assignment) -> Control:
    if assignment.task.time_limit is None:
        return Control()
    waited = max(0.0, time.time() - assignment.sent_at)
    return Control(max(0.0, assignment.task.time_limit - waited))


def _events(module: str, task: Any) -> Iterator[Any]:
    if isinstance(task, Assignment):
        return events_of(task.backend, task.task)
    return with_failures(lambda: import_module(module).run(task))
