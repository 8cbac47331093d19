"""Lists: routes and machines as the search sees them.

An *item* is a customer or a task. It has a stop in each layer that may take it, and is in one route or in none. Layers
that share items are a *family*, and an item moves freely within its family.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked, starts_of
from arcsieve.models.blocks.rows import variables_in
from arcsieve.models.graphs import component_numbers
from arcsieve.native.structures.arrays import NONE, distinct, grouped, marked, modes, singles
from arcsieve.native.structures.choices import Choices, with_sums_expanded
from arcsieve.native.structures.flat import FlatModel, Rows
from arcsieve.native.structures.routes import Layer, Links


@dataclass(frozen=True, eq=False)
class Family:
    size: int
    layers: list[Layer]
    items: list[np.ndarray]
    """For each layer, the item at each stop. The depot comes last, as `size`."""
    is_optional: np.ndarray
    own_layers: list[Layer] = field(default_factory=list)
    """The layers again, on literals that only the lists set."""
    misses: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    """For each item, a variable that counts its arcs that do not exist."""

    @property
    def variables(self) -> np.ndarray:
        """All that the lists set, as literals."""
        return np.concatenate([self.misses, *(np.append(layer.skips, layer.literals) for layer in self.own_layers)])

    @property
    def is_machines(self) -> bool:
        return self.layers[0].tasks is not None


def families_of(model: FlatModel, layers: list[Layer], stated: Choices) -> list[Family]:
    """The layers are all routes or all machines."""
    if not layers:
        return []
    starts = starts_of(np.array([len(layer.skips) for layer in layers]))
    layer_of = Ragged(starts, starts).owners
    covers, is_required = _covers(model, layers, starts, stated)
    item_of = component_numbers(stacked([singles(np.arange(starts[-1])), covers]))[: starts[-1]]
    if len(distinct(item_of * len(layers) + layer_of)) < len(item_of):  # an item would be twice in a layer
        item_of, is_required = np.arange(starts[-1]), is_required & False
    is_needed = np.concatenate([layer.skips for layer in layers]) == ~model.one
    is_needed = marked(
        starts[-1], item_of[np.append(np.flatnonzero(is_needed), covers.values[is_required[covers.owners]])]
    )
    family_of = component_numbers(Ragged(starts, item_of))
    families = []
    for members in filter(None, grouped(family_of, len(layers))):
        own = [item_of[starts[k] : starts[k + 1]] for k in members]
        items = distinct(np.concatenate(own))
        places = [np.append(np.searchsorted(items, each), len(items)) for each in own]
        families.append(Family(len(items), [layers[k] for k in members], places, ~is_needed[items]))
    return families


def _covers(model: FlatModel, layers: list[Layer], starts: np.ndarray, stated: Choices) -> tuple[Ragged, np.ndarray]:
    """The sets of stops, each in another layer, of which a choice takes one at most; and whether it must take one."""
    literals = with_sums_expanded(stated, model.count)
    covers, is_required = [], []
    for end in ("tails", "heads"):
        stop_of = np.full(2 * model.count, NONE)
        for layer, start in zip(layers, starts.tolist()):
            stops = getattr(layer, end)
            stop_of[layer.literals] = np.where(stops < len(layer.skips), start + stops, NONE)
            stop_of[~layer.skips] = start + np.arange(len(layer.skips))
        stop_of[[model.one, ~model.one]] = NONE
        stops = literals.literals.with_values(stop_of[literals.literals.values])
        is_whole = ~stops.any(stops.values == NONE)
        keys = distinct((stops.owners * starts[-1] + stops.values)[stops.values != NONE])
        stops = Ragged(np.searchsorted(keys, np.arange(len(stops) + 1) * starts[-1]), keys % starts[-1])
        places = stops.owners * len(starts) + np.searchsorted(starts, stops.values, "right")
        is_repeated = np.append(False, places[1:] == places[:-1])[: len(places)]
        # One literal from elsewhere may say that the item is dropped.
        strangers = literals.literals.sums(stop_of[literals.literals.values] == NONE)
        kept = np.flatnonzero((stops.lengths > 1) & ~stops.any(is_repeated) & (strangers < 2))
        covers.append(stops.take(kept))
        is_required.append((is_whole & ~literals.may_be_empty)[kept])
    return stacked(covers), stacked(is_required)


def with_own_variables(model: FlatModel, families: list[Family]) -> list[Family]:
    """Each arc and stop gets a variable that nothing else sets: a new one, tied to the user's, where that is shared."""
    parts = [part for family in families for layer in family.layers for part in (layer.skips, layer.literals)]
    if not parts:
        return []
    literals = np.concatenate(parts)
    xs = variables_in(literals)
    is_own = marked(len(xs), np.unique(xs, return_index=True)[1]) & ~model.is_computed[xs] & (xs != model.one)
    shared = literals[~is_own]
    literals[~is_own] = fresh = model.add_booleans(len(shared))
    ties = Ragged.of_matrix(np.column_stack([np.append(fresh, ~fresh), np.append(~shared, shared)]))
    ties = ties.where(ties.values != model.one).take(np.flatnonzero(~ties.any(ties.values == ~model.one)))
    model.add_rows(Rows.forbidding(np.full(len(ties), NONE), ties))
    own = iter(np.split(literals, np.cumsum([len(part) for part in parts])))
    return [
        replace(
            family,
            own_layers=[replace(layer, skips=next(own), literals=next(own)) for layer in family.layers],
            misses=_add_misses(model, family.size),
        )
        for family in families
    ]


def _add_misses(model: FlatModel, items: int) -> np.ndarray:
    """A route may take an arc that does not exist, at the price of a violated row."""
    misses = model.add_variables(np.zeros(items, np.int64), np.full(items, 2))
    model.add_rows(Rows.of(np.full(items, NONE), Ragged.empty(items), singles(misses), np.ones(items, np.int64), 0, 0))
    return misses


def carried(model: FlatModel, families: list[Family]) -> Links:
    """The times and loads. Each belongs to an item, and follows from the rows of the arc by which that is reached.

    Here `pushes` is the direction in which the variable moves from its rest.
    """
    links = Links.of(model)
    links = links.where(~model.is_computed[links.variables])
    found = [links.where(np.zeros(len(links.rows), bool))]
    for family in families:
        ends = np.full((2 * model.count, 2), NONE)
        for layer, items in zip(family.layers, family.items):
            ends[layer.literals] = np.column_stack([items[layer.tails], items[layer.heads]])
        some = links.where(ends[links.literals, 0] != NONE)
        tails, heads = ends[some.literals].T
        xs = some.variables
        items = modes(np.tile(xs, 2), np.append(tails, heads), model.count)[xs]
        arcs = np.bincount(distinct(xs * len(ends) + some.literals % len(ends)) // len(ends), minlength=model.count)
        is_carried = ~marked(model.count, xs[(items != tails) & (items != heads)]) & (arcs > 1)
        at_head = np.flatnonzero(is_carried[xs] & (items == heads))
        at_head = at_head[np.argsort(-arcs[xs[at_head]], kind="stable")]
        some = some.where(at_head[np.unique(some.rows[at_head], return_index=True)[1]])
        directions = np.where(np.bincount(some.variables, np.trunc(some.pushes), model.count) < 0, -1, 1)[
            some.variables
        ]
        found.append(some._replace(pushes=directions).where(some.pushes != -directions))
    return Links(*map(np.concatenate, zip(*found)))
