"""Removes spelling from a `FlatModel`: fixed variables and aliases go, and big-M rows and clauses get one form.

Every solution of what is left completes to one of the model, but for a big-M that is taken to be large enough.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.blocks.rows import variables_in
from arcsieve.models.domain import Domain
from arcsieve.native.structures.aliases import Aliases, aliases_in, domains_as_rows
from arcsieve.native.structures.arrays import distinct, is_among, marked, singles
from arcsieve.native.structures.flat import OPEN, FlatModel, Incidence, Rows

ROUNDS = 5
"""What is left to simplify after these only slows the search a little."""
FEW = 0.001
"""A round that removes no more than this share of the variables is the last."""


class InfeasibleError(Exception):
    """The simplified model has no solution. That is no proof, since a big-M may have been misread."""


def simplify(model: FlatModel, poll: Callable[[], None]) -> list[Aliases]:
    """In place. The aliases complete a solution, the last first."""
    steps: list[Aliases] = []
    _substitute(model, None)
    for _ in range(ROUNDS):
        poll()
        unfixed = np.count_nonzero(model.low < model.high)
        _narrow(model)
        aliases = aliases_in(model)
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
        model.add_rows(domains_as_rows(model, aliases))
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
