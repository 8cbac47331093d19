"""The one type for a linear sum over numbered variables, and the one way to read an expression as such a sum.

A literal is the number of a 0/1 variable, or its complement `~number` for the negation, as in CP-SAT.
"""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import NamedTuple, TypeVar

from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Member, Operation, Sum, Term, Variable

Number = TypeVar("Number", int, float)
INFINITY = 2**512
"""The open end of a domain. No sum of a model comes near it."""
NONZERO = Domain([(-INFINITY, -1), (1, INFINITY)])
_DIFFERENCES = {
    "eq": Domain.between(0, 0),
    "ne": NONZERO,
    "lt": Domain.between(-INFINITY, -1),
    "le": Domain.between(-INFINITY, 0),
    "gt": Domain.between(1, INFINITY),
    "ge": Domain.between(0, INFINITY),
}


class LinearForm(NamedTuple):
    """`sum(coefficient * x for x, coefficient in terms.items()) + offset`. No coefficient is 0."""

    terms: dict[int, int]
    offset: int = 0

    def at(self, values: Sequence[Number]) -> Number:
        return self.offset + sum(coefficient * values[x] for x, coefficient in self.terms.items())


def combine(forms: Iterable[LinearForm], factors: Iterable[int], offset: int = 0) -> LinearForm:
    terms: dict[int, int] = {}
    for form, factor in zip(forms, factors):
        offset += factor * form.offset
        for variable, coefficient in form.terms.items():
            terms[variable] = terms.get(variable, 0) + factor * coefficient
    return LinearForm({variable: c for variable, c in terms.items() if c}, offset)


def minus(left: LinearForm, right: LinearForm) -> LinearForm:
    return combine((left, right), (1, -1))


def variable_of(literal: int) -> int:
    return literal if literal >= 0 else ~literal


def count_of(literals: Iterable[int]) -> LinearForm:
    """How many of `literals` hold."""
    return combine((LinearForm({x: 1}) if x >= 0 else LinearForm({~x: -1}, 1) for x in literals), repeat(1))


def reach(terms: Iterable[tuple[int, int]], domains: Sequence[Domain], offset: int = 0) -> Domain:
    """From the least to the greatest value of a sum, whose terms are (variable, coefficient)."""
    least = most = offset
    for x, coefficient in terms:
        low, high = domains[x].min, domains[x].max
        least += coefficient * (low if coefficient > 0 else high)
        most += coefficient * (high if coefficient > 0 else low)
    return Domain.between(least, most)


def linear_form(term: Term, domains: Sequence[Domain]) -> LinearForm | None:
    """None if `term` is not a sum of constants, variables and negated literals."""
    if isinstance(term, Variable):
        return LinearForm({term.index: 1})
    if isinstance(term, int):
        return LinearForm({}, term)
    if isinstance(term, Sum):
        parts = [form for part in term.terms if (form := linear_form(part, domains)) is not None]
        return combine(parts, term.coefficients, term.offset) if len(parts) == len(term.terms) else None
    if isinstance(term, Operation) and term.operator == "not":
        if (literal := literal_of(term.arguments[0], domains)) is not None:
            return count_of([~literal])
        if (inner := linear_form(term.arguments[0], domains)) is not None and not inner.terms:
            return LinearForm({}, int(inner.offset == 0))
    return None


def literal_of(term: Term, domains: Sequence[Domain]) -> int | None:
    """The literal that `term` equals, if there is one."""
    if isinstance(term, Variable):
        return term.index if domains[term.index].is_boolean else None
    form = linear_form(term, domains)
    if form is None or len(form.terms) != 1:
        return None
    [(x, coefficient)] = form.terms.items()
    return {(1, 0): x, (-1, 1): ~x}.get((coefficient, form.offset)) if domains[x].is_boolean else None


def comparison_of(condition: Term, domains: Sequence[Domain]) -> tuple[LinearForm, Domain] | None:
    """The sum, and the values of it for which `condition` holds. An open end is `INFINITY`."""
    match condition:
        case Member(term=term, domain=allowed):
            side = linear_form(term, domains)
        case Operation(operator=name, arguments=sides) if name in _DIFFERENCES:
            side, allowed = linear_form(Sum(sides, (1, -1)), domains), _DIFFERENCES[name]
        case _:
            return None
    return None if side is None else (side, allowed)
