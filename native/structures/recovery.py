"""The structures of a network, found once."""

import copy
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from arcsieve.models.blocks.ragged import stacked
from arcsieve.models.blocks.rows import variables_in
from arcsieve.models.network import Network
from arcsieve.models.runtime.threads import TICK
from arcsieve.native.structures.arrays import NONE, marked
from arcsieve.native.structures.choices import add_value_choices, stated_choices
from arcsieve.native.structures.flat import FINISH, START, FlatModel, Rows
from arcsieve.native.structures.flattening import IdleProducts, flattened
from arcsieve.native.structures.lists import Family, add_misses, carried, families_of, with_own_literals
from arcsieve.native.structures.machines import sequence_machines
from arcsieve.native.structures.ordering import Order, ordered
from arcsieve.native.structures.routes import Links, route_layers
from arcsieve.native.structures.simplifying import Aliases, simplify
from arcsieve.native.structures.trimming import expanded_prices, is_implied


@dataclass(frozen=True, eq=False)
class Structures:
    model: FlatModel
    idle: IdleProducts
    aliases: list[Aliases]
    written: list[Family]
    families: list[Family]
    """The same, on literals of their own."""
    misses: np.ndarray
    """For each item, a variable that counts its arcs that do not exist."""
    links: Links
    order: Order
    rows: Rows
    owners: np.ndarray
    prices: np.ndarray
    own: int
    """How many variables the network has."""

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
            values[images[new]], is_known[images[new]] = ((values[aliases] - offsets) * signs)[new], True
        return values, is_known | (self.model.low == self.model.high)

    def bears_out_guesses(self, values: np.ndarray) -> bool:
        return not self.model.doubted.are_violated(values).any()

    def without_guesses(self) -> "Structures":
        """The doubted rows are constraints too, which makes every move slower."""
        doubted = self.model.doubted
        return replace(
            self, rows=stacked([self.rows, doubted]), owners=np.append(self.owners, np.full(len(doubted), NONE))
        )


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
    links = carried(model, routes)

    def finished(model: FlatModel, written: list[Family]) -> Structures:
        families = with_own_literals(model, written)
        misses = add_misses(model, sum(family.size for family in families))
        parts = [part for family in families for layer in family.layers for part in (layer.skips, layer.literals)]
        listed = variables_in(np.concatenate([misses, *parts]))
        own_links = carried(model, routes) if len(families) > len(routes) else links  # machines renumber the rows
        order = ordered(model, stated, listed, own_links, poll)
        rows = stacked([model.rows, model.maximum_rows])
        kept = np.flatnonzero(~is_implied(model, rows, order))
        prices = expanded_prices(model, rows, order)
        own = len(network.domains)
        return Structures(
            model,
            idle,
            aliases,
            written,
            families,
            misses,
            own_links,
            order,
            rows.take(kept),
            order.owners[kept],
            prices,
            own,
        )

    sequenced = copy.copy(model)
    if machines := sequence_machines(sequenced, marked(model.count, links.variables)):
        structures = finished(sequenced, routes + families_of(sequenced, machines, stated))
        if _is_regular(structures):
            return structures
    return finished(model, routes)


def _is_regular(structures: Structures) -> bool:
    """Whether the tasks on the machines are best started as early as they can be."""
    nodes = structures.model.nodes
    starts = nodes.operand(np.flatnonzero(nodes.kinds == FINISH), START)
    return bool((structures.order.directions[starts.variables[starts.coefficients != 0]] > 0).all())
