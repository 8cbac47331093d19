"""Runs in a worker: the multipliers under which some linear rows add up to a contradiction, in floating point.

The simplex method minimises the largest violation of any row. Its dual solution is a Farkas certificate whose
multipliers have the least sum for their contradiction, and a basic one uses an irreducible set of rows (Gleeson and
Ryan, 1990). That is slow on a large program, so there a first-order method picks out the rows that matter beforehand:
those that keep the sum of all violations from being smaller.
"""

import math
from collections.abc import Iterator

from ortools.linear_solver import linear_solver_pb2, pywraplp

from arcsieve.bridge.backends.protocol import Task
from arcsieve.bridge.verbs.explain import limits
from arcsieve.models.linear import LinearForm

_ROUGHLY = "termination_criteria {simple_optimality_criteria {eps_optimal_absolute: 1e-4 eps_optimal_relative: 1e-4}}"


def run(task: Task) -> Iterator[dict[int, float]]:
    """The option `forms` holds what must be at most 0. It yields multipliers by position, for disjoint sets of them."""
    forms, deadline = dict(enumerate(task.options["forms"])), task.deadline()
    if sum(len(form.terms) for form in forms.values()) > limits.SCREENED_TERMS:
        kept = _multipliers(task, forms, limits.SCREENING_SHARE * deadline.remaining, is_rough=True)
        forms = forms if kept is None else {index: forms[index] for index in kept}
    while multipliers := _multipliers(task, forms, deadline.remaining):
        yield multipliers
        forms = {index: form for index, form in forms.items() if index not in multipliers}


def _multipliers(
    task: Task, forms: dict[int, LinearForm], seconds: float, is_rough: bool = False
) -> dict[int, float] | None:
    """Empty if the forms can all be at most 0, and None if that is not known."""
    request = linear_solver_pb2.MPModelRequest(solver_time_limit_seconds=max(seconds, 0.001))  # 0 would mean no limit
    request.solver_type = request.PDLP_LINEAR_PROGRAMMING if is_rough else request.GLOP_LINEAR_PROGRAMMING
    request.solver_specific_parameters = _ROUGHLY if is_rough else ""
    columns = {x: column for column, x in enumerate(dict.fromkeys(x for form in forms.values() for x in form.terms))}
    for x in columns:
        request.model.variable.add(lower_bound=task.network.domains[x].min, upper_bound=task.network.domains[x].max)
    for _ in range(len(forms) if is_rough else 1):
        request.model.variable.add(lower_bound=0, upper_bound=math.inf, objective_coefficient=1)
    for position, (terms, offset) in enumerate(forms.values()):
        variables = [*map(columns.__getitem__, terms), len(columns) + (position if is_rough else 0)]
        request.model.constraint.add(var_index=variables, coefficient=[*terms.values(), -1], upper_bound=-offset)
    response = linear_solver_pb2.MPSolutionResponse()
    pywraplp.Solver.SolveWithProto(request, response)
    negligible = limits.NEGLIGIBLE_ROUGH_MULTIPLIER if is_rough else limits.NEGLIGIBLE_MULTIPLIER
    if response.status != linear_solver_pb2.MPSOLVER_OPTIMAL:
        return None
    if response.objective_value <= negligible:
        return {}
    floor = negligible * max(map(abs, response.dual_value), default=0)
    return {index: abs(dual) for index, dual in zip(forms, response.dual_value) if abs(dual) > floor}
