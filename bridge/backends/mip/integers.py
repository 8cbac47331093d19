"""The variables of the lowered form as linear forms, with flags for their values that all constraints share.

A domain is cut into *cells* wherever some constraint tells values apart, and each cell has a flag. That ranges from a
single threshold to a flag for each value.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

from arcsieve.bridge.backends.mip.program import ONE, ZERO, Program, negated, total
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Term
from arcsieve.models.linear import LinearForm, combine
from arcsieve.models.lowering import flat


class _Cells(NamedTuple):
    starts: list[int]
    flags: list[LinearForm]


class Integers:
    """First say which values matter, with `tell_apart` and `list_values`; only then ask for flags."""

    def __init__(self, program: Program, domains: Sequence[Domain]) -> None:
        self.program = program
        self.domains = domains
        self._edges: dict[int, set[int]] = defaultdict(set)
        self._listed: set[int] = set()
        self._forms: dict[int, LinearForm] = {}
        self._cells: dict[int, _Cells] = {}

    def tell_apart(self, x: int, values: Domain) -> None:
        for low, high in values.intervals:
            self._edges[x].update((low, high + 1))

    def list_values(self, x: int) -> None:
        self._listed.add(x)

    def form(self, x: int) -> LinearForm:
        if x not in self._forms:
            self._declare(x)
        return self._forms[x]

    def literal(self, literal: int) -> LinearForm:
        return self.form(literal) if literal >= 0 else negated(self.form(~literal))

    def operand(self, term: Term) -> LinearForm:
        x, coefficient, offset = flat.affine_parts(term)
        return LinearForm({}, offset) if x is None else combine([self.form(x)], [coefficient], offset)

    def within(self, x: int, values: Domain) -> LinearForm:
        """1 if `x` is one of the values, and else 0."""
        self.form(x)
        starts, flags = self._cells[x]
        ranges = (range(bisect_left(starts, low), bisect_right(starts, high)) for low, high in values.intervals)
        inside = list(chain.from_iterable(ranges))
        if 2 * len(inside) <= len(flags):
            return total(flags[cell] for cell in inside)
        return negated(total(flags[cell] for cell in set(range(len(flags))).difference(inside)))

    def equals(self, x: int, value: int) -> LinearForm:
        self.form(x)
        starts, flags = self._cells[x]
        cell = bisect_left(starts, value)
        return flags[cell] if cell < len(starts) and starts[cell] == value else ZERO

    def _declare(self, x: int) -> None:
        program, domain = self.program, self.domains[x]
        if domain.size <= 2:
            flags = program.one_of(domain.size)
            self._forms[x] = combine(flags, domain)
            self._cells[x] = _Cells(list(domain), flags)
            return
        cells = self._cut(x)
        starts, ends = [low for low, _ in cells], [high for _, high in cells]
        form = self._forms[x] = program.integer(domain.min, domain.max)
        flags = program.one_of(len(cells))
        self._cells[x] = _Cells(starts, flags)
        if flags == [ONE]:
            return
        floor = combine(flags, [start - domain.min for start in starts], domain.min)
        if starts == ends:
            program.equate(form, floor)
        else:
            program.at_most(floor, form)
            program.at_most(form, combine(flags, [end - domain.max for end in ends], domain.max))

    def _cut(self, x: int) -> list[tuple[int, int]]:
        domain = self.domains[x]
        if x in self._listed:
            self.program.reserve(domain.size)
            return [(value, value) for value in domain]
        edges, cells = sorted(self._edges[x]), []
        for low, high in domain.intervals:
            inner = edges[bisect_right(edges, low) : bisect_right(edges, high)]
            cells += [(start, following - 1) for start, following in pairwise([low, *inner, high + 1])]
        return cells
