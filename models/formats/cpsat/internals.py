"""Every call to the internals of OR-Tools, which differ between its versions.

From 9.15 on, a model, parameters and a response are C++ objects, the *wrappers*: reading a field of one can change it,
it gives its content up only through a file, and takes it in only as text. Before that they are protobuf messages.
`cp_model` itself is never imported here, as it loads pandas.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ortools.sat.python import cp_model_helper

HAS_WRAPPERS = hasattr(cp_model_helper, "CpModelProto")
STATUSES = ("UNKNOWN", "MODEL_INVALID", "FEASIBLE", "INFEASIBLE", "OPTIMAL")
"""By their numbers."""


def empty_model() -> Any:
    return cp_model_helper.CpModelProto()


def merge_text(wrapper: Any, text: str) -> bool:
    return bool(wrapper.merge_text_format(text))


def write_model(wrapper: Any, path: str) -> bool:
    return bool(cp_model_helper.CpSatHelper.write_model_to_file(wrapper, path))


def validate_model(model: Any) -> str:
    return str(cp_model_helper.CpSatHelper.validate_model(model))


def linear_parts(expression: Any) -> tuple[list[int], list[int | float], int | float]:
    """The variables' numbers, the coefficients and the offset of an expression of a `CpModel`."""
    flatten = cp_model_helper.FlatIntExpr if expression.is_integer() else cp_model_helper.FlatFloatExpr
    flat = flatten(expression)
    return [variable.index for variable in flat.vars], list(flat.coeffs), flat.offset


def bind_older_names(model: Any) -> None:
    """From 9.15 on each `CpModel` binds `Add` and the like for itself, to the methods that its class then has."""
    if hasattr(model, "_add_pre_pep8_methods"):
        model._add_pre_pep8_methods()


def _parameters_of(text: str) -> Any:
    if HAS_WRAPPERS:
        parameters = cp_model_helper.SatParameters()
        parameters.parse_text_format(text)
        return parameters
    from google.protobuf import text_format
    from ortools.sat import sat_parameters_pb2

    return text_format.Parse(text, sat_parameters_pb2.SatParameters())


class Answer(NamedTuple):
    """What a search ends with."""

    response: Any
    """With the fields of a `CpSolverResponse`, which may be set."""
    evaluator: Any = None
    """Before 9.15, the object that gives the value of an expression."""

    @property
    def status(self) -> str:
        return STATUSES[int(self.response.status)]

    def set_status(self, name: str) -> None:
        number = STATUSES.index(name)
        self.response.status = cp_model_helper.CpSolverStatus(number) if HAS_WRAPPERS else number

    def install(self, solver: Any) -> None:
        """Make it the last answer of a `cp_model.CpSolver`, as if that had found it."""
        if HAS_WRAPPERS:
            solver._CpSolver__response = self.response
        else:
            solver._CpSolver__response_wrapper = _AmendedResponse(self)


class _AmendedResponse:
    """Before 9.15 a solver reads from a copy of the response that cannot be changed. This stands in for that."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer

    def response(self) -> Any:
        return self._answer.response

    def response_stats(self) -> str:
        return str(cp_model_helper.CpSatHelper.solver_response_stats(self._answer.response))

    def __getattr__(self, name: str) -> Any:
        response = self._answer.response
        if name in response.DESCRIPTOR.fields_by_name and name != "sufficient_assumptions_for_infeasibility":
            return lambda: getattr(response, name)
        return getattr(self._answer.evaluator, name)


class Listener(cp_model_helper.SolutionCallback):
    """During a call it has the solution, and all the methods on which those of a user's callback rest."""

    def __init__(self, on_solution: Callable[["Listener"], None]) -> None:
        super().__init__()
        self._on_solution = on_solution

    def OnSolutionCallback(self) -> None:
        self._on_solution(self)

    @property
    def solution(self) -> list[int]:
        return list(self.Response().solution)


LISTENER_METHODS = [name for name in dir(cp_model_helper.SolutionCallback) if name[0].isupper()]
LISTENER_METHODS.remove("OnSolutionCallback")


class Search:
    """One run of CP-SAT. The callbacks are called on its threads.

    It never catches Ctrl-C. CP-SAT's handler aborts the process if another thread gets the signal. And when the search
    is collected as garbage, at any later time, it removes whichever handler is then in place.
    """

    def __init__(
        self,
        parameters: str,
        on_solution: Callable[[Listener], None] | None = None,
        on_bound: Callable[[float], None] | None = None,
        on_log: Callable[[str], None] | None = None,
    ) -> None:
        settings = _parameters_of(parameters)
        settings.catch_sigint_signal = False
        self._wrapper = cp_model_helper.SolveWrapper()
        self._wrapper.set_parameters(settings)
        self._listener = None if on_solution is None else Listener(on_solution)
        if on_bound is not None:
            self._wrapper.add_best_bound_callback(on_bound)
        if on_log is not None:
            self._wrapper.add_log_callback(on_log)

    def solve(self, model: Any) -> Answer:
        """It releases the GIL."""
        if self._listener is not None:
            self._wrapper.add_solution_callback(self._listener)
        try:
            if HAS_WRAPPERS:
                return Answer(self._wrapper.solve(model))
            evaluator = self._wrapper.solve_and_return_response_wrapper(model)
            return Answer(evaluator.response(), evaluator)
        finally:
            if self._listener is not None:
                self._wrapper.clear_solution_callback(self._listener)
                self._listener = None

    def stop(self) -> None:
        """From any thread. A request that comes before the search begins may be missed."""
        self._wrapper.stop_search()
