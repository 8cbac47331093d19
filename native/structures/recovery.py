"""The structures of a network, found once."""

import copy
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from arcsieve.models.blocks.rows import variables_in
from arcsieve.models.network import Network
from arcsieve.models.runtime.threads import TICK
from arcsieve.native.structures.aliases import Aliases
from arcsieve.native.structures.arrays import NONE, marked
from arcsieve.native.structures.blocks import IdleProducts
from arcsieve.native.structures.choices import add_value_choices, stated_choices
from arcsieve.native.structures.flat import FlatModel
from arcsieve.native.structures.flattening import flattened
from arcsieve.native.structures.lists import Family, carried, families_of, with_own_variables
from arcsieve.native.structures.machines import sequence_machines
from arcsieve.native.structures.ordering import Order, ordered
from arcsieve.native.structures.routes import Links, route_layers
from arcsieve.native.structures.simplifying import simplify

DEEPEST_SUM = 6
"""A cost is expanded through so many sums of sums."""


@dataclass(frozen=True, eq=False)
class Structures:
    own: int
    """How many variables the network has."""
    idle: IdleProducts
    aliases: list[Aliases]
    model: FlatModel
    families: list[Family]
    links: Links
    order: Order

    def solution(self, values: np.ndarray) -> list[int]:
        """From the values of the flat model's variables."""
        values = values.copy()
        for step in reversed(self.aliases):
            step.complete(values)
        self.idle.complete(values)
        return list(values[: self.own].tolist())

    def flat_values(self, given: Sequence[int] | Mapping[int, int]) -> tuple[np.ndarray, np.ndarray]:
        """The other way round, from a solution or a hint; and which of them are known."""
        values, is_known = self.model.low.copy(), np.zeros(self.model.count, bool)
        xs, numbers = (list(given), list(given.values())) if isinstance(given, Mapping) else (slice(len(given)), given)
        values[xs], is_known[xs] = numbers, True
        for aliases, images, signs, offsets, guards, _ in self.aliases:
            new = np.flatnonzero(is_known[aliases] & ~is_known[images] & (guards == self.model.one))
            values[images[new]] = ((values[aliases] - offsets) * signs)[new]
            is_known[images[new]] = True
        return values, is_known | (self.model.low == self.model.high)

    @cached_property
    def prices(self) -> np.ndarray:
        """The cost, with each term that an equation defines replaced by the terms of that. A constant is lost."""
        prices, rows = self.model.weights, self.model.rows
        owners = self.order.owners[: len(rows)]
        sums = np.flatnonzero((owners != NONE) & rows.is_equation & rows.is_plain)
        totals, firsts = np.unique(owners[sums], return_index=True)
        equations = rows.take(sums[firsts])
        terms = equations.variables
        signs = terms.sums(equations.coefficients.values * (terms.values == totals[terms.owners]))
        for _ in range(DEEPEST_SUM):
            factors = prices[totals] * signs * (np.abs(signs) == 1)
            np.subtract.at(prices, terms.values, equations.coefficients.values * factors[terms.owners])
        return prices


def recovered(network: Network, poll: Callable[[], None] = lambda: None) -> Structures:
    """Raises InfeasibleError if there is nothing to search. Of several threads that ask, one does the work."""
    lock = network.derived("recovering", threading.Lock)
    while not lock.acquire(timeout=TICK):
        poll()
    try:
        return network.derived(Structures, lambda: _recovered(network, poll))
    finally:
        lock.release()


def _recovered(network: Network, poll: Callable[[], None]) -> Structures:
    model, idle = flattened(network, poll)
    aliases = simplify(model, poll)
    add_value_choices(model)
    stated = stated_choices(model)
    routes = families_of(model, route_layers(model, stated), stated)
    links, sequenced = carried(model, routes), copy.copy(model)
    machines, waits = sequence_machines(sequenced, marked(model.count, links.variables))

    def with_lists(model: FlatModel, families: list[Family], links: Links) -> Structures:
        families = with_own_variables(model, families)
        listed = np.concatenate([links.rows[:0], *(family.variables for family in families)])
        order = ordered(model, stated, variables_in(listed), links, poll)
        return Structures(len(network.domains), idle, aliases, model, families, links, order)

    if machines:
        all_links = Links(*map(np.concatenate, zip(carried(sequenced, routes), waits)))
        structures = with_lists(sequenced, routes + families_of(sequenced, machines, stated), all_links)
        # The order decides the starts only where nothing is gained by starting late.
        if not (structures.order.is_pulled[waits.variables].any() or (model.weights[waits.variables] < 0).any()):
            return structures
    return with_lists(model, routes, links)
