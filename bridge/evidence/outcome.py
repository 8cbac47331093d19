"""What one run has shown. No solution gets through that the evaluator rejects on the original model."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from arcsieve.bridge.backends.protocol import Bound, Certificate, Counted, Event, Exhausted, Failed, Finding, Found
from arcsieve.models.evaluator import cost_of, is_rounding_harmless, objective_of, violations
from arcsieve.models.network import Network


@dataclass(eq=False)
class Outcome:
    original: Network = field(repr=False)
    backend: str
    lift: Callable[[Sequence[int]], list[int]] = field(default=list, repr=False)
    """From the variables that the backend sees to the original's."""
    family: str = ""
    is_reduced: bool = False
    is_exact: bool = True
    is_engine: bool = True
    """False for the reducers, a hint or a claim."""
    is_heuristic: bool = False
    """It works on guesses about the model. A non-solution ends its run, and contradicts nobody."""
    is_hosted: bool = False
    """Whether it is CP-SAT on the user's variables, in the user's own process."""

    values: list[int] | None = field(default=None, repr=False)
    """Its best solution."""
    cost: int | None = None
    bound: int | None = None
    count: int | None = None
    exhausted: bool = False
    failure: Failed | None = None
    non_solution: list[int] | None = field(default=None, repr=False)
    certificate: Certificate | None = None
    findings: tuple[str, ...] = ()
    seconds: float = 0.0
    note: str | None = None
    """Why it has no answer, where that is no failure."""

    def take(self, event: Event) -> None:
        match event:
            case Found(values):
                self.offer(self.lift(values))
            case Bound(cost):
                self.bound = cost if self.bound is None else max(self.bound, cost)
            case Finding(text):
                self.findings += (text,)
            case Counted(solutions):
                self.count = solutions
            case Exhausted():
                self.exhausted = True
            case Certificate():
                self.certificate = event
            case Failed():
                self.failure = self.failure or event

    def offer(self, values: list[int]) -> None:
        """An assignment of the original's variables."""
        if values == self.values:
            return
        if (violation := next(violations(self.original, values), None)) is not None:
            if self.is_heuristic:
                self.failure = Failed("UNSUPPORTED", f"its guess about the model was wrong: {violation}")
            else:
                self.failure = Failed("ERROR", f"it gave a wrong solution: {violation}")
                self.non_solution = values
            return
        cost = cost_of(self.original, values)
        if self.cost is None or cost is None or cost < self.cost:
            self.values = values
            self.cost = cost

    @property
    def objective(self) -> int | float | None:
        """As the user sees it."""
        return None if self.values is None else objective_of(self.original, self.values)

    @property
    def gave_non_solution(self) -> bool:
        return self.non_solution is not None

    @property
    def floor(self) -> float:
        """It claims that no solution costs less. Infinity is a refutation."""
        if self.exhausted and self.values is None:
            return math.inf
        bound = -math.inf if self.bound is None else self.bound
        return max(bound, self.cost) if self.exhausted and self.cost is not None else bound

    @property
    def status(self) -> str:
        """By its own events alone."""
        if self.gave_non_solution:
            return "ERROR"
        if self.values is not None:
            return "OPTIMUM" if self.floor == self.cost and is_rounding_harmless(self.original, self.values) else "SAT"
        if self.exhausted:
            return "UNSAT"
        return "UNKNOWN" if self.failure is None else self.failure.status

    def is_contradicted_by(self, best: "Outcome | None") -> bool:
        """A verified solution beats any claim against it."""
        if self.gave_non_solution:
            return True
        return best is not None and self.floor > (0 if best.cost is None else best.cost)

    def proves(self, best: "Outcome | None") -> bool:
        """Whether it shows that nothing beats the best solution or, where there is none, that there is no solution."""
        if self.gave_non_solution:
            return False
        return self.floor == (math.inf if best is None else best.cost)


def best_of(outcomes: Iterable[Outcome]) -> Outcome | None:
    """The run with the best verified solution."""
    solved = [outcome for outcome in outcomes if outcome.values is not None]
    return min(solved, key=lambda outcome: outcome.cost or 0, default=None)
