"""Makes a real response of CP-SAT's out of an answer that another engine gave."""

import math
from collections.abc import Callable, Sequence

from arcsieve.models.evaluator import objective_of
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.internals import Answer, Listener, Search
from arcsieve.models.network import Network

_QUICKLY = "num_workers: 1"
_STATISTICS = (
    "deterministic_time",
    "gap_integral",
    "num_binary_propagations",
    "num_booleans",
    "num_branches",
    "num_conflicts",
    "num_fixed_booleans",
    "num_integer_propagations",
    "num_integers",
    "num_lp_iterations",
    "num_restarts",
    "solve_log",
)


def replay(network: Network, values: Sequence[int], on_solution: Callable[[Listener], None] | None = None) -> Answer:
    """CP-SAT solves a model that has these values and no constraint. The evaluator has seen to the constraints."""
    lines = [f"variables {{domain: [{value}, {value}]}}" for value in values]
    if (objective := objective_of(network, values)) is not None:
        lines.append(f"objective {{offset: {float(objective)!r}}}")
    return Search(_QUICKLY, on_solution).solve(protos.wrapper_of("\n".join(lines)))


def answer_with(network: Network, values: Sequence[int] | None, source: str, searched: Answer | None) -> Answer:
    """With the statistics of the search that CP-SAT itself made. The caller sets the status and the bound."""
    if values is None:
        answer = Search(f"{_QUICKLY} max_time_in_seconds: 0").solve(protos.wrapper_of(""))
    else:
        answer = replay(network, values)
    answer.response.solution_info = source
    for name in _STATISTICS:
        if searched is not None and hasattr(searched.response, name):
            setattr(answer.response, name, getattr(searched.response, name))
    return answer


def shown_bound(network: Network, cost: int | None) -> float:
    """As a response has it: 0 without an objective, and infinite where nothing is known."""
    if network.objective is None:
        return 0.0
    if cost is None:
        return -math.inf if network.objective.scale > 0 else math.inf
    return float(network.objective.shown(cost))
