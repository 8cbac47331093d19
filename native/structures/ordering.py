"""Splits the variables into decisions and those that follow from them, and puts the latter in order.

A variable follows as soon as all else in the rows of one of its definitions is known. When none does, the likeliest
decisions among the rest become known. Those are taken class by class, so the order of the model plays no part.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from arcsieve.models.blocks.ragged import stacked
from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.structures.arrays import NONE, distinct, grouped, marked
from arcsieve.native.structures.choices import Choices, disjoint_choices
from arcsieve.native.structures.definitions import functional_definitions
from arcsieve.native.structures.flat import FINISH, FlatModel
from arcsieve.native.structures.pressure import Pressure
from arcsieve.native.structures.ranking import ranks_of
from arcsieve.native.structures.routes import Links


@dataclass(frozen=True, eq=False)
class Order:
    choices: Choices
    singles: np.ndarray
    """The Booleans and integers that are decisions by themselves. One that also has a direction *leans*: its rows may
    push it further than it was set."""
    directions: np.ndarray
    """For each variable that follows, as in `Definitions`. For the others, 0."""
    owners: np.ndarray
    """For each of the model's rows and then those of its maxima, the variable that gives way to it, or NONE."""
    levels: np.ndarray
    """A variable reads only those of lower levels, except along routes and machines."""
    is_pulled: np.ndarray
    """Whether a time along a list has a lock that it does not give way to, so that it might be better off later."""


def ordered(model: FlatModel, stated: Choices, listed: np.ndarray, links: Links, poll: Callable[[], None]) -> Order:
    """`listed` are the variables that the lists set, and `links` the times and loads along them."""
    pressure = _pressure(model, stated, links)
    if (deviations := pressure.deviations()).any():
        model.split(deviations)
        pressure = _pressure(model, stated, links)
    order = _Ordering(pressure, stated, links, poll).finished(listed)
    if len(cyclic := order.singles[model.is_computed[order.singles]]):
        model.untie(cyclic)
        return ordered(model, stated, listed, links, poll)
    return order


def _pressure(model: FlatModel, stated: Choices, links: Links) -> Pressure:
    """What follows from a route has no other definition."""
    functional = functional_definitions(model, stated)
    is_along = functional.rows.any(marked(len(model.rows), links.rows)[functional.rows.values])
    is_along |= marked(model.count, links.variables)[functional.variables]
    return Pressure(model, functional.take(np.flatnonzero(~is_along)))


class _Ordering:
    def __init__(self, pressure: Pressure, stated: Choices, links: Links, poll: Callable[[], None]) -> None:
        self.model = model = pressure.model
        self.pressure, self.stated, self.links, self.poll = pressure, stated, links, poll
        self.is_carried = marked(model.count, links.variables)
        self.places = places = pressure.places
        self.functional = len(pressure.definitions)
        self.has_definition = marked(model.count, pressure.definitions.variables)
        pressure.is_rigid |= marked(len(pressure.rows), links.rows)[places.row]
        self.definitions = stacked([pressure.definitions, *map(pressure.monotone_definitions, (1, -1))])
        rows = self.definitions.rows
        uses = grouped(rows.values, len(pressure.rows))
        self.users = uses.with_values(rows.owners[uses.values])
        self.is_switched_on = pressure.rows.when.any(pressure.rows.when.values >= 0)
        """For each row, whether some Boolean must be true for it to hold."""
        self.unknowns = places.of_row.lengths
        self.open_rows = rows.sums(self.unknowns[rows.values] > 1)
        self.is_known, self.is_pulled = np.zeros((2, model.count), bool)
        self.directions, self.levels = np.zeros((2, model.count), np.int64)
        self.owners = np.full(len(pressure.rows), NONE)
        self.used: list[np.ndarray] = []
        self.level = 0

    def finished(self, listed: np.ndarray) -> Order:
        model = self.model
        self._learn(
            distinct(np.append(listed, np.flatnonzero(model.low == model.high))), np.flatnonzero(self.open_rows == 0)
        )
        self._carry(is_forced=False)
        choices = []
        for may_be_empty in (False, True):
            is_free = ~self.is_known & ~model.is_computed
            found = disjoint_choices(model, self.stated, is_free, self.has_definition)
            choices.append(found if may_be_empty else found.take(np.flatnonzero(~found.may_be_empty)))
            self._learn(variables_in(choices[-1].literals.values))
            self._carry(is_forced=may_be_empty)
        singles = [np.zeros(0, np.int64)]
        ranks = self.levels if self.is_known.all() else ranks_of(self.pressure, self.is_known)
        while len(rest := np.flatnonzero(~self.is_known)):
            singles.append(rest[ranks[rest] == ranks[rest].min()])
            self._lean(singles[-1])
            self._learn(singles[-1])
        self._assign_rows()
        self._level_cycles()
        owners = self.owners[: len(model.rows) + len(model.maximum_rows)]
        return Order(stacked(choices), np.concatenate(singles), self.directions, owners, self.levels, self.is_pulled)

    def _learn(self, xs: np.ndarray, ready: np.ndarray | None = None) -> None:
        """These variables become known, and then all that follow from them."""
        definitions = self.definitions
        ready = xs[:0] if ready is None else ready
        while len(xs) or len(ready):
            self.poll()
            self.is_known[xs] = True
            self.level += 1
            rows, counts = np.unique(self.places.row[self.places.of_variable.take(xs).values], return_counts=True)
            was_open = self.unknowns[rows] > 1
            self.unknowns[rows] -= counts
            touched = self.users.take(rows[was_open & (self.unknowns[rows] <= 1)]).values
            np.subtract.at(self.open_rows, touched, 1)
            ready = distinct(np.append(ready, touched[self.open_rows[touched] == 0]))
            ready = ready[~self.is_known[definitions.variables[ready]]]
            xs, firsts = np.unique(definitions.variables[ready], return_index=True)
            self.used.append(ready[firsts])
            self.directions[xs], self.levels[xs] = definitions.directions[ready[firsts]], self.level
            ready = ready[:0]

    def _carry(self, is_forced: bool) -> None:
        """A time or load follows once the inequalities that lock it are closed. If forced, open ones stay rows."""
        places, links, pressure = self.places, self.links, self.pressure
        self.directions[links.variables] = links.pushes
        self.owners[links.rows] = links.variables
        own = places.of_variable.take(np.flatnonzero(self.is_carried & ~self.is_known)).values
        is_lock = np.where(self.directions[places.variable[own]] > 0, pressure.down[own], pressure.up[own])
        is_other = is_lock & (self.owners[places.row[own]] != places.variable[own])
        self.is_pulled[places.variable[own[is_other & pressure.is_rigid[own]]]] = True
        own = own[is_other & ~pressure.is_rigid[own] & ~pressure.rows.is_equation[places.row[own]]]
        while len(waiting := np.flatnonzero(self.is_carried & ~self.is_known)):
            own = own[~self.is_known[places.variable[own]]]
            is_closed = self.unknowns[places.row[own]] == 1
            xs = np.setdiff1d(waiting, places.variable[own[~is_closed]])
            if not len(xs) and not is_forced:
                return
            if not len(xs):
                xs, self.is_pulled[waiting] = waiting, True
            taken = own[is_closed & marked(self.model.count, xs)[places.variable[own]]]
            self.owners[places.row[taken]] = places.variable[taken]
            self.levels[xs] = self.level
            self._learn(xs)

    def _lean(self, xs: np.ndarray) -> None:
        """These decisions give way to the rows that are closed already, as a shift's end does to the tasks in it.

        Each rises if any such row holds it up. An integer may instead fall, below what the true literals allow.
        """
        model, places, pressure = self.model, self.places, self.pressure
        own = places.of_variable.take(xs)
        rows = places.row[own.values]
        is_closed = (self.unknowns[rows] == 1) & ~pressure.is_rigid[own.values]
        is_below, is_above = is_closed & pressure.down[own.values], is_closed & pressure.up[own.values]
        may_fall = own.any(is_above & self.is_switched_on[rows]) & (model.weights[xs] <= 0) & ~model.is_boolean[xs]
        directions = np.select(
            [model.is_computed[xs], own.any(is_below) & (model.weights[xs] >= 0), may_fall], [0, 1, -1]
        )
        is_owned = np.choose(directions[own.owners], [False, is_below, is_above], mode="wrap")
        self.owners[rows[is_owned]] = xs[own.owners[is_owned]]
        self.directions[xs], self.levels[xs] = directions, self.level

    def _assign_rows(self) -> None:
        """A variable owns only the rows that keep it from its rest."""
        used = np.concatenate(self.used)
        monotone = self.definitions.take(used[used >= self.functional])
        self.owners[monotone.rows.values] = monotone.variables[monotone.rows.owners]
        own = self.pressure.own_places.take(used[used < self.functional]).values
        down, up = self.pressure.stated
        own = own[np.where(self.directions[self.places.variable[own]] > 0, down[own], up[own])]
        self.owners[self.places.row[own]] = self.places.variable[own]

    def _level_cycles(self) -> None:
        """Times along lists depend on each other as the lists stand, so they share a level, and go by their values."""
        model, nodes = self.model, self.model.nodes
        is_task = nodes.kinds == FINISH
        read = model.rows.variables.take(self.links.rows).values, nodes.variables.take(np.flatnonzero(is_task)).values
        timed = np.concatenate([self.links.variables, nodes.outputs[is_task]])
        if len(timed):
            first, last = self.levels[timed].min(), self.levels[np.concatenate([timed, *read])].max()
            is_between = (first <= self.levels) & (self.levels <= last) & ~model.is_boolean
            self.levels[is_between] = last
