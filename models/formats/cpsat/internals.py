"""Every call to the internals of OR-Tools, which differ between its versions.

From 9.15 on, a model, parameters and a response are C++ objects, the *wrappers*: reading a field of one can change it,
it gives its content up only through a file, and takes it in only as text. Before that they are protobuf messages.
`cp_model` itself is never imported here, as it loads pandas.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from ortools.sat.python import cp_model_helper

HAS_WRAPPERS = hasattr(cp_model_helper, "CpModelProto")
_VARIABLE = cp_model_helper.IntVar if hasattr(cp_model_helper, "IntVar") else cp_model_helper.BaseIntVar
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


def empty_response() -> Any:
    if HAS_WRAPPERS:
        return cp_model_helper.CpSolverResponse()
    from ortools.sat import cp_model_pb2

    return cp_model_pb2.CpSolverResponse()


def status_of(response: Any) -> str:
    return STATUSES[int(response.status)]


def set_status(response: Any, name: str) -> None:
    number = STATUSES.index(name)
    response.status = cp_model_helper.CpSolverStatus(number) if HAS_WRAPPERS else number


def install(solver: Any, response: Any, values: Sequence[int]) -> None:
    """Make it the last response of a `cp_model.CpSolver`, as if that had found it."""
    if HAS_WRAPPERS:
        solver._CpSolver__response = response
    else:
        solver._CpSolver__response_wrapper = Reading(response, values)


class Reading:
    """Reads a response as a solution callback does, and as a solver did before 9.15."""

    def __init__(self, response: Any, values: Sequence[int]) -> None:
        self._response = response
        self.values = values

    def response(self) -> Any:
        return self._response

    def value(self, expression: Any) -> int:
        if isinstance(expression, _VARIABLE):
            return self.values[expression.index]
        return self._value(expression, cp_model_helper.FlatIntExpr, operator.index)

    def float_value(self, expression: Any) -> float:
        return self._value(expression, cp_model_helper.FlatFloatExpr, float)

    def boolean_value(self, literal: Any) -> bool:
        return self.value(literal) != 0

    def _value(self, expression: Any, flatten: Any, number: Callable[[Any], Any]) -> Any:
        if not isinstance(expression, cp_model_helper.LinearExpr):
            return number(expression)
        flat = flatten(expression)
        return flat.offset + sum(factor * self.values[x.index] for x, factor in zip(flat.vars, flat.coeffs))

    def response_stats(self) -> str:
        return str(cp_model_helper.CpSatHelper.solver_response_stats(self._response))

    def sufficient_assumptions_for_infeasibility(self) -> list[int]:
        return list(self._response.sufficient_assumptions_for_infeasibility)

    def __getattr__(self, field: str) -> Any:
        return lambda: getattr(self._response, field)


class _Listener(cp_model_helper.SolutionCallback):
    def __init__(self, on_solution: Callable[[Any], None]) -> None:
        super().__init__()
        self._on_solution = on_solution

    def OnSolutionCallback(self) -> None:
        self._on_solution(self.Response())


class Search:
    """One run of CP-SAT. The callbacks are called on its threads.

    It never catches Ctrl-C. CP-SAT's handler aborts the process if another thread gets the signal. And when the search
    is collected as garbage, at any later time, it removes whichever handler is then in place.
    """

    def __init__(
        self,
        parameters: str,
        on_solution: Callable[[Any], None] | None = None,
        on_bound: Callable[[float], None] | None = None,
        on_log: Callable[[str], None] | None = None,
    ) -> None:
        settings = _parameters_of(parameters)
        settings.catch_sigint_signal = False
        self._wrapper = cp_model_helper.SolveWrapper()
        self._wrapper.set_parameters(settings)
        self._listener = None if on_solution is None else _Listener(on_solution)
        if on_bound is not None:
            self._wrapper.add_best_bound_callback(on_bound)
        if on_log is not None:
            self._wrapper.add_log_callback(on_log)

    def solve(self, model: Any) -> Any:
        """Gives the response. It releases the GIL."""
        if self._listener is not None:
            self._wrapper.add_solution_callback(self._listener)
        try:
            return self._wrapper.solve(model)
        finally:
            if self._listener is not None:
                self._wrapper.clear_solution_callback(self._listener)
                self._listener = None

    def stop(self) -> None:
        """From any thread. A request that comes before the search begins may be missed."""
        self._wrapper.stop_search()
