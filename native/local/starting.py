"""From a solution, a hint or nothing to the decisions at which a search starts."""

from dataclasses import replace

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.local.program import Program
from arcsieve.native.structures.arrays import NONE, hold
from arcsieve.native.structures.flat import START
from arcsieve.native.structures.lists import Family
from arcsieve.native.structures.recovery import Structures

LONGEST_JOB = 300
"""In precedences. It also ends the work on those that form a cycle."""


def with_consequences(
    structures: Structures, values: np.ndarray, is_known: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A literal is false if it enforces a row that the known values violate. So a hinted integer makes its choice."""
    rows = structures.model.rows
    if not is_known.all() and is_known[structures.model.low < structures.model.high].any():
        rows = rows.where((rows.when.lengths == 1) & ~rows.variables.any(~is_known[rows.variables.values]))
        literals = rows.when.values[replace(rows, when=Ragged.empty(len(rows))).are_violated(values)]
        literals = literals[~is_known[variables_in(literals)]]
        values[variables_in(literals)], is_known[variables_in(literals)] = literals < 0, True
    return values, is_known


def in_job_order(program: Program, earliest: np.ndarray) -> np.ndarray:
    """Times that rise along every precedence, enforced or not. Machines that are sorted by them close no cycle."""
    times = earliest.copy()
    if any(family.is_machines for family in program.structures.families):
        xs, ys, _, _ = program.precedences()
        for _ in range(LONGEST_JOB):
            if (times[ys] > times[xs]).all():
                break
            np.maximum.at(times, ys, times[xs] + 1)
    return times


def decisions_at(program: Program, values: np.ndarray, is_given: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As `restart` takes them. A choice with no true member is drawn, unless it may be empty."""
    structures, choices = program.structures, program.choices
    literals = choices.literals
    is_true = hold(literals.values, values) & is_given[variables_in(literals.values)]
    merit = np.where(is_given[variables_in(literals.values)], 2.0 * is_true - 1, 0) + rng.random(len(is_true))
    members = np.lexsort((merit, literals.owners))[literals.starts[1:] - 1]
    members[choices.may_be_empty & ~literals.any(is_true)] = NONE
    routes, first = [], 0
    for family in structures.families:
        if family.is_machines:
            sequences = _sequences(structures, family, values, is_given, rng)
        else:
            sequences = _routes(family, np.where(is_given, values, NONE))
        routes += [number for items in sequences for number in (len(items), *(first + item for item in items))]
        first += family.size
    rests = np.where(program.directions > 0, program.model.low, program.model.high)[program.leaning]
    floors = np.where(is_given[program.leaning], values[program.leaning], rests)
    singles = values[program.singles[: len(program.singles) - len(floors)]]
    return np.concatenate([singles, floors, members, np.array(routes, np.int64)])


def _routes(family: Family, values: np.ndarray) -> list[list[int]]:
    """Each is followed from the depot, for as long as the true arcs lead to new items."""
    routes: list[list[int]] = []
    seen = {family.size}
    for layer, items in zip(family.layers, family.items):
        is_true = hold(layer.literals, values)
        tails, heads = items[layer.tails[is_true]], items[layer.heads[is_true]]
        following = dict(zip(tails.tolist(), heads.tolist()))
        firsts = heads[tails == family.size].tolist() + [family.size] * layer.routes
        for item in firsts[: layer.routes]:
            routes.append([])
            while item not in seen:
                seen.add(item)
                routes[-1].append(item)
                item = following.get(item, family.size)
    return routes


def _sequences(
    structures: Structures, family: Family, values: np.ndarray, is_given: np.ndarray, rng: np.random.Generator
) -> list[list[int]]:
    """Each machine's tasks, by their starts. A task that must be done and is on no machine gets one by lot."""
    merit = np.full((len(family.layers), family.size), -1.0)
    for row, layer, items in zip(merit, family.layers, family.items):
        is_present = ~hold(layer.skips, values) & is_given[variables_in(layer.skips)]
        row[items[:-1]] = np.where(is_present, 1, -1.0 * family.is_optional[items[:-1]]) + rng.random(len(is_present))
    machine_of = np.where(merit.max(axis=0) >= 0, merit.argmax(axis=0), NONE)
    sequences = []
    for number, (layer, items) in enumerate(zip(family.layers, family.items)):
        assert layer.tasks is not None
        start, length = (structures.model.nodes.operand(layer.tasks, place) for place in (START, START + 1))
        times = [part.coefficients * values[part.variables] + part.offsets for part in (length, start)]
        in_order = items[np.lexsort(times)]
        sequences.append(in_order[machine_of[in_order] == number].tolist())
    return sequences
