"""The adapter for our own local search."""

import math
from collections.abc import Iterator

import numpy as np

from arcsieve.bridge.backends.protocol import Control, Event, Finding, Found, Searching, Task
from arcsieve.models.evaluator import cost_of
from arcsieve.models.runtime.timing import now
from arcsieve.native.local.driver import LocalSearch
from arcsieve.native.local.program import Program
from arcsieve.native.local.search import NO_COST
from arcsieve.native.structures.findings import described
from arcsieve.native.structures.recovery import recovered
from arcsieve.native.structures.simplifying import InfeasibleError

REPORTING_SHARE = 0.03
"""Of its time, the search spends at most this share on writing its solutions out."""


def run(task: Task) -> Iterator[Event]:
    control = task.deadline()
    try:
        structures = recovered(task.network, control.poll)
    except InfeasibleError:
        return
    yield from map(Finding, described(structures))
    least = math.inf
    for keeps_doubted in (False, True):
        search = LocalSearch(Program(structures, keeps_doubted), task.seed, task.network.hints)
        yield Searching()
        for values in _improvements(search, control):
            if values is not None:
                if structures.model.doubted.are_violated(values).any():
                    break  # a guess was wrong, so the search starts again without guesses
                solution = structures.solution(values)
                if (cost := cost_of(task.network, solution) or 0) < least:
                    least = cost
                    yield Found(solution)
            if control.best is not None and control.best.cost < least:
                least, search.rival = control.best
        else:
            return


def _improvements(search: LocalSearch, control: Control) -> Iterator[np.ndarray | None]:
    """After each slice of work, the best values if they are new and it is time to tell of them."""
    reported, due = NO_COST, 0.0
    for _ in search.episodes(control):
        if search.best_cost < reported and (start := now()) >= due:
            reported = search.best_cost
            yield search.best
            due = start + (now() - start) / REPORTING_SHARE
        else:
            yield None
        if control.passed:
            break
    if search.best_cost < reported:
        yield search.best
