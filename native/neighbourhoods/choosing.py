"""Ways to pick decisions that belong together. A *unit* is a choice, a single variable, a customer or a task."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.structures.arrays import NONE, grouped, hold, scrambled, singles
from arcsieve.native.structures.flat import FINISH, OVERLAP, PRESENT, SECOND_START, START, Incidence
from arcsieve.native.structures.recovery import Structures

Way = Callable[[np.ndarray], Iterator[int]]
"""From the values of a solution to units, the best related first. They may repeat, and some may be NONE."""
PATIENCE = 30
"""A way may name this many times more units than are wanted, before it is given up."""
LONG_ROW = 4


class Units:
    def __init__(self, structures: Structures, places: Incidence, rng: np.random.Generator) -> None:
        self.structures, self.places, self.rng = structures, places, rng
        model, order = structures.model, structures.order
        nodes = model.nodes
        starts = nodes.operand(np.flatnonzero(nodes.kinds == FINISH), START)
        self.integers = np.union1d(
            order.singles[~model.is_boolean[order.singles]], starts.variables[starts.coefficients != 0]
        )
        """The times and coordinates, which may slide."""
        literals = order.choices.literals
        parts = [literals.with_values(variables_in(literals.values)), singles(np.union1d(order.singles, self.integers))]
        self.first_items = []
        for family in structures.families:
            self.first_items.append(sum(map(len, parts)))
            stops = grouped(np.concatenate([items[:-1] for items in family.items]), family.size)
            skips = variables_in(np.concatenate([layer.skips for layer in family.layers]))
            parts.append(stops.with_values(skips[stops.values]))
        variables = stacked(parts)
        self.variables = variables.where((model.low < model.high)[variables.values])
        self.unit_of = np.full(model.count, NONE)
        for family, first in zip(structures.families, self.first_items):
            for layer, items in zip(family.layers, family.items):
                customers = np.minimum(items[layer.tails], items[layer.heads]).clip(max=family.size - 1)
                self.unit_of[variables_in(layer.literals)] = first + customers
        self.unit_of[self.variables.values] = self.variables.owners
        self.is_integer = ~model.is_boolean
        self.priced = np.flatnonzero(structures.prices)
        self.scopes = places.of_row.with_values(places.variable[places.of_row.values])
        self.rows_of = places.of_variable.with_values(places.row[places.of_variable.values])
        self.tasks = np.flatnonzero(nodes.is_task)
        long = np.flatnonzero(self.scopes.sums(self.unit_of[self.scopes.values] != NONE) >= LONG_ROW)
        shapes = scrambled(self.scopes.lengths[long]) + np.sign(model.rows.low[long]) + 3 * model.rows.is_equation[long]
        distinct, which = np.unique(shapes, return_inverse=True)
        alike = grouped(which, len(distinct))
        self.alike = alike.with_values(long[alike.values]).take(np.flatnonzero(alike.lengths > 2))
        """Long rows of one shape, such as those of each day, or of each person."""

    def __len__(self) -> int:
        return len(self.variables)

    def ways(self) -> list[Way]:
        ways: list[Way] = [self._any, self._connected, lambda values: self._connected(values, is_active=True)]
        ways += [self._of_rows, lambda values: self._of_rows(values, is_active=True)] * (len(self.alike) > 0)
        ways += [self._close_tasks] * (len(self.tasks) > 0)
        return ways + [self._along_routes] * any(not family.is_machines for family in self.structures.families)

    def picked(self, way: Way, values: np.ndarray, count: int) -> np.ndarray:
        units = {NONE}
        for unit in islice(way(values), PATIENCE * count):
            units.add(unit)
            if len(units) > count:
                break
        return np.array(sorted(units)[1:], np.int64)

    def _any(self, _: np.ndarray) -> Iterator[int]:
        yield from self.rng.permutation(len(self)).tolist()

    def _active(self, xs: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The Booleans that are true, and the integers."""
        return np.asarray(xs[(values[xs] != 0) | self.is_integer[xs]])

    def _connected(self, values: np.ndarray, is_active: bool = False) -> Iterator[int]:
        """Outwards from a term of the cost that is not at its best, through the rows."""
        model, prices = self.structures.model, self.structures.prices[self.priced]
        ideals = np.where(prices > 0, model.low[self.priced], model.high[self.priced])
        costly = self.priced[values[self.priced] != ideals]
        reached = self.rng.permutation(costly if len(costly) else self.variables.values)[:1].tolist()
        while reached:
            x = reached[int(len(reached) * self.rng.random())]
            yield NONE
            if self.unit_of[x] != NONE and len(own := self.variables[self.unit_of[x]]):
                held = self._active(own, values) if is_active else own
                x = held[self.rng.integers(len(held))] if len(held) else x
            if len(rows := self.rows_of[x]):
                xs = self.scopes[rows[self.rng.integers(len(rows))]]
                xs = self.rng.permutation(self._active(xs, values) if is_active else xs)[:PATIENCE]
                reached += xs.tolist()
                yield from self.unit_of[xs].tolist()

    def _of_rows(self, values: np.ndarray, is_active: bool = False) -> Iterator[int]:
        """All that is in a few rows of one shape."""
        for row in self.rng.permutation(self.alike[int(self.rng.integers(len(self.alike)))]).tolist():
            xs = self._active(self.scopes[row], values) if is_active else self.scopes[row]
            yield from self.unit_of[self.rng.permutation(xs)].tolist()

    def _close_tasks(self, values: np.ndarray) -> Iterator[int]:
        """Those nearest to one task in time or space: on all resources, or resource by resource."""
        nodes = self.structures.model.nodes
        present, start, second = (nodes.operand(self.tasks, place) for place in (PRESENT, START, SECOND_START))
        is_present, across, up = (
            part.coefficients * values[part.variables] + part.offsets for part in (present, start, second)
        )
        centre = np.argmax(is_present + self.rng.random(len(self.tasks)))
        distances = np.abs(across - across[centre]) + np.abs(up - up[centre]) * (nodes.kinds[self.tasks] == OVERLAP)
        turns = self.rng.random(len(nodes))[nodes.data[self.tasks]] * (self.rng.random() < 0.5)
        tasks = np.lexsort((distances, turns, is_present == 0))
        xs = np.column_stack([part.variables[tasks] for part in (present, start, second)])
        yield from self.unit_of[xs].ravel().tolist()

    def _along_routes(self, values: np.ndarray) -> Iterator[int]:
        """Strings of customers that follow each other."""
        following: dict[int, int] = {}
        for family, first in zip(self.structures.families, self.first_items):
            for layer, items in zip(family.layers, family.items):
                tails, heads = items[layer.tails], items[layer.heads]
                is_taken = hold(layer.literals, values) & (heads < family.size)
                following |= zip((first + tails[is_taken]).tolist(), (first + heads[is_taken]).tolist())
        for unit in (self.first_items[0] + self.rng.permutation(len(self) - self.first_items[0])).tolist():
            for _ in range(self.rng.integers(1, 10)):
                yield unit
                unit = following.get(unit, NONE)


def arcs_between(units: Units, picked: np.ndarray, values: np.ndarray) -> Ragged:
    """The routes are cut around the picked customers. These arcs join the pieces, in any order."""
    is_picked = np.zeros(len(units) + 1, bool)
    is_picked[picked] = True
    arcs = []
    for family, first in zip(units.structures.families, units.first_items):
        is_loose = np.append(is_picked[first : first + family.size], False)
        for layer, items in zip(family.layers, family.items) if is_loose.any() else ():
            tails, heads, xs = items[layer.tails], items[layer.heads], variables_in(layer.literals)
            is_at_depot = np.maximum(tails, heads) == family.size
            is_cut = hold(layer.literals, values) & (is_loose[tails] | is_loose[heads] | is_at_depot)
            is_tail, is_head = is_loose.copy(), is_loose.copy()
            is_tail[tails[is_cut]] = is_head[heads[is_cut]] = is_tail[-1] = is_head[-1] = True
            arcs.append(xs[is_tail[tails] & is_head[heads]])
    return Ragged.of(arcs)
