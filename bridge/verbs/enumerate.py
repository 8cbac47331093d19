"""`solutions`, and counting them."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from arcsieve.bridge.backends import BACKENDS, backend_named
from arcsieve.bridge.backends.protocol import Compiling, Failed, Found, Goal, Task
from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.evidence.outcome import Outcome
from arcsieve.bridge.files.loading import Model, as_network
from arcsieve.bridge.running.plans import plan_for_one
from arcsieve.bridge.running.portfolio import Portfolio
from arcsieve.bridge.running.request import Request, Steps
from arcsieve.bridge.verbs.solve import solve
from arcsieve.models.errors import BackendError
from arcsieve.models.modelling import table
from arcsieve.models.network import Network
from arcsieve.models.result import Result, Solution, values_in_order, variable_number
from arcsieve.models.runtime.timing import Deadline, Timings
from arcsieve.models.unbounded import is_unbounded, lack_of_bounds


class _Enumeration:
    def __init__(self, network: Network, backend: str, goal: Goal, over: Iterable[Any] | None, seed: int) -> None:
        chosen = None if over is None else tuple(dict.fromkeys(variable_number(network, key) for key in over))
        self.backend = backend_named(("mac" if chosen is None else "sat") if backend == "auto" else backend)
        self.task = Task(network.copy(), goal, seed=seed, over=chosen)
        self.timings = Timings()
        self.outcome = Outcome(self.task.network, self.backend.name)
        """Of the last run, which is that of the reducers if they refute the model."""
        self._is_automatic = backend == "auto"

    def found(self, deadline: Deadline, reduce: bool, steps: Steps) -> Iterator[Solution]:
        if is_unbounded(self.task.network):
            yield from self._one_by_one(deadline)
            return
        request = Request.of(self.task, deadline, reduce, steps)
        with Portfolio(request, plan_for_one(self.backend, request), self.timings) as portfolio:
            for outcome, event, _ in portfolio.events():
                if isinstance(event, Compiling) and self._is_automatic and portfolio.board.best is None:
                    break
                if outcome.is_engine or outcome.exhausted:
                    self.outcome = outcome
                if isinstance(event, Found) and not outcome.gave_non_solution:
                    yield Solution(request.original, outcome.lift(event.values))
            else:
                if portfolio.refusal is not None and self.outcome.failure is not None:
                    raise portfolio.refusal
                return
        self.backend = BACKENDS["sat"]  # which needs no kernel
        yield from self.found(deadline, False, None)

    def _one_by_one(self, deadline: Deadline) -> Iterator[Solution]:
        """Each is a solve of its own, with those before it forbidden, since only `solve` can do without bounds."""
        network, rows = self.task.network.without_objective(), list[list[int]]()
        chosen = range(len(network.domains)) if self.task.over is None else self.task.over
        while True:
            rest = network.copy()
            if rows:
                rest.post(table(map(network.variable, chosen), rows, allowed=False), "the solutions so far")
            result = solve(
                rest, "auto" if self._is_automatic else self.backend.name, deadline.limit, seed=self.task.seed
            )
            if result.solution is None:
                break
            self.outcome.offer(values := values_in_order(network, result))
            rows.append([values[x] for x in chosen])
            yield Solution(self.task.network, values)
        self.outcome.exhausted = result.status == "UNSAT"
        if not self.outcome.exhausted and not deadline.passed:
            self.outcome.take(Failed("UNSUPPORTED", f"there may be more solutions: {lack_of_bounds(network)}"))


def solutions(
    model: Model,
    backend: str = "auto",
    *,
    time_limit: float | None = None,
    reduce: bool = True,
    seed: int = 0,
    over: Iterable[Any] | None = None,
) -> Iterator[Solution]:
    """Every solution once, whatever its objective value. Raises TimeoutError if the limit comes before the end.

    With `over`, names or variables, it gives one solution for each combination of values that those can take.
    """
    deadline = Deadline(time_limit)
    enumeration = _Enumeration(as_network(model), backend, "enumerate", over, seed)

    def each() -> Iterator[Solution]:
        yield from enumeration.found(deadline, reduce, None)
        outcome = enumeration.outcome
        if outcome.failure is not None:
            raise BackendError(f"{outcome.backend}: {outcome.failure.reason}")
        if not outcome.exhausted:
            raise TimeoutError("the time limit came before the last solution")

    return each()


def count_solutions(
    network: Network,
    backend: str,
    time_limit: float | None = None,
    reduce: bool = True,
    seed: int = 0,
    steps: Steps = None,
    over: Iterable[Any] | None = None,
    on_solution: Callable[[Solution], object] | None = None,
) -> tuple[Result, int | None]:
    """One solution, and the number of all, or None if that was not reached. `on_solution` gets each."""
    enumeration = _Enumeration(network, backend, "count" if on_solution is None else "enumerate", over, seed)
    found = 0
    for solution in enumeration.found(Deadline(time_limit), reduce, steps):
        found += 1
        if on_solution is not None:
            on_solution(solution)
    outcome = enumeration.outcome
    count = (outcome.count or found) if outcome.exhausted and outcome.failure is None else None
    if found:
        outcome.exhausted = False  # counting proves no optimum
    return Board(network, [outcome]).result(enumeration.timings.finished(), backend), count
