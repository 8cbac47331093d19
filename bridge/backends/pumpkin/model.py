"""A network as a model of Pumpkin's. Its 32-bit arithmetic overflows in silence, so every sum is bounded here."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pumpkin_solver import Comparator, Model, Predicate, constraints
from pumpkin_solver import SatisfactionUnderAssumptionsResult as Answer

from arcsieve.bridge.backends import limits
from arcsieve.models.constraints.base import Auxiliaries, Global
from arcsieve.models.constraints.scheduling import Cumulative
from arcsieve.models.domain import Domain
from arcsieve.models.errors import UnsupportedError
from arcsieve.models.expressions import Term
from arcsieve.models.linear import LinearForm
from arcsieve.models.lowering import flat
from arcsieve.models.lowering.conditions import lower
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import collector_paused


class Refuted(Exception):
    """Pumpkin has refuted the model, perhaps while reading it, and would panic if it were given more."""


def _keeps(constraint: Global, enforced: bool, extra: Auxiliaries) -> bool:
    if enforced or not isinstance(constraint, Cumulative) or not isinstance(constraint.capacity, int):
        return False
    for task, height in zip(constraint.tasks, constraint.heights):
        if not (isinstance(task.length, int) and isinstance(height, int) and isinstance(task.present, int)):
            return False
        starts = extra.domain_of(task.start)
        is_near = starts.min >= 0 and starts.max + task.length <= limits.LONGEST_HORIZON
        if not (is_near and task.present and 0 <= height <= constraint.capacity):
            return False
    return 0 <= constraint.capacity * (len(constraint.tasks) + 1) <= limits.LARGEST_32_BIT


TARGET = flat.Target(_keeps)


class Translation:
    @collector_paused()
    def __init__(self, network: Network, seed: int) -> None:
        self.flat = lower(network, TARGET)
        self.model = Model(seed=seed % 2**30)
        self._tag = self.model.new_constraint_tag()
        self._true = self.model.new_boolean_variable()
        self._flags: dict[int, Any] = {}
        self._predicates: dict[tuple[int, str, int], Any] = {}
        self._conjunctions: dict[frozenset[int], Any] = {}
        self._integers = [self._integer(x, domain) for x, domain in enumerate(self.flat.domains)]
        self._clause([self._true])
        for x, domain in enumerate(self.flat.domains):
            if len(domain.intervals) > 1:
                self._confine(x, domain, [])
        for constraint in self.flat.constraints:
            self._post(constraint)
        self._cost = LinearForm(dict(self.flat.cost or {}), self.flat.cost_offset)
        self.least_cost = self._span(self._cost)[0]

    def solve(self, ceiling: int | None = None) -> list[int] | None:
        """A solution; with a ceiling, one that costs at most that. The ceiling binds this search alone."""
        assumptions = []
        if ceiling is not None:
            switch = self.model.new_boolean_variable()
            self.demand_cost_at_most(ceiling, switch)
            assumptions.append(Predicate(switch.as_integer(), Comparator.Equal, 1))
        if (solution := self._satisfy(assumptions)) is None:
            return None
        return [solution.int_value(integer) for integer in self._integers[: self.flat.own]]

    def accepts(self, values: Sequence[int], cost: int | None) -> bool:
        solution = self._satisfy([Predicate(x, Comparator.Equal, value) for x, value in zip(self._integers, values)])
        if solution is None:
            return False
        return cost is None or self._cost.at([solution.int_value(integer) for integer in self._integers]) == cost

    def demand_cost_at_most(self, cost: int, premise: Any = None) -> None:
        self._linear(self._cost, Domain.between(self.least_cost, cost), premise)

    def _satisfy(self, assumptions: list[Any]) -> Any:
        match self.model.satisfy_under_assumptions(assumptions):
            case Answer.Satisfiable(solution):
                return solution
            case Answer.Unsatisfiable():
                raise Refuted
            case Answer.UnsatisfiableUnderAssumptions():
                return None
        raise UnsupportedError("Pumpkin stopped without an answer")

    def _integer(self, x: int, domain: Domain) -> Any:
        _check_size(max(-domain.min, domain.max))
        if domain.size == 2 and domain.is_boolean:
            self._flags[x] = self.model.new_boolean_variable()
            return self._flags[x].as_integer()
        return self.model.new_integer_variable(domain.min, domain.max)

    def _add(self, constraint: Any, premise: Any = None) -> None:
        try:
            if premise is None:
                self.model.add_constraint(constraint)
            else:
                self.model.add_implication(constraint, premise)
        except RuntimeError:
            if not self.model.is_inconsistent():
                raise
        if self.model.is_inconsistent():
            raise Refuted

    def _clause(self, flags: Iterable[Any]) -> None:
        self._add(constraints.Clause(list(flags) or [self._true.negate()], self._tag))

    def _literal(self, literal: int) -> Any:
        return self._at_most(literal, 0).negate() if literal >= 0 else self._at_most(~literal, 0)

    def _at_most(self, x: int, value: int) -> Any:
        domain = self.flat.domains[x]
        if not domain.min <= value < domain.max:
            return self._true if value >= domain.max else self._true.negate()
        return self._flags[x].negate() if x in self._flags else self._predicate(x, "LessThanOrEqual", value)

    def _equals(self, x: int, value: int) -> Any:
        domain = self.flat.domains[x]
        if value == domain.min:
            return self._at_most(x, value)
        return self._at_most(x, value - 1).negate() if value == domain.max else self._predicate(x, "Equal", value)

    def _predicate(self, x: int, comparator: str, value: int) -> Any:
        key = (x, comparator, value)
        if key not in self._predicates:
            predicate = Predicate(self._integers[x], getattr(Comparator, comparator), value)
            self._predicates[key] = self.model.predicate_as_boolean(predicate, self._tag)
        return self._predicates[key]

    def _confine(self, x: int, values: Domain, unless: list[Any]) -> None:
        domain = self.flat.domains[x]
        for low, high in (Domain.between(domain.min, domain.max) - values).intervals:
            if low == high:
                self._clause([*unless, self._equals(x, low).negate()])
            else:
                self._clause([*unless, self._at_most(x, low - 1), self._at_most(x, high).negate()])

    def _premise(self, literals: Sequence[int]) -> Any:
        """A flag that the literals together imply. None if there are none."""
        if len(literals) <= 1:
            return self._literal(literals[0]) if literals else None
        key = frozenset(literals)
        if key not in self._conjunctions:
            flag = self._conjunctions[key] = self.model.new_boolean_variable()
            self._clause([flag, *(self._literal(~literal) for literal in literals)])
            for literal in literals:
                self._clause([flag.negate(), self._literal(literal)])
        return self._conjunctions[key]

    def _post(self, constraint: flat.Primitive) -> None:
        integers, tag = self._integers, self._tag
        match constraint:
            case flat.Clause(literals):
                self._clause(map(self._literal, literals))
            case flat.Linear((x,), (1,), values, ()):
                self._confine(x, values, [])
            case flat.Linear(variables, coefficients, allowed, when):
                self._linear(LinearForm(dict(zip(variables, coefficients))), allowed, self._premise(when))
            case flat.Membership(indicator, x, values):
                self._post_membership(indicator, x, values)
            case flat.Relation(first, second, matrix):
                self._post_table(flat.tuples_of((first, second), matrix))
            case flat.Tuples():
                self._post_table(constraint)
            case flat.Element(target, position, items):
                self._add(constraints.Element(integers[position], [integers[x] for x in items], integers[target], tag))
            case flat.Extremum(target, variables, largest):
                kind = constraints.Maximum if largest else constraints.Minimum
                self._add(kind([integers[x] for x in variables], integers[target], tag))
            case flat.Product(target, first, second):
                self._post_product(target, first, second)
            case flat.Kept(Cumulative() as resource):
                self._post_cumulative(resource)
            case _:
                raise AssertionError(f"{constraint} is not a kind that the target declares")

    def _span(self, form: LinearForm) -> tuple[int, int]:
        """Raises if Pumpkin could overflow on the terms. It never sees the offset."""
        ends = [sorted((c * self.flat.domains[x].min, c * self.flat.domains[x].max)) for x, c in form.terms.items()]
        _check_size(sum(max(-low, high) for low, high in ends))
        _check_size(max(map(abs, form.terms.values()), default=0))
        return form.offset + sum(low for low, _ in ends), form.offset + sum(high for _, high in ends)

    def _linear(self, form: LinearForm, allowed: Domain, premise: Any = None) -> None:
        least, most = self._span(LinearForm(form.terms))
        allowed = allowed.affine(1, -form.offset) & Domain.between(least, most)
        unless = [] if premise is None else [premise.negate()]
        if not allowed:
            self._clause(unless)
            return
        rising = [self._integers[x].scaled(coefficient) for x, coefficient in form.terms.items()]
        falling = [self._integers[x].scaled(-coefficient) for x, coefficient in form.terms.items()]
        if allowed.max < most:
            self._add(constraints.LessThanOrEquals(rising, allowed.max, self._tag), premise)
        if allowed.min > least:
            self._add(constraints.LessThanOrEquals(falling, -allowed.min, self._tag), premise)
        for low, high in allowed.gaps():
            if low == high:
                self._add(constraints.NotEquals(rising, low, self._tag), premise)
                continue
            below, above = self.model.new_boolean_variable(), self.model.new_boolean_variable()
            self._clause([*unless, below, above])
            self._add(constraints.LessThanOrEquals(rising, low - 1, self._tag), below)
            self._add(constraints.LessThanOrEquals(falling, -high - 1, self._tag), above)

    def _post_membership(self, indicator: int, x: int, values: Domain) -> None:
        inside, others = self._literal(indicator), self.flat.domains[x] - values
        for flag, side in ((inside, values & self.flat.domains[x]), (inside.negate(), others)):
            if side.size == 1:
                self._clause([flag.negate(), self._equals(x, side.min)])
                self._clause([flag, self._equals(x, side.min).negate()])
                return
        self._confine(x, values, [inside.negate()])
        self._confine(x, others, [inside])

    def _post_table(self, table: flat.Tuples) -> None:
        columns = [self.flat.domains[x].values for x in table.variables]
        if len(table.rows) and not (table.rows == flat.WILDCARD).any():
            rows = np.column_stack([values[cells] for values, cells in zip(columns, table.rows.T)]).tolist()
            kind = constraints.Table if table.allowed else constraints.NegativeTable
            self._add(kind([self._integers[x] for x in table.variables], rows, self._tag))
            return
        chosen = []
        for row in table.rows.tolist():
            cells = zip(table.variables, columns, row)
            matches = [self._equals(x, int(values[cell])) for x, values, cell in cells if cell != flat.WILDCARD]
            if table.allowed:
                chosen.append(self.model.new_boolean_variable())
                for match in matches:
                    self._clause([chosen[-1].negate(), match])
            else:
                self._clause(match.negate() for match in matches)
        if table.allowed:
            self._clause(chosen)

    def _post_product(self, target: int, first: int, second: int) -> None:
        domains, integers = self.flat.domains, self._integers
        for switch, other in ((first, second), (second, first)):
            if domains[switch].is_boolean:
                self._linear(LinearForm({target: 1, other: -1}), Domain.between(0, 0), self._literal(switch))
                self._confine(target, Domain.between(0, 0), [self._literal(switch)])
                return
        _check_size(max(-domains[first].min, domains[first].max) * max(-domains[second].min, domains[second].max))
        self._add(constraints.Times(integers[first], integers[second], integers[target], self._tag))

    def _post_cumulative(self, resource: Cumulative) -> None:
        starts, lengths, heights = [], [], []
        for task, height in zip(resource.tasks, resource.heights):
            assert isinstance(task.length, int) and isinstance(height, int)
            if task.length > 0 and height > 0:
                starts.append(self._start(task.start))
                lengths.append(task.length)
                heights.append(height)
        if starts:
            self._add(constraints.Cumulative(starts, lengths, heights, resource.capacity, self._tag))

    def _start(self, term: Term) -> Any:
        x, coefficient, offset = flat.affine_parts(term)
        if x is None:
            return self.model.new_integer_variable(offset, offset)
        self._span(LinearForm({x: coefficient}))
        return self._integers[x].scaled(coefficient).offset(offset)


def _check_size(number: int) -> None:
    if number > (largest := limits.LARGEST_32_BIT):
        raise UnsupportedError(f"a value or a sum can reach {number:,}, and Pumpkin is safe only up to {largest:,}")
