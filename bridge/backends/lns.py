"""The adapter for the neighbourhood search: CP-SAT solves each neighbourhood of the best solution."""

import time
from collections.abc import Iterator
from dataclasses import replace

from arcsieve.bridge.backends.cpsat import solver as cpsat
from arcsieve.bridge.backends.protocol import Control, Event, Exhausted, Found, Incumbent, Task
from arcsieve.models.evaluator import cost_of, violations
from arcsieve.models.runtime.threads import TICK
from arcsieve.native.neighbourhoods.search import Neighbourhoods
from arcsieve.native.structures.recovery import recovered
from arcsieve.native.structures.simplifying import InfeasibleError

STEP = {
    "max_deterministic_time": 0.1,
    "max_presolve_iterations": 1,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "log_search_progress": False,
}
"""A step is short, so a thorough presolve would take most of it."""
LONGEST_STEP = 1.0


def run(task: Task) -> Iterator[Event]:
    control, network = task.deadline(), task.network
    try:
        neighbourhoods = Neighbourhoods(recovered(network, control.poll), task.seed)
    except InfeasibleError:
        return
    own: Incumbent | None = None
    while len(neighbourhoods.units) and not control.passed:
        if control.best is not None and (own is None or control.best.cost < own.cost):
            own = control.best
        if own is None:
            time.sleep(TICK)
            continue
        start = time.process_time()
        neighbourhoods.around(own.values)
        step = Task(neighbourhoods.draw(), seed=int(neighbourhoods.rng.integers(2**30)), options={"params": STEP})
        events = list(cpsat.run(replace(step, control=Control(LONGEST_STEP, lambda: control.passed))))
        found = [event.values for event in events if isinstance(event, Found)]
        values = neighbourhoods.completed(found[-1]) if found else own.values
        cost, is_better = cost_of(network, values) or 0, False
        if cost <= own.cost and values != own.values and not any(violations(network, values)):
            is_better, own = cost < own.cost, Incumbent(cost, values)
        if is_better:
            yield Found(values)
        neighbourhoods.learn(
            is_better, any(isinstance(event, Exhausted) for event in events), time.process_time() - start
        )
