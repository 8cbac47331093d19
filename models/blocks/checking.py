"""The evaluator's first pass over blocks: NumPy clears the rows that hold, and the scalar evaluator judges the rest.

A sum is added up in 64 bits only where its terms are shown to be too small to overflow. Nothing here is shared with
the lowering.
"""

import math
from collections.abc import Sequence

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.blocks.rows import (
    Affine,
    AtMostOnes,
    Block,
    Blocks,
    Clauses,
    Conjunctions,
    ExactlyOnes,
    Functions,
    Intervals,
    LinearRows,
    LiteralRows,
    Maxima,
)
from arcsieve.models.blocks.variables import Bounds
from arcsieve.models.domain import Domain

SAFE_TOTAL = 2.0**62
"""Floats add the magnitudes up. Their rounding is far too small to hide the factor of two that is left to 2^63."""


def doubtful_variables(domains: Sequence[Domain], bounds: Bounds, values: np.ndarray) -> list[int]:
    """The variables whose value is not in their domain."""
    is_outside = (values < bounds.low) | (values > bounds.high)
    holed = np.flatnonzero(bounds.has_hole)
    is_outside[holed] = [value not in domains[x] for x, value in zip(holed.tolist(), values[holed].tolist())]
    outside: list[int] = np.flatnonzero(is_outside).tolist()
    return outside


def doubtful_rows(blocks: Blocks, values: np.ndarray) -> list[int]:
    """The numbers of the rows that fail, and of those that are too large to tell here. All the others hold."""
    assignment = _Assignment(values)
    doubtful: list[int] = []
    for block in blocks.filled:
        is_cleared = assignment.clears(block)
        if len(block.when.values):
            is_cleared |= block.when.any(~assignment.truth[block.when.values])
        doubtful += block.numbers[~is_cleared].tolist()
    return doubtful


class _Assignment:
    def __init__(self, values: np.ndarray) -> None:
        self.values = np.append(values, 0)  # which is what an interval's NO_VARIABLE reads
        self.magnitudes = np.abs(self.values.astype(float))
        # The literal ~x indexes these from their end.
        self.truth = np.concatenate([values != 0, values[::-1] == 0])
        is_odd = (values < 0) | (values > 1)
        self.is_odd = np.concatenate([is_odd, is_odd[::-1]])

    def clears(self, block: Block) -> np.ndarray:
        if isinstance(block, LinearRows):
            return self._clears_sums(block)
        if isinstance(block, Intervals):
            return self._clears_intervals(block)
        if isinstance(block, Functions):
            return self._clears_functions(block)
        assert isinstance(block, LiteralRows)
        literals = block.literals
        true = literals.sums(self.truth[literals.values])
        if isinstance(block, Clauses):
            return true >= 1
        if isinstance(block, Conjunctions):
            return np.equal(true, literals.lengths)
        assert isinstance(block, AtMostOnes | ExactlyOnes)
        is_met = true <= 1 if isinstance(block, AtMostOnes) else true == 1
        return is_met & ~literals.any(self.is_odd[literals.values])  # they are sums, in which a 2 counts twice

    def _clears_sums(self, rows: LinearRows) -> np.ndarray:
        variables, coefficients = rows.variables, rows.coefficients.values
        reach = variables.sums(np.abs(coefficients.astype(float)) * self.magnitudes[variables.values])
        is_safe = reach < SAFE_TOTAL
        if not is_safe.all():
            coefficients = np.where(np.repeat(is_safe, variables.lengths), coefficients, 0)
        totals = variables.sums(coefficients * self.values[variables.values])
        lows = Ragged(rows.edges.starts // 2, rows.edges.values[::2])
        totals = np.repeat(totals, lows.lengths)
        return is_safe & lows.any((lows.values <= totals) & (totals <= rows.edges.values[1::2]))

    def _clears_intervals(self, rows: Intervals) -> np.ndarray:
        is_safe = self._reach(rows.start) + self._reach(rows.size) + self._reach(rows.end) < SAFE_TOTAL
        start, size, end = (self._value(side, is_safe) for side in (rows.start, rows.size, rows.end))
        is_cleared: np.ndarray = is_safe & (start + size == end) & (size >= 0)
        return is_cleared

    def _clears_functions(self, rows: Functions) -> np.ndarray:
        reach, firsts = self._reach(rows.terms), rows.variables.starts[:-1]
        values = self._value(rows.terms, reach < SAFE_TOTAL)
        targets = values[firsts]
        is_safe = rows.variables.sums(reach) < SAFE_TOTAL
        if isinstance(rows, Maxima):
            values[firsts] = values[firsts + 1]
            results = np.maximum.reduceat(values, firsts)
        else:
            values[firsts] = reach[firsts] = 1
            is_safe &= rows.variables.sums(np.log2(np.maximum(reach, 1))) < math.log2(SAFE_TOTAL)
            results = np.multiply.reduceat(values, firsts)
        is_cleared: np.ndarray = is_safe & (targets == results)
        return is_cleared

    def _reach(self, side: Affine) -> np.ndarray:
        products = np.abs(side.coefficients.astype(float)) * self.magnitudes[side.variables]
        return np.add(products, np.abs(side.offsets.astype(float)))

    def _value(self, side: Affine, is_safe: np.ndarray) -> np.ndarray:
        products = np.where(is_safe, side.coefficients, 0) * self.values[side.variables]
        return np.add(products, np.where(is_safe, side.offsets, 0))
