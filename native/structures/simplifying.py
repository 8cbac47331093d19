"""Removes spelling from a `FlatModel`: fixed variables and aliases go, and big-M rows and clauses get one form.

Every solution of what is left completes to one of the model, but for a big-M that is taken to be large enough.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.blocks.rows import variables_in
from arcsieve.models.domain import Domain
from arcsieve.native.structures.arrays import NONE, distinct, is_among, marked, singles
from arcsieve.native.structures.flat import OPEN, PRESENT, FlatModel, Incidence, Rows

ROUNDS = 5
"""What is left to simplify after these only slows the search a little."""
FEW = 0.001
"""A round that removes no more than this share of the variables is the last."""


class InfeasibleError(Exception):
    """The simplified model has no solution. That is no proof, since a big-M may have been misread."""


class Aliases(NamedTuple):
    """Each variable is `sign * image + offset` while its `guard` holds, and otherwise has its `idle` value."""

    variables: np.ndarray
    images: np.ndarray
    signs: np.ndarray
    offsets: np.ndarray
    guards: np.ndarray
    idle: np.ndarray

    def complete(self, values: np.ndarray) -> None:
        is_on = values[variables_in(self.guards)] == (self.guards >= 0)
        values[self.variables] = np.where(is_on, self.signs * values[self.images] + self.offsets, self.idle)


def simplify(model: FlatModel, poll: Callable[[], None]) -> list[Aliases]:
    """In place. The aliases complete a solution, the last first."""
    steps: list[Aliases] = []
    _substitute(model, None)
    for _ in range(ROUNDS):
        poll()
        unfixed = np.count_nonzero(model.low < model.high)
        _narrow(model)
        aliases = _aliases(model)
        _substitute(model, aliases)
        steps.append(aliases)
        removed = unfixed - np.count_nonzero(model.low < model.high)
        if removed <= FEW * unfixed and not len(aliases.variables):
            break
    _narrow(model)
    _substitute(model, None)
    return steps


def _substitute(model: FlatModel, aliases: Aliases | None) -> None:
    images, signs, offsets = np.arange(model.count), np.ones(model.count, np.int64), np.zeros(model.count, np.int64)
    if aliases is not None:
        model.add_rows(_domains_as_rows(model, aliases))
        images[aliases.variables], signs[aliases.variables], offsets[aliases.variables] = aliases[1:4]
        model.high[aliases.variables] = model.low[aliases.variables]  # so that nobody takes one for a decision
    is_fixed = (model.low == model.high)[images]
    offsets += np.where(is_fixed, signs * model.low[images], 0)
    images, signs = np.where(is_fixed, model.one, images), np.where(is_fixed, 0, signs)
    # The literal ~x indexes this from its end.
    true = np.where(np.where(is_fixed, offsets != 0, signs > 0), images, ~images)
    literals = np.concatenate([true, ~true[::-1]])

    def substituted(rows: Rows) -> Rows:
        xs, coefficients = rows.variables.values, rows.coefficients.values
        rows = rows.shifted(rows.variables.sums(coefficients * offsets[xs]))
        terms = rows.variables.with_values(images[xs]), rows.variables.with_values(coefficients * signs[xs])
        when = rows.when.with_values(literals[rows.when.values])
        rows = replace(rows, when=when.where(when.values != model.one), variables=terms[0], coefficients=terms[1])
        return _merged(rows.where(~when.any(when.values == ~model.one)), model.count)

    model.doubted = substituted(model.doubted)
    model.rows = _normalised(model, substituted(model.rows))
    model.cost, model.maximum_rows = substituted(model.cost), substituted(model.maximum_rows)
    model.circuits = [arcs._replace(literals=literals[arcs.literals]) for arcs in model.circuits]
    nodes, xs = model.nodes, model.nodes.variables.values
    columns = (
        images[xs],
        nodes.coefficients.values * signs[xs],
        nodes.offsets.values + nodes.coefficients.values * offsets[xs],
    )
    variables, coefficients, constants = map(nodes.variables.with_values, columns)
    model.nodes = replace(nodes, variables=variables, coefficients=coefficients, offsets=constants)
    if (model.rows.is_clause & model.rows.is_plain).any():
        raise InfeasibleError


def _merged(rows: Rows, count: int) -> Rows:
    """No coefficient is 0, and no variable is twice in a row."""
    rows = rows.with_terms(rows.coefficients.values != 0)
    places = Incidence(rows, count)
    keys = np.sort(places.row * count + places.variable)
    repeating = distinct(keys[1:][keys[1:] == keys[:-1]] // count)
    if not len(repeating):
        return rows
    some = rows.take(repeating)
    when_keys = distinct(some.when.owners * 2 * count + some.when.values + count)
    when = Ragged(np.searchsorted(when_keys, np.arange(len(some) + 1) * 2 * count), when_keys % (2 * count) - count)
    is_void = when.any(is_among(when.owners * 2 * count + ~when.values + count, when_keys))
    keys, which = np.unique(some.variables.owners * count + some.variables.values, return_inverse=True)
    weights = np.zeros(len(keys), np.int64)
    np.add.at(weights, which, some.coefficients.values)
    variables = Ragged(np.searchsorted(keys, np.arange(len(some) + 1) * count), keys % count)
    is_true, is_false = (
        is_among(variables.owners * 2 * count + (variables.values ^ flip) + count, when_keys) for flip in (0, -1)
    )
    some = replace(some, when=when, variables=variables, coefficients=variables.with_values(weights))
    some = some.shifted(variables.sums(weights * is_true)).with_terms((weights != 0) & ~is_true & ~is_false)
    return stacked([rows.where(~marked(len(rows), repeating)), some.where(~is_void)])


def _normalised(model: FlatModel, rows: Rows) -> Rows:
    """An end that the domains imply is open, a row that cannot hold is a clause, and one that must hold is gone."""
    least, most = model.reach(rows)
    is_gap = rows.is_gap
    lacks_below, lacks_above = is_gap & (rows.high < least), is_gap & (rows.low > most)
    is_met = is_gap & ((most <= rows.high) | (least >= rows.low))
    is_range = ~is_gap | lacks_below | lacks_above
    low = np.where(is_range & ((lacks_above & ~lacks_below) | (rows.low <= least)), -OPEN, rows.low)
    high = np.where(is_range & (lacks_below | (rows.high >= most)), OPEN, rows.high)
    is_broken = is_range & ((low > most) | (high < least)) & ~is_met
    # On integers, an equation stays one at the end of its range: it may be a definition.
    is_kept = rows.is_equation & (least < most) & rows.variables.any(~model.is_boolean[rows.variables.values])
    low, high = np.where(is_kept, rows.low, low), np.where(is_kept, rows.high, high)
    rows = replace(rows, low=np.where(is_broken, 1, low), high=np.where(is_broken, OPEN, high))
    is_met |= (rows.low == -OPEN) & (rows.high == OPEN)
    rows = rows.with_terms(np.repeat(~is_broken, rows.variables.lengths))
    return _with_switches(model, rows.where(~is_met), least[~is_met], most[~is_met])


def _with_switches(model: FlatModel, rows: Rows, least: np.ndarray, most: np.ndarray) -> Rows:
    """A Boolean that can by itself satisfy an inequality becomes a condition of that row."""
    variables, weights, owners = rows.variables, rows.coefficients.values, rows.variables.owners
    side = (rows.low == -OPEN).astype(np.int64) - (rows.high == OPEN)
    excess = np.where(side > 0, most - rows.high, np.where(side < 0, rows.low - least, OPEN))
    is_boolean = model.is_boolean[variables.values]
    # In the rows of Miller, Tucker and Zemlin, the big-M often suffices only for the values that a route can give.
    is_link = (variables.sums(~is_boolean) == 2) & (variables.sums(np.where(is_boolean, 0, weights)) == 0)
    booleans = variables.sums(is_boolean)
    all_alike = (
        booleans * variables.sums(is_boolean * weights.astype(float) ** 2)
        == variables.sums(is_boolean * weights).astype(float) ** 2
    )
    others = (variables.sums(is_boolean * np.abs(weights)) // np.maximum(booleans, 1)) * (booleans - 1)
    is_link &= all_alike & (side != 0)
    is_sure = is_boolean & (np.abs(weights) >= excess[owners])
    is_switch = is_sure | (
        is_boolean & is_link[owners] & (np.abs(weights) >= np.maximum(2, (excess - others) * 2 // 3)[owners])
    )
    model.doubted = stacked([model.doubted, rows.where(variables.any(is_switch & ~is_sure))])
    if not is_switch.any():
        return rows
    literals = np.where(weights * side[owners] > 0, variables.values, ~variables.values)
    switches = variables.with_values(literals).where(is_switch)
    # One arc of several, such as a copy for each vehicle, switches the row on.
    is_split = is_link & (switches.lengths > 1) & ~switches.any(switches.values < 0)
    plain = rows.with_terms(~is_switch)
    copies = np.flatnonzero(is_switch & is_split[owners])
    split = plain.take(owners[copies]).shifted(weights[copies])
    split = replace(split, when=split.when.beside(singles(literals[copies])))
    plain = plain.shifted(variables.sums(weights * (is_switch & (literals >= 0))))
    is_clause = plain.is_clause
    low, high = np.where(is_clause, 1, plain.low), np.where(is_clause, OPEN, plain.high)
    plain = replace(plain, when=plain.when.beside(switches), low=low, high=high)
    return stacked([plain.where(~is_split), split])


def _narrow(model: FlatModel) -> None:
    """By the rows on one variable, and by those that leave a Boolean no choice."""
    rows, is_open = model.rows, ~model.is_computed
    is_unit = rows.is_clause & (rows.when.lengths == 1)
    literals = [~rows.when.values[rows.when.starts[:-1][is_unit]]]
    some = rows.where(rows.is_plain & ~rows.is_gap)
    least, most = model.reach(some)
    owners, sizes = some.variables.owners, np.abs(some.coefficients.values) * model.is_boolean[some.variables.values]
    literals.append(~some.literals.values[sizes > (some.high - least)[owners]])
    literals.append(some.literals.values[sizes > (most - some.low)[owners]])
    true = np.concatenate(literals)
    true = true[is_open[variables_in(true)]]
    model.low[true[true >= 0]] = 1
    model.high[~true[true < 0]] = 0
    unary = rows.where(rows.is_plain & (rows.variables.lengths == 1))
    columns = unary.variables.values, unary.coefficients.values, unary.low, unary.high
    is_folded = is_open[unary.variables.values] & (model.low < model.high)[unary.variables.values]
    for x, coefficient, low, high in zip(*(column[is_folded].tolist() for column in columns)):
        allowed = Domain.between(low, high) if low <= high else Domain([(-OPEN, high), (low, OPEN)])
        if not (domain := model.domain(x) & allowed.divided(coefficient)):
            raise InfeasibleError
        model.low[x], model.high[x] = domain.min, domain.max
        model.holed.pop(x, None)
        if len(domain.intervals) > 1:
            model.holed[x] = domain
    if (model.low > model.high).any():
        raise InfeasibleError
    is_gone = rows.is_plain & (rows.variables.lengths == 1)
    is_gone[is_gone] = is_folded
    model.rows = rows.where(~is_gone)


def _aliases(model: FlatModel) -> Aliases:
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


def _domains_as_rows(model: FlatModel, aliases: Aliases) -> Rows:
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
