"""Pairwise different values, and its two-sided form."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from arcsieve.models.constraints.base import Auxiliaries, Global, Valuation, listed
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Member, Term, apply, variables_of


@dataclass(frozen=True, eq=False, repr=False)
class AllDifferent(Global):
    """No two terms are equal, unless their value is `exempt`."""

    terms: tuple[Term, ...]
    exempt: tuple[int, ...] = ()

    @property
    def part_count(self) -> int:
        return len(self.terms) ** 2 // 2

    def failure(self, value: Valuation) -> str:
        holders: dict[int, Term] = {}
        for term in self.terms:
            taken = value(term)
            if taken in holders and taken not in self.exempt:
                return f"{holders[taken]} and {term} are both {taken}"
            holders[taken] = term
        return ""

    def decompose(self, extra: Auxiliaries) -> Iterator[Term]:
        exempt = Domain.of(self.exempt)
        for first, second in combinations(self.terms, 2):
            differ = apply("ne", first, second)
            yield differ | Member(first, exempt) if exempt else differ

    def is_small(self, extra: Auxiliaries, most_values: int) -> bool:
        return all(extra.domain_of(variable).size <= most_values for variable in variables_of(self))

    def __repr__(self) -> str:
        text = f"all_different({listed(self.terms)})"
        return f"{text} except {listed(self.exempt)}" if self.exempt else text


@dataclass(frozen=True, eq=False, repr=False)
class Inverse(Global):
    """`forward` and `backward`, of one length n, are inverse permutations of 0..n-1."""

    forward: tuple[Term, ...]
    backward: tuple[Term, ...]

    @property
    def part_count(self) -> int:
        return len(self.forward) ** 2

    def failure(self, value: Valuation) -> str:
        for position, term in enumerate(self.forward):
            image = value(term)
            if not 0 <= image < len(self.backward):
                return f"{term} is {image}, outside 0..{len(self.backward) - 1}"
            partner = self.backward[image]
            if value(partner) != position:
                return f"{term} is {image}, so {partner} should be {position}, but it is {value(partner)}"
        return ""

    def decompose(self, extra: Auxiliaries) -> Iterator[Term]:
        positions = Domain.of(range(len(self.forward)))
        for term in self.forward + self.backward:
            yield Member(term, positions)
        for i, image in enumerate(self.forward):
            for j, origin in enumerate(self.backward):
                yield apply("eq", extra.define(apply("eq", image, j)), extra.define(apply("eq", origin, i)))
        # Implied, but a matching sees what the pairs cannot.
        yield AllDifferent(self.forward)

    def __repr__(self) -> str:
        return f"inverse([{listed(self.forward)}], [{listed(self.backward)}])"
