"""Makes a response of CP-SAT's out of the board. Every number about a solution is computed from that solution."""

from collections.abc import Sequence
from typing import Any

from arcsieve.bridge.evidence.board import Board
from arcsieve.models.blocks.variables import ColumnSum
from arcsieve.models.evaluator import objective_of, violations
from arcsieve.models.formats.cpsat import internals, protos
from arcsieve.models.linear import reach
from arcsieve.models.network import Network


def response_for(board: Board, values: Sequence[int] | None, status: str, searched: Any, seconds: float) -> Any:
    """With the statistics, the log and the core of the response `searched`, if CP-SAT gave one."""
    network = board.original
    response = internals.empty_response() if searched is None else protos.copy_of(searched)
    internals.set_status(response, status)
    response.wall_time = response.user_time = seconds
    protos.refill(response.solution, values or ())
    if values is not None:
        response.objective_value = float(objective_of(network, values) or 0)
    if network.objective is not None and status != "INFEASIBLE":
        is_proved = board.status == "OPTIMUM" and values == board.values
        response.best_objective_bound = response.objective_value if is_proved else shown_bound(board)
        if not protos.has_field(response, "integer_objective"):
            response.inner_objective_lower_bound = _bound_of(board)
    _leave_out_auxiliaries(response, network)
    return response


def shown_bound(board: Board) -> float:
    assert board.original.objective is not None
    return float(board.original.objective.shown(_bound_of(board)))


def _bound_of(board: Board) -> int:
    """Before an engine proves one, there is that of the domains."""
    network = board.original
    return network.derived(_least_cost, lambda: _least_cost(network)) if board.bound is None else board.bound


def _least_cost(network: Network) -> int:
    assert network.objective is not None and isinstance(network.objective.cost, ColumnSum)
    cost = network.objective.cost
    return reach(zip(cost.numbers, cost.coefficients), network.domains).min


def _leave_out_auxiliaries(response: Any, network: Network) -> None:
    """Our export of a model has more variables than the user's."""
    count = len(network.domains)
    if len(response.tightened_variables) > count:
        domains = [list(variable.domain) for variable in response.tightened_variables][:count]
        protos.refill(response.tightened_variables, ())
        for domain in domains:
            response.tightened_variables.add().domain.extend(domain)
    if len(response.additional_solutions):
        solutions = dict.fromkeys(tuple(solution.values)[:count] for solution in response.additional_solutions)
        protos.refill(response.additional_solutions, ())
        for values in solutions:
            if not any(violations(network, values)):
                response.additional_solutions.add().values.extend(values)
