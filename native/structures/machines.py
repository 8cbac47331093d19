"""Machines: no-overlaps whose tasks can be searched as a sequence, each starting as soon as the one before it ends."""

from dataclasses import replace

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.native.structures.arrays import grouped, marked, singles
from arcsieve.native.structures.flat import (
    FINISH,
    LENGTH,
    OPEN,
    OVERLAP,
    PRESENT,
    SECOND_LENGTH,
    SECOND_START,
    START,
    FlatModel,
    Rows,
)
from arcsieve.native.structures.routes import Layer, Links


def sequence_machines(model: FlatModel, is_routed: np.ndarray) -> tuple[list[Layer], Links]:
    """A task's node then gives the time at which its machine is ready, and a row keeps its start after that.

    `is_routed` marks the times that follow from a route already, as where a circuit carries set-up times.
    """
    nodes = model.nodes
    tasks = np.flatnonzero(nodes.kinds == OVERLAP)
    present, start, length, level, height = (
        nodes.operand(tasks, place) for place in (PRESENT, START, LENGTH, SECOND_START, SECOND_LENGTH)
    )
    is_enforced = marked(model.count, model.rows.where(~model.rows.is_plain).variables.values)
    is_box = (level.coefficients != 0) | (level.offsets != 0) | (height.coefficients != 0) | (height.offsets != 1)
    resources = grouped(nodes.data[tasks], len(nodes))
    may_be_present = (present.coefficients != 0) | (present.offsets != 0)
    is_unfit = is_box | is_enforced[nodes.outputs[tasks]] | (start.coefficients < 0) | is_routed[start.variables]
    is_machine = ~resources.any((is_unfit & may_be_present)[resources.values])
    resources = resources.where(may_be_present[resources.values])
    is_machine &= resources.any(((length.coefficients != 0) | (length.offsets > 1))[resources.values])
    is_machine &= 2 * resources.sums(start.coefficients[resources.values] != 0) > resources.lengths
    machines = resources.take(np.flatnonzero(is_machine))
    if not len(machines):
        return [], Links(*np.zeros((4, 0), np.int64))
    chosen = machines.values
    kinds = nodes.kinds.copy()
    kinds[tasks[chosen]] = FINISH
    model.nodes = replace(nodes, kinds=kinds)
    ready = nodes.outputs[tasks[chosen]]
    model.low = np.where(marked(model.count, ready), -OPEN // 4, model.low)
    presence = np.where(present.coefficients < 0, ~present.variables, present.variables)
    rows = model.rows
    is_replaced = rows.variables.any(marked(model.count, ready)[rows.variables.values])
    model.rows = rows.where(~is_replaced)
    when = singles(presence[chosen]).where(presence[chosen] != model.one)
    variables = Ragged.of_matrix(np.column_stack([start.variables[chosen], ready]))
    weights = np.column_stack([start.coefficients[chosen], np.full(len(chosen), -1)]).ravel()
    waits = Rows.of(
        np.full(len(chosen), rows.numbers[is_replaced][0]), when, variables, weights, -start.offsets[chosen], OPEN
    )
    links = Links(
        presence[chosen], len(model.rows) + np.arange(len(chosen)), start.variables[chosen], np.ones_like(chosen)
    )
    model.add_rows(waits.with_terms(weights != 0))
    no_arcs = np.zeros(0, np.int64)
    layers = [Layer(~presence[own], no_arcs, no_arcs, no_arcs, tasks=tasks[own]) for own in machines]
    return layers, links.where((start.coefficients[chosen] != 0) & ~model.is_computed[links.variables])
