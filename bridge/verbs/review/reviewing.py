"""`review`: it surveys the model, solves it, and spends what is left of the time on eased copies of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from arcsieve.bridge.backends import BACKENDS
from arcsieve.bridge.evidence.board import Board, Step
from arcsieve.bridge.files.loading import Model, network_within
from arcsieve.bridge.files.stored import as_answer
from arcsieve.bridge.running.request import worker_count
from arcsieve.bridge.running.runs import warm_up_for
from arcsieve.bridge.verbs.review import limits, remarks
from arcsieve.bridge.verbs.review.assignments import judged
from arcsieve.bridge.verbs.review.costs import Terms
from arcsieve.bridge.verbs.review.findings import Review
from arcsieve.bridge.verbs.review.indicators import one_way_indicators
from arcsieve.bridge.verbs.review.prices import Pricing
from arcsieve.bridge.verbs.review.progress import progress_of
from arcsieve.bridge.verbs.review.survey import Survey
from arcsieve.bridge.verbs.review.suspects import Suspects
from arcsieve.bridge.verbs.review.trials import Searching
from arcsieve.models.errors import ModelError
from arcsieve.models.evaluator import cost_of, objective_of
from arcsieve.models.result import Interrupted, Solution
from arcsieve.models.runtime.threads import within
from arcsieve.models.runtime.timing import Deadline, TimeUpError, Timings, collector_paused

TOO_LARGE = "the time limit came before the model was read and surveyed"


def review(
    model: Model,
    solution: Any = None,
    *,
    time_limit: float | None = limits.SECONDS,
    workers: int | None = None,
    seed: int = 0,
) -> Review:
    """Likely mistakes in a model, what its objective is made of, and what each of its rules costs.

    `solution` is what `verify` takes; without one, the model is solved first. With no time limit, every search runs to
    its proof. Ctrl-C raises `Interrupted`, which holds the review so far.
    """
    timings, deadline, cores = Timings(), Deadline(time_limit), worker_count(workers)
    warm_up_for(BACKENDS["cpsat"])
    try:
        network = network_within(model, deadline, timings)
    except TimeUpError:
        return Review("UNKNOWN", reason=TOO_LARGE, seconds=timings.finished())
    given = None if solution is None else as_answer(network, solution).solution
    if solution is not None and given is None:
        raise ModelError("the answer holds no solution: its status is UNSAT; review the model without it")
    return _reviewed(Searching(Board(network.with_assumptions_posted()), deadline, cores, seed), given, timings)


def review_search(board: Board, history: Sequence[Step], seconds: float, time_limit: float) -> Review:
    """Of a search that has ended after so many seconds. Its solution, its bound and its course are taken over."""
    copy = Board(board.original.with_assumptions_posted(), board.outcomes)
    searching = Searching(copy, Deadline(time_limit), worker_count(None), 0, history, seconds)
    return _reviewed(searching, None if board.values is None else dict(enumerate(board.values)), Timings())


def _reviewed(searching: Searching, given: Mapping[int, int] | None, timings: Timings) -> Review:
    deadline, was_interrupted = searching.deadline, False
    try:
        with timings.phase("review"), collector_paused():
            reviewing = within(deadline, lambda: _Reviewing(searching, given))
    except TimeUpError:
        return Review("UNKNOWN", reason=TOO_LARGE, seconds=timings.finished())
    except RecursionError:
        raise ModelError("an expression of the model is nested too deeply") from None
    closing = limits.CLOSING_SECONDS + limits.CLOSING_FACTOR * timings["review"]
    searching.deadline = deadline.within(max(deadline.remaining - closing, deadline.remaining / 2))
    try:
        with timings.phase("solve"):
            reviewing.search()
    except KeyboardInterrupt:
        was_interrupted = True
    with timings.phase("review"), collector_paused():
        found = reviewing.result()
    found = replace(found, seconds=timings.finished())
    if was_interrupted:
        raise Interrupted(found)
    return found


class _Reviewing:
    def __init__(self, searching: Searching, given: Mapping[int, int] | None) -> None:
        """All that needs no search is done here."""
        self.searching = searching
        self.board = searching.board
        self.given = given
        self.survey = survey = Survey(self.board.original)
        self.terms = terms = Terms(survey)
        self.suspects = Suspects(survey, terms)
        self.pricing: Pricing | None = None
        self.completed: list[int] | None = None
        """The given solution, once it is known to be one."""
        self.faults = list(remarks.always_false(survey))
        self.oddities = [*remarks.always_true(survey), *remarks.unused(survey, terms), *remarks.duplicates(survey)]
        self.oddities += remarks.uneven_weights(survey, terms)

    def search(self) -> None:
        board, survey, searching = self.board, self.survey, self.searching
        if self.given is not None:
            self.completed, objections = judged(survey, searching, self.given, "solution", 1)
            self.faults[:0] = objections
            if self.completed is None:
                return
        if survey.network.hints:
            self.oddities[:0] = judged(survey, searching, survey.network.hints, "hint", limits.COMPLETING_SHARE)[1]
        searching.solve()
        if board.cost is not None:
            self.pricing = Pricing(survey, self.terms, board, self.suspects.big_ms.numbers)
            searching.try_all(self.suspects.trials(board) + self.pricing.trials)
        elif board.status == "UNSAT":
            searching.try_all(self.suspects.trials(board))

    def result(self) -> Review:
        survey, network, result = self.survey, self.survey.network, self.board.result({}, "auto")
        values = self.board.values if self.given is None else self.completed
        found = [*self.faults, *self.suspects.remarks(self.board)]
        if values is None:
            found += self.oddities
            if self.given is None:
                return Review(result.status, bound=result.bound, reason=result.reason, remarks=found)
            if any(remark.rule == "solution" for remark in found):
                return Review("INVALID", remarks=found)
            return Review("UNKNOWN", reason="no search completed the given solution in time", remarks=found)
        found += [*one_way_indicators(survey, self.terms, values), *self.oddities, *remarks.huge_ranges(survey, values)]
        prices = self.pricing.prices() if self.pricing else []
        has_gap = not self.board.is_settled
        return Review(
            status=result.status if cost_of(network, values) == self.board.cost else "SAT",
            objective=objective_of(network, values),
            bound=result.bound,
            best=result.objective,
            reason=result.reason,
            remarks=found,
            costs=self.terms.costs(values),
            prices=prices,
            unfinished=len(self.pricing.families) - len(prices) if self.pricing else 0,
            untested=0 if self.pricing is None else self.suspects.untested(self.board),
            progress=progress_of(self.searching.history, self.searching.seconds, result.objective) if has_gap else None,
            solution=Solution(network, values),
        )
