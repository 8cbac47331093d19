"""Finite sets of integers, held as intervals so that a wide domain is never enumerated."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

LIMIT = 2**62 - 1
"""The largest magnitude of a value or a sum: the difference of two such numbers still fits in 64 bits."""

_remembered = lru_cache(maxsize=4096)
"""A model has few distinct domains, and the lowering asks the same of them again and again."""


class Domain:
    """An immutable set of integers, as sorted intervals that neither overlap nor touch."""

    def __init__(self, intervals: Iterable[tuple[int, int]] = ()) -> None:
        merged: list[tuple[int, int]] = []
        for low, high in sorted(intervals):
            if low > high:
                continue
            if merged and low <= merged[-1][1] + 1:
                merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
            else:
                merged.append((low, high))
        self.intervals = tuple(merged)
        self.size = sum(high - low + 1 for low, high in merged)
        self._hash = hash(self.intervals)

    @classmethod
    def between(cls, low: int, high: int) -> Domain:
        return cls([(low, high)])

    @classmethod
    def of(cls, values: Iterable[int]) -> Domain:
        if isinstance(values, range) and values.step == 1:
            return cls.between(values.start, values.stop - 1)
        if isinstance(values, np.ndarray):
            values = values.tolist()
        return cls((value, value) for value in values)

    @property
    def min(self) -> int:
        return self.intervals[0][0]

    @property
    def max(self) -> int:
        return self.intervals[-1][1]

    @property
    def edges(self) -> list[int]:
        """The ends of the intervals in one list, as CP-SAT and our blocks hold a domain."""
        return [edge for interval in self.intervals for edge in interval]

    @cached_property
    def values(self) -> np.ndarray:
        """Every value, in increasing order. For small domains only."""
        return np.fromiter(self, np.int64, self.size)

    @cached_property
    def positions(self) -> dict[int, int]:
        """Where each value is in `values`."""
        return {value: position for position, value in enumerate(self)}

    @cached_property
    def is_boolean(self) -> bool:
        return self.size > 0 and self.min >= 0 and self.max <= 1

    def gaps(self) -> list[tuple[int, int]]:
        """The holes between the bounds."""
        return [(before[1] + 1, after[0] - 1) for before, after in pairwise(self.intervals)]

    @_remembered
    def affine(self, coefficient: int, offset: int) -> Domain:
        """The values `coefficient * v + offset`, exact for a unit coefficient and a superset otherwise."""
        ends = ((coefficient * low + offset, coefficient * high + offset) for low, high in self.intervals)
        return Domain((min(pair), max(pair)) for pair in ends)

    @_remembered
    def divided(self, coefficient: int) -> Domain:
        """The values `v` such that `coefficient * v` is in this domain."""
        if coefficient < 0:
            return self.affine(-1, 0).divided(-coefficient)
        return Domain((-(-low // coefficient), high // coefficient) for low, high in self.intervals)

    @_remembered
    def __and__(self, other: Domain) -> Domain:
        mine, theirs, common = self.intervals, other.intervals, []
        i = j = 0
        while i < len(mine) and j < len(theirs):
            common.append((max(mine[i][0], theirs[j][0]), min(mine[i][1], theirs[j][1])))
            if mine[i][1] < theirs[j][1]:
                i += 1
            else:
                j += 1
        return Domain(common)

    @_remembered
    def __sub__(self, other: Domain) -> Domain:
        if not self or not other:
            return self
        return self & Domain([(self.min, other.min - 1), *other.gaps(), (other.max + 1, self.max)])

    def __contains__(self, value: int) -> bool:
        position = bisect_right(self.intervals, value, key=lambda interval: interval[0])
        return position > 0 and value <= self.intervals[position - 1][1]

    def __iter__(self) -> Iterator[int]:
        for low, high in self.intervals:
            yield from range(low, high + 1)

    def __len__(self) -> int:
        return self.size

    def __bool__(self) -> bool:
        return self.size > 0

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Domain) and self.intervals == other.intervals)

    def __hash__(self) -> int:
        return self._hash

    def __str__(self) -> str:
        return " ".join(str(low) if low == high else f"{low}..{high}" for low, high in self.intervals)

    def __repr__(self) -> str:
        return f"Domain({self})"


BOOLEAN = Domain.between(0, 1)
