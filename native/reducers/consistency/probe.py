"""Probing: a short MAC run under each value. A run that is exhausted refutes its value, which becomes a failed value.

Variables go by weighted degree, so the runs home in on the hard core. Keeps every solution: the objective is ignored.
"""

import math

import numpy as np

from arcsieve.native.engine.state import NONE
from arcsieve.native.reducers.declaration import Keeps, Step, Tier
from arcsieve.native.reducers.refuting import assume, reject
from arcsieve.native.reducers.thresholds import FIRST_RUN, LONGEST_RUN
from arcsieve.native.reducers.workspace import Effort, Workspace
from arcsieve.native.search.driver import Mac, undo


def probe(workspace: Workspace, effort: Effort) -> None:
    store, deadline = workspace.store(), workspace.deadline
    engine = store.engine
    end = engine.work + effort.work
    run = min(LONGEST_RUN, FIRST_RUN + engine.count**2 / 2)
    own = engine.own
    mac = Mac(store, restarts=False)
    waiting = store.has_bitset[:own].copy()
    in_a_solution: set[tuple[int, int]] = set()
    effort.checks = 0
    while store.consistent and waiting.any():
        x = int(np.where(waiting, engine.weight[:own] / engine.size[:own], -1).argmax())
        waiting[x] = False
        engine.work += own // 4
        for index in np.flatnonzero(store.mask(x)).tolist():
            if engine.work >= end or deadline.passed or workspace.is_settled:
                effort.complete = workspace.refuted
                effort.work = end - engine.work
                return
            value = int(store.layout.domains[x].values[index])
            if (x, value) in in_a_solution:
                continue
            effort.checks += 1
            if (mark := assume(engine, x, value, value)) != NONE:
                mac.reset()
                solution = next(mac.solutions(deadline, min(run, end - engine.work)), None)
                undo(engine, mark)
                if solution is not None:
                    workspace.found(solution)
                    in_a_solution.update(enumerate(solution))
                    if end < math.inf:  # on a budget: the network is easy here, and more runs would only show it again
                        end = engine.work
                    continue
                if not mac.exhausted:  # its other values are unlikely to be easier
                    run = min(LONGEST_RUN, 1.5 * run)
                    effort.complete = False
                    break
            store.consistent &= reject(engine, x, index)
            store.propagate()
    effort.work = end - engine.work


PROBE = Step(
    "probe",
    probe,
    Keeps.ALL,
    # A brief first turn finds a solution of an easy network, or weighs the constraints of a hard one.
    shares={Tier.QUICK: 0.1, Tier.THOROUGH: 0.5},
    seeks_refutation=True,
    may_give_up=True,
)
