"""`solve`."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from arcsieve.bridge.backends import BACKENDS, backend_named, checked_options
from arcsieve.bridge.backends.protocol import Backend, Found, LogLine, Task
from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.files.loading import Model, is_cp_model, network_within
from arcsieve.bridge.running.plans import automatic_plan, plan_for_one
from arcsieve.bridge.running.portfolio import Portfolio
from arcsieve.bridge.running.request import Request, Steps, worker_count
from arcsieve.bridge.running.runs import warm_up_for
from arcsieve.bridge.verbs.unbounded import UnboundedSearch
from arcsieve.models.network import Network
from arcsieve.models.result import Interrupted, Result
from arcsieve.models.runtime.timing import Deadline, TimeUpError, Timings
from arcsieve.models.unbounded import is_unbounded, lack_of_bounds

NOT_READ = "the time limit came before the model was read"


def solve(
    model: Model,
    backend: str = "auto",
    time_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    *,
    reduce: bool = True,
    steps: Steps = None,
    params: Any = None,
    failed_values: str = "off",
    btd: Mapping[str, Any] | None = None,
    on_solution: Callable[[Result], object] | None = None,
    on_log: Callable[[str], object] | None = None,
) -> Result:
    """Find a solution, or the best one.

    `params` go to CP-SAT, and override ours. `failed_values` ("off", "fvc" or "afvc") is what MAC maintains, and
    `btd` holds that backend's options. `on_solution` gets each better result, and stops the search by returning True.
    `on_log` gets each line of CP-SAT's log. Ctrl-C raises `Interrupted`, which holds the best result so far.
    """
    timings, deadline = Timings(), Deadline(time_limit)
    chosen = None if backend == "auto" else backend_named(backend)
    options = checked_options({"params": params, "failed_values": failed_values, "btd": btd})
    if on_log is not None:
        options["params"] = {**options.get("params", {}), "log_search_progress": True, "log_to_stdout": False}
    cores = worker_count(workers)
    if chosen is not None or is_cp_model(model):
        warm_up_for(chosen or BACKENDS["cpsat"])
    try:
        network = network_within(model, deadline, timings)
    except TimeUpError:
        return Result("UNKNOWN", backend, reason=NOT_READ, seconds=timings.finished())
    request = Request.of(Task(network, workers=cores, seed=seed, options=options), deadline, reduce, steps)
    if on_log is None and request.prints_log:
        on_log = partial(print, file=sys.stderr)  # standard output may carry the answer
    solving = Solving(request, chosen, timings, on_solution, on_log)
    try:
        solving.run()
    except KeyboardInterrupt:
        raise Interrupted(solving.result()) from None
    return solving.result()


class Solving:
    """A request on its way to a result. `board` holds what is known at every moment."""

    def __init__(
        self,
        request: Request,
        backend: Backend | None,
        timings: Timings,
        on_solution: Callable[[Result], object] | None = None,
        on_log: Callable[[str], object] | None = None,
    ) -> None:
        self.request = request
        self.board = Board(request.original)
        self._backend = backend
        self._timings = timings
        self._on_solution = on_solution
        self._on_log = on_log
        self._portfolio: Portfolio | None = None

    def run(self) -> None:
        request = self.request
        if is_unbounded(request.original):
            search = UnboundedSearch(request.original, self._search_part, request.deadline, self._tell_user)
            self.board = search.board
            search.run()
        else:
            self._search(request, self._tell_user)

    def result(self) -> Result:
        portfolio, name = self._portfolio, "auto" if self._backend is None else self._backend.name
        details = {} if portfolio is None else {"steps": portfolio.steps, "findings": portfolio.findings}
        result = self.board.result(self._timings.finished(), name, **details)
        if is_unbounded(self.request.original) and not self.board.is_settled:
            return replace(result, reason=f"nothing is proved, and {lack_of_bounds(self.request.original)}")
        return result

    def _tell_user(self, _: Board) -> bool:
        return self._on_solution is not None and self._on_solution(self.result()) is True

    def _search_part(self, network: Network, deadline: Deadline, on_better: Callable[[Board], bool]) -> Board:
        return self._search(self.request.on(network, deadline), on_better)

    def _search(self, request: Request, on_better: Callable[[Board], bool]) -> Board:
        plan = automatic_plan(request) if self._backend is None else plan_for_one(self._backend, request)
        known = request.evidence_of_hint() if self._backend is None else []
        with Portfolio(request, plan, self._timings, known) as portfolio:
            self._portfolio, board = portfolio, portfolio.board
            if request is self.request:
                self.board = board
            if board.best is not None and on_better(board):
                return board
            for _, event, is_progress in portfolio.until_answered():
                if isinstance(event, LogLine) and self._on_log is not None:
                    self._on_log(event.text)
                elif isinstance(event, Found) and is_progress and on_better(board):
                    break
        if portfolio.refusal is not None and board.status == "UNSUPPORTED":
            raise portfolio.refusal
        return board
