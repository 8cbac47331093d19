"""Merges small at-most-ones into cliques, whose one row a relaxation cannot satisfy with halves.

A *literal* here is a 0/1 column, or its complement `~column`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from arcsieve.bridge.backends.mip import limits
from arcsieve.bridge.backends.mip.program import Program, Row
from arcsieve.models.linear import LinearForm

SMALL_GROUP = 3
"""A conflict between two choices often has a third literal, as in `x + y <= used`."""


def grown(groups: Sequence[Sequence[int]], others: Iterable[Sequence[int]] = ()) -> list[list[int]]:
    """Cliques that cover the groups, in the graph of which each group and each of the others is a clique."""
    everything = [*groups, *others]
    vertices = sorted({vertex for group in everything for vertex in group})
    number_of = {vertex: number for number, vertex in enumerate(vertices)}
    neighbours = [0] * len(vertices)
    for group in everything:
        members = sum(1 << number_of[vertex] for vertex in group)
        for vertex in group:
            neighbours[number_of[vertex]] |= members ^ (1 << number_of[vertex])

    cliques: list[list[int]] = []
    cliques_with: dict[int, set[int]] = defaultdict(set)
    steps = limits.CLIQUE_STEPS
    for group in groups:
        if set.intersection(*(cliques_with[vertex] for vertex in group)):
            continue
        clique, candidates = list(group), -1
        for vertex in group:
            candidates &= neighbours[number_of[vertex]]
        while candidates and steps > 0:
            steps -= candidates.bit_count()
            _, best = max(((neighbours[n] & candidates).bit_count(), n) for n in _members(candidates))
            clique.append(vertices[best])
            candidates &= neighbours[best]
        for vertex in clique:
            cliques_with[vertex].add(len(cliques))
        cliques.append(clique)
    return cliques


def merge_conflicts(program: Program) -> None:
    small, large, kept = [], [], []
    for row in program.rows:
        literals = exclusive_literals(program, row)
        if literals and len(literals) <= SMALL_GROUP and not row.is_equation:
            small.append(literals)
            continue
        kept.append(row)
        if literals and len(literals) <= limits.LONGEST_CONFLICT_ROW:
            large.append(literals)
    for clique in grown(small, large):
        excess = sum_of_literals(clique, -1)
        if (merged := program.inequality(excess)) is not None:
            kept.append(merged)
    program.rows = kept


class Exclusions:
    """Sets of literals of which at most one holds, by a row or because as many hold as in another such set."""

    def __init__(self, program: Program) -> None:
        self._sets_with: dict[int, list[frozenset[int]]] = defaultdict(list)
        for row in program.rows:
            self._add(exclusive_literals(program, row))
        for row in program.rows:
            is_unit = all(abs(c) == 1 and program.highs[column] == 1 for column, c in row.terms.items())
            if row.is_equation and row.limit == 0 and is_unit:
                left = [column for column, coefficient in row.terms.items() if coefficient > 0]
                right = [column for column, coefficient in row.terms.items() if coefficient < 0]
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


def exclusive_literals(program: Program, row: Row) -> list[int]:
    """The literals of which this row lets at most one hold, if that is what it says."""
    if any(abs(coefficient) != 1 or program.highs[column] != 1 for column, coefficient in row.terms.items()):
        return []
    for sign in (1, -1) if row.is_equation else (1,):
        literals = [column if sign * coefficient > 0 else ~column for column, coefficient in row.terms.items()]
        if sign * row.limit + sum(literal < 0 for literal in literals) == 1:
            return literals
    return []


def sum_of_literals(literals: Iterable[int], offset: int = 0) -> LinearForm:
    terms: dict[int, int] = defaultdict(int)
    for literal in literals:
        if literal >= 0:
            terms[literal] += 1
        else:
            terms[~literal] -= 1
            offset += 1
    return LinearForm({column: coefficient for column, coefficient in terms.items() if coefficient}, offset)


def _members(bits: int) -> Iterator[int]:
    while bits:
        number = bits.bit_length() - 1
        yield number
        bits ^= 1 << number
