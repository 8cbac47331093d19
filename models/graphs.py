"""Connected components and cliques."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, starts_of


def component_numbers(scopes: Ragged) -> np.ndarray:
    """For each row, the number of its component, counted in order of their first rows.

    Two rows are connected if they share a value, and no value is negative. Trees are hooked and flattened in rounds
    (Shiloach and Vishkin, 1982), each of which is a few passes over the arrays.
    """
    ones, others = scopes.owners, scopes.values + len(scopes)
    roots = np.arange(others.max(initial=len(scopes)) + 1)
    while len(ones):
        np.minimum.at(roots, np.maximum(ones, others), np.minimum(ones, others))
        while not np.array_equal(roots, above := roots[roots]):
            roots = above
        ones, others = roots[ones], roots[others]
        is_apart = ones != others
        ones, others = ones[is_apart], others[is_apart]
    firsts = roots[: len(scopes)]
    return np.cumsum(firsts == np.arange(len(scopes)))[firsts] - 1


def connected_components(scopes: Ragged) -> Ragged:
    """A row for each component, which lists its rows of `scopes` in order."""
    numbers = component_numbers(scopes)
    return Ragged(starts_of(np.bincount(numbers)), np.argsort(numbers, kind="stable"))


class CliqueFinder:
    """Grows cliques greedily, each time by the vertex that leaves the most weight within reach.

    Ties go to the vertex that comes first in `neighbours`, and a neighbour that is not a key there is ignored. Weighing
    one candidate takes one of the `steps`; once they are spent, cliques grow no further. Weights are positive, and 1 by
    default. Inside, a set of vertices is the bits of an integer.
    """

    def __init__(
        self, neighbours: Mapping[int, Iterable[int]], steps: int, weights: Mapping[int, int] | None = None
    ) -> None:
        self._steps = steps
        self._vertices = list(neighbours)
        self._bit_of = {vertex: 1 << position for position, vertex in enumerate(neighbours)}
        self._adjacent = [self._bits(others) & ~self._bit_of[vertex] for vertex, others in neighbours.items()]
        self._planes: list[int] = []
        """For each binary digit, the vertices whose weight has it."""
        if weights:
            digits = range(max(weights.values()).bit_length())
            self._planes = [self._bits(v for v, weight in weights.items() if weight >> digit & 1) for digit in digits]

    def heaviest(self) -> list[list[int]]:
        """The cliques that grow from single vertices, the heaviest first."""
        seeds = sorted(range(len(self._vertices)), key=lambda seed: -self._weight(self._adjacent[seed] | 1 << seed))
        cliques = dict.fromkeys(self._grown(1 << seed) for seed in seeds if self._steps > 0)
        return [self._listed(clique) for clique in sorted(cliques, key=self._weight, reverse=True)]

    def covering(self) -> list[list[int]]:
        """Cliques that cover the edges while steps last, the heaviest first. The vertices take turns to seed one."""
        cliques, uncovered = [], list(self._adjacent)
        while self._steps > 0 and any(uncovered):
            for seed, adjacent in enumerate(self._adjacent):
                if uncovered[seed] and self._steps > 0:
                    cliques.append(self._grown(1 << seed | 1 << self._best(uncovered[seed], adjacent)))
                    for position in members(cliques[-1]):
                        uncovered[position] &= ~cliques[-1]
        return [self._listed(clique) for clique in sorted(cliques, key=self._weight, reverse=True)]

    def _grown(self, clique: int) -> int:
        common = -1
        for position in members(clique):
            common &= self._adjacent[position]
        while common and self._steps > 0:
            best = self._best(common, common)
            clique |= 1 << best
            common &= self._adjacent[best]
        return clique

    def _best(self, candidates: int, common: int) -> int:
        self._steps -= candidates.bit_count()
        weight = self._weight if self._planes else int.bit_count
        return max(members(candidates), key=lambda at: weight(self._adjacent[at] & common | 1 << at))

    def _weight(self, bits: int) -> int:
        if not self._planes:
            return bits.bit_count()
        return sum((bits & plane).bit_count() << digit for digit, plane in enumerate(self._planes))

    def _bits(self, vertices: Iterable[int]) -> int:
        return sum({self._bit_of.get(vertex, 0) for vertex in vertices})

    def _listed(self, bits: int) -> list[int]:
        return [self._vertices[position] for position in members(bits)]


def members(bits: int) -> Iterator[int]:
    """Of a set that is held as the bits of an integer."""
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1
