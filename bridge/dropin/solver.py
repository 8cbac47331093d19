"""`CpSolver`: CP-SAT's own class, with our verification, our way round its faults, and our other engines."""

import warnings
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ortools.sat.python import cp_model

from arcsieve.bridge.backends.cpsat.parameters import complaint_about, parameters_of
from arcsieve.bridge.backends.cpsat.preparing import Prepared
from arcsieve.bridge.backends.cpsat.searches import SMALL_MODEL
from arcsieve.bridge.backends.cpsat.solver import Attempt, Host
from arcsieve.bridge.backends.protocol import Found, Task
from arcsieve.bridge.dropin.ctrl_c import ctrl_c_calls
from arcsieve.bridge.dropin.relay import Relay
from arcsieve.bridge.dropin.responses import response_for
from arcsieve.bridge.evidence.board import Board, Step
from arcsieve.bridge.evidence.outcome import Outcome
from arcsieve.bridge.running.plans import automatic_plan
from arcsieve.bridge.running.portfolio import Portfolio
from arcsieve.bridge.running.request import Request, passed_on, worker_count
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.cpsat import internals
from arcsieve.models.formats.cpsat.faults import Risks
from arcsieve.models.formats.cpsat.reader import network_of, taken_apart
from arcsieve.models.result import values_in_order
from arcsieve.models.runtime.timing import Deadline, Timings, now

if TYPE_CHECKING:
    from arcsieve.bridge.evidence.report import Report

CHECK_TIME_LIMIT = 10.0


class CpSolver(cp_model.CpSolver):
    """Use it as you would `cp_model.CpSolver`. Every solution is verified before you, or your callback, see it.

    With `check`, each answer is also cross-checked by other engines, for at most `check_time_limit` seconds, and
    `report` says how that went.
    """

    def __init__(self, check: bool = False, check_time_limit: float | None = CHECK_TIME_LIMIT) -> None:
        super().__init__()
        self.check = check
        self.check_time_limit = check_time_limit
        self.report: Report | None = None
        """Of the last solve. It is None without `check`, and where there was no answer to check."""
        self.findings: list[str] = []
        """What was recognised in the last model, and what was done with it."""
        self._board: Board | None = None
        self._history: list[Step] = []
        self._deadline = Deadline()

    def solve(self, model: Any, solution_callback: Any = None) -> Any:
        """Solves the model, and calls the callback with each solution."""
        timings = Timings()
        self.report, self.findings, self._board = None, [], None
        parameters = parameters_of(self.parameters)
        if parameters and complaint_about(parameters):
            return self._solve_as_cpsat(model, solution_callback)
        self._deadline = Deadline(parameters.get("max_time_in_seconds"))
        lists = parameters.get("enumerate_all_solutions", False)
        relay = Relay(solution_callback, self.best_bound_callback, self._deadline, lists)
        with self._catching_ctrl_c():
            try:
                request = self._request(model, parameters)
            except (ModelError, OSError) as error:
                if not model.validate():  # that a model is invalid is for CP-SAT to say, as it always did
                    warnings.warn(f"arcsieve leaves this model to CP-SAT, unverified: {error}", RuntimeWarning, 2)
                return super().solve(model, solution_callback)
            board = self._search(request, relay, timings)
            status = _status_of(request, board)
            if self.check and status != "UNKNOWN" and not (lists and status == "OPTIMAL" and board.cost is None):
                board = self._cross_check(request, board, status, relay)
                status = _status_of(request, board)
        self._adopt(request, board, status, relay, now() - timings.start)
        return self.response_proto.status

    def stop_search(self) -> None:
        """Stops the current search, from any thread."""
        self._deadline.call_off()
        super().stop_search()

    def _request(self, model: Any, parameters: dict[str, Any]) -> Request:
        """Where building the network takes long, CP-SAT starts before that."""
        data, columns = taken_apart(model)
        logged = {name: parameters[name] for name in ["max_time_in_seconds"] if name in parameters}
        logged = logged if parameters.get("log_search_progress") else {}
        host = Host(model.proto, Risks.of_columns(columns), self.log_callback, logged)
        default = 1 if parameters.get("enumerate_all_solutions") else None  # as in CP-SAT
        cores = worker_count(parameters.get("num_workers") or parameters.get("num_search_workers") or default)
        is_plain = not (host.risks.is_fragile or columns.rest.HasField("floating_point_objective"))
        if len(columns.unread) > SMALL_MODEL and is_plain and not any("hint" in name for name in parameters):
            ours = host.risks.precautions(parameters) | (
                {} if "num_search_workers" in parameters else {"num_workers": cores}
            )
            prepared = Prepared(host.model, ours | passed_on(parameters) | logged)
            host.early = Attempt(prepared, self._deadline, host.on_log or (lambda _: None))
            host.attempts.append(host.early)
        try:
            host.network = network = network_of(model, data, columns)
        except BaseException:
            _let_go(host)
            raise
        task = Task(network, workers=cores, seed=abs(parameters.get("random_seed", 0)), options={"params": parameters})
        return replace(Request.of(task, self._deadline), host=host)

    def _search(self, request: Request, relay: Relay, timings: Timings) -> Board:
        # A user who reads the log, or wants what only CP-SAT gives, expects CP-SAT to have run.
        known = [] if request.wants_log or request.is_for_cpsat_alone else request.evidence_of_hint()
        portfolio = Portfolio(request, automatic_plan(request), timings, known)
        board = portfolio.board
        try:
            with portfolio:
                relay.show(board)
                for news in portfolio.until_answered():
                    relay.hear(board, news)
                    if relay.is_stopped and board is portfolio.board:  # what CP-SAT found meanwhile does not count
                        board = Board(request.original, map(replace, board.outcomes))
        finally:
            _let_go(request.host)
        self.findings = portfolio.findings
        self._history = portfolio.board.history
        if any(outcome.gave_non_solution for outcome in board.outcomes if outcome.is_engine):
            warnings.warn("an engine gave a wrong solution, so arcsieve's others took over", RuntimeWarning, 3)
        return board

    def _solve_as_cpsat(self, model: Any, callback: Any) -> Any:
        with self._catching_ctrl_c():  # CP-SAT would leave no handler behind
            return super().solve(model, callback)

    def _catching_ctrl_c(self) -> AbstractContextManager[None]:
        return ctrl_c_calls(self.stop_search) if self.parameters.catch_sigint_signal else nullcontext()

    def _cross_check(self, request: Request, board: Board, status: str, relay: Relay) -> Board:
        """An answer that a verified solution contradicts gives way to that solution."""
        from arcsieve.bridge.verbs.check.checking import challenge
        from arcsieve.bridge.verbs.check.claims import CLAIM, Claim

        seconds = self._deadline.remaining if self.check_time_limit is None else self.check_time_limit
        self.report = report = challenge(request, Claim.of(board), self._deadline.within(seconds))
        if CLAIM not in report.wrong or report.solution is None or board.winner is None:
            return board
        found = "a solution" if report.objective is None else f"a solution with the objective {report.objective}"
        message = f"{board.winner.backend} answered {status}, but arcsieve has verified {found}, and gives that"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
        outcome = Outcome(request.original, "check", exhausted=report.status == "OPTIMUM")
        outcome.take(Found(values_in_order(request.original, report.solution)))
        relay.show(board := Board(request.original, [outcome]))
        return board

    def _adopt(self, request: Request, board: Board, status: str, relay: Relay, seconds: float) -> None:
        assert request.host is not None
        searched = request.host.responses
        values = relay.shown if relay.shown is not None and board.cost is None else board.values
        if searched and status == "UNKNOWN" and internals.status_of(searched[-1]) == "MODEL_INVALID":
            status = "MODEL_INVALID"
        response = response_for(board, values, status, searched[-1] if searched else None, seconds)
        winner = board.winner
        if winner is not None and not (
            searched and all(outcome.is_hosted for outcome in {winner, board.best or winner})
        ):
            response.solution_info = f"arcsieve: {(board.best or winner).backend}"
            self._log(request, f"arcsieve: the status is {status}, by {winner.backend}")
        self._board = board
        internals.install(self, response, values or [])

    def _log(self, request: Request, line: str) -> None:
        if request.prints_log:
            print(line, flush=True)
        if request.wants_log and self.log_callback is not None:
            self.log_callback(line)


def _status_of(request: Request, board: Board) -> str:
    if board.best is None:
        return "INFEASIBLE" if board.is_settled else "UNKNOWN"
    if request.task.options["params"].get("enumerate_all_solutions") and board.cost is None:
        return "OPTIMAL" if board.best.exhausted else "FEASIBLE"  # which says that the list is complete
    is_proved = board.is_settled and not board.is_spoilt_by_rounding
    return "OPTIMAL" if is_proved or request.stopping.is_within_gap(board, board.bound) else "FEASIBLE"


def _let_go(host: Host | None) -> None:
    """The user may change the model once we return, and the log must end before we do."""
    for attempt in host.attempts if host is not None else ():
        attempt.end()
