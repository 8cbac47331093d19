"""Every constraint of a model as one row of one table, so that a question about all of them is a few array operations.

Clauses, at-most-ones and their like are written as sums, and fixed variables as numbers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from arcsieve.bridge.verbs.explain.rows import enforcement_of, range_of
from arcsieve.bridge.verbs.explain.subject import Subject
from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.blocks.rows import (
    AtMostOnes,
    Block,
    Clauses,
    Conjunctions,
    LinearRows,
    LiteralRows,
    variables_in,
)
from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.expressions import Member, Operation, Term, apply, total, variables_of
from arcsieve.models.linear import INFINITY, literal_of

OPEN = 2**63 - 1
"""The end of a range that has none, with either sign."""


@dataclass(frozen=True, eq=False)
class Rows(Block):
    """`low <= sum(coefficient * variable) <= high`, if all the literals of `when` hold."""

    variables: Ragged
    coefficients: Ragged
    low: np.ndarray
    high: np.ndarray
    is_linear: np.ndarray
    """Of any other constraint, the row gives only the variables, with the coefficient 0, and the literals."""

    @property
    def is_enforced(self) -> np.ndarray:
        return self.when.lengths > 0

    @property
    def is_inequality(self) -> np.ndarray:
        return self.is_linear & ((self.low == -OPEN) != (self.high == OPEN))

    @property
    def has_both_signs(self) -> np.ndarray:
        return self.variables.any(self.coefficients.values > 0) & self.variables.any(self.coefficients.values < 0)

    def scopes(self) -> Ragged:
        """With the variables of `when`."""
        return self.variables.beside(self.when.with_values(variables_in(self.when.values)))

    def sums(self, terms: np.ndarray) -> np.ndarray:
        return self.variables.sums(terms)

    def span(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each sum can be, for variables within these bounds."""
        ends = [self.coefficients.values * side[self.variables.values] for side in (low, high)]
        return self.sums(np.minimum(*ends)), self.sums(np.maximum(*ends))

    def is_impossible(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Whether these bounds alone show that it fails."""
        least, most = self.span(low, high)
        is_true = np.concatenate([low == 1, high[::-1] == 0])  # the literal ~x indexes this from its end
        applies = ~self.when.any(~is_true[self.when.values])
        return applies & self.is_linear & (np.maximum(least, self.low) > np.minimum(most, self.high))

    def without(self, is_gone: np.ndarray, values: np.ndarray) -> Rows:
        """With some terms taken as numbers. Both arrays have an entry for each term."""
        shift = self.sums(np.where(is_gone, self.coefficients.values * values, 0))
        return replace(
            self,
            variables=self.variables.where(~is_gone),
            coefficients=self.coefficients.where(~is_gone),
            low=_shifted(self.low, -shift),
            high=_shifted(self.high, -shift),
        )

    def widened(self, amount: int) -> Rows:
        return replace(self, low=_shifted(self.low, -amount), high=_shifted(self.high, amount))

    def negated(self, is_chosen: np.ndarray) -> Rows:
        """The same constraints, the chosen ones with every sign changed."""
        signs = np.where(is_chosen, -1, 1)[self.variables.owners]
        return replace(
            self,
            coefficients=self.coefficients.with_values(signs * self.coefficients.values),
            low=np.where(is_chosen, -self.high, self.low),
            high=np.where(is_chosen, -self.low, self.high),
        )

    def locks(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """For each of so many variables, whether raising it can break a row, and whether lowering it can."""
        owners, signs = self.variables.owners, np.sign(self.coefficients.values)
        has_low, has_high = (self.low != -OPEN)[owners], (self.high != OPEN)[owners]
        locks = np.zeros((2, count), bool)
        for lock, way in zip(locks, (1, -1)):
            hurts = ~self.is_linear[owners] | ((signs == way) & has_high) | ((signs == -way) & has_low)
            lock[self.variables.values[hurts]] = True
            lock[variables_in(self.when.values[(self.when.values >= 0) == (way == 1)])] = True
        return locks[0], locks[1]

    def as_block(self) -> LinearRows:
        edges = Ragged.of_matrix(np.column_stack([self.low, self.high]))
        return LinearRows(self.numbers, self.when, self.variables, self.coefficients, edges)


def rows_of(subject: Subject) -> Rows:
    """Row n is constraint n."""
    network = subject.original
    low, high, _ = network.bounds
    rows = stacked([*map(_of_block, network.blocks.filled), _of_trees(subject)])
    rows = rows.take(np.argsort(rows.numbers))
    terms = rows.variables.values
    is_void = (low == high)[terms] | ((rows.coefficients.values == 0) & rows.is_linear[rows.variables.owners])
    always_holds = np.concatenate([low == 1, high[::-1] == 0])[rows.when.values]
    return replace(rows.without(is_void, low[terms]), when=rows.when.where(~always_holds))


def _shifted(ends: np.ndarray, shift: np.ndarray | int) -> np.ndarray:
    return np.where(np.abs(ends) == OPEN, ends, ends + shift)


def _of_block(block: Block) -> Rows:
    variables, count = block.scopes(), len(block)
    coefficients = np.zeros(len(variables.values), np.int64)
    low, high, is_linear = np.full(count, -OPEN), np.full(count, OPEN), np.zeros(count, bool)
    if isinstance(block, LinearRows):
        is_linear = block.edges.lengths == 2
        ends = block.edges.take(np.flatnonzero(is_linear)).values.reshape(-1, 2)
        low[is_linear], high[is_linear] = np.where(ends < -LIMIT, -OPEN, np.where(ends > LIMIT, OPEN, ends)).T
        coefficients = block.coefficients.values * is_linear[variables.owners]
    elif isinstance(block, LiteralRows):
        is_linear[:] = True
        is_negated = block.literals.values < 0
        coefficients = np.where(is_negated, -1, 1)
        one = 1 - variables.sums(is_negated)
        if not isinstance(block, AtMostOnes):
            low = one + variables.lengths - 1 if isinstance(block, Conjunctions) else one
        if not isinstance(block, Clauses | Conjunctions):
            high = one
    return Rows(block.numbers, block.when, variables, variables.with_values(coefficients), low, high, is_linear)


def _of_trees(subject: Subject) -> Rows:
    trees, magnitudes = subject.original.trees, subject.original.bounds.magnitude.tolist()
    read = [_of_tree(subject, tree, magnitudes) for tree in trees.values()]
    when, variables, coefficients = (Ragged.of(row[column] for row in read) for column in range(3))
    low, high, is_linear = (np.array([row[column] for row in read], np.int64) for column in range(3, 6))
    return Rows(np.fromiter(trees, np.int64), when, variables, coefficients, low, high, is_linear == 1)


def _of_tree(subject: Subject, tree: Term, magnitudes: list[int]) -> tuple[Any, ...]:
    """The fields of `Rows`. A sum that may overflow 64 bits counts as not linear."""
    when, body = enforcement_of(subject, tree)
    if (found := _range(subject, body)) is not None:
        terms, allowed = found
        ends = [end if abs(end) < INFINITY // 2 else None for end in (allowed.min, allowed.max)]
        if sum(abs(c) * max(1, magnitudes[x]) for x, c in terms.items()) + sum(abs(end or 0) for end in ends) <= LIMIT:
            return when, list(terms), list(terms.values()), max(allowed.min, -OPEN), min(allowed.max, OPEN), True
    scope = [variable.index for variable in variables_of(body)]
    return when, scope, [0] * len(scope), -OPEN, OPEN, False


def _range(subject: Subject, body: Term) -> tuple[dict[int, int], Domain] | None:
    if isinstance(body, int):
        return {}, Domain.between(int(body == 0), INFINITY)
    if isinstance(body, Member) and len(body.domain.intervals) > 1:
        return None
    literals = body.arguments if isinstance(body, Operation) and body.operator == "or" else (body,)
    is_clause = all(literal_of(literal, subject.domains) is not None for literal in literals)
    return range_of(subject, apply("ge", total(literals), 1) if is_clause else body)
