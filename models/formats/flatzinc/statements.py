"""What a FlatZinc constraint says, and the blocks and trees that a file's constraints come to.

Nearly all are sums and clauses, and so are their negations. A reified one is therefore two enforced rows of a block.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.blocks.rows import Blocks, Clauses, Conjunctions, LinearRows, Lookup, enforced
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Term, Variable, apply
from arcsieve.models.formats.flatzinc.program import bounded

LEAST, LARGEST = -(2**63), 2**63 - 1
"""The open ends of a row's domain."""
EVERYTHING = Domain.between(LEAST, LARGEST)


class Row(NamedTuple):
    """The weighted sum of the terms, plus the offset, is allowed."""

    terms: Sequence[Term]
    coefficients: Sequence[int]
    allowed: Domain
    offset: int = 0


class Clause(NamedTuple):
    """One of `true` is true, or one of `false` is false."""

    true: Sequence[Term]
    false: Sequence[Term] = ()


class Conjunction(NamedTuple):
    """All of `true` are true, and all of `false` are false."""

    true: Sequence[Term]
    false: Sequence[Term] = ()


Statement: TypeAlias = Row | Clause | Conjunction | Term


def negation(statement: Statement) -> Statement:
    if isinstance(statement, Row):
        return Row(statement.terms, statement.coefficients, EVERYTHING - statement.allowed, statement.offset)
    if isinstance(statement, Clause):
        return Conjunction(statement.false, statement.true)
    if isinstance(statement, Conjunction):
        return Clause(statement.false, statement.true)
    return apply("not", statement)


@lru_cache(maxsize=2**14)
def _edges(allowed: Domain, offset: int) -> tuple[int, ...]:
    return tuple(edge if edge in (LEAST, LARGEST) else bounded(edge - offset) for edge in allowed.edges)


class _Rows:
    """The columns of one block, as lists."""

    def __init__(self) -> None:
        self.numbers: list[int] = []
        self.rows: list[tuple[Sequence[int], ...]] = []

    def add(self, number: int, *cells: Sequence[int]) -> None:
        self.numbers.append(number)
        self.rows.append(cells)

    def columns(self, count: int) -> list[Any]:
        """The numbers, and then so many ragged columns."""
        ragged = (Ragged.of([row[column] for row in self.rows]) for column in range(count))
        return [np.array(self.numbers, np.int64), *ragged]


class Statements:
    """Numbers what is posted, and keeps it as a network wants it."""

    def __init__(self, variable: Lookup) -> None:
        self.trees: dict[int, Term] = {}
        self.sources: list[int] = []
        """For each statement that was kept, the number that came with it."""
        self._variable = variable
        self._linear = _Rows()
        self._clauses = _Rows()
        self._conjunctions = _Rows()

    def post(self, statement: Statement, when: tuple[int, ...], source: int) -> None:
        """It holds if every literal of `when` does."""
        if isinstance(statement, Row):
            self._post_row(statement, when, source)
        elif isinstance(statement, Clause):
            literals, constants = _literals(statement)
            if not any(constants):
                self._clauses.add(self._number(source), when, literals)
        elif isinstance(statement, Conjunction):
            literals, constants = _literals(statement)
            if not all(constants):
                self.post(Clause(()), when, source)
            elif literals:
                self._conjunctions.add(self._number(source), when, literals)
        else:
            self.trees[self._number(source)] = enforced(statement, when, self._variable)

    def blocks(self) -> Blocks:
        return Blocks(
            clauses=Clauses(*self._clauses.columns(2)),
            conjunctions=Conjunctions(*self._conjunctions.columns(2)),
            linear=LinearRows(*self._linear.columns(4)),
        )

    def _number(self, source: int) -> int:
        self.sources.append(source)
        return len(self.sources) - 1

    def _post_row(self, row: Row, when: tuple[int, ...], source: int) -> None:
        variables = []
        coefficients = []
        offset = row.offset
        for term, coefficient in zip(row.terms, row.coefficients):
            if isinstance(term, Variable):
                variables.append(term.index)
                coefficients.append(coefficient)
            elif isinstance(term, int):
                offset += coefficient * term
        if variables and row.allowed:
            self._linear.add(self._number(source), when, variables, coefficients, _edges(row.allowed, offset))
        elif bounded(offset) not in row.allowed:
            self.post(Clause(()), when, source)


def _literals(statement: Clause | Conjunction) -> tuple[list[int], list[bool]]:
    """Those on variables, and the truth of the others."""
    literals = []
    constants = []
    for terms, wanted in ((statement.true, 1), (statement.false, 0)):
        for term in terms:
            if isinstance(term, Variable):
                literals.append(term.index if wanted else ~term.index)
            else:
                constants.append(bool(term) == wanted)
    return literals, constants
