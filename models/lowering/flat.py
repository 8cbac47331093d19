"""The flat form of a network: few kinds of constraint, over the numbers of variables and over literals."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from arcsieve.models.blocks.rows import Clauses, LinearRows, domain_of
from arcsieve.models.constraints.base import Auxiliaries, Global
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Sum, Term, Variable

SMALL = 4096
"""A domain of more values than this is wide: engines reason on its bounds or its bits."""

WILDCARD = -1
OBJECTIVE = -1
"""The origin of the primitives that no constraint asked for."""


class Clause(NamedTuple):
    literals: tuple[int, ...]


class Linear(NamedTuple):
    """If every literal of `when` holds, the weighted sum is in `allowed`, which lies within the sum's bounds."""

    variables: tuple[int, ...]
    coefficients: tuple[int, ...]
    allowed: Domain
    when: tuple[int, ...] = ()


class Membership(NamedTuple):
    """The 0/1 variable `indicator` tells whether `variable` is in `values`."""

    indicator: int
    variable: int
    values: Domain


class Relation(NamedTuple):
    """`matrix[i, j]` tells whether the i-th value of `first` goes with the j-th value of `second`."""

    first: int
    second: int
    matrix: np.ndarray


class Tuples(NamedTuple):
    """A table over distinct variables. A cell is a position in its variable's domain, or WILDCARD."""

    variables: tuple[int, ...]
    rows: np.ndarray
    allowed: bool


class Element(NamedTuple):
    """`target == items[position]`, where every value of `position` is in range."""

    target: int
    position: int
    items: tuple[int, ...]


class Extremum(NamedTuple):
    target: int
    variables: tuple[int, ...]
    largest: bool


class Product(NamedTuple):
    target: int
    first: int
    second: int


class Division(NamedTuple):
    """`target` is the quotient or the remainder. The divisor is never 0, and is positive for a remainder."""

    target: int
    dividend: int
    divisor: int
    remainder: bool


class Kept(NamedTuple):
    """A global constraint that the target takes whole. Each operand has at most one variable: see `affine_parts`."""

    constraint: Global
    when: tuple[int, ...]


Primitive: TypeAlias = Clause | Linear | Membership | Relation | Tuples | Element | Extremum | Product | Division | Kept


@dataclass(frozen=True)
class Target:
    """What an engine declares that it takes."""

    keeps: Callable[[Global, bool, Auxiliaries], bool]
    """Whether it takes this global constraint, enforced by literals or not."""
    table_rows: int = 0
    """Arithmetic on small domains becomes a table of at most this many rows. With 0 it stays arithmetic."""
    divides: bool = False
    """Whether it takes `Division`."""
    takes_unary_rows: bool = False
    """Whether it takes an enforced row on one variable, such as `b => x == 3`, as well as a `Membership`."""
    names_cost: bool = True
    """Whether it equates the objective with a variable, which doubles the range of that row."""
    most_parts: float = math.inf
    """For a reducer, which may work on a relaxation: globals are left out once their decompositions add up to this."""
    skips_costs: bool = False
    """For a reducer too: of a weighted network, only the hard part is lowered."""


@dataclass(frozen=True, eq=False)
class Primitives:
    """Those that came from blocks stay in columns, and are spelled out on demand."""

    clauses: Clauses
    """Their `when` is empty."""
    linear: LinearRows
    others: Sequence[Primitive]
    """Of any kind, clauses and linear ones included."""

    def __iter__(self) -> Iterator[Primitive]:
        yield from (Clause(tuple(literals)) for literals in self.clauses.literals)
        rows = self.linear
        for xs, coefficients, edges, when in zip(rows.variables, rows.coefficients, rows.edges, rows.when):
            yield Linear(tuple(xs), tuple(coefficients), domain_of(tuple(edges)), tuple(when))
        yield from self.others


@dataclass(frozen=True, eq=False)
class Flat:
    """The network's own variables keep their numbers; auxiliary ones follow. Engines share it: never change it."""

    own: int
    domains: Sequence[Domain]
    constraints: Primitives
    cost: Mapping[int, int] | None
    """The coefficients of the objective to minimise."""
    cost_offset: int
    neglected: frozenset[int]
    """The variables of the constraints that were left out."""
    costed: frozenset[int]
    """The variables of the cost functions that were left out."""
    pairwise: Mapping[int, frozenset[tuple[int, int]]]
    """The constraints that became only relations and restrictions on own variables, each with its relations' pairs."""


def affine_parts(term: Term) -> tuple[int | None, int, int]:
    """An operand of a kept constraint as (variable, coefficient, offset). A constant has no variable."""
    if isinstance(term, int):
        return None, 0, term
    if isinstance(term, Variable):
        return term.index, 1, 0
    assert isinstance(term, Sum) and isinstance(term.terms[0], Variable)
    return term.terms[0].index, term.coefficients[0], term.offset


def listed_variables(constraint: Primitive) -> tuple[int, ...]:
    """The variables whose values an engine must enumerate for this constraint, however many they are."""
    if isinstance(constraint, Relation):
        return constraint[:2]
    if isinstance(constraint, Tuples):
        return constraint.variables
    return (constraint.position,) if isinstance(constraint, Element) else ()


def tuples_of(variables: tuple[int, ...], grid: np.ndarray) -> Tuples:
    """The true cells of a Boolean grid or its false ones, whichever are fewer."""
    allowed = bool(2 * np.count_nonzero(grid) <= grid.size)
    return Tuples(variables, np.argwhere(grid == allowed), allowed)
