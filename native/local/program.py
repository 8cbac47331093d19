"""What the local search runs on: the rows that it must keep, and who gives way to each."""

import copy
from typing import NamedTuple

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.native.local.implied import is_implied
from arcsieve.native.structures.arrays import NONE
from arcsieve.native.structures.flat import OPEN, Rows
from arcsieve.native.structures.recovery import Structures


class Precedences(NamedTuple):
    """Each row by which a `later` variable follows from an `earlier` one, unit for unit, if the row is enforced."""

    earlier: np.ndarray
    later: np.ndarray
    rows: np.ndarray
    signs: np.ndarray
    """The later one's coefficient."""


class Program:
    """A decision that leans becomes a variable that follows, with a *floor* as the decision in its place."""

    def __init__(self, structures: Structures, keeps_doubted: bool = False) -> None:
        """The doubted rows make every move slower, and are seldom needed."""
        order = structures.order
        self.structures, self.choices = structures, order.choices
        self.model = model = copy.copy(structures.model)
        is_leaning = order.directions[order.singles] != 0
        self.leaning = order.singles[is_leaning]
        self.floors = model.add_variables(model.low[self.leaning], model.high[self.leaning])
        self.singles = np.append(order.singles[~is_leaning], self.floors)
        self.directions, self.levels, self.prices = (
            np.pad(column, (0, len(self.floors))) for column in (order.directions, order.levels, structures.prices)
        )
        pairs = Ragged.of_matrix(np.column_stack([self.leaning, self.floors]))
        signs = np.outer(order.directions[self.leaning], [1, -1]).ravel()
        floor_rows = Rows.of(np.full(len(pairs), NONE), Ragged.empty(len(pairs)), pairs, signs, 0, OPEN)
        rows = stacked([model.rows, model.maximum_rows, floor_rows, *[model.doubted] * keeps_doubted])
        owners = np.concatenate([order.owners, self.leaning, np.full(len(model.doubted) * keeps_doubted, NONE)])
        kept = np.flatnonzero(~is_implied(model, rows, owners, order.choices))
        self.rows, self.owners = rows.take(kept), owners[kept]

    def precedences(self) -> Precedences:
        terms, weights = self.rows.variables, self.rows.coefficients.values
        is_pair = (terms.lengths == 2) & (self.rows.is_plain & ~self.rows.is_gap & ~self.rows.is_equation)
        is_later = np.where(self.rows.low > -OPEN, 1, -1)[terms.owners] == weights
        # The later one is the row's owner, or else the term that an inequality on two holds up.
        is_difference = is_pair & (terms.sums(is_later) == 1) & (self.owners == NONE)
        laters = np.where(is_difference, terms.sums(terms.values * is_later), self.owners)[terms.owners]
        signs = terms.sums(weights * (terms.values == laters))[terms.owners]
        is_link = (np.abs(signs) == 1) & (weights == -signs) & (self.directions[laters] >= 0)
        return Precedences(terms.values[is_link], laters[is_link], terms.owners[is_link], signs[is_link])
