"""Which way the objective and the constraints press each variable.

A row *locks* a variable if it may stop it from falling, or from rising (Achterberg, 2007). A definition passes on only
the pressure that is put on its result: if a total is only wanted low, its equation never stops a term from falling.
"""

from dataclasses import replace

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.native.structures.arrays import NONE, singles
from arcsieve.native.structures.definitions import Definitions
from arcsieve.native.structures.flat import FINISH, OPEN, PRODUCT, QUOTIENT, FlatModel, Incidence, Rows

ROUNDS = 8
"""Definitions that are nested deeper keep all their locks."""


class Pressure:
    """On the model's rows, then those of its maxima, then one for each node, which only says what it reads."""

    def __init__(self, model: FlatModel, functional: Definitions) -> None:
        nodes, maxima = model.nodes, model.maximum_rows
        self.model = model
        self.rows = rows = stacked([model.rows, maxima, _as_rows(model)])
        self.places = Incidence(rows, model.count)
        first_maximum, first_node = len(model.rows), len(model.rows) + len(maxima)
        self.is_rigid = (np.arange(len(rows)) >= first_maximum)[self.places.row]
        """For each place, whether the row cannot serve to give the variable a least or a greatest value."""
        self.is_rigid |= rows.is_gap[self.places.row] & self.places.is_term
        results = maxima.variables.values[maxima.variables.starts[:-1]]
        of_maxima = Definitions.of(results, results, first_maximum + np.arange(len(maxima)))
        of_nodes = Definitions(
            nodes.outputs, np.ones(len(nodes), np.int64), singles(first_node + np.arange(len(nodes)))
        )
        self.definitions = stacked([of_maxima, of_nodes, functional])
        """Those that leave their variable one value."""
        keys = self.places.row * model.count + self.places.variable
        order = np.argsort(keys)
        own = self.definitions.rows
        wanted = own.values * model.count + self.definitions.variables[own.owners]
        self.own_places = own.with_values(order[np.searchsorted(keys[order], wanted)])
        """Where the variable of each definition is in its rows."""
        is_two_sided = np.arange(len(rows)) >= first_maximum
        is_monotone = np.append(np.ones(first_node, bool), _is_monotone(model)) & ~rows.is_gap
        has_low, has_high = (rows.low > -OPEN) | is_two_sided, (rows.high < OPEN) | is_two_sided
        self.stated = self.places.locks(has_low, has_high)
        self.kept = np.zeros((2, len(self.places.row)), bool)
        """The locks that a definition has lifted from its inputs. They still bind its result."""
        self.down, self.up = self._relaxed(has_low, has_high, is_monotone)
        """For each place, whether the row stops the variable from falling, and whether from rising."""

    def _relaxed(
        self, has_low: np.ndarray, has_high: np.ndarray, is_monotone: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        places, own, xs = self.places, self.own_places, self.definitions.variables
        weights = self.model.weights
        is_held = self._held_by_domain()
        locks = self.stated
        for _ in range(ROUNDS):
            for sign, against, towards, is_bounded, kept in zip((-1, 1), locks, locks[::-1], is_held, self.kept[::-1]):
                elsewhere = places.per_variable(against)[xs] - own.sums(against[own.values])
                is_free = (elsewhere == 0) & (sign * weights[xs] <= 0) & ~is_bounded
                idle = own.values[is_free[own.owners] & towards[own.values]]
                rows, is_term, is_high = places.row[idle], places.is_term[idle], sign * places.sign[idle] < 0
                is_new = np.where(
                    is_term, np.where(is_high, has_high[rows], has_low[rows]), has_high[rows] | has_low[rows]
                )
                kept[idle[is_new][np.unique(rows[is_new], return_index=True)[1]]] = True
                has_high[rows[~is_term | (is_high & is_monotone[rows])]] = False
                has_low[rows[~is_term | (~is_high & is_monotone[rows])]] = False
            before, locks = locks, places.locks(has_low, has_high)
            if all(map(np.array_equal, before, locks)):
                break
        return locks

    def _held_by_domain(self) -> tuple[np.ndarray, np.ndarray]:
        """For each definition, whether it could take its variable below its domain, and whether above."""
        model, rows, own = self.model, self.rows, self.own_places
        is_term = self.places.is_term[own.values]
        terms = own.where(is_term)
        row, xs, weights = (
            self.places.row[terms.values],
            self.places.variable[terms.values],
            rows.coefficients.values[terms.values],
        )
        least, most = model.reach(rows)
        span = np.abs(weights) * (model.high - model.low)[xs]
        is_real = rows.high[row] < OPEN, rows.low[row] > -OPEN
        over, under = is_real[0] & (most[row] - span > rows.high[row]), is_real[1] & (least[row] + span < rows.low[row])
        has_hole = model.has_hole[self.definitions.variables]
        below, above = np.where(weights > 0, over, under), np.where(weights > 0, under, over)
        return terms.any(below) | has_hole, terms.any(above) | has_hole

    def monotone_definitions(self, direction: int) -> Definitions:
        """A variable that nothing else wants higher is as low as its locks allow. With -1, the other way round."""
        places, model = self.places, self.model
        locks = self.down | self.kept[0] if direction > 0 else self.up | self.kept[1]
        is_fit = (direction * model.weights >= 0) & (places.per_variable(locks & self.is_rigid) == 0)
        xs = np.flatnonzero(is_fit & ~model.is_computed & (model.low < model.high))
        own = places.of_variable.where(locks[places.of_variable.values]).take(xs)
        return Definitions(xs, np.full(len(xs), direction), own.with_values(places.row[own.values]))

    def deviations(self) -> np.ndarray:
        """The terms `under` and `over` of each `sum + under - over == k`, where nothing else holds those two up."""
        model, rows, places = self.model, self.model.rows, self.places
        xs, weights, owners = rows.variables.values, rows.coefficients.values, rows.variables.owners
        is_slack = (
            (places.per_variable(self.down | self.kept[0]) == 1)
            & (model.low == 0)
            & (model.weights >= 0)
            & ~model.is_computed
        )
        is_slack &= ~model.has_hole
        up = places.per_variable(self.up)
        is_slack &= np.where(model.is_boolean, (up == 1) & (model.weights > 0), (up > 1) | (model.weights > 0))
        is_own = is_slack[xs] & (np.abs(weights) == 1) & self.down[: len(xs)]
        counts = [rows.variables.sums(is_own & (weights == sign)) for sign in (1, -1)]
        return np.asarray(
            is_own & (rows.is_equation & (counts[0] == 1) & (counts[1] == 1) & (rows.variables.lengths > 2))[owners]
        )


def _as_rows(model: FlatModel) -> Rows:
    """`output - sum(operands)`, with no ends. What a machine's task waits for is up to the sequence."""
    nodes = model.nodes
    is_read = (nodes.kinds != FINISH)[nodes.variables.owners] & (nodes.coefficients.values != 0)
    variables = singles(nodes.outputs).beside(nodes.variables.where(is_read))
    signs = replace(nodes.variables, values=-np.sign(nodes.coefficients.values)).where(is_read)
    weights = singles(np.ones(len(nodes), np.int64)).beside(signs).values
    return Rows.of(np.full(len(nodes), NONE), Ragged.empty(len(nodes)), variables, weights, -OPEN, OPEN)


def _is_monotone(model: FlatModel) -> np.ndarray:
    """Whether a node rises with each of its operands."""
    nodes = model.nodes
    xs, weights = nodes.variables.values, nodes.coefficients.values
    is_signed = nodes.variables.any(
        np.minimum(weights * model.low[xs], weights * model.high[xs]) + nodes.offsets.values < 0
    )
    has_fixed_divisor = nodes.variables.sums(weights != 0) == (weights[nodes.variables.starts[:-1]] != 0)
    return np.asarray(((nodes.kinds == PRODUCT) | ((nodes.kinds == QUOTIENT) & has_fixed_divisor)) & ~is_signed)
