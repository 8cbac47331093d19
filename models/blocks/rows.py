"""The blocks: each holds the constraints of one kind, a row for each, and can give a row back as an expression.

A literal is the number of a 0/1 variable, or its complement `~number` for the negation, as in CP-SAT.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from itertools import islice
from typing import ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Member, Operation, Sum, Term, Variable, apply, total

Lookup: TypeAlias = Callable[[int], Variable]
"""Gives the variable of a number."""

NO_VARIABLE = -1
_NOTHING = np.zeros(0, np.int64)


def variables_in(literals: np.ndarray) -> np.ndarray:
    return np.maximum(literals, ~literals)


def literal_terms(literals: Sequence[int], variable: Lookup) -> tuple[Term, ...]:
    return tuple([variable(literal) if literal >= 0 else ~variable(~literal) for literal in literals])


def enforced(condition: Term, when: Sequence[int], variable: Lookup) -> Term:
    """The condition that `condition` holds if every literal of `when` does."""
    if not when:
        return condition
    return Operation("or", (*literal_terms([~literal for literal in when], variable), condition))


@lru_cache(maxsize=4096)
def domain_of(edges: tuple[int, ...]) -> Domain:
    """From the two ends of each interval, as CP-SAT lists them."""
    return Domain(zip(edges[::2], edges[1::2]))


@dataclass(frozen=True, eq=False)
class Block:
    numbers: np.ndarray
    """Each row's place in `Network.constraints`. They increase."""
    when: Ragged
    """Each row's enforcement literals: it need only hold if they all do."""

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: np.ndarray) -> Self:
        """These rows, which keep their numbers."""
        return type(self)(*(getattr(self, column.name).take(rows) for column in fields(self)))

    def scopes(self) -> Ragged:
        """The variables of each row, perhaps with repeats, without those of its enforcement literals."""
        raise NotImplementedError

    def trees(self, variable: Lookup) -> Iterator[Term]:
        """Each row as an expression, which is what the row means."""
        for when, body in zip(self.when, self._bodies(variable)):
            yield enforced(body, when, variable)

    def _bodies(self, variable: Lookup) -> Iterator[Term]:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class LiteralRows(Block):
    literals: Ragged

    def scopes(self) -> Ragged:
        return self.literals.with_values(variables_in(self.literals.values))

    def _bodies(self, variable: Lookup) -> Iterator[Term]:
        return (self._body(literal_terms(row, variable)) for row in self.literals)

    def _body(self, literals: tuple[Term, ...]) -> Term:
        raise NotImplementedError


class Clauses(LiteralRows):
    def _body(self, literals: tuple[Term, ...]) -> Term:
        return Operation("or", literals)


class Conjunctions(LiteralRows):
    def _body(self, literals: tuple[Term, ...]) -> Term:
        return Operation("and", literals)


class AtMostOnes(LiteralRows):
    def _body(self, literals: tuple[Term, ...]) -> Term:
        return apply("le", total(literals), 1)


class ExactlyOnes(LiteralRows):
    def _body(self, literals: tuple[Term, ...]) -> Term:
        return apply("eq", total(literals), 1)


@dataclass(frozen=True, eq=False)
class LinearRows(Block):
    """A weighted sum lies in a domain. As the user wrote it: a variable may repeat, and a coefficient may be 0."""

    variables: Ragged
    coefficients: Ragged
    edges: Ragged
    """The two ends of each interval of the domain, in order. An open end is the least or the largest int64."""

    def scopes(self) -> Ragged:
        return self.variables

    def _bodies(self, variable: Lookup) -> Iterator[Term]:
        for variables, coefficients, edges in zip(self.variables, self.coefficients, self.edges):
            yield Member(Sum(tuple(map(variable, variables)), tuple(coefficients)), domain_of(tuple(edges)))


@dataclass(frozen=True, eq=False)
class Affine:
    """For each row, `coefficient * variable + offset`. A constant has NO_VARIABLE and the coefficient 0."""

    variables: np.ndarray
    coefficients: np.ndarray
    offsets: np.ndarray

    def take(self, rows: np.ndarray) -> Affine:
        return Affine(self.variables[rows], self.coefficients[rows], self.offsets[rows])

    def terms(self, variable: Lookup) -> Iterator[Term]:
        for x, coefficient, offset in zip(self.variables.tolist(), self.coefficients.tolist(), self.offsets.tolist()):
            if x == NO_VARIABLE:
                yield offset
            elif coefficient == 1 and offset == 0:
                yield variable(x)
            else:
                yield Sum((variable(x),), (coefficient,), offset)


@dataclass(frozen=True, eq=False)
class Intervals(Block):
    """`start + size == end` and `size >= 0`. The constraints that schedule an interval are trees."""

    start: Affine
    size: Affine
    end: Affine

    def scopes(self) -> Ragged:
        cells = Ragged.of_matrix(np.column_stack([self.start.variables, self.size.variables, self.end.variables]))
        return cells.where(cells.values != NO_VARIABLE)

    def _bodies(self, variable: Lookup) -> Iterator[Term]:
        for start, size, end in zip(self.start.terms(variable), self.size.terms(variable), self.end.terms(variable)):
            yield apply("eq", start + size, end) & apply("ge", size, 0)


@dataclass(frozen=True, eq=False)
class Functions(Block):
    """The first of a row's terms equals a function of the others. Each term is affine, as in `Affine`."""

    operator: ClassVar[str]
    variables: Ragged
    coefficients: Ragged
    offsets: Ragged

    @property
    def terms(self) -> Affine:
        """Of all rows, one after another."""
        return Affine(self.variables.values, self.coefficients.values, self.offsets.values)

    def scopes(self) -> Ragged:
        return self.variables.where(self.variables.values != NO_VARIABLE)

    def _bodies(self, variable: Lookup) -> Iterator[Term]:
        terms = self.terms.terms(variable)
        for length in self.variables.lengths.tolist():
            target, *operands = islice(terms, length)
            yield Operation("eq", (target, Operation(self.operator, tuple(operands))))


class Maxima(Functions):
    operator = "max"


class Products(Functions):
    operator = "mul"


_NO_ROWS = Ragged.empty()
_NO_TERMS = Affine(_NOTHING, _NOTHING, _NOTHING)


class Blocks(NamedTuple):
    clauses: Clauses = Clauses(_NOTHING, _NO_ROWS, _NO_ROWS)
    conjunctions: Conjunctions = Conjunctions(_NOTHING, _NO_ROWS, _NO_ROWS)
    at_most_ones: AtMostOnes = AtMostOnes(_NOTHING, _NO_ROWS, _NO_ROWS)
    exactly_ones: ExactlyOnes = ExactlyOnes(_NOTHING, _NO_ROWS, _NO_ROWS)
    linear: LinearRows = LinearRows(_NOTHING, _NO_ROWS, _NO_ROWS, _NO_ROWS, _NO_ROWS)
    intervals: Intervals = Intervals(_NOTHING, _NO_ROWS, _NO_TERMS, _NO_TERMS, _NO_TERMS)
    maxima: Maxima = Maxima(_NOTHING, _NO_ROWS, _NO_ROWS, _NO_ROWS, _NO_ROWS)
    products: Products = Products(_NOTHING, _NO_ROWS, _NO_ROWS, _NO_ROWS, _NO_ROWS)

    @property
    def filled(self) -> list[Block]:
        """The blocks that have a row."""
        return [block for block in self if len(block)]
