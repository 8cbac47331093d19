"""Any solver that reads XCSP3 and prints the competition's `s` and `v` lines."""

from collections.abc import Iterator

from arcsieve.bridge.backends.external.process import SolverProcess
from arcsieve.bridge.backends.protocol import Event, Exhausted, Failed, Found, Task
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import variables_of
from arcsieve.models.formats.solutions import read_solution
from arcsieve.models.formats.source import Source
from arcsieve.models.formats.xcsp3.writer import write
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline


def run(task: Task) -> Iterator[Event]:
    network, deadline = task.network, Deadline(task.time_limit)
    # The user's own file, where there is one: a fault may depend on how it is written.
    document = network.xcsp3 if task.as_written and network.xcsp3 else write(network).encode()
    program, status, solution = SolverProcess(task, "model.xml", document, deadline), None, []
    for line in program.lines():
        kind, _, rest = line.partition(" ")
        if kind == "s":
            status = rest.strip()
        elif kind == "v":
            solution.append(rest)
    if status in ("SATISFIABLE", "OPTIMUM FOUND"):
        if not solution:
            yield Failed("ERROR", f"it printed 's {status}' but no solution")
            return
        try:
            printed = Source("its solution", "\n".join(solution).encode())
            yield Found(read_solution(printed, network, has_auxiliaries=True, defaults=_immaterial(network)))
        except ModelError as error:
            yield Failed("ERROR", str(error))
            return
    if status == "UNSATISFIABLE" or (status == "OPTIMUM FOUND" and network.objective is not None):
        yield Exhausted()
    elif status == "UNSUPPORTED":
        yield Failed("UNSUPPORTED", "it does not support the model")
    elif status is None:
        yield from program.failures()


def _immaterial(network: Network) -> dict[str, int]:
    """A value for each variable that is fixed, or that nothing mentions. ACE leaves those out of its solutions."""
    terms = [*network.constraints, *network.assumptions, network.objective.cost if network.objective else 0]
    mentioned = {variable.index for term in terms for variable in variables_of(term)}
    variables = enumerate(zip(network.names, network.domains))
    return {name: domain.min for x, (name, domain) in variables if domain.size == 1 or x not in mentioned}
