"""`CpSolver`: CP-SAT's own class, with our verification, our way round its faults, and our other engines."""

import warnings
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from ortools.sat.python import cp_model

from arcsieve.bridge.backends.cpsat.parameters import complaint_about, parameters_of
from arcsieve.bridge.backends.protocol import Task
from arcsieve.bridge.dropin.alone import needs_cpsat_alone, solve_alone
from arcsieve.bridge.dropin.call import Call, Reply
from arcsieve.bridge.dropin.ctrl_c import ctrl_c_calls
from arcsieve.bridge.dropin.racing import solve_in_race
from arcsieve.bridge.dropin.relay import Relay
from arcsieve.bridge.dropin.replay import answer_with, shown_bound
from arcsieve.bridge.running.plans import WITHOUT_CPSAT, automatic_plan
from arcsieve.bridge.running.request import Request, worker_count
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.cpsat.reader import read_model
from arcsieve.models.result import values_in_order
from arcsieve.models.runtime.timing import Deadline, now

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
        self._reply: Reply | None = None
        self._is_stopped = False

    def solve(self, model: Any, solution_callback: Any = None) -> Any:
        """Solves the model, and calls the callback with each solution."""
        start = now()
        self.report = self._reply = None
        self._is_stopped = False
        parameters = parameters_of(self.parameters)
        if parameters and complaint_about(parameters):
            return self._solve_as_cpsat(model, solution_callback)
        try:
            call = self._call(model, solution_callback, parameters, start)
        except (ModelError, OSError) as error:
            return self._solve_unread(model, solution_callback, error)

        with self._catching_ctrl_c():
            reply = _answer(call)
        reply.answer.response.wall_time = reply.answer.response.user_time = now() - start
        self._adopt(reply)
        if call.relay.error is not None:
            raise call.relay.error
        if self.check and _can_be_checked(call, reply.answer.status):
            self._cross_check(call, reply)
        return self.response_proto.status

    @property
    def findings(self) -> list[str]:
        """What was recognised in the last model, and what was done with it."""
        return [] if self._reply is None else list(self._reply.findings)

    def stop_search(self) -> None:
        """Stops the current search, from any thread."""
        self._is_stopped = True
        super().stop_search()

    def _call(self, model: Any, callback: Any, parameters: dict[str, Any], start: float) -> Call:
        def is_called_off() -> bool:
            return self._is_stopped or relay.is_stopped

        deadline = Deadline(parameters.get("max_time_in_seconds"), is_called_off)
        network = read_model(model)
        relay = Relay(callback, network, start, parameters.get("enumerate_all_solutions", False), is_called_off)
        cores = worker_count(parameters.get("num_workers") or parameters.get("num_search_workers") or None)
        request = Request.of(network, Task(network, workers=cores, options={"params": parameters}), deadline)
        return Call(model.proto, request, relay, parameters, self.best_bound_callback, self.log_callback)

    def _solve_unread(self, model: Any, callback: Any, error: Exception) -> Any:
        """That a model is invalid is for CP-SAT to say, as it always did."""
        if not model.validate():
            warnings.warn(f"arcsieve leaves this model to CP-SAT, unverified: {error}", RuntimeWarning, stacklevel=3)
        return self._solve_as_cpsat(model, callback)

    def _solve_as_cpsat(self, model: Any, callback: Any) -> Any:
        with self._catching_ctrl_c():  # CP-SAT would leave no handler behind
            return super().solve(model, callback)

    def _catching_ctrl_c(self) -> AbstractContextManager[None]:
        return ctrl_c_calls(self.stop_search) if self.parameters.catch_sigint_signal else nullcontext()

    def _adopt(self, reply: Reply) -> None:
        self._reply = reply
        reply.answer.install(self)

    def _cross_check(self, call: Call, reply: Reply) -> None:
        """An answer that a verified solution contradicts gives way to that solution."""
        from arcsieve.bridge.verbs.check.checking import check
        from arcsieve.bridge.verbs.check.claims import CLAIM, Claim

        network = call.request.original
        claim = self if reply.standing is None else Claim.of(reply.standing)
        self.report = report = check(network, time_limit=self.check_time_limit, workers=call.request.cores, claim=claim)
        if CLAIM not in report.wrong or report.solution is None:
            return
        found = "a solution" if report.objective is None else f"a solution with the objective {report.objective}"
        message = f"{reply.backend} answered {reply.answer.status}, but arcsieve has verified {found}, and gives that"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
        values = values_in_order(network, report.solution)
        answer = answer_with(network, values, "arcsieve: check", reply.answer)
        answer.response.wall_time = answer.response.user_time = reply.answer.response.wall_time
        if report.status != "OPTIMUM" and network.objective is not None:
            answer.set_status("FEASIBLE")
            answer.response.best_objective_bound = shown_bound(network, None)
        call.relay.show_verified(values, answer.response.best_objective_bound)
        self._adopt(Reply(answer, "check"))


def _can_be_checked(call: Call, status: str) -> bool:
    """After an enumeration, OPTIMAL says that the list is complete, which no other engine is asked."""
    if status == "OPTIMAL" and call.request.original.objective is None:
        return not call.parameters.get("enumerate_all_solutions")
    return status in ("OPTIMAL", "FEASIBLE", "INFEASIBLE")


def _answer(call: Call) -> Reply:
    if not needs_cpsat_alone(call):
        return solve_in_race(call, automatic_plan(call.request))
    if (reply := solve_alone(call)) is not None:
        return reply
    warnings.warn("CP-SAT gave a wrong solution, so arcsieve's other engines take over", RuntimeWarning, stacklevel=3)
    reply = solve_in_race(call, WITHOUT_CPSAT)
    if call.parameters.get("enumerate_all_solutions") and reply.answer.status == "OPTIMAL":
        reply.answer.set_status("FEASIBLE")  # they do not list the solutions
    return reply
