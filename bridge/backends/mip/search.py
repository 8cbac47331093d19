"""Asks HiGHS or SCIP for ever better points, and adds the cuts that those violate.

The solvers compute in floating point, so their work is checked: the program must accept the incumbent, every cut is
tried on the incumbent in integers, and every point goes to the evaluator.
"""

import math
from collections.abc import Iterator

from arcsieve.bridge.backends import limits
from arcsieve.bridge.backends.aiming.aim import Aim, aim_at, rejection
from arcsieve.bridge.backends.mip.engines import HIGHS, Answer, MipSolver, Question, ask
from arcsieve.bridge.backends.mip.linearisation import Linearisation
from arcsieve.bridge.backends.mip.loads import Loads, loads_in
from arcsieve.bridge.backends.mip.program import ZERO, equation
from arcsieve.bridge.backends.mip.tours import Tour
from arcsieve.bridge.backends.protocol import Bound, Event, Found, Task
from arcsieve.models.errors import UnsupportedError
from arcsieve.models.evaluator import cost_of, violations
from arcsieve.models.linear import LinearForm, minus
from arcsieve.models.runtime.timing import Deadline

RELAXING = HIGHS
"""Solves the relaxations for both backends, as it starts sooner. They only suggest cuts, which always hold."""


def search(task: Task, solver: MipSolver) -> Iterator[Event]:
    deadline = task.deadline()
    yield from _Search(aim_at(task), solver, deadline, task.seed).events()


class _Search:
    def __init__(self, aim: Aim, solver: MipSolver, deadline: Deadline, seed: int) -> None:
        self.aim, self.solver, self.deadline, self.seed = aim, solver, deadline, seed
        self.model = Linearisation(aim.network)
        self.program = self.model.program
        self.separators: list[Tour | Loads] = [*self.model.tours, *loads_in(self.program)]
        self.unit = math.gcd(*self.model.cost.terms.values()) or 1
        """Every cost is the offset plus a multiple of this."""
        self.best = aim.cost
        self.has_found = False
        self.expects_none = aim.cost is not None
        self.accepted: list[int] | None = None
        """The incumbent, as a point."""

    def events(self) -> Iterator[Event]:
        if not self._accept_incumbent():
            return
        if self.separators:
            yield from self._cut_the_relaxation()
        while not self.deadline.passed:
            answer = self._ask(is_relaxed=False)
            if answer.bound == math.inf:
                yield self.aim.conclusion(self.has_found)
                return
            if answer.point is None:
                yield from self._bound(answer)
                return
            point = [round(value) for value in answer.point]
            values = [form.at(point) for form in self.model.own]
            if not self._is_better_solution(values):
                yield from self._bound(answer)
                self._exclude_subtours(point)
                continue
            yield Found(values)
            self.has_found, self.best = True, cost_of(self.aim.network, values)
            if self.best is None:
                return
            if self._rounded(answer.bound) >= self.best:
                yield self.aim.conclusion(self.has_found)
                return
            self.expects_none = self.model.cost.offset + self.unit * (answer.bound + 1) > self.best
            yield from self._bound(answer)

    def _accept_incumbent(self) -> bool:
        """Finds the incumbent's point, at its cost. Returns False if time ran out, and raises if there is none."""
        if self.aim.known_solution is None:
            return True
        wanted = [*zip(self.model.own, self.aim.known_solution), (self.model.cost, self.aim.cost or 0)]
        fixings = [row for form, value in wanted if (row := equation(minus(form, LinearForm({}, value)))) is not None]
        question = Question(self.program.highs, [*self.program.rows, *fixings], {})
        answer = ask(self.solver, question, self.deadline.limit, self.seed)
        if answer.point is None and answer.bound != math.inf:
            return False
        self.accepted = None if answer.point is None else [round(value) for value in answer.point]
        if self.accepted is None or not all(row.holds_at(self.accepted) for row in question.rows):
            raise rejection("the linear program")
        return True

    def _ask(self, is_relaxed: bool) -> Answer:
        cost = self.model.cost
        rows = list(self.program.rows)
        if self.best is not None and (ceiling := self.program.inequality(minus(cost, LinearForm({}, self.best - 1)))):
            rows.append(ceiling)
        objective = {column: coefficient // self.unit for column, coefficient in cost.terms.items()}
        limit = self.deadline.limit
        seconds = None if limit is None else limit * limits.MIP_TIME_SHARE
        question = Question(self.program.highs, rows, objective, is_relaxed, self.expects_none)
        return ask(RELAXING if is_relaxed else self.solver, question, seconds, self.seed)

    def _cut_the_relaxation(self) -> Iterator[Event]:
        for _ in range(limits.CUT_ROUNDS):
            answer = self._ask(is_relaxed=True)
            if answer.point is None or not self._add_cuts(answer.point):
                break
        if answer.point is not None and self.solver is RELAXING:  # another solver's bound is not this backend's
            yield from self._bound(answer)

    def _add_cuts(self, point: list[float] | list[int]) -> bool:
        cuts = [cut for separator in self.separators for cut in separator.cuts(point)]
        for cut in cuts:
            if self.accepted is not None and cut.at(self.accepted) > 0:
                raise rejection("a cut")
            self.program.at_most(cut, ZERO)
        return bool(cuts)

    def _exclude_subtours(self, point: list[int]) -> None:
        """Cuts off a point that is not a better solution. Raises unless a subtour is to blame."""
        if not all(row.holds_at(point) for row in self.program.rows) or not self._add_cuts(point):
            raise UnsupportedError("its numbers are too close to the engine's tolerances: a point was not a solution")

    def _is_better_solution(self, values: list[int]) -> bool:
        if any(violations(self.aim.network, values)):
            return False
        cost = cost_of(self.aim.network, values)
        return self.best is None or cost is None or cost < self.best

    def _rounded(self, bound: float) -> int:
        """The engine's bound as a cost, with a margin for its errors."""
        least = self.program.span(self.model.cost)[0]
        if bound == -math.inf:
            return least
        dearest = max(map(abs, self.model.cost.terms.values()), default=0) // self.unit
        margin = limits.WORST_ERROR + limits.BOUND_MARGIN * max(abs(bound), dearest)
        return max(least, self.model.cost.offset + self.unit * math.ceil(bound - margin))

    def _bound(self, answer: Answer) -> Iterator[Event]:
        """The bound is kept below the best cost, since only a refutation may confirm that."""
        if self.aim.network.objective is not None:
            bound = self._rounded(answer.bound)
            yield Bound(bound if self.best is None else min(bound, self.best - 1))
