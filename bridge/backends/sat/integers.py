"""Integers as literals: one literal a threshold for a small domain, and one a bit for a wide one."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

from arcsieve.bridge.backends.sat.formula import FALSE, TRUE, Formula
from arcsieve.models.domain import Domain

Weighted: TypeAlias = tuple[int, list[tuple[int, int]]]
"""An offset and (weight, literal) terms, whose sum is an integer's value."""


class Unary:
    """The order encoding, with the direct encoding added on demand."""

    def __init__(self, formula: Formula, values: Sequence[int], thresholds: list[int] | None = None) -> None:
        self.formula, self.values = formula, values
        self.low, self.high = values[0], values[-1]
        if thresholds is None:
            thresholds = [formula.new() for _ in values[1:]]
            formula.clauses += [[-lower, higher] for lower, higher in pairwise(thresholds)]
        self.thresholds = [FALSE, *thresholds, TRUE]
        """Entry i says that the value is one of the first i."""

    def at_most(self, value: int) -> int:
        return self.thresholds[bisect_right(self.values, value)]

    @cached_property
    def direct(self) -> list[int]:
        """Entry i says that the value is the i-th."""
        literals = [self.formula.both(-below, within) for below, within in pairwise(self.thresholds)]
        if len(literals) > 2:
            self.formula.add(*literals)
        return literals

    def outside(self, low: int, high: int) -> list[int]:
        """A clause that says that the value is not in `low..high`."""
        first, end = bisect_left(self.values, low), bisect_right(self.values, high)
        if end == first + 1:
            return [-self.direct[first]]
        return [self.thresholds[first], -self.thresholds[end]] if end > first else [TRUE]

    def times(self, coefficient: int) -> "Unary":
        if coefficient == 1:
            return self
        values, inner = [coefficient * value for value in self.values], self.thresholds[1:-1]
        if coefficient < 0:
            values, inner = values[::-1], [-literal for literal in reversed(inner)]
        scaled = Unary(self.formula, values, inner)
        if "direct" in vars(self):
            scaled.direct = self.direct if coefficient > 0 else self.direct[::-1]
        return scaled

    @cached_property
    def as_bits(self) -> Weighted:
        if len(self.values) <= 2:
            return self.as_steps
        bits = [self.formula.new() for _ in range((self.high - self.low).bit_length())]
        for value, chosen in zip(self.values, self.direct):
            for place, literal in enumerate(bits):
                self.formula.add(-chosen, literal if value - self.low >> place & 1 else -literal)
        return self.low, [(1 << place, literal) for place, literal in enumerate(bits)]

    @property
    def as_steps(self) -> Weighted:
        """Adds no clause, so it serves to read a model."""
        return self.low, [
            (high - low, -within) for (low, high), within in zip(pairwise(self.values), self.thresholds[1:])
        ]


class Binary:
    """An offset plus bits."""

    def __init__(self, formula: Formula, offset: int, bits: list[int]) -> None:
        self.formula, self.bits = formula, bits
        self.low, self.high = offset, offset + 2 ** len(bits) - 1
        self.as_bits = self.as_steps = (offset, [(1 << place, literal) for place, literal in enumerate(bits)])
        self._thresholds: dict[int, int] = {}

    def at_most(self, value: int) -> int:
        if not self.low <= value < self.high:
            return TRUE if value >= self.high else FALSE
        if value not in self._thresholds:
            so_far = TRUE
            for place, literal in enumerate(self.bits):
                gate = self.formula.either if value - self.low >> place & 1 else self.formula.both
                so_far = gate(-literal, so_far)
            self._thresholds[value] = so_far
        return self._thresholds[value]

    def outside(self, low: int, high: int) -> list[int]:
        return [self.at_most(low - 1), -self.at_most(high)]


Integer: TypeAlias = Unary | Binary


def confine(integer: Integer, allowed: Domain, unless: Sequence[int] = ()) -> None:
    for low, high in (Domain.between(integer.low, integer.high) - allowed).intervals:
        integer.formula.add(*unless, *integer.outside(low, high))


def add_up(formula: Formula, offset: int, weighted: Iterable[tuple[int, int]]) -> Binary:
    """The sum of (weight, literal) terms of any sign."""
    terms = list(weighted)
    offset += sum(weight for weight, _ in terms if weight < 0)
    return Binary(formula, offset, formula.binary_sum((abs(w), literal if w > 0 else -literal) for w, literal in terms))
