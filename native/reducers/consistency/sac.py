"""Singleton arc consistency (Cardon and Lecoutre, "Une approche gloutonne pour établir la SAC", JFPC 2005).

Removes each value of the model's own small variables whose assignment makes propagation fail. Keeps every solution.
The paper's four algorithms are two independent choices, so one kernel runs them all:

                     one value a branch    greedy branches
    forget branches  SAC-1                 SAC-3
    record branches  SAC-SDS               SAC-3+

A greedy branch goes on assigning unproved values until it fails, and proves all that it fixed. A recorded branch is
not built again after a removal, only propagated from its domains. The cost is O(b·m·d²) for b branches. Records take
at most SNAPSHOT_BYTES; branches beyond that are forgotten.

The closure is the same in any order, so several cores can work on it, each with its own engine. They exchange
proofs and removals every few milliseconds. On a budget they do so after fixed amounts of work, so that what is
left is repeatable.
"""

import math
from collections.abc import Sequence
from functools import partial, reduce
from itertools import permutations

import numpy as np

from arcsieve.models.runtime.threads import Threads
from arcsieve.models.runtime.timing import log
from arcsieve.native.engine.failed_values import AFVC, OFF
from arcsieve.native.engine.store import Store
from arcsieve.native.kernels.jit import SLICE
from arcsieve.native.reducers.consistency.singletons import (
    CLOSED,
    PAUSED,
    REFUTED,
    absorb,
    defer,
    new_singletons,
    resume,
)
from arcsieve.native.reducers.declaration import Keeps, Step, Tier
from arcsieve.native.reducers.thresholds import ALONE, BETWEEN_EXCHANGES, MOST_CORES, TWIN_WORK
from arcsieve.native.reducers.workspace import Effort, Workspace


class _Prover:
    def __init__(self, store: Store, greedy: bool, records: bool, failed_values: int) -> None:
        self.store = store
        self.outcome = PAUSED
        self.state = new_singletons(store.engine, greedy, records, failed_values)

    def advance(self, work: float, interrupted: Sequence["_Prover"] = ()) -> None:
        """If this prover pauses with work left to do, it makes the `interrupted` pause too, rather than wait."""
        engine = self.store.engine
        self.store.make_room()
        engine.work_limit = engine.work + int(work) + 1
        self.outcome = resume(engine, self.state)
        if self.outcome == PAUSED:
            for other in interrupted:
                other.store.engine.work_limit = 0

    def start_elsewhere(self, number: int, cores: int) -> None:
        """Give each core its own starting variable. Pairs of cores go through the order in opposite directions."""
        order = np.roll(self.state.order, -((number + 1) // 2) * len(self.state.order) // ((cores + 1) // 2))
        self.state.order[:] = order[::-1] if number % 2 else order


def _exchange(provers: list[_Prover]) -> None:
    shared = reduce(np.bitwise_and, (prover.store.engine.words for prover in provers))
    for prover, other in permutations(provers, 2):
        defer(prover.store.engine, prover.state, other.state)
    for prover in provers:
        if prover.outcome != REFUTED and not np.array_equal(shared, prover.store.engine.words):
            prover.state.shared[:] = shared
            prover.outcome = PAUSED if absorb(prover.store.engine, prover.state) else REFUTED


def sac(
    workspace: Workspace,
    effort: Effort,
    *,
    greedy: bool,
    records: bool,
    failed_values: int = OFF,
    spreads: bool = False,
) -> None:
    """With `failed_values`, each refuted value at once takes with it those that AFVC shows would fail too."""
    store = workspace.store()
    engine = store.engine
    start = engine.work
    end = start + effort.work
    first = _Prover(store, greedy, records, failed_values)
    provers = [first]
    outlay = max(40 * ALONE, TWIN_WORK * (engine.propagators.count + engine.nogoods.count))
    cores = min(workspace.cores, MOST_CORES) if spreads and effort.work > outlay else 1

    def is_open() -> bool:
        outcomes = {prover.outcome for prover in provers}
        return store.consistent and REFUTED not in outcomes and outcomes != {CLOSED}

    with Threads(cores - 1) as threads:
        while is_open() and engine.work < end and not (workspace.deadline.passed or workspace.is_settled):
            if len(provers) < cores and engine.work - start >= ALONE:
                meanwhile = threads.submit(first.advance, ALONE)
                twins = [store.twin() for _ in range(cores - 1)]
                meanwhile.result()
                provers += [_Prover(twin, greedy, records, failed_values) for twin in twins]
                for number in range(1, cores):
                    provers[number].start_elsewhere(number, cores)
            else:
                work = min(end - engine.work, SLICE if cores == 1 else BETWEEN_EXCHANGES)
                together = provers if effort.work == math.inf else []
                others = [threads.submit(prover.advance, work, together) for prover in provers[1:]]
                if first.outcome == CLOSED:  # waiting spends the budget too
                    engine.work += int(work)
                first.advance(work, together)
                for other in others:
                    other.result()
            _exchange(provers)
            for prover in provers:
                if prover.state.solutions:
                    workspace.found(prover.state.solution.tolist())
            log.debug("sac: %d checks", first.state.checks)
    store.consistent &= all(prover.outcome != REFUTED for prover in provers)
    effort.work = end - engine.work
    effort.complete = not is_open()
    effort.checks = sum(prover.state.checks for prover in provers)
    effort.branches = sum(prover.state.branches for prover in provers)


SAC = Step("sac", partial(sac, greedy=True, records=True, spreads=True), Keeps.ALL, shares={Tier.THOROUGH: 1.0})
VARIANTS = (
    Step("sac1", partial(sac, greedy=False, records=False), Keeps.ALL),
    Step("sac-sds", partial(sac, greedy=False, records=True), Keeps.ALL),
    Step("sac3", partial(sac, greedy=True, records=False), Keeps.ALL),
    Step("sac3+", partial(sac, greedy=True, records=True), Keeps.ALL),
    Step("sac-afvc", partial(sac, greedy=True, records=True, failed_values=AFVC), Keeps.ALL),
)
