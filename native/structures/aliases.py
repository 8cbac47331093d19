"""Variables that only spell another: its copy, its negation or its shift, perhaps while a literal holds."""

from typing import NamedTuple

import numpy as np

from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.structures.arrays import NONE, hold, is_among, marked, singles
from arcsieve.native.structures.flat import PRESENT, FlatModel, Rows


class Aliases(NamedTuple):
    """Each variable is `sign * image + offset` while its `guard` holds, and otherwise has its `idle` value."""

    variables: np.ndarray
    images: np.ndarray
    signs: np.ndarray
    offsets: np.ndarray
    guards: np.ndarray
    idle: np.ndarray

    def complete(self, values: np.ndarray) -> None:
        is_on = hold(self.guards, values)
        values[self.variables] = np.where(is_on, self.signs * values[self.images] + self.offsets, self.idle)


def aliases_in(model: FlatModel) -> Aliases:
    """Each variable that an equation ties to one of higher rank, unless that one is an alias itself."""
    xs, ys, signs, offsets, guards = map(np.concatenate, zip(_equated(model), _equivalent(model)))
    rank = np.arange(model.count)[::-1] + model.count * (2 * model.is_computed + (model.low < model.high))
    guard_of = _guards(model) if (guards != model.one).any() else np.full(model.count, model.one)
    rank -= 4 * model.count * (guard_of != model.one)
    is_boolean = model.is_boolean
    is_usable = (rank[xs] < rank[ys]) & (is_boolean[xs] == is_boolean[ys]) & ~model.is_computed[xs]
    is_usable &= (model.low < model.high)[xs] & (model.low < model.high)[ys]
    is_usable &= (guards == model.one) | ((guards == guard_of[xs]) & ~is_boolean[xs])
    is_usable &= ~is_boolean[xs] | (offsets == (signs < 0))
    is_usable &= ~_are_kept_apart(model, xs, ys, signs)
    usable = np.flatnonzero(is_usable)
    usable = usable[np.argsort(rank[ys[usable]])]
    chosen = np.full(model.count, NONE)
    chosen[xs[usable]] = usable  # the last one stays, which has the highest rank
    chosen = chosen[chosen != NONE]
    xs, ys, signs, offsets, guards = (column[chosen] for column in (xs, ys, signs, offsets, guards))
    place = np.full(model.count, NONE)
    place[xs] = np.arange(len(xs))
    while len(chained := np.flatnonzero(place[ys] != NONE)):
        further = place[ys[chained]]
        ys[chained], offsets[chained] = ys[further], offsets[chained] + signs[chained] * offsets[further]
        signs[chained] *= signs[further]
    guard_variables = variables_in(guards)
    is_kept = place[guard_variables] == NONE  # a guard must have its value before its aliases do
    return Aliases(*(column[is_kept] for column in (xs, ys, signs, offsets, guards, model.low[xs])))


def _are_kept_apart(model: FlatModel, xs: np.ndarray, ys: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Merging the visits of two customers, or an arc with its opposite in another vehicle, would hide the lists."""
    rows = model.rows
    degrees = rows.where(rows.is_equation & rows.is_plain & (rows.variables.lengths > 2))
    terms = degrees.variables.values
    is_counted = marked(model.count, terms) & model.is_boolean
    visits = [terms[degrees.coefficients.values < 0], *(variables_in(arcs.literals) for arcs in model.circuits)]
    visits.append(model.nodes.operand(np.flatnonzero(model.nodes.is_task), PRESENT).variables)
    is_visit = marked(model.count, np.concatenate(visits)) & model.is_boolean
    return np.asarray((is_visit[xs] & is_visit[ys]) | (is_counted[xs] & is_counted[ys] & (signs < 0)))


def _equated(model: FlatModel) -> tuple[np.ndarray, ...]:
    """`x == sign * y + offset` under a guard, both ways round, from each equation on two variables."""
    rows = model.rows.where(
        model.rows.is_equation & (model.rows.variables.lengths == 2) & (model.rows.when.lengths < 2)
    )
    weights = rows.coefficients.values.reshape(-1, 2)
    rows = rows.where((np.abs(weights[:, 0]) == np.abs(weights[:, 1])) & (rows.low % weights[:, 0] == 0))
    guards = np.full(len(rows), model.one)
    guards[~rows.is_plain] = rows.when.values
    xs, weights = rows.variables.values, rows.coefficients.values
    other = np.arange(len(xs)) ^ 1
    return xs, xs[other], -weights[other] // weights, np.repeat(rows.low, 2) // weights, np.repeat(guards, 2)


def _equivalent(model: FlatModel) -> tuple[np.ndarray, ...]:
    """Likewise, from each two clauses that forbid a pair of literals and the pair of their negations."""
    rows = model.rows
    pairs = np.sort(rows.when.take(np.flatnonzero(rows.is_clause & (rows.when.lengths == 2))).values.reshape(-1, 2))
    width = 2 * model.count
    pairs = pairs[is_among(~pairs[:, 1] * width + ~pairs[:, 0], pairs[:, 0] * width + pairs[:, 1])].ravel()
    others = pairs[np.arange(len(pairs)) ^ 1]
    is_opposite = ((pairs < 0) == (others < 0)).astype(np.int64)
    return variables_in(pairs), variables_in(others), 1 - 2 * is_opposite, is_opposite, np.full(len(pairs), model.one)


def _guards(model: FlatModel) -> np.ndarray:
    """For each variable, the literal without which nothing minds its value, or else `one`."""
    rows, nodes = model.rows, model.nodes
    of_row = np.full(len(rows), model.one)
    is_single = rows.when.lengths == 1
    of_row[is_single] = rows.when.values[rows.when.starts[:-1][is_single]]
    of_node = np.full(len(nodes), model.one)
    presence = nodes.operand(tasks := np.flatnonzero(nodes.is_task), PRESENT)
    of_node[tasks] = np.where(presence.coefficients < 0, ~presence.variables, presence.variables)
    elsewhere = np.concatenate([model.cost.variables.values, model.maximum_rows.variables.values])
    xs = np.concatenate([rows.variables.values, nodes.variables.values, elsewhere])
    literals = np.concatenate(
        [of_row[rows.variables.owners], of_node[nodes.variables.owners], np.full(len(elsewhere), model.one)]
    )
    guards = np.full(model.count, model.one)
    guards[xs] = literals
    guards[xs[guards[xs] != literals]] = model.one
    return guards


def domains_as_rows(model: FlatModel, aliases: Aliases) -> Rows:
    """So that they pass to the images."""
    integers = np.flatnonzero(~model.is_boolean[aliases.variables])
    xs = aliases.variables[integers]
    gaps = [
        (i, high + 1, low - 1)
        for i, x in zip(integers.tolist(), xs.tolist())
        if x in model.holed
        for low, high in model.holed.pop(x).gaps()
    ]
    which, low, high = np.concatenate(
        [[integers, model.low[xs], model.high[xs]], np.array(gaps, np.int64).reshape(-1, 3).T], axis=1
    )
    variables = singles(aliases.variables[which])
    return Rows.of(
        np.full(len(which), NONE), singles(aliases.guards[which]), variables, np.ones(len(which), np.int64), low, high
    )
