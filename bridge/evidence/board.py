"""The board of a run: the best verified solution, the best proved bound, and who showed each.

Engines post to it and take from it, and every verb reads its answer there. The first proof wins, unless a verified
solution contradicts it.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from arcsieve.bridge.backends.protocol import Bound, Event, Exhausted, Failed, Found, Incumbent
from arcsieve.bridge.evidence.outcome import Outcome, best_of
from arcsieve.models.evaluator import is_rounding_harmless
from arcsieve.models.network import Network
from arcsieve.models.result import Result, Solution
from arcsieve.models.runtime.timing import now

ROUNDED = "the objective's fractions are rounded to fit 64 bits, and that may hide a better solution"


class Step(NamedTuple):
    """The board after a better solution or bound, in the user's sign and scale."""

    seconds: float
    objective: int | float | None
    bound: int | float | None
    backend: str


class Board:
    def __init__(self, original: Network, outcomes: Iterable[Outcome] = (), start: float | None = None) -> None:
        """`outcomes` are evidence from elsewhere. `start` is when the user's call began."""
        self.original = original
        self.outcomes = list(outcomes)
        self.best: Outcome | None = None
        self.cost: int | None = None
        self.history: list[Step] = []
        self._start = now() if start is None else start
        self._update()
        if self.best is not None:
            self._record(self.best)

    def add(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)
        self._update()

    def post(self, outcome: Outcome, event: Event) -> bool:
        """Whether that brought a better solution or bound. The evaluator verifies a solution first."""
        outcome.take(event)
        if not isinstance(event, Found | Bound | Exhausted):
            return False
        before = self.best is None, self.cost, self.bound
        self._update()
        if before == (self.best is None, self.cost, self.bound):
            return False
        self._record(outcome)
        return True

    def _update(self) -> None:
        best = best_of(self.outcomes)
        if best is not None and (self.best is None or best.cost != self.cost):  # of equals, the first stays
            self.best, self.cost = best, best.cost
        self.sound = [outcome for outcome in self.outcomes if not outcome.is_contradicted_by(self.best)]
        self.provers = [outcome for outcome in self.sound if outcome.proves(self.best)]
        floor = max((outcome.floor for outcome in self.sound), default=math.inf)
        self.bound = int(floor) if math.isfinite(floor) else None

    def _record(self, outcome: Outcome) -> None:
        objective = self.original.objective_value
        self.history.append(Step(self.seconds, objective(self.cost), objective(self.bound), outcome.backend))

    @property
    def seconds(self) -> float:
        return now() - self._start

    @property
    def gap(self) -> float:
        """A weak bound would make every better solution look slight, so the gap is at most the cost's own size."""
        if self.cost is None:
            return math.inf
        return min(abs(self.cost) + 1, math.inf if self.bound is None else self.cost - self.bound)

    @property
    def values(self) -> list[int] | None:
        return None if self.best is None else self.best.values

    @property
    def incumbent(self) -> Incumbent | None:
        return None if self.cost is None or self.values is None else Incumbent(self.cost, self.values)

    @property
    def is_settled(self) -> bool:
        return bool(self.provers) or (self.best is not None and self.original.objective is None)

    @property
    def is_spoilt_by_rounding(self) -> bool:
        """Whether the optimum was proved for the rounded objective alone."""
        return bool(self.provers) and self.values is not None and not is_rounding_harmless(self.original, self.values)

    @property
    def failure(self) -> Failed | None:
        """Why there is no answer, if every engine has failed."""
        engines = [outcome for outcome in self.outcomes if outcome.is_engine]
        if self.is_settled or not engines or any(o in self.sound and o.failure is None for o in engines):
            return None
        blunder = Failed("ERROR", f"{engines[0].backend} ruled out a solution that the evaluator accepts")
        return engines[0].failure or blunder

    @property
    def status(self) -> str:
        if self.best is not None:
            return "OPTIMUM" if self.provers and not self.is_spoilt_by_rounding else "SAT"
        if self.provers:
            return "UNSAT"
        return "UNKNOWN" if self.failure is None else self.failure.status

    @property
    def winner(self) -> Outcome | None:
        """The run that the answer is credited to."""
        if self.provers:
            return self.provers[0]
        if self.best is not None and (self.best.is_engine or self.is_settled):
            return self.best
        engines = [outcome for outcome in self.outcomes if outcome.is_engine]
        return next(iter(engines or self.outcomes), None)

    def result(self, seconds: dict[str, float], default_backend: str, **details: Any) -> Result:
        best, winner, failure = self.best, self.winner, self.failure
        objective = None if best is None else best.objective
        reason = ROUNDED if self.is_spoilt_by_rounding else None
        return Result(
            self.status,
            default_backend if winner is None else winner.backend,
            None if self.values is None else Solution(self.original, self.values),
            objective,
            objective if self.status == "OPTIMUM" else self.original.objective_value(self.bound),
            reason if failure is None else failure.reason,
            seconds,
            **details,
        )
