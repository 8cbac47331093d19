"""How likely each variable is to be a decision, judged by its surroundings and never by its number."""

import numpy as np

from arcsieve.native.structures.arrays import NONE, marked
from arcsieve.native.structures.choices import colours_of
from arcsieve.native.structures.pressure import Pressure

ROUNDS = 12
"""Results and penalties are peeled off in so many layers at most."""


def ranks_of(pressure: Pressure, is_known: np.ndarray) -> np.ndarray:
    """The likeliest have the least: Booleans that are chosen together, integers, Booleans that may follow from those.

    Then come the variables that look like penalties, and last the results of definitions.
    """
    model, places = pressure.model, pressure.places
    is_result, has_definition = _results(pressure, is_known)
    is_penalty = _penalties(pressure)
    is_loose = model.is_boolean & ~(is_known | is_penalty | is_result | has_definition)
    is_shared = pressure.is_rigid | (places.per_row(is_loose[places.variable]) > 1)[places.row]
    can_follow = (model.weights >= 0) & (places.per_variable(pressure.down & is_shared) == 0)
    can_follow |= (model.weights <= 0) & (places.per_variable(pressure.up & is_shared) == 0)
    kinds = np.select(
        [model.is_computed, is_result, is_penalty, model.is_boolean & has_definition, is_loose & ~can_follow, is_loose],
        [7, 6, 5, 4, 0, 2],
        1,
    )
    sizes = np.log2(1.0 + model.high - model.low).astype(np.int64)
    return np.asarray(((kinds * 2 + has_definition) * 2 + (model.weights != 0)) * 64 + sizes)


def _results(pressure: Pressure, is_known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A variable that no other definition reads is the result of its own, and so on back, as in a triangular system.

    Gives those, and the variables whose definitions are left, on cycles.
    """
    model, places, definitions = pressure.model, pressure.places, pressure.definitions
    xs, rows, own = definitions.variables, definitions.rows, pressure.own_places
    # Of the sides of `start + size == end`, the one that stands alone is the result.
    balance = np.bincount(places.row, places.sign, len(pressure.rows))
    oddness = own.sums(np.sign(-places.sign[own.values] * balance[rows.values]))
    merit = np.argsort(np.lexsort((colours_of(model)[xs], oddness, ~model.is_boolean[xs], model.is_computed[xs])))
    is_result, is_left = np.zeros(model.count, bool), ~is_known[xs]
    for _ in range(ROUNDS):
        is_read = marked(len(pressure.rows), rows.values[is_left[rows.owners]])
        is_last = is_left & (places.per_variable(is_read[places.row])[xs] == rows.lengths)
        if not is_last.any():
            break
        best = np.full(len(pressure.rows), NONE)
        np.maximum.at(best, rows.values, np.where(is_last, merit, NONE)[rows.owners])
        is_won = is_last & ~rows.any(best[rows.values] != merit[rows.owners])
        is_result[xs[is_won]] = True
        is_left &= ~is_result[xs] & ~rows.any(marked(len(best), rows.values[is_won[rows.owners]])[rows.values])
    return is_result, marked(model.count, xs[is_left])


def _penalties(pressure: Pressure) -> np.ndarray:
    """A slack only gives way to its rows, and is the likeliest in each to do so. Those that only feed slacks follow."""
    places, model = pressure.places, pressure.model
    is_penalty, is_claimed = model.is_computed, np.zeros(len(pressure.rows), bool)
    weights, is_integer = model.weights, ~model.is_boolean
    for _ in range(ROUNDS):
        is_open = ~is_claimed[places.row] & ~is_penalty[places.variable]
        down, up = (places.per_variable(locks & is_open) for locks in (pressure.down, pressure.up))
        is_sink = ((up == 0) & (weights >= 0)) | ((down == 0) & (weights <= 0))
        bids = np.flatnonzero(is_open & (pressure.down | pressure.up) & is_sink[places.variable])
        rows, xs = places.row[bids], places.variable[bids]
        merit = (2 * is_integer + (down + up == 1))[xs]
        best = np.full(len(pressure.rows), NONE)
        np.maximum.at(best, rows, merit)
        is_top = merit == best[rows]
        is_lost = ~is_top | (np.bincount(rows[is_top], minlength=len(best))[rows] > 1)
        is_won = ~marked(model.count, xs[is_lost])[xs]
        if not is_won.any():
            break
        is_penalty[xs[is_won]] = is_claimed[rows[is_won]] = True
    return is_penalty
