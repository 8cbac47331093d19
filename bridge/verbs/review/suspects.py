"""Big-Ms and declared bounds that may cut off better solutions.

Such a number is meant to be large enough never to matter. A capacity has the same form and is meant to matter, so
the form must speak for a guess: one number for a whole family, where data would differ from one member to the next.
A suspect gets a remark only once the eased model has a verified solution that breaks it and beats the best one known.
A declared bound is a real limit more often than a big-M is, so there the solution must beat the proved bound too.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.verbs.review import limits
from arcsieve.bridge.verbs.review.costs import Terms
from arcsieve.bridge.verbs.review.findings import Remark
from arcsieve.bridge.verbs.review.remarks import on_constraints, on_variables
from arcsieve.bridge.verbs.review.rows import OPEN, Rows
from arcsieve.bridge.verbs.review.survey import Survey, groups, listed, mixed
from arcsieve.bridge.verbs.review.trials import Trial
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap
from arcsieve.models.domain import Domain
from arcsieve.models.evaluator import objective_of
from arcsieve.models.expressions import Operation, Sum, Term, Variable
from arcsieve.models.network import Network
from arcsieve.models.result import Solution, shown


@dataclass(frozen=True, eq=False)
class BigMs(Rows):
    """What each row means: `sum <= high` if its switches are all on. With one off it still says `sum <= high + m`."""

    m: np.ndarray

    def needs(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The least M that cuts nothing off within these bounds."""
        return np.subtract(self.span(low, high)[1], self.high)


def big_ms(survey: Survey) -> BigMs:
    """The inequalities whose largest coefficient is on a Boolean, its switch, and is large beside their other numbers.

    Left out are the forms of a resource: a weighted load against `capacity * open`, a sum of uses with set-ups, and a
    capacity that several switches add to.
    """
    rows = survey.rows.take(np.flatnonzero(survey.rows.is_inequality & (survey.rows.variables.lengths > 1)))
    rows = rows.negated(rows.high == OPEN)
    variables, coefficients, owners = rows.variables.values, rows.coefficients.values, rows.variables.owners
    sizes, is_boolean = np.abs(coefficients), survey.bounds.is_boolean[variables]
    m = np.maximum.reduceat(sizes, rows.variables.starts[:-1]) if len(rows) else sizes
    is_switch = is_boolean & (sizes == m[owners])
    switches = rows.variables.with_values(np.where(coefficients > 0, variables, ~variables)).where(is_switch)
    rest = replace(rows.without(is_switch, coefficients > 0), when=rows.when.beside(switches))

    has_integer, is_single = rows.variables.any(~is_boolean), rest.variables.lengths == 1
    compares = rest.has_both_signs & has_integer
    is_large, alike = np.abs(rest.high) < m, mixed(survey.constraint_family[rows.numbers], m)
    is_large |= compares & np.isin(alike, alike[is_large])  # an M that is far too small is below some of the data
    is_large &= (m >= limits.SMALLEST_BIG_M) & ~rows.variables.any(~is_switch & (sizes > m[owners] // 2))
    is_load = (rest.high == 0) & rest.variables.any(np.abs(rest.coefficients.values) > 1)
    limits_one = is_single & has_integer
    limits_sum = ~is_single & rows.has_both_signs & ~is_load
    is_big_m = is_large & (switches.lengths > 0) & (compares | ((switches.lengths == 1) & (limits_one | limits_sum)))
    return BigMs(**vars(rest), m=m).take(np.flatnonzero(is_big_m))


class Suspects:
    def __init__(self, survey: Survey, terms: Terms) -> None:
        self.survey = survey
        self.terms = terms
        self.big_ms = big_ms(survey)
        self.cuts = self.big_ms.needs(survey.bounds.low, survey.bounds.high) > self.big_ms.m
        self.of_rows = {
            Trial(partial(survey.replacing, rows.numbers, rows), limits.SUSPECT_WEIGHT): rows
            for rows in self._small_ms()
        }
        self.of_bounds = {Trial(partial(self._widened, some), limits.SUSPECT_WEIGHT): some for some in self._ceilings()}

    def trials(self, board: Board) -> list[Trial]:
        """With a gap, a wider bound has to beat the proved one. That is worth a try only if the solution is at it."""
        if board.is_settled or board.values is None:
            return [*self.of_rows, *self.of_bounds]
        is_pressed = np.abs(board.values) == self.survey.bounds.magnitude
        return [*self.of_rows, *(trial for trial, variables in self.of_bounds.items() if is_pressed[variables].any())]

    def untested(self, board: Board) -> int:
        """How many of the big-Ms have no verdict, either way."""
        return sum(trial.is_open and not self._is_guilty(trial, board) for trial in self.of_rows)

    def _is_guilty(self, trial: Trial, board: Board) -> bool:
        eased, to_beat = trial.board, board.cost if trial in self.of_rows else board.bound
        if eased is None or eased.values is None:
            return False
        return board.status == "UNSAT" or (eased.cost is not None and to_beat is not None and eased.cost < to_beat)

    def _small_ms(self) -> Iterator[BigMs]:
        """Families with the same M go together, as the two halves of a disjunction do.

        M may differ within a family that compares variables, or in one row where all the others have a true big-M.
        """
        survey, alike = self.survey, defaultdict[Hashable, list[int]](list)
        families = survey.constraint_family[self.big_ms.numbers]
        for some in groups(families):
            rows, family = self.big_ms.take(some), families[some[0]]
            if not self.cuts[some].any() or 2 * len(some) < len(survey.constraints[family]):
                continue
            is_uniform = np.ptp(rows.m) == 0 or np.ptp(rows.high + rows.m) == 0
            others = rows.take(np.flatnonzero(~self.cuts[some]))
            is_outlier = 2 <= len(others) == len(rows) - 1 and (
                np.ptp(others.m) == 0 or (others.m == others.needs(survey.bounds.low, survey.bounds.high)).all()
            )
            if is_uniform or is_outlier or rows.has_both_signs.all():
                alike[rows.m[0] if is_uniform else ~family] += some[self.cuts[some]].tolist()
        return (self.big_ms.take(np.sort(some)) for some in alike.values())

    def _ceilings(self) -> Iterator[np.ndarray]:
        """Families of quantities with one bound each. Those with the same bound go together, as under a horizon.

        Quantities that the cost does not depend on, such as the loads on a route, are only there to be bounded.
        """
        survey, rows, bounds = self.survey, self.survey.rows, self.survey.bounds
        is_arithmetic = rows.is_linear.copy()
        for block in (survey.network.blocks.intervals, survey.network.blocks.maxima, survey.network.blocks.products):
            is_arithmetic[block.numbers] = True
        is_arithmetic[[number for number, tree in survey.network.trees.items() if _is_arithmetic(tree)]] = True
        is_quantity = ~bounds.has_hole & (survey.uses.lengths > 0) & (bounds.magnitude < limits.HUGE_RANGE)
        is_quantity[rows.take(np.flatnonzero(~is_arithmetic)).variables.values] = False
        alike = defaultdict[int, list[int]](list)
        for family in survey.unfixed(survey.siblings):
            ceiling = int(bounds.high[family[0]])
            is_guess = ceiling >= max(limits.SMALLEST_CEILING, limits.NARROWEST_GUESS * int(bounds.low[family].min()))
            if is_guess and is_quantity[family].all() and np.ptp(bounds.high[family]) == 0:
                alike[ceiling] += family.tolist()
        counts = (self.terms.pull != 0) | self.terms.is_entangled
        counts[list(self.terms.definitions)] = True
        for _ in range(limits.COST_DISTANCE):
            scopes = rows.variables.where(~bounds.is_boolean[rows.variables.values])
            counts[scopes.values[scopes.any(counts[scopes.values])[scopes.owners]]] = True
        return (np.sort(some) for some in alike.values() if counts[some].any())

    def _widened(self, variables: np.ndarray) -> Network:
        """A big-M that was large enough for the old bounds stays so."""
        low, high = self.survey.bounds.low.copy(), self.survey.bounds.high.copy()
        low[variables] = np.minimum(low[variables], low[variables] * limits.WIDENING)
        high[variables] *= limits.WIDENING
        domains = list(self.survey.network.domains)
        for x in variables.tolist():
            domains[x] = Domain.between(int(low[x]), int(high[x]))
        outgrown = self.big_ms.take(np.flatnonzero((self.big_ms.needs(low, high) > self.big_ms.m) & ~self.cuts))
        return self.survey.replacing(outgrown.numbers, outgrown).with_domains(domains)

    def remarks(self, board: Board) -> Iterator[Remark]:
        for trial in (*self.of_rows, *self.of_bounds):
            if (eased := trial.board) is None or eased.values is None or not self._is_guilty(trial, board):
                continue
            objective = objective_of(eased.original, eased.values)
            loss = _loss(objective, board)
            if trial in self.of_rows:
                remark = self._on_big_m(self.of_rows[trial], eased.values, loss)
            else:
                remark = self._on_bound(self.of_bounds[trial], eased.values, loss)
            if remark is not None:
                yield replace(remark, solution=Solution(eased.original, eased.values), objective=objective)

    def _on_big_m(self, rows: BigMs, values: list[int], loss: str) -> Remark | None:
        survey = self.survey
        broken = rows.take(np.flatnonzero(np.isin(rows.numbers, survey.broken_by(values))))
        if not len(broken):
            return None
        number, enough = broken.numbers[0], rows.needs(survey.bounds.low, survey.bounds.high).max()
        scope = survey.rows.scopes()[number].tolist()
        message = (
            f"The big-M {broken.m[0]} in {survey.quoted(number)} is too small. It cuts off {loss}: one has "
            f"{survey.assigned(sorted(scope, key=lambda x: -abs(values[x])), values)}. "
            f"{_elsewhere(map(survey.source, broken.numbers))}Raise it to {enough}, or use only_enforce_if. "
            "If it is a real capacity, state that as a constraint of its own."
        )
        return on_constraints(survey, "big-m", broken.numbers, message)

    def _on_bound(self, variables: np.ndarray, values: list[int], loss: str) -> Remark | None:
        """A variable that the objective drives to the wider bound too has no other limit, so its bound is a rule."""
        survey, reached = self.survey, np.array(values)[variables]
        ceiling = survey.bounds.high[variables[0]]
        beyond = variables[(reached > ceiling) | (reached < survey.bounds.low[variables])]
        if not len(beyond) or ((reached == ceiling * limits.WIDENING) & (self.terms.pull[variables] < 0)).any():
            return None
        message = (
            f"The declared domain {survey.network.domains[beyond[0]]} of {survey.names[beyond[0]]} is too narrow. "
            f"It cuts off {loss}: one has {survey.assigned(beyond.tolist(), values)}. "
            f"{_elsewhere(map(survey.declaration, beyond))}Widen it. If it is a real limit, state that as a constraint."
        )
        return on_variables(survey, "bound", beyond, message)


def _is_arithmetic(tree: Term) -> bool:
    """As against a table, an index or a difference from a value, where a number is a code."""
    if isinstance(tree, NoOverlap):
        return all(len(box) == 1 for box in tree.boxes)
    if isinstance(tree, Operation):
        return tree.operator not in ("ne", "element", "mod", "nvalues") and all(map(_is_arithmetic, tree.arguments))
    return isinstance(tree, int | Variable | Cumulative) or (
        isinstance(tree, Sum) and all(map(_is_arithmetic, tree.terms))
    )


def _loss(objective: int | float | None, board: Board) -> str:
    if board.best is None or board.best.objective is None or objective is None:
        return "every solution that the model would have"
    best = f"the {'optimum' if board.is_settled else 'best found'} is {shown(board.best.objective)}"
    return f"solutions as good as {shown(objective)}, where {best}"


def _elsewhere(sources: Iterator[str | None]) -> str:
    _, *others = dict.fromkeys(sources)
    return f"The same goes for {listed(list(map(str, others)))}. " if others else ""
