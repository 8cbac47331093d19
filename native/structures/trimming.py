"""Once the decisions are known: the rows that can never be violated, and the cost on the terms that it is made of."""

import numpy as np

from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.structures.arrays import NONE, is_among, scrambled
from arcsieve.native.structures.flat import FlatModel, Rows
from arcsieve.native.structures.ordering import Order

DEPTH = 6
"""A cost is expanded through so many sums of sums."""


def is_implied(model: FlatModel, rows: Rows, order: Order) -> np.ndarray:
    return (_by_choices(model, rows, order) | _by_gates(model, rows, order) | _by_reifications(model, rows, order)) & (
        order.owners == NONE
    )


def _by_choices(model: FlatModel, rows: Rows, order: Order) -> np.ndarray:
    """The rows that only say what a choice says."""
    choices = order.choices
    choice_of = np.full(2 * model.count, NONE)
    choice_of[choices.literals.values] = choices.literals.owners
    is_count, least, most = model.counts(rows)
    literals = rows.literals
    own = choice_of[literals.values]
    first = np.append(own, NONE)[literals.starts[:-1]]
    is_within = is_count & (first != NONE) & ~literals.any(own != first[literals.owners]) & (most >= 1)
    must_hold = np.append(np.where(choices.may_be_empty, 0, choices.literals.lengths), 0)[first] == literals.lengths
    return np.asarray(is_within & (least <= must_hold))


def _owned_by_conditions(rows: Rows, order: Order) -> tuple[Rows, np.ndarray]:
    """The rows that a Boolean gives way to by no longer enforcing them, and its literal in each."""
    is_owner = variables_in(rows.when.values) == order.owners[rows.when.owners]
    return rows.take(rows.when.owners[is_owner]), rows.when.values[is_owner]


def _by_gates(model: FlatModel, rows: Rows, order: Order) -> np.ndarray:
    """A Boolean leaves its rest only if all else in its one clause holds, or if one of its clauses of two needs it."""
    owned, literals = _owned_by_conditions(rows, order)
    owners = variables_in(literals)
    counts = np.bincount(order.owners[order.owners != NONE], minlength=model.count)[owners]
    is_input = (owned.when.values != literals[owned.when.owners]) & owned.is_clause[owned.when.owners]
    of_inputs, of_outputs = scrambled(~owned.when.values), scrambled(~literals)
    conjunctions = (of_outputs[owned.when.owners] + of_inputs)[is_input & (counts == 1)[owned.when.owners]]
    is_pair = owned.is_clause & (owned.when.lengths == 2)
    disjunctions = np.zeros(model.count, np.int64)
    disjunctions[owners] = of_outputs
    np.add.at(disjunctions, owners, owned.when.sums(of_inputs * is_input))
    is_disjunction = np.bincount(owners[is_pair], minlength=model.count)[owners] == counts
    known = np.append(conjunctions, disjunctions[owners[is_disjunction]])
    return np.asarray(rows.is_clause & is_among(rows.when.sums(scrambled(rows.when.values)), known))


def _by_reifications(model: FlatModel, rows: Rows, order: Order) -> np.ndarray:
    """A Boolean leaves its rest only if its one row fails, and another row asks just that of it."""
    owned, literals = _owned_by_conditions(rows, order)
    is_sole = np.bincount(order.owners[order.owners != NONE], minlength=model.count)[variables_in(literals)] == 1
    owned = owned.where(is_sole & (owned.when.lengths == 1) & ~owned.is_clause)
    candidates = np.flatnonzero((rows.when.lengths == 1) & ~rows.is_clause & (order.owners == NONE))
    is_implied = np.zeros(len(rows), bool)
    is_implied[candidates] = is_among(_meanings(model, rows.take(candidates), False), _meanings(model, owned, True))
    return is_implied


def _meanings(model: FlatModel, rows: Rows, is_negated: bool) -> np.ndarray:
    """A hash of each row's condition and of the assignments that it allows; or of the opposites of both."""
    least, most = model.reach(rows)
    inside = (
        np.where(rows.is_gap, rows.high + 1, rows.low).clip(min=least),
        np.where(rows.is_gap, rows.low - 1, rows.high).clip(max=most),
    )
    terms = rows.variables.sums(scrambled(rows.variables.values) * rows.coefficients.values)
    sign = np.where(terms < 0, -1, 1)
    # The sums at which the row's truth changes, as half-integers, and its truth at the lowest sum.
    cuts = [
        np.where(is_cut, scrambled(sign * cut), 0)
        for cut, is_cut in ((2 * inside[0] - 1, inside[0] > least), (2 * inside[1] + 1, inside[1] < most))
    ]
    holds_first = np.where(sign > 0, inside[0] == least, inside[1] == most) ^ rows.is_gap ^ is_negated
    return np.asarray(
        scrambled(sign * terms + holds_first) + cuts[0] + cuts[1] + 3 * scrambled(rows.when.values ^ -is_negated)
    )


def expanded_prices(model: FlatModel, rows: Rows, order: Order) -> np.ndarray:
    """A term that an equation defines is replaced by the terms of that. The cost changes only by a constant."""
    prices = model.weights
    sums = np.flatnonzero((order.owners != NONE) & rows.is_equation & rows.is_plain)
    equations = rows.take(sums)
    totals = order.owners[sums]
    own = equations.variables.sums(
        equations.coefficients.values * (equations.variables.values == totals[equations.variables.owners])
    )
    is_sole = np.bincount(totals, minlength=model.count)[totals] == 1
    for _ in range(DEPTH):
        chosen = np.flatnonzero((prices[totals] != 0) & (np.abs(own) == 1) & is_sole)
        some = equations.take(chosen)
        factors = (prices[totals] * own)[chosen]
        np.subtract.at(prices, some.variables.values, some.coefficients.values * factors[some.variables.owners])
    return prices
