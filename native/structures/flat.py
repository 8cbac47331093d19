"""A network as arrays: linear rows under conditions, nodes that compute a variable, and circuits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.blocks.rows import Affine, Block, variables_in
from arcsieve.models.domain import Domain
from arcsieve.native.structures.arrays import NONE, grouped, hold, marked

OPEN = 2**62
"""The open end of a row."""

PRODUCT, QUOTIENT, REMAINDER, ELEMENT, LOOKUP, MISMATCHES, OVERLAP, LOAD, LEVEL, FINISH = range(10)
"""The kinds of node. `LOOKUP` reads a grid, and `MISMATCHES` counts the cells that keep a table from being met.

The next three are tasks, whose operands are their presence, start and length, and then those in a second dimension or
their height. Their value is what the resource's other tasks put on them. `FINISH` is a task in a machine's sequence.
"""
PRESENT, START, LENGTH, SECOND_START, SECOND_LENGTH = range(TASK_OPERANDS := 5)
HEIGHT = SECOND_START


@dataclass(frozen=True, eq=False)
class Rows(Block):
    """If a row's `when` holds, its sum is in `low..high`. With `low > high`, it is not strictly between the two.

    A clause has no terms and a `low` of 1, so it forbids its `when`. `numbers` are the user's constraints.
    """

    variables: Ragged
    coefficients: Ragged
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(
        cls, numbers: np.ndarray, when: Ragged, variables: Ragged, weights: np.ndarray, low: object, high: object
    ) -> Rows:
        ends = (np.broadcast_to(np.asarray(end, np.int64), len(numbers)).copy() for end in (low, high))
        return cls(numbers, when, variables, variables.with_values(weights), *ends)

    @classmethod
    def counting(cls, numbers: np.ndarray, when: Ragged, literals: Ragged, least: object, most: object) -> Rows:
        """Of each row's literals, `least..most` hold."""
        is_negated = literals.values < 0
        negated = literals.sums(is_negated)
        variables = literals.with_values(variables_in(literals.values))
        return cls.of(numbers, when, variables, 1 - 2 * is_negated.astype(np.int64), least - negated, most - negated)

    @classmethod
    def forbidding(cls, numbers: np.ndarray, when: Ragged) -> Rows:
        nothing = Ragged.empty(len(numbers))
        return cls.of(numbers, when, nothing, nothing.values, 1, OPEN)

    @property
    def is_gap(self) -> np.ndarray:
        return self.low > self.high

    @property
    def is_clause(self) -> np.ndarray:
        return np.equal(self.variables.lengths, 0)

    @property
    def is_equation(self) -> np.ndarray:
        return np.equal(self.low, self.high)

    @property
    def is_plain(self) -> np.ndarray:
        """Whether a row holds under no condition."""
        return np.equal(self.when.lengths, 0)

    @property
    def literals(self) -> Ragged:
        """Of rows on Booleans: each term as the literal that raises the sum."""
        values = self.variables.values
        return self.variables.with_values(np.where(self.coefficients.values > 0, values, ~values))

    def are_violated(self, values: np.ndarray) -> np.ndarray:
        sums = self.variables.sums(self.coefficients.values * values[self.variables.values])
        is_below, is_above = sums < self.low, sums > self.high
        is_off = self.when.any(~hold(self.when.values, values))
        return np.asarray(np.where(self.is_gap, is_below & is_above, is_below | is_above) & ~is_off)

    def where(self, is_kept: np.ndarray) -> Rows:
        return self if is_kept.all() else self.take(np.flatnonzero(is_kept))

    def scopes(self) -> Ragged:
        return self.variables

    def shifted(self, constants: np.ndarray) -> Rows:
        """With these constants moved from the sums to their ends."""
        low, high = (np.where(np.abs(end) < OPEN, end - constants, end) for end in (self.low, self.high))
        return replace(self, low=low, high=high)

    def with_terms(self, is_kept: np.ndarray) -> Rows:
        variables = self.variables.where(is_kept)
        return replace(self, variables=variables, coefficients=variables.with_values(self.coefficients.values[is_kept]))


@dataclass(frozen=True, eq=False)
class Nodes:
    """Each gives its `output` a value, from affine operands."""

    kinds: np.ndarray
    outputs: np.ndarray
    variables: Ragged
    coefficients: Ragged
    offsets: Ragged
    data: np.ndarray
    """Where a node's own numbers start in `FlatModel.tables`. For a task, the first node of its resource."""

    def __len__(self) -> int:
        return len(self.kinds)

    def take(self, nodes: np.ndarray) -> Nodes:
        return Nodes(*(column.take(nodes) for column in vars(self).values()))

    def operand(self, nodes: np.ndarray, place: int) -> Affine:
        at = self.variables.starts[nodes] + place
        return Affine(self.variables.values[at], self.coefficients.values[at], self.offsets.values[at])

    @property
    def is_task(self) -> np.ndarray:
        return self.kinds >= OVERLAP


class Arcs(NamedTuple):
    """Those of a circuit. With `has_depot`, node 0 may be on any number of routes."""

    tails: np.ndarray
    heads: np.ndarray
    literals: np.ndarray
    has_depot: bool
    origin: int


@dataclass(eq=False)
class FlatModel:
    """The user's variables keep their numbers, and auxiliaries follow."""

    low: np.ndarray
    high: np.ndarray
    holed: dict[int, Domain]
    """The domains that have a hole."""
    one: int
    """A variable that is always 1. It stands in a constant operand, and for a literal that is fixed."""
    rows: Rows
    cost: Rows
    """One row. The objective's constant is left out."""
    nodes: Nodes
    tables: np.ndarray
    maxima: np.ndarray
    """The variables that are a maximum. Each is the least value that its rows of `maximum_rows` allow."""
    maximum_rows: Rows
    """The first term of each is that variable."""
    circuits: list[Arcs]
    doubted: Rows
    """As written, the rows that were relaxed on a guess: that a big-M is large enough, or that a slack stays tight."""

    @property
    def count(self) -> int:
        return len(self.low)

    @property
    def is_boolean(self) -> np.ndarray:
        return (self.low == 0) & (self.high == 1)

    @property
    def has_hole(self) -> np.ndarray:
        return marked(self.count, np.array(list(self.holed), np.int64))

    @property
    def is_computed(self) -> np.ndarray:
        """Whether a variable is a node's output or a maximum, and so can never be a decision."""
        return marked(self.count, np.concatenate([self.nodes.outputs, self.maxima]))

    @property
    def weights(self) -> np.ndarray:
        """Each variable's coefficient in the cost."""
        weights = np.zeros(self.count, np.int64)
        weights[self.cost.variables.values] = self.cost.coefficients.values
        return weights

    def domain(self, x: int) -> Domain:
        return self.holed.get(x) or Domain.between(int(self.low[x]), int(self.high[x]))

    def reach(self, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each row's sum can be."""
        xs, coefficients = rows.variables.values, rows.coefficients.values
        at_low, at_high = coefficients * self.low[xs], coefficients * self.high[xs]
        return rows.variables.sums(np.minimum(at_low, at_high)), rows.variables.sums(np.maximum(at_low, at_high))

    def counts(self, rows: Rows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which rows count literals, under no condition; and the least and the most of those that may hold."""
        is_odd = ~self.is_boolean[rows.variables.values] | (np.abs(rows.coefficients.values) != 1)
        negated = rows.variables.sums(rows.coefficients.values < 0)
        is_count = rows.is_plain & ~rows.is_gap & ~rows.is_clause & ~rows.variables.any(is_odd)
        return is_count, np.maximum(rows.low + negated, 0), np.minimum(rows.high + negated, rows.variables.lengths)

    def add_rows(self, *more: Rows) -> None:
        self.rows = stacked([self.rows, *more])

    def silence(self, tasks: np.ndarray) -> None:
        """Something else now keeps these tasks apart, so they count as absent from their resource."""
        nodes = self.nodes
        is_theirs = marked(len(nodes), tasks)[nodes.variables.owners]
        blanks = zip((nodes.variables, nodes.coefficients, nodes.offsets), (self.one, 0, 0))
        xs, factors, offsets = (part.with_values(np.where(is_theirs, blank, part.values)) for part, blank in blanks)
        self.nodes = Nodes(nodes.kinds, nodes.outputs, xs, factors, offsets, nodes.data)

    def add_variables(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        numbers = self.count + np.arange(len(low))
        self.low, self.high = np.concatenate([self.low, low]), np.concatenate([self.high, high])
        return numbers

    def split(self, is_slack: np.ndarray) -> None:
        """Each equation with two of these terms becomes an inequality for each. The first keeps the row's place."""
        rows, weights = self.rows, self.rows.coefficients.values
        is_split = rows.variables.any(is_slack)
        self.doubted = stacked([self.doubted, rows.where(is_split)])
        at_least, at_most = (rows.with_terms(~(is_slack & (sign * weights < 0))) for sign in (1, -1))
        at_most = replace(at_most, low=np.full(len(rows), -OPEN)).take(np.flatnonzero(is_split))
        self.rows = stacked([replace(at_least, high=np.where(is_split, OPEN, rows.high)), at_most])

    def untie(self, results: np.ndarray) -> None:
        """These lie on a cycle. Their nodes and maxima get new results, which they must equal, and they become free."""
        images = np.arange(self.count)
        images[results] = self.add_variables(self.low[results], self.high[results])
        self.nodes, self.maxima = replace(self.nodes, outputs=images[self.nodes.outputs]), images[self.maxima]
        terms = self.maximum_rows.variables
        is_result = marked(len(terms.values), terms.starts[:-1])
        self.maximum_rows = replace(
            self.maximum_rows, variables=terms.with_values(np.where(is_result, images[terms.values], terms.values))
        )
        pairs = Ragged.of_matrix(np.column_stack([results, images[results]]))
        self.add_rows(
            Rows.of(np.full(len(pairs), NONE), Ragged.empty(len(pairs)), pairs, np.tile([1, -1], len(pairs)), 0, 0)
        )

    def add_booleans(self, count: int) -> np.ndarray:
        return self.add_variables(np.zeros(count, np.int64), np.ones(count, np.int64))


class Incidence:
    """Each place where a variable is in a row, as a term or in its `when`. The terms come first."""

    def __init__(self, rows: Rows, count: int) -> None:
        self.count = count
        self.terms = len(rows.variables.values)
        self.row = np.concatenate([rows.variables.owners, rows.when.owners])
        self.variable = np.concatenate([rows.variables.values, variables_in(rows.when.values)])
        self.sign = np.concatenate([np.sign(rows.coefficients.values), np.where(rows.when.values < 0, -1, 1)])
        """Of a coefficient, or of a literal."""
        self.is_term = np.arange(len(self.row)) < self.terms
        self._rows = len(rows)

    @cached_property
    def of_row(self) -> Ragged:
        return grouped(self.row, self._rows)

    @cached_property
    def of_variable(self) -> Ragged:
        return grouped(self.variable, self.count)

    def locks(self, has_low: np.ndarray, has_high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each place, whether the row may stop the variable from falling, and whether from rising."""
        low, high, is_positive = has_low[self.row], has_high[self.row], self.sign > 0
        low, high = np.where(self.is_term, low, False), np.where(self.is_term, high, low | high)
        return np.where(is_positive, low, high), np.where(is_positive, high, low)

    def per_variable(self, flags: np.ndarray) -> np.ndarray:
        return np.bincount(self.variable[flags], minlength=self.count)

    def per_row(self, flags: np.ndarray) -> np.ndarray:
        return np.bincount(self.row[flags], minlength=self._rows)
