"""The adapter for our own MAC search."""

import random
from collections.abc import Iterator

import numpy as np

from arcsieve.bridge.backends.protocol import Bound, Counted, Event, Exhausted, Found, Task
from arcsieve.native.engine.failed_values import STRENGTHS
from arcsieve.native.engine.store import Store
from arcsieve.native.search.driver import Mac


def run(task: Task) -> Iterator[Event]:
    control = task.deadline()
    store = Store(task.network, control)
    if not store.propagate():
        yield Exhausted()
        return
    _weigh(store, task)
    solves = task.goal == "solve"
    optimises = solves and task.network.objective is not None
    offset = store.flat.cost_offset
    if optimises:
        yield Bound(int(store.engine.low[store.engine.count - 1]) + offset)
    mac = Mac(
        store,
        optimises=optimises,
        enumerates=not solves,
        counts=task.goal == "count",
        failed_values=STRENGTHS[task.options.get("failed_values", "off")],
        hints=task.network.hints,
    )

    def rival() -> tuple[int, list[int]] | None:
        best = control.best
        return None if best is None else (best.cost - offset, best.values)

    for values in mac.solutions(control, rival=rival):
        yield Found(values)
        if solves and not optimises:
            return
    if task.goal == "count":
        yield Counted(mac.search.solutions)
    if mac.exhausted:
        yield Bound(mac.search.best_cost + offset) if mac.has_rival else Exhausted()


def _weigh(store: Store, task: Task) -> None:
    """Search begins with the variables that had most to do with the reducers' failures. A seed breaks the ties."""
    engine = store.engine
    if task.weights is not None:
        engine.weight[: engine.own] = np.maximum(engine.weight[: engine.own], task.weights)
    if task.seed:
        rng = random.Random(task.seed)
        engine.weight[:] *= [1 + rng.random() / 10 for _ in range(engine.count)]
