"""Asks a floating-point engine for ever better points, adds the cuts that they violate, and trusts it no further.

The program must accept the incumbent, every cut is tried on it in integers, and every point goes to the evaluator.
"""

import math
from collections.abc import Iterator

from arcsieve.bridge.backends.aiming.aim import Aim, aim_at, rejection
from arcsieve.bridge.backends.mip import limits
from arcsieve.bridge.backends.mip.bins import add_packing_cuts
from arcsieve.bridge.backends.mip.cliques import merge_conflicts
from arcsieve.bridge.backends.mip.colours import interchangeable_colours
from arcsieve.bridge.backends.mip.engines import Answer, Engine, Question, ask
from arcsieve.bridge.backends.mip.linearisation import Linearisation
from arcsieve.bridge.backends.mip.loads import Loads, loads_in
from arcsieve.bridge.backends.mip.program import ZERO, Row, equation, minus, value_at
from arcsieve.bridge.backends.mip.tours import Tour
from arcsieve.bridge.backends.protocol import Bound, Event, Found, Task
from arcsieve.models.errors import UnsupportedError
from arcsieve.models.evaluator import cost_of, violations
from arcsieve.models.linear import LinearForm
from arcsieve.models.runtime.timing import Deadline


def search(task: Task, engine: Engine) -> Iterator[Event]:
    deadline = task.deadline()
    yield from _Search(aim_at(task), engine, deadline, task.seed).events()


class _Search:
    def __init__(self, aim: Aim, engine: Engine, deadline: Deadline, seed: int) -> None:
        self.aim, self.engine, self.deadline, self.seed = aim, engine, deadline, seed
        self.model = Linearisation(aim.network)
        self.program = self.model.program
        self.colours = None if self.model.tours else interchangeable_colours(self.program, self.model.cost)
        add_packing_cuts(self.program)
        merge_conflicts(self.program)
        self.separators: list[Tour | Loads] = [*self.model.tours, *loads_in(self.program)]
        self.unit = math.gcd(*self.model.cost.terms.values()) or 1
        """Every cost is the offset plus a multiple of this."""
        self.best = aim.cost
        self.has_found = False
        self.expects_none = aim.cost is not None
        self.accepted: list[int] | None = None
        """The incumbent, as a point."""
        self.restarts = 0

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
            values = [value_at(form, point) for form in self.model.own]
            if not self._is_better_solution(values):
                yield from self._bound(answer)
                if not self._exclude_subtours(point):
                    return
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
        """Whether there was time to. Raises if the program has no point for the incumbent at its cost."""
        if self.aim.witness is None:
            return True
        wanted = [*zip(self.model.own, self.aim.witness), (self.model.cost, self.aim.cost or 0)]
        fixings = [row for form, value in wanted if (row := equation(minus(form, LinearForm({}, value)))) is not None]
        question = Question(self.program.highs, [*self.program.rows, *fixings], {})
        answer = ask(self.engine, question, self.deadline.limit, self.seed)
        if answer.point is None and answer.bound != math.inf:
            return False
        self.accepted = None if answer.point is None else [round(value) for value in answer.point]
        if self.accepted is None or not all(_satisfies(self.accepted, row) for row in question.rows):
            raise rejection("the linear program")
        if self.colours is not None:
            renamed = self.colours.renamed(self.accepted)
            if not all(_satisfies(renamed, row) for row in self._rows()):
                raise rejection("the order of the colours")
        return True

    def _rows(self) -> list[Row]:
        needless = [] if self.colours is None else self.colours.needless()
        return [*self.program.rows, *(Row({column: 1}, 0) for column in needless)]

    def _ask(self, is_relaxed: bool) -> Answer:
        cost = self.model.cost
        excesses = list(self.model.flags_outside(self.aim.better_domains or ()))
        if self.best is not None:
            excesses.append(minus(cost, LinearForm({}, self.best - 1)))
        rows = self._rows() + [row for row in map(self.program.inequality, excesses) if row is not None]
        objective = {column: coefficient // self.unit for column, coefficient in cost.terms.items()}
        limit = self.deadline.limit
        seconds = None if limit is None else limit * limits.SOLVING_SHARE
        question = Question(self.program.highs, rows, objective, is_relaxed, self.expects_none)
        return ask(Engine.HIGHS if is_relaxed else self.engine, question, seconds, self.seed)

    def _cut_the_relaxation(self) -> Iterator[Event]:
        """HiGHS solves it for either engine, as it starts sooner. It only suggests cuts, which hold in any case."""
        for _ in range(limits.CUT_ROUNDS):
            answer = self._ask(is_relaxed=True)
            if answer.point is None or not self._add_cuts(answer.point):
                break
        if answer.point is not None and self.engine is Engine.HIGHS:
            yield from self._bound(answer)

    def _add_cuts(self, point: list[float] | list[int]) -> bool:
        cuts = [cut for separator in self.separators for cut in separator.cuts(point)]
        for cut in cuts:
            if self.accepted is not None and value_at(cut, self.accepted) > 0:
                raise rejection("a cut")
            self.program.at_most(cut, ZERO)
        return bool(cuts)

    def _exclude_subtours(self, point: list[int]) -> bool:
        """For a point that is not a better solution. Returns whether there was time to."""
        if not all(_satisfies(point, row) for row in self.program.rows) or not self._add_cuts(point):
            raise UnsupportedError("its numbers are too close to the engine's tolerances: a point was not a solution")
        self.restarts += 1
        if self.restarts != limits.SUBTOUR_RESTARTS:
            return True
        for tour in self.model.tours:
            tour.rule_out_subtours()
        return self._accept_incumbent()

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
        """One that would confirm the best solution is left to a refutation."""
        if self.aim.network.objective is not None:
            bound = self._rounded(answer.bound)
            yield Bound(bound if self.best is None else min(bound, self.best - 1))


def _satisfies(point: list[int], row: Row) -> bool:
    activity = value_at(LinearForm(row.terms), point)
    return activity == row.limit if row.is_equation else activity <= row.limit
