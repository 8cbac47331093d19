"""`check`: every backend on the original and on the reduced network, side by side."""

import math
import threading
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from arcsieve.bridge.backends import BACKENDS, module_of
from arcsieve.bridge.backends.protocol import Exhausted, Found, Task
from arcsieve.bridge.loading import Model, as_network
from arcsieve.bridge.outcome import Outcome
from arcsieve.bridge.solving import checked_params, on_reduced, reduce_for, worker_count
from arcsieve.bridge.verdict import REDUCERS, Entry, Report, judge
from arcsieve.bridge.workers import TICK, Job, warm_up
from arcsieve.models.errors import ModelError
from arcsieve.models.network import Network
from arcsieve.models.timing import Deadline, Timings, log

GRACE = 5.0
"""Once there is a verdict, the runs that are left get this many seconds more, or as long again as it took."""


def check(
    model: Model,
    backends: Sequence[str] | str | None = None,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    reduce: bool = True,
    steps: Sequence[str] | str | None = None,
    params: Mapping[str, Any] | None = None,
    wait: bool = False,
) -> Report:
    """Cross-check the backends, and the reducers with them. With `wait`, every run may finish."""
    if isinstance(backends, str):
        backends = backends.replace(" ", "").split(",")
    names = BACKENDS if backends is None else backends
    if not (modules := {name: module_of(name) for name in names}):
        raise ModelError("check needs at least one backend")
    timings, params = Timings(), checked_params(params)
    for module in modules.values():
        warm_up(module)
    with timings.phase("read"):
        original = as_network(model).copy()
    deadline = Deadline(time_limit)
    task = Task(original.with_assumptions_posted(), workers=worker_count(workers), seed=seed, params=params)
    planned = [(Entry(Outcome(original, name), False), replace(task, as_written=True)) for name in modules]
    entries = [entry for entry, _ in planned]
    if reduce:
        with timings.phase("reduce"):
            reduced = reduce_for(task, steps, deadline, stops_at_solution=False)
        if reduced.refuted or reduced.solution is not None:
            entries.append(own := Entry(Outcome(original, REDUCERS), True, timings["reduce"]))
            own.outcome.take(Exhausted() if reduced.solution is None else Found(reduced.solution))
        for name in () if reduced.refuted else modules:
            entries.append(entry := Entry(Outcome(original, name, reduced.restore), True))
            planned.append((entry, on_reduced(task, reduced, name)))
    with timings.phase("solve"), ExitStack() as stack:
        wake = threading.Event()
        jobs = {
            entry: stack.enter_context(
                Job(modules[entry.outcome.backend], replace(task, time_limit=deadline.limit), wake)
            )
            for entry, task in planned
        }
        _attend(original, entries, jobs, wake, wait)
    return replace(judge(original, entries), seconds=timings.finished())


def _attend(original: Network, entries: list[Entry], jobs: dict[Entry, Job], wake: threading.Event, wait: bool) -> None:
    def has_verdict() -> bool:
        return not wait and judge(original, entries).verdict != "INCONCLUSIVE"

    cutoff = GRACE if has_verdict() else math.inf
    while running := {entry: job for entry, job in jobs.items() if not job.is_over}:
        wake.wait(TICK)
        wake.clear()
        for entry, job in running.items():
            for event in job.poll():
                entry.outcome.take(event)
            entry.seconds = job.seconds
            # The user's own CP-SAT model is what they came to have checked, so its run is always awaited.
            is_users = original.proto is not None and entry.outcome.backend == "cpsat" and not entry.reduced
            if job.seconds > cutoff and not is_users:
                job.stop()
            if job.is_over:
                log.debug("check: %d of %d runs have ended", sum(job.is_over for job in jobs.values()), len(jobs))
                if cutoff == math.inf and has_verdict():
                    cutoff = job.seconds + max(GRACE, job.seconds)
