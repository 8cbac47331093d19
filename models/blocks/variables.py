"""Variables that a reader declares in bulk. They get their objects and their names only when somebody asks."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.blocks.rows import domain_of
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Sum, Term, Variable


class Bounds(NamedTuple):
    """The domains as arrays, with one entry for each variable."""

    low: np.ndarray
    high: np.ndarray
    size: np.ndarray

    @classmethod
    def of(cls, domains: Sequence[Domain]) -> Bounds:
        # Few domains are distinct objects, and `id` is the only key that costs no Python call.
        identities = np.fromiter(map(id, domains), np.uint64, len(domains))
        _, firsts, which = np.unique(identities, return_index=True, return_inverse=True)
        distinct = [domains[x] for x in firsts.tolist()]
        table = np.array([(domain.min, domain.max, domain.size) for domain in distinct], np.int64).reshape(-1, 3)
        return cls(*(column[which] for column in table.T))

    @classmethod
    def of_edges(cls, edges: Ragged) -> Bounds:
        """From the two ends of each interval of each domain."""
        widths = edges.values[1::2] - edges.values[::2] + 1
        sizes = Ragged(edges.starts // 2, widths).sums(widths)
        return cls(edges.values[edges.starts[:-1]], edges.values[edges.starts[1:] - 1], sizes)

    @property
    def is_boolean(self) -> np.ndarray:
        return (self.low >= 0) & (self.high <= 1)

    @property
    def has_hole(self) -> np.ndarray:
        return self.size <= self.high - self.low

    @property
    def magnitude(self) -> np.ndarray:
        return np.maximum(-self.low, self.high)


def domains_of(edges: Ragged) -> list[Domain]:
    """A domain for each row of edges. Equal rows mostly share one object."""
    domains = np.empty(len(edges), object)
    is_interval = edges.lengths == 2
    rows = np.flatnonzero(is_interval)
    lows, highs = edges.values[edges.starts[rows]], edges.values[edges.starts[rows] + 1]
    order = np.lexsort((lows, highs))
    lows, highs = lows[order], highs[order]
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (lows[1:] != lows[:-1]) | (highs[1:] != highs[:-1])
    distinct = np.fromiter(map(domain_of, zip(lows[is_new].tolist(), highs[is_new].tolist())), object)
    domains[rows[order]] = distinct[np.cumsum(is_new) - 1]
    rows = np.flatnonzero(~is_interval)
    domains[rows] = np.fromiter((domain_of(tuple(row)) for row in edges.take(rows)), object, len(rows))
    listed: list[Domain] = domains.tolist()
    return listed


class Declared:
    """The first variables of a network. Its copies share this object, and so the variables' identity."""

    def __init__(self, spellings: Ragged) -> None:
        self.spellings = spellings
        """Each name as it was given, in UTF-8. It may be empty, or repeat another."""
        self.count = len(spellings)
        self._made: dict[int, Variable] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Declared, (self.spellings,)

    def variable(self, x: int) -> Variable:
        made = self._made.get(x)
        if made is None:
            made = self._made.setdefault(x, _DeclaredVariable(x, self))  # two threads must get the same object
        return made

    @cached_property
    def names(self) -> list[str]:
        return list(self.number_of)

    @cached_property
    def number_of(self) -> dict[str, int]:
        """By name, in order. A name that is empty or taken gets `#` and the variable's number."""
        text = self.spellings.values.tobytes()
        given = [text[start:end].decode(errors="replace") for start, end in pairwise(self.spellings.starts.tolist())]
        reserved = set(given)
        numbers: dict[str, int] = {}
        for x, name in enumerate(given):
            if not name or name in numbers:
                name = f"{name}#{x}"
                while name in reserved:
                    name += "_"
            numbers[name] = x
        return numbers


def spelled(names: Sequence[str]) -> Ragged:
    """These names, as `Declared` takes them."""
    encoded = [name.encode() for name in names]
    starts = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    return Ragged(starts, np.frombuffer(b"".join(encoded), np.uint8))


class _DeclaredVariable(Variable):
    __slots__ = ("_declared",)

    def __init__(self, index: int, declared: Declared) -> None:
        self.index = index
        self._declared = declared

    @property
    def name(self) -> str:  # type: ignore[override]
        return self._declared.names[self.index]

    def __reduce__(self) -> tuple[Any, ...]:
        return Declared.variable, (self._declared, self.index)


class ColumnSum(Sum):
    """A long sum of declared variables, such as an objective. Code that wants arrays reads `columns` and `weights`."""

    def __init__(self, declared: Declared, columns: np.ndarray, weights: np.ndarray) -> None:
        self._declared = declared
        self.columns = columns
        self.weights = weights
        self.offset = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return ColumnSum, (self._declared, self.columns, self.weights)

    @cached_property
    def numbers(self) -> list[int]:
        return list(self.columns.tolist())

    @cached_property
    def terms(self) -> tuple[Term, ...]:  # type: ignore[override]
        return tuple(map(self._declared.variable, self.numbers))

    @cached_property
    def coefficients(self) -> tuple[int, ...]:  # type: ignore[override]
        return tuple(self.weights.tolist())
