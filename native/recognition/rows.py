"""The one shape that every clause and linear constraint takes, however it was spelled.

A clause is a row whose sum can never be met, so it forbids its premises together. A big-M row and an enforced row come
out alike, as do a clause and its linear form.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from arcsieve.models.domain import Domain
from arcsieve.models.linear import INFINITY, reach

Values = Sequence[int] | Mapping[int, int]


class _Never(Domain):
    """The empty domain of every clause. Clauses are looked up so often that its hash must cost no Python call."""

    __hash__ = object.__hash__


NEVER: Domain = _Never()


class Row(NamedTuple):
    """If every literal of `when` holds, the weighted sum lies in `allowed`. Both tuples of numbers are sorted."""

    when: tuple[int, ...]
    variables: tuple[int, ...] = ()
    coefficients: tuple[int, ...] = ()
    allowed: Domain = NEVER

    @property
    def scope(self) -> tuple[int, ...]:
        if not self.when:
            return self.variables
        return (*[literal if literal >= 0 else ~literal for literal in self.when], *self.variables)

    @property
    def terms(self) -> Iterable[tuple[int, int]]:
        return zip(self.variables, self.coefficients)

    @property
    def is_equation(self) -> bool:
        return not self.when and self.allowed.size == 1


def is_true(literal: int, values: Values) -> bool:
    return values[literal] == 1 if literal >= 0 else values[~literal] == 0


def nogood(literals: Iterable[int]) -> Row:
    return Row(tuple(sorted(literals)))


@lru_cache(maxsize=4096)
def between(low: int, high: int) -> Domain:
    return Domain.between(low, high)


def exactly(value: int) -> Domain:
    return between(value, value)


def at_most(value: int) -> Domain:
    return between(-INFINITY, value)


def at_least(value: int) -> Domain:
    return between(value, INFINITY)


def orientation(coefficients: Sequence[int], allowed: Domain) -> int:
    """1 if a row is in the preferred one of its two signs, -1 if its negation is, and 0 if the two look alike."""
    mine = (sorted(coefficients), allowed.intervals)
    negated = (sorted(-c for c in coefficients), allowed.affine(-1, 0).intervals)
    if mine == negated:
        return 0
    return 1 if mine > negated else -1


def normal_rows(when: set[int], terms: dict[int, int], allowed: Domain, domains: Sequence[Domain]) -> list[Row]:
    """The rows that say the same. No variable is fixed, has coefficient 0, or is both in `when` and in `terms`."""
    if not terms:
        return [] if 0 in allowed else [nogood(when)]
    variables = sorted(terms)
    templates = templates_of(tuple([terms[x] for x in variables]), tuple([domains[x] for x in variables]), allowed)
    rows = []
    for guards, positions, coefficients, values in templates:
        premises = [*when, *[variables[i] if i >= 0 else ~variables[~i] for i in guards]]
        rows.append(Row(tuple(sorted(premises)), tuple([variables[i] for i in positions]), coefficients, values))
    return rows


@lru_cache(maxsize=1024)
def templates_of(coefficients: tuple[int, ...], domains: tuple[Domain, ...], allowed: Domain) -> list[Row]:
    """The rows for a sum over variables 0, 1, 2 and so on. A model repeats few such sums many times."""
    return _normalised((), dict(enumerate(coefficients)), allowed, domains)


def _normalised(when: tuple[int, ...], terms: dict[int, int], allowed: Domain, domains: Sequence[Domain]) -> list[Row]:
    whole = reach(terms.items(), domains)
    allowed &= whole
    if allowed == whole:
        return []
    if not allowed:
        return [Row(when)]
    if len(terms) <= 2 and all(domains[x].is_boolean for x in terms):
        return _as_clauses(when, terms, allowed)
    if len(terms) == 1:
        [(x, coefficient)] = terms.items()
        values = allowed.divided(coefficient) & domains[x]
        if not values:
            return [Row(when)]
        return [] if values == domains[x] else [Row(when, (x,), (1,), values)]
    divisor = math.gcd(*terms.values())
    if divisor > 1 and (allowed.size == 1 or all(abs(c) == divisor for c in terms.values())):
        return _normalised(when, {x: c // divisor for x, c in terms.items()}, allowed.divided(divisor), domains)
    if len(allowed.intervals) == 1 and allowed.min == whole.min:
        return _upper_limit(when, terms, allowed, whole, domains)
    is_lower_limit = len(allowed.intervals) == 1 and allowed.max == whole.max
    coefficients = tuple(terms.values())
    if is_lower_limit or (orientation(coefficients, allowed) or coefficients[0]) < 0:
        return _normalised(when, {x: -c for x, c in terms.items()}, allowed.affine(-1, 0), domains)
    return [Row(when, tuple(terms), coefficients, allowed)]


def _as_clauses(when: tuple[int, ...], terms: dict[int, int], allowed: Domain) -> list[Row]:
    """For one or two Booleans: a clause for each value that fails by itself, and for each other pair that fails."""
    failing = [
        {x if value else ~x for x, value in zip(terms, values)}
        for values in product((0, 1), repeat=len(terms))
        if sum(c * value for c, value in zip(terms.values(), values)) not in allowed
    ]
    literals = [literal for x in terms for literal in (x, ~x)]
    alone = [literal for literal in literals if sum(literal in pair for pair in failing) == len(terms)]
    pairs = [pair for pair in failing if pair.isdisjoint(alone)]
    return [Row((*when, literal)) for literal in alone] + [Row((*when, *pair)) for pair in pairs]


def _upper_limit(
    when: tuple[int, ...], terms: dict[int, int], allowed: Domain, whole: Domain, domains: Sequence[Domain]
) -> list[Row]:
    """A Boolean that can switch the row off by itself becomes a premise, unless a plain knapsack would be left."""
    if allowed.max == whole.min:
        ends = {x: exactly(domains[x].min if c > 0 else domains[x].max) for x, c in terms.items()}
        return [row for x, end in ends.items() for row in _normalised(when, {x: 1}, end, domains)]
    excess = whole.max - allowed.max
    switches = {x: c for x, c in terms.items() if abs(c) >= excess and domains[x].is_boolean}
    rest = {x: c for x, c in terms.items() if x not in switches}
    if switches:
        limit = allowed.max - sum(c for c in switches.values() if c > 0)
        pins_the_rest = limit <= reach(rest.items(), domains).min
        if pins_the_rest or not all(domains[x].is_boolean for x in rest):
            premises = (*when, *(x if c > 0 else ~x for x, c in switches.items()))
            return _normalised(premises, rest, at_most(limit), domains)
    return [Row(when, tuple(terms), tuple(terms.values()), allowed)]
