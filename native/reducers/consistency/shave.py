"""Shaving: singleton consistency on the bounds of wide variables (3B-consistency).

A slice at one end of a domain goes if propagation fails on it. The slice doubles after a failure and halves after a
success, so a bound moves any distance in a logarithmic number of checks. Keeps every solution.
"""

import numpy as np

from arcsieve.native.engine.state import NONE
from arcsieve.native.engine.store import Store
from arcsieve.native.reducers.declaration import Keeps, Step, Tier
from arcsieve.native.reducers.refuting import assume
from arcsieve.native.reducers.thresholds import MOST_CHECKS_PER_BOUND
from arcsieve.native.reducers.workspace import Effort, Workspace
from arcsieve.native.search.driver import undo


def _shave_bound(store: Store, x: int, from_below: bool, effort: Effort) -> bool:
    """Whether the bound has settled."""
    engine = store.engine
    width = 1
    is_growing = True
    for _ in range(MOST_CHECKS_PER_BOUND):
        low, high = int(engine.low[x]), int(engine.high[x])
        if low == high or not store.consistent:
            return True
        width = min(width, high - low)
        first, last = (low, low + width - 1) if from_below else (high - width + 1, high)
        effort.checks = (effort.checks or 0) + 1
        if (mark := assume(engine, x, first, last)) == NONE:
            if from_below:
                store.restrict(x, last + 1, high)
            else:
                store.restrict(x, low, first - 1)
            store.propagate()
            if is_growing:
                width *= 2
            is_growing = True
        else:
            undo(engine, mark)
            if width == 1:
                return True
            width //= 2
            is_growing = False
    return False


def shave(workspace: Workspace, effort: Effort) -> None:
    store = workspace.store()
    engine = store.engine
    end = engine.work + effort.work
    wide = np.flatnonzero(~store.has_bitset[: engine.own])
    effort.checks = 0
    sizes = np.zeros(0, np.int64)
    while store.consistent and effort.complete and not np.array_equal(sizes, engine.size[wide]):
        sizes = engine.size[wide]
        for x in wide.tolist():
            if engine.work >= end or workspace.deadline.passed:
                effort.complete = False
                break
            for from_below in (True, False):
                effort.complete &= _shave_bound(store, x, from_below, effort)
    effort.work = end - engine.work


def _has_wide_variable(store: Store) -> bool:
    return not store.has_bitset[: store.engine.own].all()


SHAVE = Step("shave", shave, Keeps.ALL, shares={Tier.THOROUGH: 1.0}, is_worthwhile=_has_wide_variable)
