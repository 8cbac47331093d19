"""The adapter for our own local search."""

import math
from collections.abc import Iterator

from arcsieve.bridge.backends.protocol import Control, Event, Finding, Found, Task
from arcsieve.models.errors import UnsupportedError
from arcsieve.models.evaluator import cost_of
from arcsieve.models.runtime.timing import now
from arcsieve.native.local.driver import LocalSearch
from arcsieve.native.structures.findings import described
from arcsieve.native.structures.recovery import Structures, recovered
from arcsieve.native.structures.simplifying import InfeasibleError

REPORTING_SHARE = 0.03
"""Of its time, the search spends at most this share on writing its solutions out."""


def run(task: Task) -> Iterator[Event]:
    if task.goal != "solve":
        raise UnsupportedError("a local search cannot list or count solutions")
    control = task.deadline()
    try:
        structures = recovered(task.network, control.poll)
    except InfeasibleError:
        return
    yield from map(Finding, described(structures))
    best = math.inf
    for each in (structures, structures.without_guesses()):
        for values in _solutions(each, task, control):
            if values is None:
                break
            cost = cost_of(task.network, values) or 0
            if cost < best:
                best = cost
                yield Found(values)
        else:
            return


def _solutions(structures: Structures, task: Task, control: Control) -> Iterator[list[int] | None]:
    """None for an assignment that shows a big-M to be smaller than it was taken for."""
    search = LocalSearch(structures, task.seed, task.network.hints)
    reported, heard, due = search.best_cost if not search.has_solution else math.inf, None, 0.0

    def news() -> Iterator[list[int] | None]:
        nonlocal reported, due
        if search.best_cost < reported:
            start, reported = now(), search.best_cost
            yield structures.solution(search.best) if structures.bears_out_guesses(search.best) else None
            due = start + (now() - start) / REPORTING_SHARE

    for _ in search.episodes(control):
        if now() >= due or control.best is None:
            yield from news()
        if control.passed:
            break
        if control.best is not heard and (heard := control.best) is not None:
            search.rival = heard.values
    yield from news()
