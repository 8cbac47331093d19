"""A network as an integer linear program. Each solution extends to a point, and each point without a subtour is one."""

from collections import defaultdict
from itertools import combinations

from arcsieve.bridge.backends import limits
from arcsieve.bridge.backends.mip.assignments import Assignments
from arcsieve.bridge.backends.mip.integers import Integers
from arcsieve.bridge.backends.mip.program import ONE, ZERO, Program, negated, total
from arcsieve.bridge.backends.mip.tours import Tour
from arcsieve.models.constraints.base import Auxiliaries, Global
from arcsieve.models.constraints.circuit import Circuit
from arcsieve.models.domain import Domain
from arcsieve.models.graphs import CliqueFinder
from arcsieve.models.linear import LinearForm, combine
from arcsieve.models.lowering import flat
from arcsieve.models.lowering.conditions import lower
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import collector_paused


def _keeps(constraint: Global, enforced: bool, extra: Auxiliaries) -> bool:
    if enforced or not isinstance(constraint, Circuit):
        return False
    return all(extra.domain_of(arc.chosen).is_boolean for arc in constraint.arcs)


TARGET = flat.Target(_keeps)


class Linearisation:
    @collector_paused()
    def __init__(self, network: Network) -> None:
        lowered = lower(network, TARGET)
        constraints = list(lowered.constraints)
        self.program = Program()
        self.tours: list[Tour] = []
        self._integers = Integers(self.program, lowered.domains)
        self._assignments = Assignments(self._integers)
        self._unequal: dict[int, set[int]] = defaultdict(set)
        for constraint in constraints:
            self._ask_for_flags(constraint)
        for constraint in constraints:
            self._post(constraint)
        for clique in self._cliques():
            self._assignments.all_different(clique)
        self.own = [self._integers.form(x) for x in range(lowered.own)]
        """The network's variables."""
        terms = lowered.cost or {}
        self.cost = combine(map(self._integers.form, terms), terms.values(), lowered.cost_offset)

    def _ask_for_flags(self, constraint: flat.Primitive) -> None:
        integers, listed = self._integers, list(flat.listed_variables(constraint))
        match constraint:
            case flat.Membership(_, x, values) | flat.Linear((x,), (1,), values, ()):
                integers.tell_apart(x, values)
            case flat.Linear() if self._lone_gap(constraint) is not None:
                listed += constraint.variables
        for x in listed:
            integers.list_values(x)

    def _post(self, constraint: flat.Primitive) -> None:
        program, integers = self.program, self._integers
        match constraint:
            case flat.Clause(literals):
                program.at_most(ONE, total(map(integers.literal, literals)))
            case flat.Linear((x,), (1,), values, ()):
                program.equate(integers.within(x, values), ONE)
            case flat.Linear():
                self._post_linear(constraint)
            case flat.Membership(indicator, x, values):
                program.equate(integers.form(indicator), integers.within(x, values))
            case flat.Relation(first, second, matrix):
                self._assignments.tuples(flat.tuples_of((first, second), matrix))
            case flat.Tuples():
                self._assignments.tuples(constraint)
            case flat.Element(target, position, items):
                self._assignments.element(target, position, items)
            case flat.Extremum():
                self._post_extremum(constraint)
            case flat.Product(target, first, second):
                program.equate(integers.form(target), self._product(first, second))
            case flat.Kept(Circuit() as circuit):
                self.tours.append(Tour(program, circuit, integers.operand))
            case _:
                raise AssertionError(f"{constraint} is not a kind that the target declares")

    def _post_linear(self, row: flat.Linear) -> None:
        program, integers = self.program, self._integers
        unless = total(integers.literal(~literal) for literal in row.when)
        if (gap := self._lone_gap(row)) is not None:
            self._post_unequal(row, gap, unless)
            return
        form = combine(map(integers.form, row.variables), row.coefficients)
        intervals = (row.allowed & Domain.between(*program.span(form))).intervals
        if not intervals:
            program.at_most(ONE, unless)
            return
        flags = program.one_of(len(intervals))
        low, high = intervals[0][0], intervals[-1][1]
        floor = combine(flags, [start - low for start, _ in intervals], low)
        ceiling = combine(flags, [end - high for _, end in intervals], high)
        if low == high:
            program.equate(form, floor, unless)
        else:
            program.at_most(floor, form, unless)
            program.at_most(form, ceiling, unless)

    def _lone_gap(self, row: flat.Linear) -> int | None:
        """The one value that a sum of two small variables must miss, if that is all that the row says."""
        if len(row.variables) != 2:
            return None
        domains = [self._integers.domains[x] for x in row.variables]
        if not 2 < max(domain.size for domain in domains) <= limits.FEW_VALUES:
            return None
        first, second = (domain.affine(coefficient, 0) for domain, coefficient in zip(domains, row.coefficients))
        forbidden = Domain.between(first.min + second.min, first.max + second.max) - row.allowed
        is_disequality = forbidden.size == 1 and (len(row.allowed.intervals) > 1 or forbidden.min == 0)
        return forbidden.min if is_disequality else None

    def _post_unequal(self, row: flat.Linear, gap: int, unless: LinearForm) -> None:
        integers, (x, y), (a, b) = self._integers, row.variables, row.coefficients
        if a == -b and gap == 0 and not row.when:
            self._unequal[x].add(y)
            self._unequal[y].add(x)
            return
        for value in integers.domains[x]:
            if (gap - a * value) % b == 0:
                both = total([integers.equals(x, value), integers.equals(y, (gap - a * value) // b)])
                self.program.at_most(both, ONE, unless)

    def _cliques(self) -> list[list[int]]:
        """They cover the disequalities. Halves satisfy the rows of a pair, but not those of a clique."""
        cliques = CliqueFinder(self._unequal, limits.CLIQUE_STEPS).covering()
        covered = {pair for clique in cliques for pair in combinations(sorted(clique), 2)}
        return cliques + [[x, y] for x, ys in self._unequal.items() for y in ys if x < y and (x, y) not in covered]

    def _post_extremum(self, extremum: flat.Extremum) -> None:
        program, integers, sign = self.program, self._integers, 1 if extremum.largest else -1
        target = combine([integers.form(extremum.target)], [sign])
        operands = [combine([integers.form(x)], [sign]) for x in extremum.variables]
        for operand in operands:
            program.at_most(operand, target)
        spans = [program.span(operand) for operand in operands]
        floor = max(low for low, _ in spans)
        contenders = [operand for operand, (_, high) in zip(operands, spans) if high > floor]
        if all(span == (floor, floor + 1) for span in spans if span[1] > floor):  # a disjunction needs no more flags
            program.at_most(target, LinearForm({}, floor + 1))
            program.at_most(target, combine(contenders, [1] * len(contenders), floor * (1 - len(contenders))))
            return
        contenders = [operand for operand, (_, high) in zip(operands, spans) if high >= floor]
        for operand, reaches in zip(contenders, program.one_of(len(contenders))):
            program.at_most(target, operand, unless=negated(reaches))

    def _product(self, first: int, second: int) -> LinearForm:
        """The narrower factor is taken bit by bit."""
        program, integers = self.program, self._integers
        narrow, other = sorted((integers.form(first), integers.form(second)), key=self._steps)
        if not narrow.terms:
            return combine([other], [narrow.offset])
        ((column, step),) = narrow.terms.items()
        bits = [LinearForm({column: 1})]
        if program.highs[column] > 1:
            bits = [program.flag() for _ in range(program.highs[column].bit_length())]
            program.equate(LinearForm({column: 1}), combine(bits, [2**place for place in range(len(bits))]))
        parts = [self._switched(bit, other) for bit in bits]
        return combine([other, *parts], [narrow.offset, *(step * 2**place for place in range(len(bits)))])

    def _steps(self, form: LinearForm) -> int:
        return sum(self.program.highs[column] for column in form.terms)

    def _switched(self, flag: LinearForm, form: LinearForm) -> LinearForm:
        """`flag * form`, by the four inequalities of McCormick."""
        program = self.program
        low, high = program.span(form)
        above = program.integer(0, high - low)
        rise = LinearForm(form.terms, form.offset - low)
        program.at_most(above, ZERO, unless=flag)
        program.at_most(above, rise)
        program.at_most(rise, above, unless=negated(flag))
        return combine([above, flag], [1, low])
