"""The rows that no move can violate, since a choice or a definition sees to them. Leaving them out halves the work."""

import numpy as np

from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.structures.arrays import NONE, is_among, scrambled
from arcsieve.native.structures.choices import Choices
from arcsieve.native.structures.flat import FlatModel, Rows


def is_implied(model: FlatModel, rows: Rows, owners: np.ndarray, choices: Choices) -> np.ndarray:
    by_definitions = _by_gates(model, rows, owners) | _by_reifications(model, rows, owners)
    return np.asarray((_by_choices(model, rows, choices) | by_definitions) & (owners == NONE))


def _by_choices(model: FlatModel, rows: Rows, choices: Choices) -> np.ndarray:
    """The rows that only say what a choice says."""
    choice_of = np.full(2 * model.count, NONE)
    choice_of[choices.literals.values] = choices.literals.owners
    is_count, least, most = model.counts(rows)
    literals = rows.literals
    own = choice_of[literals.values]
    first = np.append(own, NONE)[literals.starts[:-1]]
    is_within = is_count & (first != NONE) & ~literals.any(own != first[literals.owners]) & (most >= 1)
    must_hold = np.append(np.where(choices.may_be_empty, 0, choices.literals.lengths), 0)[first] == literals.lengths
    return np.asarray(is_within & (least <= must_hold))


def _owned_by_conditions(rows: Rows, owners: np.ndarray) -> tuple[Rows, np.ndarray]:
    """The rows that a Boolean gives way to by no longer enforcing them, and its literal in each."""
    is_owner = variables_in(rows.when.values) == owners[rows.when.owners]
    return rows.take(rows.when.owners[is_owner]), rows.when.values[is_owner]


def _by_gates(model: FlatModel, rows: Rows, owners: np.ndarray) -> np.ndarray:
    """A Boolean leaves its rest only if all else in its one clause holds, or if one of its clauses of two needs it."""
    owned, literals = _owned_by_conditions(rows, owners)
    outputs = variables_in(literals)
    counts = np.bincount(owners[owners != NONE], minlength=model.count)[outputs]
    is_input = (owned.when.values != literals[owned.when.owners]) & owned.is_clause[owned.when.owners]
    of_inputs, of_outputs = scrambled(~owned.when.values), scrambled(~literals)
    conjunctions = (of_outputs[owned.when.owners] + of_inputs)[is_input & (counts == 1)[owned.when.owners]]
    is_pair = owned.is_clause & (owned.when.lengths == 2)
    disjunctions = np.zeros(model.count, np.int64)
    disjunctions[outputs] = of_outputs
    np.add.at(disjunctions, outputs, owned.when.sums(of_inputs * is_input))
    is_disjunction = np.bincount(outputs[is_pair], minlength=model.count)[outputs] == counts
    known = np.append(conjunctions, disjunctions[outputs[is_disjunction]])
    return np.asarray(rows.is_clause & is_among(rows.when.sums(scrambled(rows.when.values)), known))


def _by_reifications(model: FlatModel, rows: Rows, owners: np.ndarray) -> np.ndarray:
    """A Boolean leaves its rest only if its one row fails, and another row asks just that of it."""
    owned, literals = _owned_by_conditions(rows, owners)
    is_sole = np.bincount(owners[owners != NONE], minlength=model.count)[variables_in(literals)] == 1
    owned = owned.where(is_sole & (owned.when.lengths == 1) & ~owned.is_clause)
    candidates = np.flatnonzero((rows.when.lengths == 1) & ~rows.is_clause & (owners == NONE))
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
