"""Lays the routes and machines out in the arrays that the kernels read."""

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.errors import UnsupportedError
from arcsieve.native.kernels.records import ints, zeros
from arcsieve.native.local.lists import MOST_REMOVED
from arcsieve.native.local.program import Program
from arcsieve.native.local.state import NO_ARC, NO_LITERAL, NO_STOP, Lists
from arcsieve.native.structures.arrays import NONE, distinct
from arcsieve.native.structures.flat import OPEN
from arcsieve.native.structures.lists import Family

NEIGHBOURS = 20
"""Most moves on a route bring a customer beside one of so many that are nearest to it."""
MOST_MISSING_ARCS = 2**24
"""A route keeps a square table of its arcs, so a huge sparse graph would take memory out of all proportion."""


def lists_of(program: Program, slots: int) -> tuple[Lists, np.ndarray]:
    """Also the nodes' data, in which a machine's task has its item."""
    families, data = program.structures.families, program.model.nodes.data.copy()
    graphs = [(family.size, layer) for family in families if not family.is_machines for layer in family.layers]
    if sum(size**2 - len(layer.literals) for size, layer in graphs) > MOST_MISSING_ARCS:
        raise UnsupportedError("the routes have too many stops for so few arcs")
    routes: list[tuple[int, int, int, int]] = []
    arcs, skips, tasks, subjects, ranges = ([zeros(0)] for _ in range(5))
    first = 0
    for family in families:
        size, first_route = family.size, len(routes)
        for layer, items in zip(family.own_layers, family.items):
            route, stops, numbers = len(routes), items[:-1], np.append(first + items[:-1], NONE)
            grid = NONE if family.is_machines else sum(map(len, arcs))
            routes += [(first, size, grid, sum(map(len, skips)))] * layer.routes
            literals = np.append(layer.skips, layer.literals)
            ends = (np.append(numbers[:-1], numbers[end]) for end in (layer.tails, layer.heads))
            subjects.append(np.column_stack([literals, np.full(len(literals), route), *ends]).ravel())
            skips.append(np.full(size, NO_STOP))
            skips[-1][stops] = layer.skips
            tasks.append(zeros(size))
            if layer.tasks is not None:
                tasks[-1][stops], data[layer.tasks] = layer.tasks, numbers[:-1]
            else:
                arcs.append(np.append(np.full((size + 1) ** 2 - 1, NO_ARC), NO_LITERAL))
                arcs[-1][items[layer.tails] * (size + 1) + items[layer.heads]] = layer.literals
        ranges.append(np.tile([first_route, len(routes) - first_route], size))
        first += size
    first_items, sizes, grids, stop_starts = map(ints, np.array(routes, np.int64).reshape(-1, 4).T)
    first_routes, route_counts = map(ints, np.concatenate(ranges).reshape(-1, 2).T)
    near = stacked([Ragged.empty(), *(_nearest(program, family) for family in families)])
    lists = Lists(
        items=first,
        routes=len(routes),
        slots=slots,
        first_route=first_routes,
        route_count=route_counts,
        is_optional=ints(np.concatenate([zeros(0), *(family.is_optional for family in families)])),
        misses=np.concatenate([zeros(0), *(family.misses for family in families)]),
        near_start=near.starts,
        near=near.values + first_items[first_routes][near.owners],
        first_item=first_items,
        size=sizes,
        grid=grids,
        stops=stop_starts,
        arcs=np.concatenate(arcs),
        skips=np.concatenate(skips),
        tasks=np.concatenate(tasks),
        subjects=np.concatenate(subjects),
        before=zeros(first + 1),
        after=zeros(first + 1),
        removed=zeros(MOST_REMOVED),
    )
    return lists, data


def _nearest(program: Program, family: Family) -> Ragged:
    """By the arcs' prices, or else by the time and load that they add. None if no arc is much like a distance."""
    if family.is_machines:
        return Ragged.empty(family.size)
    rows, links, width = program.model.rows, program.structures.links, 2 * program.model.count
    lags = np.abs(np.where(rows.low > -OPEN, rows.low, rows.high))[links.rows]
    added = np.bincount(rows.variables.values, np.abs(rows.coefficients.values), width)
    added += np.bincount(links.literals % width, lags, width)
    for lengths in (np.append(program.prices, -program.prices[::-1]), added):
        distances = np.full((family.size + 1, family.size + 1), np.inf)
        for layer, items in zip(family.layers, family.items):
            distances[items[layer.tails], items[layer.heads]] = lengths[layer.literals]
        distances = np.minimum(distances, distances.T)[:-1, :-1]
        if len(distinct(distances)) > 3:
            nearest = np.argsort(distances, axis=1, kind="stable")[:, :NEIGHBOURS]
            return Ragged.of_matrix(nearest).where(np.isfinite(np.take_along_axis(distances, nearest, 1)).ravel())
    return Ragged.empty(family.size)
