"""The variables of the lowered form as linear forms, with flags for their values that all constraints share.

Variables that differ by a sign and a constant share one *root*. The domain of a root is cut into *cells* wherever some
constraint tells values apart, and each cell has a flag. That ranges from a single threshold to a flag for each value.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from arcsieve.bridge.backends.mip.program import ONE, ZERO, Program, negated, total
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Term
from arcsieve.models.linear import LinearForm, combine
from arcsieve.models.lowering import flat


class Alias(NamedTuple):
    """`sign * root + offset`."""

    root: int
    sign: int = 1
    offset: int = 0

    def to_root(self, values: Domain) -> Domain:
        return values.affine(self.sign, -self.sign * self.offset)


class _Cells(NamedTuple):
    starts: list[int]
    flags: list[LinearForm]


class Integers:
    """First say which values matter, with `tell_apart` and `list_values`; only then ask for flags."""

    def __init__(self, program: Program, domains: Iterable[Domain], constraints: Iterable[flat.Primitive]) -> None:
        self.program = program
        self._domains = list(domains)
        self._aliases = [Alias(x) for x in range(len(self._domains))]
        self._edges: dict[int, set[int]] = defaultdict(set)
        self._listed: set[int] = set()
        self._forms: dict[int, LinearForm] = {}
        self._cells: dict[int, _Cells] = {}
        for constraint in constraints:
            if isinstance(constraint, flat.Linear) and not constraint.when:
                self._merge_if_alias(constraint)

    def alias(self, x: int) -> Alias:
        root, sign, offset = self._aliases[x]
        while self._aliases[root].root != root:
            root, step_sign, step_offset = self._aliases[root]
            sign, offset = sign * step_sign, offset + sign * step_offset
        self._aliases[x] = Alias(root, sign, offset)
        return self._aliases[x]

    def domain(self, x: int) -> Domain:
        root, sign, offset = self.alias(x)
        return self._domains[root].affine(sign, offset)

    def tell_apart(self, x: int, values: Domain) -> None:
        alias = self.alias(x)
        for low, high in alias.to_root(values).intervals:
            self._edges[alias.root].update((low, high + 1))

    def list_values(self, x: int) -> None:
        self._listed.add(self.alias(x).root)

    def form(self, x: int) -> LinearForm:
        if x not in self._forms:
            root, sign, offset = self.alias(x)
            if root == x:
                self._declare(x)
            else:
                self._forms[x] = combine([self.form(root)], [sign], offset)
        return self._forms[x]

    def literal(self, literal: int) -> LinearForm:
        return self.form(literal) if literal >= 0 else negated(self.form(~literal))

    def operand(self, term: Term) -> LinearForm:
        x, coefficient, offset = flat.affine_parts(term)
        return LinearForm({}, offset) if x is None else combine([self.form(x)], [coefficient], offset)

    def within(self, x: int, values: Domain) -> LinearForm:
        """1 if `x` is one of the values, and else 0."""
        alias = self.alias(x)
        self.form(alias.root)
        starts, flags = self._cells[alias.root]
        inside = [
            cell
            for low, high in alias.to_root(values).intervals
            for cell in range(bisect_left(starts, low), bisect_right(starts, high))
        ]
        if 2 * len(inside) <= len(flags):
            return total(flags[cell] for cell in inside)
        return negated(total(flags[cell] for cell in set(range(len(flags))).difference(inside)))

    def equals(self, x: int, value: int) -> LinearForm:
        root, sign, offset = self.alias(x)
        self.form(root)
        starts, flags = self._cells[root]
        wanted = sign * (value - offset)
        cell = bisect_left(starts, wanted)
        return flags[cell] if cell < len(starts) and starts[cell] == wanted else ZERO

    def _merge_if_alias(self, row: flat.Linear) -> None:
        if row.allowed.size != 1 or [abs(coefficient) for coefficient in row.coefficients] != [1, 1]:
            return
        (first, second), (a, b) = map(self.alias, row.variables), row.coefficients
        if first.root == second.root:
            return
        rest = row.allowed.min - a * first.offset - b * second.offset
        alias = Alias(first.root, -a * first.sign * b * second.sign, rest * b * second.sign)
        common = self._domains[first.root] & alias.to_root(self._domains[second.root])
        if common:  # otherwise the row stays, for the engine to refute
            self._domains[first.root] = common
            self._aliases[second.root] = alias

    def _declare(self, root: int) -> None:
        program, domain = self.program, self._domains[root]
        if domain.size <= 2:
            flags = program.one_of(domain.size)
            self._forms[root] = combine(flags, domain)
            self._cells[root] = _Cells(list(domain), flags)
            return
        cells = self._cut(root)
        starts, ends = [low for low, _ in cells], [high for _, high in cells]
        form = self._forms[root] = program.integer(domain.min, domain.max)
        flags = program.one_of(len(cells))
        self._cells[root] = _Cells(starts, flags)
        if flags == [ONE]:
            return
        floor = combine(flags, [start - domain.min for start in starts], domain.min)
        if starts == ends:
            program.equate(form, floor)
        else:
            program.at_most(floor, form)
            program.at_most(form, combine(flags, [end - domain.max for end in ends], domain.max))

    def _cut(self, root: int) -> list[tuple[int, int]]:
        domain = self._domains[root]
        if root in self._listed:
            self.program.reserve(domain.size)
            return [(value, value) for value in domain]
        edges, cells = sorted(self._edges[root]), []
        for low, high in domain.intervals:
            inner = edges[bisect_right(edges, low) : bisect_right(edges, high)]
            cells += [(start, following - 1) for start, following in pairwise([low, *inner, high + 1])]
        return cells
