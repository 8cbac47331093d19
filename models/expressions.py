"""Integer expressions and conditions.

A condition counts as 0 or 1 in arithmetic, and an integer is true as a condition when it is not 0. Division and
modulo truncate toward zero. A division by zero, a negative exponent or an index out of range has no value, and makes
the nearest enclosing condition false.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError

COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
CONNECTIVES = frozenset({"not", "and", "or", "xor"})


class Expression:
    """Anything that has a value once the variables have one. Immutable."""

    __slots__ = ()
    __array_ufunc__ = None  # so that `numpy_integer * x` comes here

    @property
    def operands(self) -> tuple[Term, ...]:
        return ()

    @property
    def is_condition(self) -> bool:
        return False

    def map(self, change: Callable[[Expression], Term]) -> Expression:
        """This expression with `change` applied to each operand that is not a constant."""
        return self

    def implies(self, consequence: Term) -> Expression:
        """The condition that `consequence` holds whenever this does."""
        return Operation("or", (~self, as_term(consequence)))

    def is_in(self, values: Iterable[int]) -> Expression:
        """The condition that this takes one of `values`."""
        return Member(self, as_domain(values))

    def __add__(self, other: Term) -> Expression:
        return weighted_sum((self, other), (1, 1))

    def __radd__(self, other: Term) -> Expression:
        return weighted_sum((other, self), (1, 1))

    def __sub__(self, other: Term) -> Expression:
        return weighted_sum((self, other), (1, -1))

    def __rsub__(self, other: Term) -> Expression:
        return weighted_sum((other, self), (1, -1))

    def __neg__(self) -> Expression:
        return weighted_sum((self,), (-1,))

    def __mul__(self, other: Term) -> Expression:
        factor = as_term(other)
        return weighted_sum((self,), (factor,)) if isinstance(factor, int) else Operation("mul", (self, factor))

    __rmul__ = __mul__

    def __floordiv__(self, other: Term) -> Expression:
        return apply("div", self, other)

    def __rfloordiv__(self, other: Term) -> Expression:
        return apply("div", other, self)

    def __mod__(self, other: Term) -> Expression:
        return apply("mod", self, other)

    def __rmod__(self, other: Term) -> Expression:
        return apply("mod", other, self)

    def __pow__(self, other: Term) -> Expression:
        return apply("pow", self, other)

    def __rpow__(self, other: Term) -> Expression:
        return apply("pow", other, self)

    def __abs__(self) -> Expression:
        return Operation("abs", (self,))

    def __eq__(self, other: Term) -> Expression:  # type: ignore[override]
        return apply("eq", self, other)

    def __ne__(self, other: Term) -> Expression:  # type: ignore[override]
        return apply("ne", self, other)

    def __lt__(self, other: Term) -> Expression:
        return apply("lt", self, other)

    def __le__(self, other: Term) -> Expression:
        return apply("le", self, other)

    def __gt__(self, other: Term) -> Expression:
        return apply("gt", self, other)

    def __ge__(self, other: Term) -> Expression:
        return apply("ge", self, other)

    def __invert__(self) -> Expression:
        return Operation("not", (self,))

    def __and__(self, other: Term) -> Expression:
        return _chain("and", self, other)

    def __or__(self, other: Term) -> Expression:
        return _chain("or", self, other)

    def __xor__(self, other: Term) -> Expression:
        return _chain("xor", self, other)

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        from arcsieve.models.wording import Wording

        return Wording().term(self)

    def __bool__(self) -> bool:
        raise TypeError(
            "an expression has no truth value until it is solved: write &, | and ~ for and, or and not, "
            "(a < x) & (x < b) for a < x < b, and arcsieve.maximum or arcsieve.minimum for max or min"
        )


Term: TypeAlias = Expression | int


class Variable(Expression):
    """A variable. Its domain belongs to the network, so that a reduced network shares the original's constraints."""

    __slots__ = ("index", "name")

    def __init__(self, index: int, name: str) -> None:
        self.index = index
        self.name = name

    def __repr__(self) -> str:
        return self.name


class Sum(Expression):
    """`sum(coefficient * term) + offset`."""

    __slots__ = ("coefficients", "offset", "terms")

    def __init__(self, terms: tuple[Term, ...], coefficients: tuple[int, ...], offset: int = 0) -> None:
        self.terms = terms
        self.coefficients = coefficients
        self.offset = offset

    @property
    def operands(self) -> tuple[Term, ...]:
        return self.terms

    def map(self, change: Callable[[Expression], Term]) -> Expression:
        return Sum(mapped(self.terms, change), self.coefficients, self.offset)


class Operation(Expression):
    """A comparison, a connective, or one of mul, div, mod, pow, abs, min, max, if, element and nvalues.

    `if` takes (condition, then, otherwise) and `element` takes (index, item 0, item 1, ...).
    """

    __slots__ = ("arguments", "operator")

    def __init__(self, operator: str, arguments: tuple[Term, ...]) -> None:
        self.operator = operator
        self.arguments = arguments

    @property
    def operands(self) -> tuple[Term, ...]:
        return self.arguments

    @property
    def is_condition(self) -> bool:
        return self.operator in COMPARISONS or self.operator in CONNECTIVES

    def map(self, change: Callable[[Expression], Term]) -> Expression:
        return Operation(self.operator, mapped(self.arguments, change))


class Member(Expression):
    """The condition that a term takes a value of a domain."""

    __slots__ = ("domain", "term")

    def __init__(self, term: Term, domain: Domain) -> None:
        self.term = term
        self.domain = domain

    @property
    def operands(self) -> tuple[Term, ...]:
        return (self.term,)

    @property
    def is_condition(self) -> bool:
        return True

    def map(self, change: Callable[[Expression], Term]) -> Expression:
        return Member(mapped((self.term,), change)[0], self.domain)


def as_integer(value: Any) -> int:
    try:
        return int(operator.index(value))
    except TypeError:
        raise ModelError(f"{value!r} is not an integer") from None


def as_term(value: Any) -> Term:
    return value if isinstance(value, Expression) else as_integer(value)


def as_terms(values: Iterable[Any]) -> tuple[Term, ...]:
    return tuple(map(as_term, values))


def as_domain(values: Iterable[int]) -> Domain:
    if isinstance(values, Domain):
        return values
    if not isinstance(values, Iterable):
        raise ModelError(f"{values!r} is not a set of values: give a range or a list, as in range(10)")
    return Domain.of(values if isinstance(values, range) else map(as_integer, values))


def apply(name: str, *arguments: Term) -> Expression:
    return Operation(name, as_terms(arguments))


def weighted_sum(terms: Iterable[Term], coefficients: Iterable[int]) -> Sum:
    """The sum, with inner sums and constants folded in, so that adding terms one at a time does not nest."""
    flat: list[Term] = []
    factors: list[int] = []
    offset = 0
    for term, coefficient in zip(as_terms(terms), coefficients, strict=True):
        if isinstance(term, int):
            offset += coefficient * term
        elif isinstance(term, Sum):
            flat += term.terms
            factors += term.coefficients if coefficient == 1 else [coefficient * c for c in term.coefficients]
            offset += coefficient * term.offset
        else:
            flat.append(term)
            factors.append(coefficient)
    return Sum(tuple(flat), tuple(factors), offset)


def total(terms: Iterable[Term]) -> Sum:
    terms = tuple(terms)
    return weighted_sum(terms, (1,) * len(terms))


def all_of(conditions: Iterable[Term]) -> Expression:
    """The condition that every one of `conditions` holds."""
    return apply("and", *conditions)


def any_of(conditions: Iterable[Term]) -> Expression:
    """The condition that at least one of `conditions` holds."""
    return apply("or", *conditions)


def implication(premise: Term, consequence: Term) -> Expression:
    return apply("or", apply("not", premise), consequence)


def variables_of(term: Term) -> list[Variable]:
    """The distinct variables of a term, in order of first appearance."""
    found: list[Variable] = []
    seen: set[int] = set()
    pending = [term]
    while pending:
        current = pending.pop()
        if isinstance(current, int) or id(current) in seen:
            continue
        seen.add(id(current))
        if isinstance(current, Variable):
            found.append(current)
        else:
            pending.extend(reversed(current.operands))
    return found


def arguments_of(term: Term, operator: str) -> tuple[Term, ...] | None:
    """None unless `term` is that operation."""
    return term.arguments if isinstance(term, Operation) and term.operator == operator else None


def is_literal(term: Term) -> bool:
    """Whether it is a variable, negated or not."""
    negated = arguments_of(term, "not")
    return is_literal(negated[0]) if negated else isinstance(term, Variable)


def may_be_undefined(term: Term) -> bool:
    if isinstance(term, int | Variable) or term.is_condition:
        return False
    is_partial = isinstance(term, Operation) and term.operator in ("div", "mod", "pow", "element")
    return is_partial or any(map(may_be_undefined, term.operands))


def substitute(term: Term, replacement: Callable[[Variable], Term]) -> Term:
    if isinstance(term, int):
        return term
    if isinstance(term, Variable):
        return replacement(term)
    return term.map(lambda operand: substitute(operand, replacement))


def _chain(connective: str, left: Expression, right: Term) -> Expression:
    if isinstance(left, Operation) and left.operator == connective:
        return Operation(connective, (*left.arguments, as_term(right)))
    return apply(connective, left, right)


def mapped(terms: tuple[Term, ...], change: Callable[[Expression], Term]) -> tuple[Term, ...]:
    return tuple(term if isinstance(term, int) else change(term) for term in terms)
