"""Lowers integer terms to linear forms, defining one auxiliary variable for each non-linear operation.

Every definition is total and holds unconditionally. Where an operation may be undefined, it is applied to a safe copy
of its operand, and a guard literal, which the enclosing condition needs, tells whether the copy is the real thing.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import reduce
from typing import Protocol

import numpy as np

from arcsieve.models.blocks.variables import ColumnSum
from arcsieve.models.costs import CostTable, as_grid
from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.expressions import Expression, Operation, Sum, Term, Variable, all_of, any_of, apply, total
from arcsieve.models.linear import LinearForm, combine
from arcsieve.models.lowering import limits
from arcsieve.models.lowering.builder import Builder, check_range, reference, term_of
from arcsieve.models.lowering.flat import SMALL, Division, Element, Extremum, Product, Target
from arcsieve.models.lowering.tables import Tables
from arcsieve.models.lowering.tabulation import Tabulator, shape_of

ZERO = Domain.between(0, 0)
NATURALS = Domain.between(0, LIMIT)


class Conditions(Protocol):
    """The other half of the lowering: terms hold conditions, and conditions hold terms."""

    builder: Builder
    target: Target
    tables: Tables
    tabulator: Tabulator

    def require(self, condition: Term, when: tuple[int, ...] = (), truth: bool = True) -> None: ...

    def literal(self, condition: Term) -> int: ...


class Arithmetic:
    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.builder = conditions.builder
        self._lowered: dict[int, tuple[Expression, LinearForm, list[int]]] = {}
        self._defined: dict[Hashable, int] = {}
        self._divisions: dict[tuple[int, int], tuple[int, int]] = {}

    def form(self, term: Term, guards: list[int]) -> LinearForm:
        """`term` as a linear form. Appends to `guards` the literals that all hold exactly when it is defined."""
        if isinstance(term, int):
            return LinearForm({}, term)
        if isinstance(term, Variable):
            return self.builder.form(term.index)
        if isinstance(term, ColumnSum):
            return combine(map(self.builder.form, term.numbers), term.coefficients)
        if isinstance(term, Sum):
            return combine([self.form(part, guards) for part in term.terms], term.coefficients, term.offset)
        if term.is_condition:
            return self.builder.literal_form(self.conditions.literal(term))
        if id(term) not in self._lowered:
            own_guards: list[int] = []
            if isinstance(term, CostTable):
                form = self._cost(term, own_guards)
            else:
                assert isinstance(term, Operation)
                form = self._tabulated(term) or self._operation(term, own_guards)
            self._lowered[id(term)] = (term, form, own_guards)
        _, form, own_guards = self._lowered[id(term)]
        guards += own_guards
        return form

    def variable(self, form: LinearForm) -> int:
        """A variable equal to `form`."""
        if not form.terms:
            return self.builder.constant(form.offset)
        if isinstance(term := term_of(form), Variable):
            return term.index

        def define() -> int:
            variable = self.builder.new(self.builder.span(form))
            self.conditions.require(reference(variable) == term)
            return variable

        return self._shared((tuple(sorted(form.terms.items())), form.offset), define)

    def affine(self, term: Term, guards: list[int]) -> Term:
        """`term` with at most one variable."""
        if isinstance(term, Variable):
            domain = self.builder.domains[term.index]
            return domain.min if domain.size == 1 else term
        form = self.form(term, guards)
        span = self.builder.span(form)
        check_range(span.min, span.max, form.offset, span.min - form.offset, span.max - form.offset)
        return term_of(form) if len(form.terms) <= 1 else reference(self.variable(form))

    def confined(self, form: LinearForm, safe: Domain, fallback: int, guards: list[int]) -> LinearForm:
        """A form equal to `form` where that is in `safe`, which a new guard tells, and to `fallback` elsewhere."""
        builder, span = self.builder, self.builder.span(form)
        if not span - safe:
            return form
        guards.append(inside := builder.indicator(form, safe))
        copy = LinearForm({builder.new(Domain([*(span & safe).intervals, (fallback, fallback)])): 1})
        builder.linear(combine([copy, form], [1, -1]), ZERO, (inside,))
        builder.linear(copy, Domain.between(fallback, fallback), (~inside,))
        return copy

    def _shared(self, key: Hashable, define: Callable[[], int]) -> int:
        if key not in self._defined:
            self._defined[key] = define()
        return self._defined[key]

    def _tabulated(self, term: Term) -> LinearForm | None:
        """A function of at most two small variables, as a table, which gives domain consistency."""
        builder, most_rows = self.builder, self.conditions.target.table_rows
        shape = shape_of(term, builder.domains, 2)
        if shape is None or shape.cells > max(1, min(most_rows, SMALL) if len(shape.scope) == 1 else most_rows):
            return None
        if shape.operators == {"mul"} and len(shape.scope) == 2 and all(d.is_boolean for d in shape.domains):
            return None  # a conjunction is as strong, and far cheaper
        if (grid := self.conditions.tabulator.values(shape)) is None:
            return None
        image = Domain.of(np.unique(grid).astype(np.int64))
        if image.size == 1:
            return LinearForm({}, image.min)
        if image.size > SMALL or (len(shape.scope) == 1 and image.size * shape.cells > limits.FUNCTION_MATRIX_CELLS):
            return None

        return LinearForm(
            {self._shared((shape.tree, shape.scope), lambda: self._result_of(shape.scope, grid, image)): 1}
        )

    def _result_of(self, scope: Sequence[int], grid: np.ndarray, image: Domain) -> int:
        """A variable equal to the cell of `grid` that the scope picks."""
        inputs = np.meshgrid(*(self.builder.domains[x].values for x in scope), indexing="ij")
        result = self.builder.new(image)
        self.conditions.tables.post((*scope, result), np.column_stack([a.ravel() for a in (*inputs, grid)]), True)
        return result

    def _cost(self, function: CostTable, guards: list[int]) -> LinearForm:
        """A table with one more column for the cost or, for a unary or sparse function, a literal for each row."""
        builder = self.builder
        scope = [self.variable(self.form(term, guards)) for term in function.terms]
        sizes = [builder.domains[x].size for x in scope]
        is_small = math.prod(sizes) <= limits.COST_GRID_CELLS and max(sizes, default=0) <= SMALL
        if is_small and len(scope) > 1 and len(function.rows) > limits.FEW_COST_ROWS:
            grid = as_grid(function, [builder.domains[x].values for x in scope])
            return builder.form(self._result_of(scope, grid, Domain.of(np.unique(grid))))
        matches = (
            builder.conjunction(builder.membership(x, Domain.between(cell, cell)) for x, cell in zip(scope, row))
            for row in function.rows.tolist()
        )
        extras = [cost - function.default for cost in function.costs.tolist()]
        return combine(map(builder.literal_form, matches), extras, function.default)

    def _operation(self, term: Operation, guards: list[int]) -> LinearForm:
        if term.operator == "if":
            return self._choice(*term.arguments, guards=guards)
        operands = [self.form(argument, guards) for argument in term.arguments]
        match term.operator:
            case "mul":
                return reduce(self._product, operands, LinearForm({}, 1))
            case "div" | "mod":
                return self._division(operands[0], operands[1], term.operator == "mod", guards)
            case "pow":
                return self._power(operands[0], self.confined(operands[1], NATURALS, 0, guards))
            case "abs":
                return self._magnitude(operands[0])
            case "min" | "max":
                return self._extremum(operands, term.operator == "max")
            case "element":
                return self._element(operands[0], operands[1:], guards)
        assert term.operator == "nvalues"
        return self._distinct_count(operands)

    def _choice(self, condition: Term, then: Term, otherwise: Term, *, guards: list[int]) -> LinearForm:
        builder, chosen = self.builder, self.conditions.literal(condition)
        branches = []
        for branch, taken in ((otherwise, ~chosen), (then, chosen)):
            needs: list[int] = []
            branches.append(self.form(branch, needs))
            guards.append(~builder.conjunction([taken, ~builder.conjunction(needs)]))
        return self._element(builder.literal_form(chosen), branches, guards)

    def _product(self, left: LinearForm, right: LinearForm) -> LinearForm:
        if not left.terms or not right.terms:
            return combine([right], [left.offset]) if not left.terms else combine([left], [right.offset])
        builder = self.builder
        first, second = sorted((self.variable(left), self.variable(right)))
        a, b = builder.domains[first], builder.domains[second]
        if a.is_boolean and b.is_boolean:
            return builder.literal_form(builder.conjunction([first, second]))
        if tabulated := self._tabulated(reference(first) * reference(second)):
            return tabulated

        def define() -> int:
            corners = [x * y for x in (a.min, a.max) for y in (b.min, b.max)]
            product = builder.new(
                Domain.between(max(0, min(corners)) if first == second else min(corners), max(corners))
            )
            builder.add(Product(product, first, second))
            return product

        return LinearForm({self._shared(("mul", first, second), define): 1})

    def _division(self, dividend: LinearForm, divisor: LinearForm, remainder: bool, guards: list[int]) -> LinearForm:
        builder = self.builder
        divisor = self.confined(divisor, builder.span(divisor) - ZERO, 1, guards)
        top, bottom = self.variable(dividend), self.variable(divisor)
        if tabulated := self._tabulated(apply("mod" if remainder else "div", reference(top), reference(bottom))):
            return tabulated
        tops, magnitude = builder.domains[top], self._magnitude(divisor)
        divisors = builder.span(magnitude) - ZERO
        low, high = -(max(0, -tops.min) // divisors.min), max(0, tops.max) // divisors.min
        if builder.domains[bottom].min < 0:
            low, high = min(low, -high), max(high, -low)
        quotients = Domain.between(low, high)
        remainders = Domain.between(max(min(0, tops.min), 1 - divisors.max), min(max(0, tops.max), divisors.max - 1))
        if self.conditions.target.divides:
            result = builder.new(remainders if remainder else quotients)
            builder.add(Division(result, top, self.variable(magnitude) if remainder else bottom, remainder))
            return LinearForm({result: 1})

        if (top, bottom) not in self._divisions:
            parts = self._divisions[top, bottom] = (builder.new(quotients), builder.new(remainders))
            self._require_division(top, bottom, term_of(magnitude), *map(reference, parts))
        return LinearForm({self._divisions[top, bottom][remainder]: 1})

    def _require_division(self, top: int, bottom: int, size: Term, quotient: Variable, rest: Variable) -> None:
        """The rest is smaller than the divisor, whose magnitude is `size`, and has the dividend's sign."""
        builder, dividend = self.builder, reference(top)
        multiple = quotient * term_of(builder.form(bottom))
        if builder.domains[bottom].size > 1:  # never larger than the dividend, though its bounds' product may overflow
            tops = builder.domains[top]
            multiple = reference(product := builder.new(Domain.between(min(0, tops.min), max(0, tops.max))))
            builder.add(Product(product, quotient.index, bottom))
        signs = [(dividend >= 0).implies(rest >= 0), (dividend <= 0).implies(rest <= 0)]
        self.conditions.require(all_of([dividend == multiple + rest, rest < size, -rest < size, *signs]))

    def _power(self, base: LinearForm, exponent: LinearForm) -> LinearForm:
        bases, exponents = self.builder.span(base), self.builder.span(exponent)
        if max(-bases.min, bases.max) <= 1 and exponents.max > 2:  # only the exponent's parity matters
            steps = term_of(exponent)
            return self._power(base, self.form(apply("if", steps, 2 - apply("mod", steps, 2), 0), []))
        check_range(max(-bases.min, bases.max) ** min(exponents.max, 64))
        powers = [LinearForm({}, 1)]
        while len(powers) <= exponents.max:
            half = len(powers) // 2
            powers.append(self._product(powers[half], powers[-half]) if half else base)
        return self._element(exponent, powers, [])

    def _magnitude(self, form: LinearForm) -> LinearForm:
        span = self.builder.span(form)
        if span.min >= 0 or span.max <= 0:
            return form if span.min >= 0 else combine([form], [-1])
        x = self.variable(form)
        possible = Domain(span.intervals + span.affine(-1, 0).intervals) & NATURALS
        return self._tabulated(abs(reference(x))) or self._extremum(
            [LinearForm({x: 1}), LinearForm({x: -1})], True, possible
        )

    def _extremum(self, operands: Sequence[LinearForm], largest: bool, possible: Domain | None = None) -> LinearForm:
        builder = self.builder
        variables = tuple(sorted({self.variable(operand) for operand in operands}))
        if len(variables) == 1:
            return builder.form(variables[0])

        def define() -> int:
            pick, domains = max if largest else min, [builder.domains[variable] for variable in variables]
            result = builder.new(possible or Domain.between(pick(d.min for d in domains), pick(d.max for d in domains)))
            builder.add(Extremum(result, variables, largest))
            return result

        return LinearForm({self._shared(("extremum", largest, variables), define): 1})

    def _element(self, index: LinearForm, items: Sequence[LinearForm], guards: list[int]) -> LinearForm:
        builder = self.builder
        in_range = builder.span(index) & Domain.of(range(len(items)))
        if not in_range:
            guards.append(builder.false)
            return LinearForm({})
        if in_range.size == 1:
            guards.append(builder.indicator(index, in_range))
            return items[in_range.min]
        position = self.variable(self.confined(index, in_range, in_range.min, guards))
        variables = tuple(self.variable(item) for item in items)
        if all(not item.terms for item in items) and (
            tabulated := self._tabulated(apply("element", reference(position), *(item.offset for item in items)))
        ):
            return tabulated

        def define() -> int:
            reachable = {builder.domains[variables[i]] for i in builder.domains[position]}
            result = builder.new(Domain(interval for domain in reachable for interval in domain.intervals))
            builder.add(Element(result, position, variables))
            return result

        return LinearForm({self._shared(("element", position, variables), define): 1})

    def _distinct_count(self, operands: Sequence[LinearForm]) -> LinearForm:
        terms = [reference(self.variable(operand)) for operand in operands]
        values = Domain(interval for term in terms for interval in self.builder.domains[term.index].intervals)
        if values.size <= max(64, 4 * len(terms)):
            return self.form(total(any_of(term == value for term in terms) for value in values), [])
        firsts = (all_of(term != earlier for earlier in terms[:position]) for position, term in enumerate(terms))
        return self.form(total(firsts), [])
