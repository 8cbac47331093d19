"""`check` on a model whose variables lack bounds. The engines get a finite cover of it, and never an invented bound."""

from collections.abc import Callable
from dataclasses import replace

from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.evidence.outcome import Outcome
from arcsieve.bridge.evidence.report import Report
from arcsieve.bridge.evidence.verdict import judge
from arcsieve.bridge.running.request import Request
from arcsieve.bridge.verbs.solve import Solving
from arcsieve.models.evaluator import violations
from arcsieve.models.result import Solution, values_in_order
from arcsieve.models.runtime.timing import Timings
from arcsieve.models.unbounded import cover, lack_of_bounds

SOLVING_SHARE = 0.5
"""Of the time limit, for the solution whose cost bounds the cover."""


def checked_on_cover(
    request: Request, known: list[Outcome], cross_check: Callable[[Request, list[Outcome]], Report]
) -> Report:
    network, deadline = request.original, request.deadline
    solving = Solving(request.on(network, deadline.within(SOLVING_SHARE * deadline.remaining)), None, Timings())
    solving.run()
    board = Board(network, [*known, *(replace(found, exhausted=False, bound=None) for found in solving.board.outcomes)])
    report = judge(network, board.outcomes)
    if report.verdict != "INCONCLUSIVE":
        return report
    if (covering := cover(network, board.cost)) is not None:
        covered = cross_check(request.on(covering, deadline), [])
        if covered.solution is None:
            return covered if board.best is None else report
        values = values_in_order(covering, covered.solution)
        if board.values is not None and covered.status == "OPTIMUM" and covered.objective == report.objective:
            return replace(covered, solution=Solution(network, board.values))
        if not any(violations(network, values)):  # it is better than the claim, or than what was found in a box
            board.add(found := Outcome(network, "check"))
            found.offer(values)
            report = judge(network, board.outcomes)
            return report if report.wrong else replace(covered, solution=Solution(network, values))
    return replace(report, reason=f"nothing is proved, and {lack_of_bounds(network)}")
