"""What a repair may change, and what that costs.

A *limit* looks like data: a bound, a demand, a capacity. Anything else is a *definition*, which says what the variables
mean. A repair changes as few definitions as it can, and then moves things as little as it can.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from arcsieve.bridge.verbs.explain.bounds import choices_in, edges_of
from arcsieve.bridge.verbs.explain.rows import enforcement_of, range_of, sides_of
from arcsieve.bridge.verbs.explain.subject import Edge, Part, Side, Subject
from arcsieve.bridge.verbs.repair import limits
from arcsieve.models.blocks.rows import enforced
from arcsieve.models.constraints.base import Global
from arcsieve.models.constraints.scheduling import Cumulative
from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.evaluator import holds
from arcsieve.models.expressions import Member, Sum, Term, all_of, any_of, weighted_sum
from arcsieve.models.linear import INFINITY, LinearForm, variable_of


@dataclass(frozen=True, eq=False)
class Lever:
    """A bound, a linear constraint or a capacity, which can be moved; or another constraint, which can be dropped."""

    subject: Subject
    part: Part
    is_limit: bool = False
    terms: dict[int, int] = field(default_factory=dict)
    allowed: Domain | None = None
    """For a linear one, the values of the sum of its terms."""
    when: tuple[int, ...] = ()
    resource: Cumulative | None = None
    weight: int = 1

    @property
    def moves(self) -> bool:
        return self.allowed is not None or self.resource is not None

    @property
    def toll(self) -> int:
        """The cost of any change to a definition."""
        return 0 if self.is_limit else self.weight * (limits.MOVING_COST if self.moves else limits.DROPPING_COST)

    @property
    def total(self) -> Sum:
        return Sum(tuple(map(self.subject.network.variable, self.terms)), tuple(self.terms.values()))

    @property
    def sizes(self) -> list[int]:
        """The numbers that say on what scale it moves."""
        if self.resource is not None:
            return [sum(height for height in self.resource.heights if isinstance(height, int))]
        return [*self.terms.values(), *(self.allowed.edges if self.allowed else ())]

    def eased(self, slack: Term) -> Term:
        """What is left of it once it has moved that far. A slack of 1 drops one that cannot move."""
        if self.resource is not None:
            return replace(self.resource, capacity=self.resource.capacity + slack)
        if self.allowed is None:
            assert isinstance(self.part, int)
            return any_of([slack, self.subject.conditions[self.part]])
        sides = sides_of(self.terms, self.allowed)
        rows = [weighted_sum([self.total, slack], [sign, -1]) <= -excess.offset for sign, excess in sides]
        return enforced(all_of(rows), self.when, self.subject.network.variable)

    def shift(self, values: Sequence[int]) -> int:
        """How far it must move to admit these values: up, if positive."""
        if self.allowed is not None:
            applies = all(values[variable_of(literal)] == (literal >= 0) for literal in self.when)
            value = LinearForm(self.terms).at(values)
            return value - min(max(value, self.allowed.min), self.allowed.max) if applies else 0
        if holds(self.eased(0), values):
            return 0
        return bisect_left(range(LIMIT if self.moves else 2), True, key=lambda slack: holds(self.eased(slack), values))


def levers_of(subject: Subject) -> Iterator[Lever]:
    blocks = subject.network.blocks
    one_ofs = {*blocks.exactly_ones.numbers.tolist(), *blocks.at_most_ones.numbers.tolist()}
    yield from (Lever(subject, n) if n in one_ofs else _of_constraint(subject, n) for n in range(subject.count))
    choices = choices_in(subject, range(subject.count))
    scheduled = set(subject.variables(n for n, tree in subject.network.trees.items() if isinstance(tree, Global)))
    for x, domain in enumerate(subject.domains):
        ends = {Side.LOWER: (domain.min, INFINITY), Side.UPPER: (-INFINITY, domain.max)}
        edges = [edge for edge in edges_of(subject, x) if edge.side in ends and x not in choices]
        yield from (Lever(subject, edge, True, {x: 1}, Domain([ends[edge.side]])) for edge in edges)
        if domain.min == 0 and not domain.is_boolean and x not in scheduled and x not in choices:
            # That a quantity is not negative is mostly what it means.
            yield Lever(subject, Edge(x, Side.LOWER), False, {x: 1}, Domain([ends[Side.LOWER]]))


def _of_constraint(subject: Subject, number: int) -> Lever:
    when, body = enforcement_of(subject, subject.conditions[number])
    if isinstance(body, Cumulative) and isinstance(body.capacity, int) and not when and not body.partial_operands:
        return Lever(subject, number, is_limit=True, resource=body)
    has_holes = isinstance(body, Member) and len(body.domain.intervals) > 1
    if has_holes or (found := range_of(subject, body)) is None:
        return Lever(subject, number)
    return Lever(subject, number, not when and _looks_like_data(subject, *found), *found, when)


def _looks_like_data(subject: Subject, terms: dict[int, int], allowed: Domain) -> bool:
    if len(terms) <= 1:
        return True
    if min(terms.values()) < 0 < max(terms.values()):
        # A balance, a precedence or a big-M defines; a load of many sizes against a capacity limits.
        return allowed.size > 1 and sum(abs(coefficient) > 1 for coefficient in terms.values()) > 2
    # At most one of some choices is what makes them choices.
    is_count = all(abs(coefficient) == 1 and subject.domains[x].is_boolean for x, coefficient in terms.items())
    return not is_count or abs(allowed.max if min(terms.values()) > 0 else allowed.min) != 1
