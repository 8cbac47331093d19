"""Compiles the kernels in another process, which goes on after this one has its answer and has ended."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from arcsieve.models.errors import BackendError
from arcsieve.models.runtime.orphans import as_independent, python_running
from arcsieve.models.runtime.timing import log
from arcsieve.native.kernels import cache

LOOK_EVERY = 0.1
_LOCK = "compiling.lock"
_started: list["subprocess.Popen[bytes]"] = []


def compiled_aside(on_wait: Callable[[], None]) -> AbstractContextManager[None]:
    """On this thread, a missing kernel is left to the other process. `on_wait` is called meanwhile, and may raise."""

    def wait() -> bool:
        is_first = not _started
        if not is_being_compiled():
            return False
        if is_first:
            log.info("compiling the kernels in the background, for later runs too; other engines go on meanwhile")
        on_wait()
        time.sleep(LOOK_EVERY)
        return True

    return cache.compiled_elsewhere(wait)


def is_being_compiled() -> bool:
    """Starts the compiler, once. False if it cannot start, has ended, or would have nowhere to keep its work."""
    if cache.writable_folder() is None:
        return False
    if not _started:
        nowhere: Any = subprocess.DEVNULL
        try:
            command = python_running(__name__, "compile_unless_begun()")
            process = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, **as_independent())
        except (BackendError, OSError):
            return False
        _started.append(process)
    return _started[0].poll() is None or _is_locked()


def _lock() -> Any:
    from filelock import FileLock

    folder = cache.writable_folder()
    assert folder is not None
    return FileLock(folder / _LOCK, blocking=False)


def _is_locked() -> bool:
    try:
        with _lock():
            return False
    except TimeoutError:
        return True


def compile_unless_begun() -> None:
    """The program of the background process."""
    try:
        with _lock():
            from arcsieve.native.warming import compile_all

            compile_all()
    except TimeoutError:
        sys.exit()
