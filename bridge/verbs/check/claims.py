"""An answer from elsewhere, as the evidence that `check` challenges. No more is claimed than the answer says."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.backends.protocol import Bound, Exhausted, Failed, Found
from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.evidence.outcome import Outcome
from arcsieve.bridge.evidence.report import Report
from arcsieve.bridge.evidence.verdict import REDUCERS
from arcsieve.bridge.files.stored import as_answer
from arcsieve.bridge.running.request import Request
from arcsieve.bridge.running.views import REDUCING
from arcsieve.bridge.verbs.completion import Completion, complete
from arcsieve.models.constraints.base import listed
from arcsieve.models.evaluator import objective_of, violations
from arcsieve.models.formats.answers import StoredAnswer
from arcsieve.models.network import Network, Objective
from arcsieve.models.objective import DOUBLE_ERROR
from arcsieve.models.result import Result
from arcsieve.models.runtime.timing import log

CLAIM = "claim"

FRACTION_ERROR = Fraction(1, 10**4)
"""CP-SAT rounds fractional coefficients, and by default calls a solution optimal within this gap."""
COMPLETING_SHARE = 0.5
"""Of the time limit."""


class Claim(NamedTuple):
    values: list[int] | None
    is_final: bool = True
    """Whether it says that there is no better solution or, without values, none at all."""
    bound: int | None = None
    family: str = "cpsat"
    """Who may have made it, and so cannot confirm it. An answer of unknown origin is most likely CP-SAT's."""

    @classmethod
    def of(cls, board: Board) -> "Claim":
        """What a run of ours has shown."""
        winner = board.winner
        return cls(board.values, bool(board.provers), board.bound, (winner and winner.family) or "cpsat")

    def as_outcome(self, network: Network) -> Outcome:
        outcome = Outcome(network, CLAIM, family=self.family, is_engine=False)
        if self.values is not None:
            outcome.take(Found(self.values))
        if self.is_final:
            outcome.take(Exhausted())
        elif self.bound is not None:
            outcome.take(Bound(self.bound))
        return outcome


def claimed_outcome(request: Request, given: Any, check: Callable[..., Report]) -> Outcome:
    """A part of a solution is completed by a `check` of its own, so that no solver's fault is put down to the claim."""
    network = request.original
    answer = as_answer(network, given)
    if answer.solution is None:
        return Claim(None, family=_family_of(answer)).as_outcome(network)
    deadline = request.deadline.within(COMPLETING_SHARE * request.deadline.remaining)

    def search(fixed: Network) -> Result:
        report = check(fixed, time_limit=deadline.limit, workers=request.cores)
        return Result(report.status if report.verdict == "AGREE" else "UNKNOWN", CLAIM, report.solution)

    completion = complete(network, answer.solution, search, deadline, request.cores)
    outcome = _claim(network, answer, completion).as_outcome(network)
    if completion.obstacles:
        constraints = listed([f"{each.origin}: {each.constraint[:200]}" for each in completion.obstacles], "; ")
        outcome.take(Failed("ERROR", f"its values are ruled out by {constraints}"))
        outcome.non_solution = [answer.solution.get(x, domain.min) for x, domain in enumerate(network.domains)]
    elif completion.values is None:
        outcome.note = "its values were not completed in time"
        log.warning("check: the claim's values were not completed in time, so the verdict says nothing of them")
    elif not completion.is_best and network.objective is not None:
        outcome.note = "its best completion was not proved in time, so it claims no optimum"
    return outcome


def _family_of(answer: StoredAnswer) -> str:
    known = {REDUCERS: REDUCING.backend, **BACKENDS}
    return known.get(answer.backend, BACKENDS["cpsat"]).family


def _claim(network: Network, answer: StoredAnswer, completion: Completion) -> Claim:
    values, objective = completion.values, network.objective
    claim = Claim(values, is_final=False, family=_family_of(answer))
    if values is None or objective is None or any(violations(network, values)):
        return claim
    reached = objective_of(network, values)
    assert reached is not None
    if answer.objective is not None and completion.is_best and not _is_close(answer.objective, reached):
        log.warning("the claim gives the objective %s, but here its solution has %s", answer.objective, reached)
    if answer.status in (None, "OPTIMUM") and completion.is_best:
        if objective.scale.denominator == 1:
            return claim._replace(is_final=True)
        return claim._replace(bound=_cost_at_least(reached, objective))
    if answer.bound is None or not math.isfinite(answer.bound):
        return claim
    if answer.bound == 0 and reached * objective.scale < 0:
        return claim  # a response that was stored without its bound reads as having the bound 0
    return claim._replace(bound=_cost_at_least(answer.bound, objective))


def _is_close(stated: float, reached: float) -> bool:
    return math.isclose(stated, reached, rel_tol=DOUBLE_ERROR, abs_tol=FRACTION_ERROR)


def _cost_at_least(shown: float, objective: Objective) -> int:
    """From a bound in the user's sign and scale, with the benefit of every doubt."""
    return objective.cost_at_least(shown, 0 if objective.scale.denominator == 1 else FRACTION_ERROR)
