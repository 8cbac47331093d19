"""Collects flat constraints, simplifying each against the domains and sharing what is asked for twice."""

from collections.abc import Iterable, Sequence

import numpy as np

from arcsieve.models.domain import BOOLEAN, LIMIT, Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import Sum, Term, Variable
from arcsieve.models.linear import LinearForm, combine
from arcsieve.models.lowering.flat import OBJECTIVE, SMALL, Clause, Linear, Membership, Primitive, Relation, Tuples


def term_of(form: LinearForm) -> Term:
    if not form.terms:
        return form.offset
    variables = tuple(map(reference, form.terms))
    coefficients = tuple(form.terms.values())
    return variables[0] if coefficients == (1,) and not form.offset else Sum(variables, coefficients, form.offset)


def reference(variable: int) -> Variable:
    return Variable(variable, f"_{variable}")


def check_range(*numbers: int) -> None:
    if any(abs(number) > LIMIT for number in numbers):
        raise ModelError("its arithmetic could overflow 64 bits; use smaller domains or coefficients")


class Builder:
    def __init__(self, domains: Sequence[Domain]) -> None:
        self.own = len(domains)
        self.domains = list(domains)
        self.constraints: list[Primitive] = []
        self.origins: list[int] = []
        self.origin = OBJECTIVE
        """The number of the constraint that is being lowered."""
        self.is_pairwise = True
        """Turns false on posting anything but a relation or a restriction on the network's own variables."""
        self.pairs: set[tuple[int, int]] = set()
        """Gathers the pair of each relation posted."""
        self._indexed: set[int] = set()
        self._constants: dict[int, int] = {}
        self._indicators: dict[object, int] = {}
        self._relation_at: dict[tuple[int, int], int] = {}
        self._derived: dict[tuple[int, ...], tuple[np.ndarray, ...]] = {}
        self.true = self.constant(1)
        self.false = ~self.true

    def begin(self, origin: int) -> None:
        """What is posted from now on comes from this constraint."""
        self.origin = origin
        self.is_pairwise = True
        self.pairs = set()

    def _append(self, constraint: Primitive) -> None:
        self.constraints.append(constraint)
        self.origins.append(self.origin)

    def new(self, domain: Domain) -> int:
        check_range(domain.min, domain.max)
        self.domains.append(domain)
        return len(self.domains) - 1

    def constant(self, value: int) -> int:
        if value not in self._constants:
            self._constants[value] = self.new(Domain.between(value, value))
        return self._constants[value]

    def add(self, constraint: Primitive) -> None:
        self._append(constraint)
        if isinstance(constraint, Tuples):
            self._indexed.update(constraint.variables)
        self.is_pairwise = False

    def form(self, variable: int) -> LinearForm:
        domain = self.domains[variable]
        return LinearForm({}, domain.min) if domain.size == 1 else LinearForm({variable: 1})

    def literal_form(self, literal: int) -> LinearForm:
        return self.form(literal) if literal >= 0 else combine([self.form(~literal)], [-1], 1)

    def span(self, form: LinearForm) -> Domain:
        """A superset of the values of `form`."""
        if len(form.terms) == 1:
            ((variable, coefficient),) = form.terms.items()
            domain = self.domains[variable]
            return domain if (coefficient, form.offset) == (1, 0) else domain.affine(coefficient, form.offset)
        low, high = self._bounds(form.terms)
        return Domain.between(low + form.offset, high + form.offset)

    def clause(self, literals: Iterable[int]) -> None:
        distinct = dict.fromkeys(literals)
        distinct.pop(self.false, None)
        if self.true not in distinct and not any(~literal in distinct for literal in distinct):
            self.add(Clause(tuple(distinct)))

    def relation(self, first: int, second: int, matrix: np.ndarray) -> None:
        """Relations on one pair merge. Equal inputs give the same array object, which engines use to share work."""
        if first > second:
            first, second = second, first
            matrix = self._derived.setdefault((id(matrix),), (matrix.T, matrix))[0]
        pair = (first, second)
        self.pairs.add(pair)
        self._indexed.update(pair)
        self.is_pairwise &= second < self.own
        if pair not in self._relation_at:
            self._relation_at[pair] = len(self.constraints)
            self._append(Relation(first, second, matrix))
            return
        earlier = self.constraints[self._relation_at[pair]]
        assert isinstance(earlier, Relation)
        key = (id(earlier.matrix), id(matrix))
        if key not in self._derived:
            self._derived[key] = (earlier.matrix & matrix, earlier.matrix, matrix)
        self.constraints[self._relation_at[pair]] = Relation(first, second, self._derived[key][0])

    def linear(self, form: LinearForm, allowed: Domain, when: tuple[int, ...] = ()) -> None:
        """If every literal of `when` holds, `form` is in `allowed`."""
        when = tuple(dict.fromkeys(literal for literal in when if literal != self.true))
        if self.false in when:
            return
        terms, allowed, possible = self._normalised(form, allowed)
        unless = [~literal for literal in when]
        if allowed == possible:
            return
        if not allowed:
            self.clause(unless)
        elif len(terms) > 1:
            self.add(Linear(tuple(terms), tuple(terms.values()), allowed, when))
        elif when:
            self.clause([*unless, self.membership(next(iter(terms)), allowed)])
        else:
            self._restrict(next(iter(terms)), allowed)

    def _restrict(self, variable: int, allowed: Domain) -> None:
        self.is_pairwise &= variable < self.own
        # Engines keep only the bounds of a wide domain, so it shrinks here, unless a table holds positions in it.
        if self.domains[variable].size > SMALL and variable not in self._indexed:
            self.domains[variable] = allowed
        else:
            self._append(Linear((variable,), (1,), allowed))

    def indicator(self, form: LinearForm, allowed: Domain) -> int:
        """A literal that holds exactly when `form` is in `allowed`."""
        terms, allowed, possible = self._normalised(form, allowed)
        if not allowed or allowed == possible:
            return self.true if allowed else self.false
        if len(terms) == 1:
            return self.membership(next(iter(terms)), allowed)
        scope = tuple(sorted(terms.items()))
        if (scope, allowed) not in self._indicators:
            literal, others = self.new(BOOLEAN), possible - allowed
            self._indicators[scope, allowed], self._indicators[scope, others] = literal, ~literal
            self.linear(LinearForm(terms), allowed, (literal,))
            self.linear(LinearForm(terms), others, (~literal,))
        return self._indicators[scope, allowed]

    def membership(self, variable: int, values: Domain) -> int:
        """A literal that holds exactly when `variable` is in `values`."""
        domain = self.domains[variable]
        inside = domain & values
        if not inside or inside == domain:
            return self.true if inside else self.false
        if domain.is_boolean:
            return variable if inside.min == 1 else ~variable
        if (variable, inside) not in self._indicators:
            literal = self.new(BOOLEAN)
            self._indicators[variable, inside], self._indicators[variable, domain - inside] = literal, ~literal
            self.add(Membership(literal, variable, inside))
        return self._indicators[variable, inside]

    def conjunction(self, literals: Iterable[int]) -> int:
        """A literal that holds exactly when all of `literals` do."""
        distinct = frozenset(literals) - {self.true}
        if self.false in distinct or any(~literal in distinct for literal in distinct):
            return self.false
        if len(distinct) <= 1:
            return next(iter(distinct), self.true)
        if distinct not in self._indicators:
            both = self._indicators[distinct] = self.new(BOOLEAN)
            for literal in sorted(distinct):
                self.clause((~both, literal))
            self.clause((both, *(~literal for literal in sorted(distinct))))
        return self._indicators[distinct]

    def difference(self, first: int, second: int) -> int:
        """A literal that holds exactly when one of the two does and the other does not."""
        for known, other in ((first, second), (second, first)):
            if known in (self.true, self.false):
                return ~other if known == self.true else other
        differ = self.new(BOOLEAN)
        for a, b in ((first, second), (~first, ~second)):
            self.clause((~differ, a, b))
            self.clause((differ, ~a, b))
        return differ

    def _normalised(self, form: LinearForm, allowed: Domain) -> tuple[dict[int, int], Domain, Domain]:
        """The terms, and the allowed and possible values of their sum. A lone variable gets the coefficient 1."""
        allowed = allowed.affine(1, -form.offset) if form.offset else allowed
        if len(form.terms) == 1:
            ((variable, coefficient),) = form.terms.items()
            return {variable: 1}, allowed.divided(coefficient) & self.domains[variable], self.domains[variable]
        possible = Domain.between(*self._bounds(form.terms))
        return form.terms, allowed & possible, possible

    def _bounds(self, terms: dict[int, int]) -> tuple[int, int]:
        low = high = negative = positive = 0
        for variable, coefficient in terms.items():
            domain = self.domains[variable]
            smallest = coefficient * domain.min
            largest = coefficient * domain.max
            if coefficient < 0:
                smallest, largest = largest, smallest
            low += smallest
            high += largest
            if smallest < 0:
                negative += smallest
            if largest > 0:
                positive += largest
        check_range(negative, positive)  # these bound every partial sum
        return low, high
