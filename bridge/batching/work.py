"""One instance of a batch, and the function that an executor calls for it.

That function only watches. The instance runs in a warm process of its own, which is killed at a limit, so the limits
hold in a thread, in a process pool and on a Dask worker alike.
"""

import contextlib
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Any

import psutil

import arcsieve
from arcsieve.bridge.backends.protocol import Failed
from arcsieve.bridge.processes.jobs import Job
from arcsieve.models.runtime.threads import Flag

OVERTIME = {"reduce": 2.0, "solve": 2.0, "check": 5.0}
"""Seconds past the limit at which the process is killed. `check` first waits to see which of its runs has hung."""
LOOK_EVERY = 0.05


@dataclass(frozen=True)
class Work:
    path: str
    content: bytes
    """The file travels with the work, as the machine that runs it may not see our file system."""
    verb: str
    options: dict[str, Any]
    time_limit: float | None
    megabytes: float | None
    cores: int
    module: str = "arcsieve.bridge.batching.instance"


@cache
def versions() -> dict[str, str]:
    return {"arcsieve": arcsieve.__version__, **{name: version(name) for name in ("ortools", "python-sat")}}


def perform(work: Work, cancelled: Flag | None = None) -> dict[str, Any]:
    """The keys that running adds to a row."""
    wake = Flag()
    row = None
    with Job(work.module, work, wake, has_children=True) as job:
        while row is None:
            wake.take(LOOK_EVERY)
            row = next(map(_row_of, job.poll()), None) or _row_at_limit(job, work, cancelled)
        # A process that still holds much memory is not reused: that would count against the next instance.
        is_lean = work.megabytes is None or _megabytes_of(job.process_id) < work.megabytes / 2
        while "seconds" in row and is_lean and not job.is_over:
            for _ in job.poll():
                pass
            wake.take(0 if job.is_over else LOOK_EVERY)
    return {"seconds": {"total": round(job.working_seconds, 6)}, **row, "versions": versions()}


def _row_of(message: Any) -> dict[str, Any]:
    if isinstance(message, Failed):
        return {"status": "ERROR", "reason": message.reason, "retry": True}
    return dict(message)


def _row_at_limit(job: Job, work: Work, cancelled: Flag | None) -> dict[str, Any] | None:
    if job.is_over:
        return {"status": "ERROR", "reason": "it ended without an answer", "retry": True}
    if work.time_limit is not None and job.working_seconds > work.time_limit + OVERTIME[work.verb]:
        return {"status": "UNKNOWN", "reason": "it was killed at the time limit"}
    if work.megabytes is not None and _megabytes_of(job.process_id) > work.megabytes:
        return {"status": "ERROR", "reason": f"it was killed at the memory limit of {work.megabytes:g} MB"}
    if cancelled is not None and cancelled.is_set:
        return {"status": "ERROR", "reason": "the batch was stopped", "retry": True}
    return None


def _megabytes_of(process_id: int | None) -> float:
    """Resident, with the solvers that it has started."""
    total = 0
    with contextlib.suppress(psutil.Error):
        for process in [root := psutil.Process(process_id), *root.children(recursive=True)] if process_id else ():
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
    return total / 2**20
