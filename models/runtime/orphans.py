"""Starts and ends child processes on every system, and keeps them from outliving their parent."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import time
from typing import Any

from arcsieve.models.errors import BackendError

_PR_SET_PDEATHSIG = 1
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None
_LOOK_EVERY = 0.2


def die_with(parent: int) -> None:
    """This process is ended when its parent ends, however that happens.

    A thread could not see to it, as a solver may hold the GIL for hours. Linux does it for us, when the thread that
    started the process ends. Elsewhere a small process keeps watch.
    """
    if _LIBC is not None:
        _ask_the_kernel(parent)
        return
    nowhere: Any = subprocess.DEVNULL
    command = python_running(__name__, f"keep_watch({parent}, {os.getpid()})")
    subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)


def _ask_the_kernel(parent: int) -> None:
    assert _LIBC is not None
    _LIBC.prctl(_PR_SET_PDEATHSIG, getattr(signal, "SIGKILL", signal.SIGTERM))
    if os.getppid() != parent:
        os._exit(0)


def interpreter() -> str:
    """The program that runs Python. An application that embeds Python, or is frozen with it, may have none."""
    if getattr(sys, "frozen", False):
        raise BackendError("there is no Python to start: sys.executable is a frozen application")
    if not sys.executable:
        raise BackendError(f"there is no Python to start: sys.executable is {sys.executable!r}; set it to one")
    return sys.executable


def python_running(module: str, call: str) -> list[str]:
    """The command for a fresh interpreter that finds what this one does, and makes one call in a module."""
    paths = [path for path in sys.path if isinstance(path, str)]
    return [interpreter(), "-c", f"import sys; sys.path[:] = {paths!r}; import {module} as module; module.{call}"]


def as_dependent() -> dict[str, Any]:
    """Arguments of `Popen` for a program that must die with this process. Off Linux, our own watch covers it."""
    parent = os.getpid()
    return {} if _LIBC is None else {"preexec_fn": lambda: _ask_the_kernel(parent)}


def as_independent() -> dict[str, Any]:
    """Arguments of `Popen` for a process that the terminal's Ctrl-C must not reach."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return {"start_new_session": True}


def kill_family(process_id: int) -> None:
    """The process and all that it has started, but for the caller."""
    import psutil

    try:
        root = psutil.Process(process_id)
        family = [root, *root.children(recursive=True)]
    except psutil.Error:
        return
    for member in family:
        if member.pid != os.getpid():
            with contextlib.suppress(psutil.Error):
                kill(member)


def kill(process: Any) -> None:
    """A process of `psutil` or of `subprocess`. Windows has one way to end one, and no SIGKILL."""
    if hasattr(signal, "SIGKILL"):
        process.kill()
    else:
        process.terminate()


def keep_watch(parent_id: int, child_id: int) -> None:
    import psutil

    def is_alive(process: psutil.Process) -> bool:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)

    with contextlib.suppress(psutil.Error):
        parent, child = psutil.Process(parent_id), psutil.Process(child_id)
        while is_alive(parent) and is_alive(child):
            time.sleep(_LOOK_EVERY)
    kill_family(child_id)
