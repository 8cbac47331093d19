"""toulbar2, on the model written as .wcsp."""

from collections.abc import Iterator

from arcsieve.bridge.backends.external.process import SolverProcess
from arcsieve.bridge.backends.protocol import Event, Exhausted, Found, Task
from arcsieve.models.formats.weighted.wcsp import write
from arcsieve.models.lowering.weighted import cost_network
from arcsieve.models.runtime.timing import Deadline


def run(task: Task) -> Iterator[Event]:
    deadline, costs = Deadline(task.time_limit), cost_network(task.network)
    program = SolverProcess(task, "model.wcsp", write(costs).encode(), deadline)
    own, previous, is_over = costs.values[: len(task.network.variables)], "", False
    for line in program.lines():
        if previous.startswith("New solution"):
            yield Found([int(values[int(position)]) for values, position in zip(own, line.split())])
        previous, is_over = line, is_over or line.startswith(("Optimum:", "No solution"))
    # What it prints after being stopped is not taken for a proof.
    yield from [Exhausted()] if is_over and not program.was_stopped else program.failures()
