"""The rows by which a variable may follow from others. Which of these are used, and in what order, is for `ordering`.

A defined variable always takes the value nearest to its *rest*, its lower or upper bound, that its rows allow. That
one rule serves an equation, a reification, a gate, a maximum, a slack and an earliest start.
"""

from dataclasses import dataclass

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.structures.arrays import grouped, is_among, scrambled, singles
from arcsieve.native.structures.choices import Choices
from arcsieve.native.structures.flat import FlatModel, Incidence


@dataclass(frozen=True, eq=False)
class Definitions:
    variables: np.ndarray
    directions: np.ndarray
    """1 for a variable that rests at its lower bound, and rises as far as its rows need. Otherwise -1."""
    rows: Ragged

    def __len__(self) -> int:
        return len(self.variables)

    def take(self, numbers: np.ndarray) -> "Definitions":
        return Definitions(self.variables[numbers], self.directions[numbers], self.rows.take(numbers))

    @classmethod
    def of(cls, keys: np.ndarray, variables: np.ndarray, rows: np.ndarray, directions: object = 1) -> "Definitions":
        """From pairs of a variable and a row. Those with one key make one definition."""
        distinct, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
        members = grouped(which, len(distinct))
        return cls(
            variables[firsts],
            np.broadcast_to(np.asarray(directions), len(keys))[firsts],
            members.with_values(rows[members.values]),
        )


def functional_definitions(model: FlatModel, choices: Choices) -> Definitions:
    """Those that leave their variable one value. A variable may have several, and a row may serve several."""
    places = Incidence(model.rows, model.count)
    return stacked([_equations(model, places), _cases(model, choices), _reifications(model, places), _gates(model)])


def _equations(model: FlatModel, places: Incidence) -> Definitions:
    """An integer of coefficient 1, or the one integer of its row; or a Boolean that is a sum of others."""
    rows = model.rows
    xs, weights, owners = rows.variables.values, rows.coefficients.values, rows.variables.owners
    is_integer = ~model.is_boolean[xs]
    integers = rows.variables.sums(is_integer)[owners]
    negative = rows.variables.sums(weights < 0)[owners]
    alike = np.where(weights < 0, negative, rows.variables.lengths[owners] - negative)
    is_sum = (integers == 0) & (alike == 1) & (rows.low == 0)[owners] & (rows.variables.lengths > 2)[owners]
    is_result = (is_integer & ((np.abs(weights) == 1) | (integers == 1))) | is_sum
    terms = np.flatnonzero(is_result & (rows.is_equation & rows.is_plain)[owners] & ~model.is_computed[xs])
    equations = Definitions(xs[terms], np.ones(len(terms), np.int64), singles(owners[terms]))
    return stacked([equations, _roundings(model, places)])


def _roundings(model: FlatModel, places: Incidence) -> Definitions:
    """`k * y` between two sums of the same variables, as where a quotient is rounded."""
    rows = model.rows
    xs, weights, owners = rows.variables.values, rows.coefficients.values, rows.variables.owners
    is_scaled = (
        ~model.is_boolean[xs] & (np.abs(weights) > 1) & (rows.is_plain & ~rows.is_equation & ~rows.is_gap)[owners]
    )
    terms = np.flatnonzero(is_scaled & ~model.is_computed[xs])
    keys = _scopes(model, places)[owners[terms]] + xs[terms]
    is_floor = (weights[terms] > 0) == (rows.high > -rows.low)[owners[terms]]
    is_pair = is_among(keys, keys[is_floor]) & is_among(keys, keys[~is_floor])
    return Definitions.of(keys[is_pair], xs[terms[is_pair]], owners[terms[is_pair]])


def _cases(model: FlatModel, choices: Choices) -> Definitions:
    """An integer that has an equation under a literal and one under its negation, or one under each of a choice."""
    rows = model.rows
    xs, owners = rows.variables.values, rows.variables.owners
    is_case = (rows.is_equation & (rows.when.lengths == 1))[owners] & (np.abs(rows.coefficients.values) == 1)
    terms = np.flatnonzero(is_case & ~model.is_boolean[xs] & ~model.is_computed[xs])
    xs, owners = xs[terms], owners[terms]
    literals, width = rows.when.values[rows.when.starts[owners]], 2 * model.count
    is_split = is_among(xs * width + ~literals, xs * width + literals)
    both_ways = Definitions.of((xs * width + variables_in(literals))[is_split], xs[is_split], owners[is_split])

    exact = choices.take(np.flatnonzero(~choices.may_be_empty)).literals
    containing = grouped(exact.values + model.count, width).take(literals + model.count)
    cases, sets = containing.owners, exact.owners[containing.values]
    keys = xs[cases] * len(exact) + sets
    distinct = np.unique(scrambled(keys) + literals[cases], return_index=True)[1]
    groups, firsts, counts = np.unique(keys[distinct], return_index=True, return_counts=True)
    is_covered = is_among(keys, groups[counts == exact.lengths[sets[distinct[firsts]]]])
    return stacked([both_ways, Definitions.of(keys[is_covered], xs[cases[is_covered]], owners[cases[is_covered]])])


def _scopes(model: FlatModel, places: Incidence) -> np.ndarray:
    """A hash of each row's variables."""
    hashes, rows = scrambled(np.arange(model.count)), model.rows
    return np.add(
        rows.variables.sums(hashes[rows.variables.values]), rows.when.sums(hashes[places.variable[places.terms :]])
    )


def _reifications(model: FlatModel, places: Incidence) -> Definitions:
    """A Boolean that enforces a row, and whose negation enforces another on the same variables."""
    rows = model.rows
    xs, owners, is_positive = (column[places.terms :] for column in (places.variable, places.row, places.sign > 0))
    keys = _scopes(model, places)[owners] + xs
    is_linear = ~rows.is_clause[owners]
    candidates = np.flatnonzero(is_among(keys, keys[is_linear]))
    keys, is_positive = keys[candidates], is_positive[candidates]
    is_pair = is_among(keys, keys[is_positive]) & is_among(keys, keys[~is_positive])
    return Definitions.of(keys[is_pair], xs[candidates[is_pair]], owners[candidates[is_pair]])


def _gates(model: FlatModel) -> Definitions:
    """A clause forbids `~y` with all of some literals, and for each of those a clause of two forbids `y` without it."""
    rows, width = model.rows, 2 * model.count
    binary = np.flatnonzero(rows.is_clause & (rows.when.lengths == 2))
    pairs = rows.when.take(binary).values
    keys = pairs * width + pairs[np.arange(len(pairs)) ^ 1]
    order = np.argsort(keys)
    partners = np.bincount(pairs + model.count, minlength=width)
    long = np.flatnonzero(rows.is_clause & (rows.when.lengths > 2))
    clauses = rows.when.take(long)
    heads = np.flatnonzero(partners[~clauses.values + model.count] >= clauses.lengths[clauses.owners] - 1)
    # Most candidates fail at their first other literal, which spares the square of a long clause.
    owners = clauses.owners[heads]
    following = clauses.values[np.where(heads + 1 < clauses.starts[owners + 1], heads + 1, clauses.starts[owners])]
    heads = heads[is_among(~clauses.values[heads] * width + ~following, keys)]
    owners = clauses.owners[heads]
    inputs = clauses.positions(owners)
    inputs = inputs.where(inputs.values != heads[inputs.owners])
    wanted = ~clauses.values[heads][inputs.owners] * width + ~clauses.values[inputs.values]
    found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)] if len(keys) else wanted[:0]
    gates = np.flatnonzero(~inputs.any(keys[found] != wanted))
    # A choice has such clauses too, but then every literal passes for the output.
    gates = gates[np.bincount(owners[gates], minlength=len(long))[owners[gates]] == 1]
    outputs = clauses.values[heads[gates]]
    own_rows = singles(long[owners[gates]]).beside(inputs.with_values(binary[found // 2]).take(gates))
    return Definitions(variables_in(outputs), np.where(outputs < 0, 1, -1), own_rows)
