"""Reads a job shop off a solution: the machines' tasks, and the chains of rows that lead from each to the next.

It is a guess. The general search evaluates each schedule that the tabu search finds, and takes over if they disagree.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.kernels.records import zeros
from arcsieve.native.local.program import Program
from arcsieve.native.local.tabu import MEMORY, PATIENCE, TABU, Shop
from arcsieve.native.structures.arrays import NONE
from arcsieve.native.structures.flat import LENGTH, START

LONGEST_CHAIN = 6
"""Of rows from one task's start to another's."""


def shop_at(program: Program, values: np.ndarray, earliest: np.ndarray) -> Shop | None:
    """None unless the machines are all that there is to decide, and one time is all of the cost."""
    families, priced = program.structures.families, np.flatnonzero(program.prices)
    if not families or len(program.singles) or len(program.choices) or len(priced) != 1:
        return None
    if any(not family.is_machines or family.is_optional.any() for family in families):
        return None
    tasks, machines, nodes, is_taken = _options(program, values)
    lengths, starts = program.model.nodes.operand(nodes, LENGTH), program.model.nodes.operand(nodes[is_taken], START)
    count = int(is_taken.sum())
    if lengths.coefficients.any() or (starts.coefficients != 1).any() or len(set(starts.variables.tolist())) < count:
        return None
    ends = starts.offsets + lengths.offsets[is_taken]
    delivery, links = zeros(count), defaultdict(list)
    for (task, other), distance in _distances(program, values, starts.variables, priced[0]).items():
        if other == NONE:
            delivery[task] = distance - ends[task]
        elif (lag := distance + starts.offsets[other] - ends[task]) < 0:
            return None
        else:
            links[2 * other] += task, lag
            links[2 * task + 1] += other, lag
    packed = Ragged.of([links[side] for side in range(2 * count)])
    return Shop(
        tasks=count,
        option_start=np.searchsorted(tasks, np.arange(count + 1)),
        options=np.column_stack([machines, lengths.offsets]).ravel(),
        link_start=packed.starts // 2,
        links=packed.values,
        release=earliest[starts.variables] + starts.offsets,
        delivery=delivery,
        machines=(machine_count := sum(len(family.layers) for family in families)),
        first=zeros(machine_count),
        best_machine=machines[is_taken],
        best_order=np.lexsort((ends, values[starts.variables] + starts.offsets)),
        best=TABU,
        stalled=PATIENCE,
        tabu_until=zeros(MEMORY),
        **{name: zeros(count) for name in _BY_TASK},
    )


_BY_TASK = ("machine", "length", "before", "after", "head", "tail", "order", "waiting", "path", "trial_head")


def sequences_of(shop: Shop) -> np.ndarray:
    """Those of the best schedule, as `restart` takes them."""
    sequences = (shop.best_order[shop.best_machine[shop.best_order] == machine] for machine in range(shop.machines))
    return np.concatenate([np.append(len(tasks), tasks) for tasks in sequences])


def _options(program: Program, values: np.ndarray) -> list[np.ndarray]:
    """By task: the task, a machine that can take it, its node there, and whether it is there in the solution."""
    options, first = [], 0
    for family in program.structures.families:
        for layer, items in zip(family.own_layers, family.items):
            is_taken = values[variables_in(layer.skips)] != (layer.skips >= 0)
            options.append([first + items[:-1], np.full(len(is_taken), len(options)), layer.tasks, is_taken])
        first += family.size
    columns = [np.concatenate(column) for column in zip(*options)]
    return [column[np.argsort(columns[0], kind="stable")] for column in columns]


def _distances(program: Program, values: np.ndarray, starts: np.ndarray, makespan: int) -> dict[tuple[int, int], int]:
    """From each task's start to those that it holds up directly. The makespan stands as NONE."""
    successors = defaultdict(list)
    for x, y, lag in _precedences(program, values):
        successors[x].append((y, lag))
    task_at = {x: task for task, x in enumerate(starts.tolist())} | {makespan: NONE}
    distances: dict[tuple[int, int], int] = {}
    for task, start in enumerate(starts.tolist()):
        reached = {start: 0}
        for _ in range(LONGEST_CHAIN):
            steps = sorted((distance + lag, y) for x, distance in reached.items() for y, lag in successors[x])
            reached = {y: distance for distance, y in steps}
            for y in reached.keys() & task_at.keys():
                distance = reached.pop(y)
                distances[task, task_at[y]] = max(distance, distances.get((task, task_at[y]), distance))
    return distances


def _precedences(program: Program, values: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Each `x + lag <= y` by which a time `y` follows from another, with all else at its value."""
    xs, ys, numbers, signs = program.precedences()
    rows = program.rows.take(numbers)
    totals = rows.variables.sums(rows.coefficients.values * values[rows.variables.values])
    lags = values[ys] - np.where(signs > 0, totals - rows.low, rows.high - totals) - values[xs]
    is_enforced = ~rows.when.any(values[variables_in(rows.when.values)] != (rows.when.values >= 0))
    return zip(*(column[is_enforced].tolist() for column in (xs, ys, lags)))
