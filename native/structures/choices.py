"""Choices: sets of literals of which one holds, or at most one. Each is a variable in disguise."""

from dataclasses import dataclass, replace

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.structures.arrays import NONE, grouped, is_among, marked, scrambled
from arcsieve.native.structures.flat import (
    LENGTH,
    OPEN,
    OVERLAP,
    PRESENT,
    SECOND_LENGTH,
    START,
    FlatModel,
    Incidence,
    Rows,
)


@dataclass(frozen=True, eq=False)
class Choices:
    literals: Ragged
    may_be_empty: np.ndarray
    origins: np.ndarray

    def __len__(self) -> int:
        return len(self.literals)

    def take(self, numbers: np.ndarray) -> "Choices":
        return Choices(self.literals.take(numbers), self.may_be_empty[numbers], self.origins[numbers])

    def where(self, is_kept: np.ndarray) -> "Choices":
        """With only these literals. A choice that loses one may be empty."""
        return Choices(self.literals.where(is_kept), self.may_be_empty | self.literals.any(~is_kept), self.origins)


def stated_choices(model: FlatModel) -> Choices:
    """All that rows state. They may overlap."""
    is_count, least, most = model.counts(model.rows)
    upward = np.flatnonzero(is_count & (most == 1))
    downward = np.flatnonzero(is_count & (most > 1) & (least == model.rows.variables.lengths - 1))
    literals = model.rows.literals
    negated = literals.take(downward)
    is_full = most[downward] == negated.lengths
    return stacked(
        [
            Choices(literals.take(upward), least[upward] == 0, model.rows.numbers[upward]),
            Choices(negated.with_values(~negated.values), is_full, model.rows.numbers[downward]),
        ]
    )


def odd_ones_out(choices: Choices) -> np.ndarray:
    """For each choice that says `y == sum(xs)`, the place of its one negated literal. Otherwise NONE."""
    literals = choices.literals
    is_negated = literals.values < 0
    is_sum = ~choices.may_be_empty & (literals.sums(is_negated) == 1) & (literals.lengths > 2)
    places = np.full(len(choices), NONE)
    places[is_sum] = np.flatnonzero(is_negated & is_sum[literals.owners])
    return places


def disjoint_choices(model: FlatModel, stated: Choices, is_free: np.ndarray, is_defined: np.ndarray) -> Choices:
    """The choices to search on, among the free variables. Those that must be made come first, then the large."""
    choices = with_sums_expanded(stated, model.count)
    xs = variables_in(choices.literals.values)
    is_wanted = 2 * choices.literals.sums(is_defined[xs]) <= choices.literals.lengths
    choices = choices.where(is_free[xs])
    choices = choices.take(np.flatnonzero(is_wanted & (choices.literals.lengths > 1)))
    scopes = choices.literals.with_values(variables_in(choices.literals.values))
    order = np.lexsort((scopes.sums(colours_of(model)[scopes.values]), -scopes.lengths, choices.may_be_empty))
    taken: set[int] = set()
    chosen = []
    for number, members in zip(order.tolist(), scopes.take(order)):
        if taken.isdisjoint(members) and len(set(members)) == len(members):
            taken.update(members)
            chosen.append(number)
    return choices.take(np.array(chosen, np.int64))


def with_sums_expanded(choices: Choices, count: int) -> Choices:
    """A choice among `y`s that are each a sum of `x`s is one among all those `x`s, as a shift and a skill are."""
    places = odd_ones_out(choices)
    sums = np.flatnonzero(places != NONE)
    parts = choices.literals.where(~marked(len(choices.literals.values), places[sums]))
    sum_of = np.full(2 * count, NONE)
    sum_of[~choices.literals.values[places[sums]]] = sums
    # A sum by itself says that at most one of its terms holds.
    choices = Choices(parts, choices.may_be_empty | (places != NONE), choices.origins)
    for _ in range(2):
        literals = choices.literals
        expansions = sum_of[literals.values]
        pieces = stacked([parts, Ragged(np.arange(len(literals.values) + 1), literals.values)])
        expanded = pieces.take(np.where(expansions != NONE, expansions, len(parts) + np.arange(len(expansions))))
        choices = replace(choices, literals=Ragged(expanded.starts[literals.starts], expanded.values))
    return choices


def colours_of(model: FlatModel) -> np.ndarray:
    """A hash of each variable's surroundings, which breaks ties whatever the order in which the model was written."""
    rows = model.rows
    places = Incidence(rows, model.count)
    shapes = scrambled(rows.variables.lengths + scrambled(rows.when.lengths))
    colours = scrambled(model.weights)
    np.add.at(colours, places.variable, shapes[places.row])
    return scrambled(colours)


def add_value_choices(model: FlatModel) -> None:
    """An integer that has a literal for each of its values becomes a choice of those, and follows from it."""
    rows = model.rows
    unary = np.flatnonzero((rows.variables.lengths == 1) & (rows.when.lengths == 1))
    unary = unary[rows.coefficients.values[rows.variables.starts[unary]] == 1]
    some = rows.take(unary)
    xs, literals = some.variables.values, some.when.values
    low, high = model.low[xs], model.high[xs]
    excluded = np.select(
        [
            some.low - some.high == 2,
            (some.low == low + 1) & (some.high == OPEN),
            (some.high == high - 1) & (some.low == -OPEN),
        ],
        [some.high + 1, low, high],
        OPEN,
    )

    def keys(*columns: np.ndarray) -> np.ndarray:
        return sum(scrambled(column * len(columns) + place) for place, column in enumerate(columns))  # type: ignore[return-value]

    is_value = some.is_equation & is_among(keys(xs, literals, some.low), keys(xs, ~literals, excluded))
    values = np.flatnonzero(is_value & ~_is_a_result(model)[xs])
    values = values[np.unique(keys(xs[values], some.low[values]), return_index=True)[1]]
    is_possible = np.array(
        [x not in model.holed or v in model.holed[x] for x, v in zip(xs[values].tolist(), some.low[values].tolist())],
        bool,
    )
    sizes = model.high - model.low + 1
    sizes[list(model.holed)] = [domain.size for domain in model.holed.values()]
    is_spelled = np.bincount(xs[values[is_possible]], minlength=model.count) == sizes
    is_chosen = is_spelled[xs[values]]
    impossible, values = values[is_chosen & ~is_possible], values[is_chosen & is_possible]
    is_implied = is_among(keys(xs, ~literals, excluded), keys(xs[values], literals[values], some.low[values]))
    model.rows = rows.where(~marked(len(rows), unary[is_implied]))
    at_variable = grouped(xs[values], model.count).take(np.flatnonzero(is_spelled))
    origins = some.numbers[values][at_variable.values[at_variable.starts[:-1]]]
    spellings = at_variable.with_values(literals[values][at_variable.values])
    model.add_rows(
        Rows.counting(origins, Ragged.empty(len(origins)), spellings, 1, 1),
        Rows.forbidding(some.numbers[impossible], some.when.take(impossible)),
    )
    _spell_all_differents(model, is_spelled, xs[values], some.low[values], literals[values])


def _is_a_result(model: FlatModel) -> np.ndarray:
    """Whether a variable is computed, or is a sum of Booleans or of many terms. Its literals then only read it."""
    rows = model.rows
    integers = rows.variables.sums(~model.is_boolean[rows.variables.values])
    sums = np.flatnonzero(rows.is_equation & rows.is_plain & ((integers == 1) | (integers > 3)))
    return model.is_computed | marked(model.count, rows.variables.take(sums).values)


def _spell_all_differents(
    model: FlatModel, is_spelled: np.ndarray, xs: np.ndarray, values: np.ndarray, literals: np.ndarray
) -> None:
    """One on such integers also says that each value is taken at most once, or just once in a permutation."""
    nodes, at_variable = model.nodes, grouped(xs, model.count)
    tasks = np.flatnonzero(nodes.kinds == OVERLAP)
    starts = nodes.operand(tasks, START)
    is_unit = is_spelled[starts.variables]
    for place in (PRESENT, LENGTH, SECOND_LENGTH):
        is_unit &= (nodes.operand(tasks, place).coefficients == 0) & (nodes.operand(tasks, place).offsets == 1)
    is_unit &= nodes.operand(tasks, LENGTH + 1).coefficients == 0
    is_enforced = marked(model.count, model.rows.where(~model.rows.is_plain).variables.values)
    resources = nodes.data[tasks]
    for resource in np.setdiff1d(resources, resources[~is_unit | is_enforced[nodes.outputs[tasks]]]).tolist():
        terms = starts.take(np.flatnonzero(resources == resource))
        cells = at_variable.take(terms.variables)
        taken = terms.coefficients[cells.owners] * values[cells.values] + terms.offsets[cells.owners]
        distinct, which = np.unique(taken, return_inverse=True)
        takers = grouped(which, len(distinct))
        least = int(len(distinct) == len(cells))
        nothing = Ragged.empty(len(distinct))
        model.add_rows(
            Rows.counting(
                np.full(len(distinct), NONE),
                nothing,
                takers.with_values(literals[cells.values][takers.values]),
                least,
                1,
            )
        )
        model.silence(tasks[resources == resource])
