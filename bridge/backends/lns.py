"""The adapter for the neighbourhood search: CP-SAT solves each neighbourhood of the best solution."""

import time
from collections.abc import Iterator
from dataclasses import replace

from arcsieve.bridge.backends.cpsat import solver as cpsat
from arcsieve.bridge.backends.cpsat.searches import LIGHT_PRESOLVE
from arcsieve.bridge.backends.protocol import Control, Event, Exhausted, Found, Incumbent, Searching, Task
from arcsieve.models.evaluator import cost_of, violations
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import TimeUpError
from arcsieve.native.neighbourhoods.search import Neighbourhoods
from arcsieve.native.structures.recovery import recovered

STEP = {**LIGHT_PRESOLVE, "max_deterministic_time": 0.1, "symmetry_level": 0, "log_search_progress": False}
"""A step is short, so a thorough presolve would take most of it."""
LONGEST_STEP = 1.0


def run(task: Task) -> Iterator[Event]:
    control, network = task.deadline(), task.network
    if (first := _first_solution(task, control)) is None:
        return
    yield Found(first)
    if (cost := cost_of(network, first)) is None:
        return
    own, neighbourhoods = Incumbent(cost, first), Neighbourhoods(recovered(network, control.poll), task.seed)
    yield Searching()
    while len(neighbourhoods.units) and not control.passed:
        if control.best is not None and control.best.cost < own.cost:
            own = control.best
        start = time.process_time()
        neighbourhoods.around(own.values)
        events = _solved(neighbourhoods.draw(), int(neighbourhoods.rng.integers(2**30)), control)
        found = [event.values for event in events if isinstance(event, Found)]
        values = neighbourhoods.completed(found[-1]) if found else own.values
        cost, is_better = cost_of(network, values) or 0, False
        if cost <= own.cost and values != own.values and not any(violations(network, values)):
            is_better, own = cost < own.cost, Incumbent(cost, values)
        if is_better:
            yield Found(values)
        is_solved = any(isinstance(event, Exhausted) for event in events)
        neighbourhoods.learn(is_better, is_solved, time.process_time() - start)


def _first_solution(task: Task, control: Control) -> list[int] | None:
    """The hint, which is the best solution so far if there is one. Otherwise CP-SAT's first."""
    network = task.network
    hinted = [value for _, value in sorted(network.hints.items())]
    if len(hinted) == len(network.domains) and not any(violations(network, hinted)):
        return hinted
    events = cpsat.run(replace(task, options={"params": {"stop_after_first_solution": True}}, control=control))
    return next((event.values for event in list(events) if isinstance(event, Found)), None)


def _solved(subproblem: Network, seed: int, control: Control) -> list[Event]:
    """A pause may use up the step's time before it has begun."""
    step = Task(subproblem, seed=seed, options={"params": STEP}, control=Control(LONGEST_STEP, lambda: control.passed))
    try:
        return list(cpsat.run(step))
    except TimeUpError:
        return []
