"""The rows of a `FlatModel` that state each kind of block, made on arrays."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.blocks.rows import NO_VARIABLE, Blocks, Functions, Intervals, LinearRows
from arcsieve.models.blocks.variables import Bounds
from arcsieve.native.structures.arrays import grouped, singles
from arcsieve.native.structures.flat import (
    OPEN,
    Arcs,
    FlatModel,
    Rows,
)

Kind = TypeVar("Kind", bound=Functions)


class IdleProducts(NamedTuple):
    """Products of Booleans that nothing reads. A model that makes one for every pair often uses few."""

    products: Functions

    def complete(self, values: np.ndarray) -> None:
        terms, firsts = self.products.terms, self.products.variables.starts[:-1]
        is_false = terms.coefficients * values[terms.variables] + terms.offsets == 0
        is_false[firsts] = False
        values[terms.variables[firsts]] = self.products.variables.any(is_false) == (terms.coefficients[firsts] < 0)


def rows_of(blocks: Blocks, one: int) -> Iterable[Rows]:
    clauses, conjunctions = blocks.clauses, blocks.conjunctions
    yield Rows.forbidding(clauses.numbers, clauses.when.beside(clauses.literals.with_values(~clauses.literals.values)))
    owners = conjunctions.literals.owners
    when = conjunctions.when.take(owners).beside(singles(~conjunctions.literals.values))
    yield Rows.forbidding(conjunctions.numbers[owners], when)
    for block, least in ((blocks.at_most_ones, 0), (blocks.exactly_ones, 1)):
        yield Rows.counting(block.numbers, block.when, block.literals, least, 1)
    yield from range_rows(blocks.linear)
    yield from _interval_rows(blocks.intervals, one)


def range_rows(rows: LinearRows) -> Iterable[Rows]:
    """A row for the two ends of each domain, and one for each of its holes."""
    edges = np.append(rows.edges.values.clip(-OPEN, OPEN), 0)
    starts, is_empty = rows.edges.starts, rows.edges.lengths == 0
    low, high = np.where(is_empty, OPEN, edges[starts[:-1]]), np.where(is_empty, OPEN, edges[starts[1:] - 1])
    yield Rows(rows.numbers, rows.when, rows.variables, rows.coefficients, low, high)
    owners = rows.edges.owners
    gaps = 2 * np.flatnonzero(owners[1:-1:2] == owners[2::2]) + 1
    some = rows.take(owners[gaps])
    yield Rows(some.numbers, some.when, some.variables, some.coefficients, edges[gaps + 1], edges[gaps])


def _interval_rows(intervals: Intervals, one: int) -> Iterable[Rows]:
    for sides, signs, high in (
        ((intervals.start, intervals.size, intervals.end), [1, 1, -1], 0),
        ([intervals.size], [1], OPEN),
    ):
        xs, weights, offsets = (np.column_stack([vars(side)[name] for side in sides]) for name in vars(intervals.size))
        variables = Ragged.of_matrix(np.where(xs == NO_VARIABLE, one, xs))
        rows = Rows.of(intervals.numbers, intervals.when, variables, (weights * signs).ravel(), 0, high)
        yield rows.shifted(offsets @ np.array(signs))


def split_boolean(functions: Kind, bounds: Bounds) -> tuple[Kind, Kind]:
    """Those on literals, and the others."""
    terms = functions.terms
    is_literal = bounds.is_boolean[terms.variables] & (terms.offsets == (terms.coefficients < 0))
    is_boolean = ~functions.variables.any(~is_literal | (np.abs(terms.coefficients) != 1))
    return functions.take(np.flatnonzero(is_boolean)), functions.take(np.flatnonzero(~is_boolean))


def gate_rows(functions: Functions, negation: int) -> Iterable[Rows]:
    """Each target is the conjunction of its operands. With a `negation` of -1, that holds of their negations."""
    firsts, owners = functions.variables.starts[:-1], functions.variables.owners
    literals = (
        np.where(functions.coefficients.values > 0, functions.variables.values, ~functions.variables.values) ^ negation
    )
    is_operand = np.ones(len(literals), bool)
    is_operand[firsts] = False
    yield Rows.forbidding(functions.numbers, functions.variables.with_values(np.where(is_operand, literals, ~literals)))
    pairs = np.column_stack([literals[firsts][owners], ~literals])[is_operand]
    yield Rows.forbidding(functions.numbers[owners[is_operand]], Ragged.of_matrix(pairs))


def add_maxima(model: FlatModel, maxima: Functions) -> None:
    """Each gets a variable of its own, which is at least each operand, and equals the target."""
    terms, firsts, owners = maxima.terms, maxima.variables.starts[:-1], maxima.variables.owners
    xs = np.where(terms.variables == NO_VARIABLE, model.one, terms.variables)
    ends = np.sort([terms.coefficients * model.low[xs], terms.coefficients * model.high[xs]], axis=0) + terms.offsets
    ends[:, firsts] = -OPEN
    low, high = np.maximum.reduceat(ends, firsts, axis=1) if len(firsts) else ends
    model.maxima = model.add_variables(low, np.maximum(high, low + 2))  # one of two values would pass for a Boolean
    variables = Ragged.of_matrix(np.column_stack([model.maxima[owners], xs]))
    weights = np.column_stack([np.ones(len(xs), np.int64), -terms.coefficients]).ravel()
    rows = Rows.of(maxima.numbers[owners], Ragged.empty(len(xs)), variables, weights, terms.offsets, OPEN)
    targets = rows.take(firsts)
    model.add_rows(replace(targets, high=targets.low))
    model.maximum_rows = rows.take(np.delete(np.arange(len(xs)), firsts))


def degree_rows(arcs: Arcs) -> Iterable[Rows]:
    """One arc leaves each node, and one enters it."""
    count = 1 + max(arcs.tails.max(), arcs.heads.max())
    for ends in (arcs.tails, arcs.heads):
        at_node = grouped(ends, count).take(np.arange(int(arcs.has_depot), count))
        literals = at_node.with_values(arcs.literals[at_node.values])
        yield Rows.counting(np.full(len(literals), arcs.origin), Ragged.empty(len(literals)), literals, 1, 1)
