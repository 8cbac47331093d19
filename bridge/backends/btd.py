"""The adapter for our own weighted solver."""

from collections.abc import Iterator

from arcsieve.bridge.backends.protocol import Bound, Event, Exhausted, Found, Task
from arcsieve.native.weighted.driver import ENUMERATING, Btd
from arcsieve.native.weighted.options import Options


def run(task: Task) -> Iterator[Event]:
    solves, deadline = task.goal == "solve", task.deadline()
    solver = Btd(task.network, Options.of(task.options.get("btd")) if solves else ENUMERATING, deadline, task.seed)
    if not solves:
        yield from map(Found, solver.solutions())
    for values, bound in solver.improvements() if solves else ():
        if values is not None:
            yield Found(values)
        elif bound is not None and task.network.objective is not None:
            yield Bound(bound)
    if solver.exhausted:
        yield Exhausted()
