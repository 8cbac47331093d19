"""Gathers what the constraints need before the engine's arrays are allocated."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.blocks.variables import Bounds
from arcsieve.models.domain import Domain
from arcsieve.models.lowering.flat import SMALL
from arcsieve.native.engine.bulk import Records
from arcsieve.native.kernels.bits import word_count
from arcsieve.native.kernels.records import Record

Shared = TypeVar("Shared")

SMALL_AUXILIARY = 256
"""An auxiliary variable with more values gets a bitset only if a constraint needs one: mostly its bounds matter."""


class Propagator(NamedTuple):
    procedure: Callable[..., bool]
    argument: Record
    scope: Sequence[int]
    wakes_on: int
    costly: bool


class Batch(NamedTuple):
    """Many cheap propagators of one kind."""

    procedure: Callable[..., bool]
    arguments: Records
    scopes: Ragged
    wakes_on: int


class Layout:
    def __init__(self, domains: list[Domain], own: int, needing_bitsets: set[int]) -> None:
        self.domains = list(domains)
        self.fixed_variable = own
        """The lowering's first auxiliary variable is the constant 1."""
        self.lows, self.highs, self.sizes = self.bounds = Bounds.of(domains)
        self.has_bitset = self.sizes <= SMALL_AUXILIARY
        self.has_bitset[:own] = self.sizes[:own] <= SMALL
        self.has_bitset[list(needing_bitsets)] = True
        self.widths = word_count(np.where(self.has_bitset, self.sizes, 0))
        self.relations: list[tuple[int, int, np.ndarray]] = []
        self.nogoods: list[Sequence[tuple[int, int]]] = []
        """Each as (variable, index) pairs."""
        self.clauses = Ragged.empty()
        """More nogoods, as the literals of clauses on two or more unfixed variables."""
        self.restrictions: dict[int, Domain] = {}
        """Unary constraints on bitsets, applied once."""
        self.orders: list[tuple[int, int, int]] = []
        """Each variable that orders two tasks, with the variables of their starts."""
        self.propagators: list[Propagator] = []
        self.batches: list[Batch] = []
        self.cells: list[int] = []
        self._first_cell = 3 * len(domains) + int(self.widths.sum())
        self._shared: dict[Hashable, Any] = {}

    def reserve(self, contents: Iterable[int]) -> int:
        """Cells that backtracking restores. Returns the number of the first."""
        first = self._first_cell + len(self.cells)
        self.cells += contents
        return first

    def add(
        self,
        procedure: Callable[..., bool],
        argument: Record,
        scope: Iterable[int],
        wakes_on: int,
        costly: bool = False,
    ) -> None:
        self.propagators.append(Propagator(procedure, argument, list(dict.fromkeys(scope)), wakes_on, costly))

    def shared(self, key: Hashable, make: Callable[[], Shared]) -> Shared:
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]
