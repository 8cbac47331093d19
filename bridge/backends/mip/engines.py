"""Calls HiGHS or SCIP through the core of MathOpt, which imports in a fraction of the time of its Python layer.

This is where integers become floating point, so this is where numbers that are too large are refused.
"""

import math
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import ortools
from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2, parameters_pb2, result_pb2
from ortools.math_opt.core.python import solver as math_opt

from arcsieve.bridge.backends import limits
from arcsieve.bridge.backends.mip.program import Comparison
from arcsieve.models.errors import UnsupportedError

_INFEASIBLE = (result_pb2.TERMINATION_REASON_INFEASIBLE, result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED)
"""No program of ours is unbounded."""
_STOPPED = (result_pb2.TERMINATION_REASON_FEASIBLE, result_pb2.TERMINATION_REASON_NO_SOLUTION_FOUND)
_IS_RECENT = tuple(map(int, ortools.__version__.split(".")[:2])) >= (9, 15)
"""In OR-Tools 9.12, HiGHS cannot be stopped at its first point, and has no switches for its heuristics."""
_HIGHS_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")


class Question(NamedTuple):
    """Minimise the objective over columns from 0 to their highs."""

    highs: Sequence[int]
    rows: Sequence[Comparison]
    objective: dict[int, int]
    is_relaxed: bool = False
    expects_none: bool = False
    """Whether no point is likely: the solver then spends nothing on heuristics, and stops at its first point."""


class Answer(NamedTuple):
    point: list[float] | None
    bound: float
    """On the objective: infinite if there is no point."""


class MipSolver(NamedTuple):
    name: str
    solver_type: Any
    tune: Callable[[Any, Question, float], None]
    """Sets the solver's own parameters, for a question and a tolerance."""
    has_relative_tolerance: bool
    """Whether its tolerance grows with the values in a row."""


def ask(solver: MipSolver, question: Question, seconds: float | None, seed: int) -> Answer:
    tolerance = _tolerance(solver, question)
    parameters = parameters_pb2.SolveParametersProto(random_seed=seed % 2**30)
    if seconds is not None:
        parameters.time_limit.FromTimedelta(timedelta(seconds=min(seconds, 1e9)))
    if not question.is_relaxed:
        parameters.relative_gap_tolerance = 0
        parameters.absolute_gap_tolerance = 0
    solver.tune(parameters, question, tolerance)
    try:
        result = math_opt.solve(
            _model(question),
            solver.solver_type,
            parameters_pb2.SolverInitializerProto(),
            parameters,
            model_parameters_pb2.ModelSolveParametersProto(),
            None,
            callback_pb2.CallbackRegistrationProto(),
            None,
            None,
        )
    except Exception as error:  # OR-Tools has no importable class for its statuses
        raise UnsupportedError(f"OR-Tools could not run {solver.name} on it: {error}") from None
    return _answer(result)


def _tolerance(solver: MipSolver, question: Question) -> float:
    """A tolerance at which errors stay well below a unit. Raises if the numbers are too large for any."""
    sums = [question.objective, *(row.form.terms for row in question.rows)]
    coefficient = max(max(map(abs, terms.values()), default=1) for terms in sums)
    value = max([*question.highs, *(abs(row.form.offset) for row in question.rows)])
    for kind, size, limit in (
        ("a coefficient or big-M", coefficient, limits.LARGEST_COEFFICIENT),
        ("a range or a bound", value, limits.LARGEST_VALUE),
    ):
        if size > limit:
            raise UnsupportedError(f"it has {kind} of {size:,}, and floating point is trusted only up to {limit:,}")
    scale = max(coefficient, value) if solver.has_relative_tolerance else coefficient
    return min(limits.LOOSEST_TOLERANCE, limits.WORST_ERROR / scale)


def _tune_highs(parameters: Any, question: Question, tolerance: float) -> None:
    options = parameters.highs
    options.int_options["threads"] = 1
    options.double_options["mip_feasibility_tolerance"] = tolerance
    if question.expects_none:
        options.double_options["mip_heuristic_effort"] = 0
        if _IS_RECENT:
            parameters.solution_limit = 1
            for name in _HIGHS_HEURISTICS:
                options.bool_options[f"mip_heuristic_run_{name}"] = False


def _tune_scip(parameters: Any, question: Question, tolerance: float) -> None:
    parameters.gscip.real_params["numerics/feastol"] = tolerance
    if question.expects_none:
        parameters.solution_limit = 1
        parameters.heuristics = parameters_pb2.EMPHASIS_OFF


HIGHS = MipSolver("HiGHS", parameters_pb2.SOLVER_TYPE_HIGHS, _tune_highs, has_relative_tolerance=False)
SCIP = MipSolver("SCIP", parameters_pb2.SOLVER_TYPE_GSCIP, _tune_scip, has_relative_tolerance=True)


def _model(question: Question) -> Any:
    model, count = model_pb2.ModelProto(), len(question.highs)
    model.variables.ids.extend(range(count))
    model.variables.lower_bounds.extend([0] * count)
    model.variables.upper_bounds.extend(question.highs)
    model.variables.integers.extend([not question.is_relaxed] * count)
    costed = sorted(question.objective)
    model.objective.linear_coefficients.ids.extend(costed)
    model.objective.linear_coefficients.values.extend(question.objective[column] for column in costed)
    model.linear_constraints.ids.extend(range(len(question.rows)))
    model.linear_constraints.lower_bounds.extend(
        -form.offset if is_equation else -math.inf for form, is_equation in question.rows
    )
    model.linear_constraints.upper_bounds.extend(-form.offset for form, _ in question.rows)
    numbers, columns, coefficients = [], [], []
    for number, (form, _) in enumerate(question.rows):
        ordered = sorted(form.terms)
        numbers += [number] * len(ordered)
        columns += ordered
        coefficients += [form.terms[column] for column in ordered]
    model.linear_constraint_matrix.row_ids.extend(numbers)
    model.linear_constraint_matrix.column_ids.extend(columns)
    model.linear_constraint_matrix.coefficients.extend(coefficients)
    return model


def _answer(result: Any) -> Answer:
    termination = result.termination
    if termination.reason in _INFEASIBLE:
        return Answer(None, math.inf)
    if termination.reason not in (result_pb2.TERMINATION_REASON_OPTIMAL, *_STOPPED):
        reason = result_pb2.TerminationReasonProto.Name(termination.reason).removeprefix("TERMINATION_REASON_")
        raise UnsupportedError(f"the engine ended with {reason} {termination.detail}".strip())
    point = None
    if result.solutions and termination.reason != result_pb2.TERMINATION_REASON_NO_SOLUTION_FOUND:
        point = list(result.solutions[0].primal_solution.variable_values.values)
    bound = termination.objective_bounds.dual_bound
    return Answer(point, bound if math.isfinite(bound) else -math.inf)
