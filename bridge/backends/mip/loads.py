"""Rounded capacity cuts, for loads, times or ranks that grow along chosen arcs.

The arcs are read off the rows, so an enforced row and a big-M one are the same, and no circuit constraint is needed. An
*arc* is a literal under which one column exceeds another by a positive gain. If rows show that each column has at most
one chosen arc in and one out, the chosen arcs within a set of columns form paths. A path can gain only as much as the
bounds allow, so the set needs some number k of paths, and holds at most its size less k chosen arcs.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from arcsieve.bridge.backends import limits
from arcsieve.bridge.backends.mip.program import Comparison, Program, total
from arcsieve.bridge.backends.mip.separation import crowded_sets, values_at
from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.graphs import connected_components
from arcsieve.models.linear import LinearForm, count_of, minus


class _Arc(NamedTuple):
    tail: int
    head: int
    literal: int
    """A 0/1 column, or its complement `~column`."""


class Loads:
    """One connected set of arcs."""

    def __init__(self, program: Program, gains: dict[_Arc, int]) -> None:
        self.flags = [count_of([arc.literal]) for arc in gains]
        columns, ends = np.unique([(arc.tail, arc.head) for arc in gains], return_inverse=True)
        self.tails, self.heads = ends.reshape(-1, 2).T
        self.count = len(columns)
        # Bounds are measured from the lowest one, so that the numbers are small.
        lowest = min(program.shifts[column] for column in columns)
        lows = np.array([program.shifts[column] - lowest for column in columns], object)
        highs = lows + [program.highs[column] for column in columns]
        on_entry, on_exit = self._least_gains(self.heads, gains), self._least_gains(self.tails, gains)
        self.measures = [
            (on_entry, highs.max() - (lows - on_entry).min()),
            (on_exit, (highs + on_exit).max() - lows.min()),
        ]
        """A demand for each node, and the most demand that one path can serve."""

    def cuts(self, point: Sequence[float]) -> Iterator[LinearForm]:
        """Forms that are positive at the point, and at no solution."""
        for members in crowded_sets(self.count, self.tails, self.heads, values_at(self.flags, point), self._room):
            arcs = np.flatnonzero(members[self.tails] & members[self.heads])
            yield minus(total(self.flags[arc] for arc in arcs), LinearForm({}, int(self._room(members[None])[0])))

    def _room(self, sets: np.ndarray) -> np.ndarray:
        paths = np.ones(len(sets), np.int64)
        for demands, capacity in self.measures:
            if capacity <= limits.LARGEST_VALUE:  # no demand is larger, so their sums fit 64 bits
                paths = np.maximum(paths, -(-(sets @ demands.astype(np.int64)) // capacity))
        return sets.sum(axis=1) - paths

    def _least_gains(self, ends: np.ndarray, gains: dict[_Arc, int]) -> np.ndarray:
        least: dict[int, int] = {}
        for node, gain in zip(ends.tolist(), gains.values()):
            least[node] = min(gain, least.get(node, gain))
        return np.array([least.get(node, 0) for node in range(self.count)], object)


def loads_in(program: Program) -> list[Loads]:
    gains: dict[_Arc, int] = {}
    for row in program.rows:
        for arc, gain in _arcs_of(program, row):
            gains[arc] = max(gain, gains.get(arc, gain))
    if not gains:
        return []
    exclusions = _Exclusions(program)
    sides = defaultdict(list)
    for tail, head, literal in gains:
        sides[tail, "out"].append(literal)
        sides[head, "in"].append(literal)
    junctions = {column for (column, _), literals in sides.items() if not exclusions.cover(literals)}
    arcs = [arc for arc in gains if arc.tail not in junctions and arc.head not in junctions]
    parts = connected_components(Ragged.of((arc.tail, arc.head) for arc in arcs))
    return [Loads(program, {arcs[i]: gains[arcs[i]] for i in part}) for part in parts if len(part) > 1]


def _arcs_of(program: Program, row: Comparison) -> Iterator[tuple[_Arc, int]]:
    """From `tail - head + flags <= limit`. A lifted row has a second flag, which is taken where it weighs least."""
    if row.is_equation or not 3 <= len(row.form.terms) <= 4:
        return
    flags = {column: c for column, c in row.form.terms.items() if program.highs[column] == 1}
    integers = sorted((c, column) for column, c in row.form.terms.items() if column not in flags)
    if [coefficient for coefficient, _ in integers] != [-1, 1]:
        return
    (_, head), (_, tail) = integers
    lightest = sum(coefficient for coefficient in flags.values() if coefficient < 0)
    for column, coefficient in flags.items():
        rise = lightest + abs(coefficient) + row.form.offset
        gain = rise + program.shifts[head] - program.shifts[tail]
        if gain > 0 and rise <= program.highs[head]:
            yield _Arc(tail, head, column if coefficient > 0 else ~column), gain


class _Exclusions:
    """Sets of literals of which at most one holds, by a row or because as many hold as in another such set."""

    def __init__(self, program: Program) -> None:
        self._sets_with: dict[int, list[frozenset[int]]] = defaultdict(list)
        counting = [
            row
            for row in program.rows
            if all(abs(c) == 1 and program.highs[column] == 1 for column, c in row.form.terms.items())
        ]
        for (terms, offset), is_equation in counting:
            for sign in (1, -1) if is_equation else (1,):
                literals = [column if sign * c > 0 else ~column for column, c in terms.items()]
                if sum(literal < 0 for literal in literals) - sign * offset == 1:
                    self._add(literals)
        for (terms, offset), is_equation in counting:
            if is_equation and offset == 0:
                left, right = ([column for column, c in terms.items() if c == sign] for sign in (1, -1))
                if self.cover(left) or self.cover(right):
                    self._add(left)
                    self._add(right)

    def cover(self, literals: list[int]) -> bool:
        if len(set(literals)) < len(literals):
            return False
        return len(literals) <= 1 or any(known.issuperset(literals) for known in self._sets_with[literals[0]])

    def _add(self, literals: list[int]) -> None:
        exclusive = frozenset(literals)
        for literal in literals:
            self._sets_with[literal].append(exclusive)
