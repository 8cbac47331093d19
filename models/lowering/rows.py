"""Lowers blocks on their arrays, to the clauses and linear primitives that their trees would give.

Fixed variables are folded in and entailed rows are dropped. An unusual row is left for the lowering of
trees: one that repeats a variable, has too few terms, cannot hold, might overflow or might become a table.
"""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, starts_of
from arcsieve.models.blocks.rows import (
    NO_VARIABLE,
    Block,
    Blocks,
    Clauses,
    Conjunctions,
    ExactlyOnes,
    Functions,
    Intervals,
    LinearRows,
    LiteralRows,
    variables_in,
)
from arcsieve.models.blocks.variables import Bounds
from arcsieve.models.domain import LIMIT
from arcsieve.models.lowering import limits
from arcsieve.models.lowering.flat import SMALL, Target
from arcsieve.models.lowering.tabulation import may_become_tables

Rows = TypeVar("Rows", bound=Block)

LARGEST_ROW = 2.0**61
"""Half of `LIMIT`, which leaves room for the rounding of the floats that add up a row's magnitudes."""


class LoweredRows:
    """The lowered blocks of one network. A part's `numbers` are the constraints that its rows came from."""

    def __init__(self, bounds: Bounds, target: Target) -> None:
        self.clauses: list[Clauses] = []
        self.linear: list[LinearRows] = []
        self.entailed: list[int] = []
        """The constraints that always hold."""
        self.left: list[int] = []
        """The constraints to lower as trees."""
        self._bounds = bounds
        self._is_fixed = bounds.size == 1
        self._magnitudes = bounds.magnitude
        self._tabulates = target.table_rows > 0
        self._takes_unary_rows = target.takes_unary_rows
        # The literal ~x indexes these from their end.
        self._is_true = np.concatenate([bounds.low == 1, bounds.high[::-1] == 0])
        self._is_false = self._is_true[::-1]
        self._is_boolean = bounds.is_boolean

    def lower(self, blocks: Blocks, poll: Callable[[], None]) -> None:
        for block in blocks.filled:
            if isinstance(block, Functions):
                self.left += block.numbers.tolist()
                continue
            for part in _parts_of(block):
                poll()
                self._lower_part(part)

    def _lower_part(self, block: Block) -> None:
        # Domains may have been widened since the block was read, and then its literals are no longer plain ones.
        is_left = block.when.any(~self._is_boolean[variables_in(block.when.values)])
        if isinstance(block, LiteralRows):
            is_left |= block.literals.any(~self._is_boolean[variables_in(block.literals.values)])
            if self._tabulates and not isinstance(block, Clauses | Conjunctions):
                is_left |= self._unfixed(block) <= 2
            elif self._tabulates:  # an implication between two variables is a relation, which the reducers work on
                is_left |= (self._unfixed(block) <= 2) & (block.when.lengths > 0)
        block = self._without(block, is_left, self.left)
        block = self._without(block, block.when.any(self._is_false[block.when.values]), self.entailed)
        when = block.when.where(~self._is_true[block.when.values])
        if isinstance(block, Clauses):
            self._lower_clauses(block.numbers, when.with_values(~when.values).beside(block.literals))
        elif isinstance(block, Conjunctions):
            self._lower_conjunctions(Conjunctions(block.numbers, when, block.literals))
        elif isinstance(block, LiteralRows):
            self._lower_sums(_as_sums(block, when))
        elif isinstance(block, LinearRows):
            self._lower_sums(LinearRows(block.numbers, when, block.variables, block.coefficients, block.edges))
        else:
            assert isinstance(block, Intervals)
            self.left += self._without(block, _is_rigid(block), self.entailed).numbers.tolist()

    @staticmethod
    def _without(block: Rows, is_gone: np.ndarray, gone: list[int]) -> Rows:
        """The other rows. The numbers of those that go are added to `gone`."""
        if not is_gone.any():
            return block
        gone += block.numbers[is_gone].tolist()
        return block.take(np.flatnonzero(~is_gone))

    def _unfixed(self, block: LiteralRows) -> np.ndarray:
        literals = block.when.beside(block.literals)
        return literals.sums(~self._is_fixed[variables_in(literals.values)])

    def _repeats(self, literals: Ragged) -> np.ndarray:
        """For each row, whether it has a variable twice."""
        count = len(self._is_fixed)
        keys = np.sort(literals.owners * count + variables_in(literals.values))
        has_repeat = np.zeros(len(literals), bool)
        has_repeat[keys[1:][keys[1:] == keys[:-1]] // max(count, 1)] = True
        return has_repeat

    def _lower_clauses(self, numbers: np.ndarray, literals: Ragged) -> None:
        rows = Clauses(numbers, Ragged.empty(len(numbers)), literals.where(~self._is_false[literals.values]))
        rows = self._without(rows, rows.literals.any(self._is_true[rows.literals.values]), self.entailed)
        self.clauses.append(self._without(rows, self._repeats(rows.literals), self.left))

    def _lower_conjunctions(self, rows: Conjunctions) -> None:
        """A clause for each literal that is not known to hold."""
        rows = Conjunctions(rows.numbers, rows.when, rows.literals.where(~self._is_true[rows.literals.values]))
        rows = self._without(rows, rows.literals.lengths == 0, self.entailed)
        is_left = (rows.when.lengths == 0) | rows.literals.any(self._is_false[rows.literals.values])
        rows = self._without(rows, is_left | self._repeats(rows.when.beside(rows.literals)), self.left)
        owners = rows.literals.owners
        unless = rows.when.with_values(~rows.when.values).take(owners)
        self._lower_clauses(rows.numbers[owners], unless.beside(Ragged.of_matrix(rows.literals.values[:, None])))

    def _lower_sums(self, rows: LinearRows) -> None:
        magnitudes = np.maximum(self._magnitudes[rows.variables.values], 1)
        is_left = rows.variables.sums(np.abs(rows.coefficients.values.astype(float)) * magnitudes) >= LARGEST_ROW
        is_left |= self._repeats(rows.when.beside(rows.variables))
        is_open = (rows.coefficients.values != 0) & ~self._is_fixed[rows.variables.values]
        may_narrow = (rows.when.lengths == 0) & rows.variables.any(self._bounds.size[rows.variables.values] > SMALL)
        fewest_terms = np.where(may_narrow, 2, 1) if self._takes_unary_rows else 2
        is_left |= rows.variables.sums(is_open) < fewest_terms
        if self._tabulates:
            is_left |= may_become_tables(rows, is_open, self._bounds.size)
        rows, is_entailed = self._simplified(self._without(rows, is_left, self.left))
        rows = self._without(rows, is_entailed, self.entailed)
        self.linear.append(self._without(rows, rows.edges.lengths == 0, self.left))

    def _simplified(self, rows: LinearRows) -> tuple[LinearRows, np.ndarray]:
        """Without fixed terms, and with domains within their sums' bounds; and whether each row always holds."""
        variables, coefficients = rows.variables, rows.coefficients.values
        at_low = coefficients * self._bounds.low[variables.values]
        at_high = coefficients * self._bounds.high[variables.values]
        is_open = at_low != at_high
        fixed_part = variables.sums(np.where(is_open, 0, at_low))
        least = variables.sums(np.minimum(at_low, at_high)) - fixed_part
        most = variables.sums(np.maximum(at_low, at_high)) - fixed_part

        owners = rows.edges.owners[::2]
        edges = rows.edges.values.clip(-LIMIT, LIMIT)  # so that the subtractions cannot overflow
        lows = np.maximum(edges[::2] - fixed_part[owners], least[owners])
        highs = np.minimum(edges[1::2] - fixed_part[owners], most[owners])
        is_entailed = np.zeros(len(rows), bool)
        is_entailed[owners[(lows == least[owners]) & (highs == most[owners])]] = True
        allowed = rows.edges.with_values(np.column_stack([lows, highs]).ravel()).where(np.repeat(lows <= highs, 2))
        variables = variables.where(is_open)
        simpler = LinearRows(rows.numbers, rows.when, variables, variables.with_values(coefficients[is_open]), allowed)
        return simpler, is_entailed


def _parts_of(block: Block) -> Iterator[Block]:
    cells = starts_of(block.scopes().lengths + 1)
    if cells[-1] <= limits.CELLS_AT_A_TIME:
        yield block
        return
    cuts = np.unique(np.searchsorted(cells, range(limits.CELLS_AT_A_TIME, cells[-1], limits.CELLS_AT_A_TIME)))
    yield from map(block.take, np.split(np.arange(len(block)), cuts))


def _as_sums(rows: LiteralRows, when: Ragged) -> LinearRows:
    """At-most-ones or exactly-ones, in which a negated variable counts as 1 minus itself."""
    is_negated = rows.literals.values < 0
    highs = 1 - rows.literals.sums(is_negated)
    lows = highs if isinstance(rows, ExactlyOnes) else np.full(len(rows), -LIMIT)
    coefficients = rows.literals.with_values(np.where(is_negated, -1, 1))
    return LinearRows(rows.numbers, when, rows.scopes(), coefficients, Ragged.of_matrix(np.column_stack([lows, highs])))


def _is_rigid(rows: Intervals) -> np.ndarray:
    """Whether each has a constant size and its end is written as its start plus that size, so that it always holds."""
    start, size, end = rows.start, rows.size, rows.end
    is_rigid: np.ndarray = (size.variables == NO_VARIABLE) & (size.offsets >= 0)
    is_rigid &= (start.variables == end.variables) & (start.coefficients == end.coefficients)
    is_rigid &= (start.offsets <= end.offsets) & (end.offsets - start.offsets == size.offsets)
    return is_rigid
