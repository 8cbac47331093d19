"""Reads a job shop or a project off a solution, for the searches that know only a makespan.

It is a guess. The general search evaluates each schedule that they find, and takes over if it disagrees.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.native.kernels.records import ints, zeros
from arcsieve.native.local.placing import Project, advance_project
from arcsieve.native.local.program import Program
from arcsieve.native.local.starting import decisions_at
from arcsieve.native.local.tabu import MEMORY, PATIENCE, TABU, Shop, advance_shop
from arcsieve.native.structures.arrays import NONE, hold
from arcsieve.native.structures.flat import HEIGHT, LENGTH, LOAD, PRESENT, SECOND_LENGTH, START, TASK_OPERANDS

LONGEST_CHAIN = 6
"""Of rows from one task's start to another's."""
LONGEST_TASKS = 200
"""A project keeps its resources' use at each instant, so its tasks may last no longer than this on average."""
MOST_CELLS = 10**7


class Specialist(NamedTuple):
    record: Shop | Project
    advance: Callable[..., None]
    decisions: Callable[[], np.ndarray]
    """Of its best schedule, as `restart` takes them."""


class _Tasks(NamedTuple):
    """A task starts at its variable plus its offset."""

    variables: np.ndarray
    offsets: np.ndarray
    lengths: np.ndarray


def specialist_at(program: Program, values: np.ndarray, earliest: np.ndarray) -> Specialist | None:
    """None unless the schedule is all that there is to decide, and one time is all of the cost."""
    if len(program.choices) or np.count_nonzero(program.prices) != 1:
        return None
    return _shop(program, values, earliest) if program.structures.families else _project(program, values)


def _shop(program: Program, values: np.ndarray, earliest: np.ndarray) -> Specialist | None:
    families = program.structures.families
    if len(program.singles) or any(not family.is_machines or family.is_optional.any() for family in families):
        return None
    owners, machines, nodes, is_taken = _options(program, values)
    lengths, starts = program.model.nodes.operand(nodes, LENGTH), program.model.nodes.operand(nodes[is_taken], START)
    count, machine_count = int(is_taken.sum()), int(machines.max()) + 1
    if lengths.coefficients.any() or (starts.coefficients != 1).any() or len(set(starts.variables.tolist())) < count:
        return None
    tasks = _Tasks(starts.variables, starts.offsets, lengths.offsets[is_taken])
    if (graph := _graph(program, values, tasks, earliest)) is None:
        return None
    scratch = ("machine", "length", "before", "after", "head", "tail", "order", "waiting", "path", "trial_head")
    shop = Shop(
        option_start=np.searchsorted(owners, np.arange(count + 1)),
        options=np.column_stack([machines, lengths.offsets]).ravel(),
        machines=machine_count,
        first=zeros(machine_count),
        best_machine=machines[is_taken],
        best_order=np.lexsort((tasks.lengths, values[tasks.variables] + tasks.offsets)),
        stalled=PATIENCE,
        tabu_until=zeros(MEMORY),
        **graph,
        **_arrays(count, *scratch),
    )

    def decisions() -> np.ndarray:
        sequences = (shop.best_order[shop.best_machine[shop.best_order] == each] for each in range(machine_count))
        return np.concatenate([np.append(len(sequence), sequence) for sequence in sequences])

    return Specialist(shop, advance_shop, decisions)


def _options(program: Program, values: np.ndarray) -> list[np.ndarray]:
    """By task: the task, a machine that can take it, its node there, and whether it is there in the solution."""
    options: list[list[Any]] = []
    first = 0
    for family in program.structures.families:
        for layer, items in zip(family.own_layers, family.items):
            is_taken = ~hold(layer.skips, values)
            options.append([first + items[:-1], np.full(len(is_taken), len(options)), layer.tasks, is_taken])
        first += family.size
    columns = [np.concatenate(column) for column in zip(*options)]
    return [column[np.argsort(columns[0], kind="stable")] for column in columns]


def _project(program: Program, values: np.ndarray) -> Specialist | None:
    """A no-overlap counts as a resource with a capacity of 1."""
    model = program.model
    nodes = np.flatnonzero(model.nodes.is_task)
    operands = [model.nodes.operand(nodes, place) for place in range(TASK_OPERANDS)]
    is_fixed = all((operand.coefficients == (place == START)).all() for place, operand in enumerate(operands))
    if not (len(nodes) and is_fixed and operands[PRESENT].offsets.all()):
        return None
    spans = np.column_stack([operands[START].variables, operands[START].offsets, operands[LENGTH].offsets])
    spans, owners = np.unique(spans, axis=0, return_inverse=True)
    tasks, count = _Tasks(*map(ints, spans.T)), len(spans)
    _, firsts, resources = np.unique(model.nodes.data[nodes], return_index=True, return_inverse=True)
    heights = np.where(model.nodes.kinds[nodes] == LOAD, operands[HEIGHT].offsets, 1)
    capacities = operands[SECOND_LENGTH].offsets
    is_plain = len(set(tasks.variables.tolist())) == count and tasks.lengths.mean() <= LONGEST_TASKS
    graph = _graph(program, values, tasks, model.low) if is_plain and (heights <= capacities).all() else None
    if graph is None or min(graph["margins"].min(), tasks.lengths.min(), heights.min()) < 0:
        return None
    horizon = int(tasks.lengths.sum(dtype=float) + graph["links"][1::2].sum(dtype=float) + 2.0 * graph["margins"].max())
    order = np.lexsort((tasks.lengths, values[tasks.variables] + tasks.offsets))
    by_task = np.argsort(owners.ravel(), kind="stable")
    if horizon * len(firsts) > MOST_CELLS or not _is_topological(order, graph):
        return None
    project = Project(
        length=tasks.lengths,
        mean_length=max(1, round(tasks.lengths.mean())),
        demand_start=np.searchsorted(owners.ravel()[by_task], np.arange(count + 1)),
        demands=np.column_stack([resources, heights])[by_task].ravel(),
        resources=len(firsts),
        capacity=capacities[firsts],
        used=zeros((horizon + 1) * len(firsts)),
        current_order=order,
        current=TABU,
        **graph,
        **_arrays(count, "order", "start", "best_start"),
    )

    def decisions() -> np.ndarray:
        placed = values.copy()
        placed[tasks.variables] = project.best_start - tasks.offsets
        return decisions_at(program, placed, np.ones(len(placed), bool), np.random.default_rng(0))

    return Specialist(project, advance_project, decisions)


def _arrays(count: int, *names: str) -> dict[str, Any]:
    return {name: zeros(count) for name in names}


def _is_topological(order: np.ndarray, graph: dict[str, Any]) -> bool:
    places = np.argsort(order)
    sides = np.repeat(np.arange(2 * len(order)), np.diff(graph["link_start"]))
    return bool(((places[graph["links"][::2]] - places[sides // 2]) * (2 * (sides % 2) - 1) > 0).all())


def _graph(program: Program, values: np.ndarray, tasks: _Tasks, earliest: np.ndarray) -> dict[str, Any] | None:
    """The fields that a shop and a project share. None if a task may start before its predecessor ends."""
    count, ends = len(tasks.variables), tasks.offsets + tasks.lengths
    margins = np.column_stack([earliest[tasks.variables] + tasks.offsets, zeros(count)])
    links: dict[int, list[int]] = defaultdict(list)
    for (task, other), distance in _distances(program, values, tasks.variables).items():
        if other == NONE:
            margins[task, 1] = distance - ends[task]
        elif (lag := distance + tasks.offsets[other] - ends[task]) < 0:
            return None
        else:
            links[2 * other] += task, lag
            links[2 * task + 1] += other, lag
    sides = Ragged.of([links[side] for side in range(2 * count)])
    return {
        "tasks": count,
        "link_start": sides.starts // 2,
        "links": sides.values,
        "margins": margins.ravel(),
        "best": TABU,
    }


def _distances(program: Program, values: np.ndarray, starts: np.ndarray) -> dict[tuple[int, int], int]:
    """From each task's start to those that it holds up directly. The makespan stands as NONE."""
    successors = defaultdict(list)
    for x, y, lag in _precedences(program, values):
        successors[x].append((y, lag))
    task_at = {x: task for task, x in enumerate(starts.tolist())} | {int(program.prices.nonzero()[0][0]): NONE}
    distances: dict[tuple[int, int], int] = {}
    for task, start in enumerate(starts.tolist()):
        reached = {start: 0}
        for _ in range(LONGEST_CHAIN):
            steps = sorted((distance + lag, y) for x, distance in reached.items() for y, lag in successors[x])
            reached = {y: distance for distance, y in steps if y != start}
            for y in reached.keys() & task_at.keys():
                distance = reached.pop(y)
                distances[task, task_at[y]] = max(distance, distances.get((task, task_at[y]), distance))
    return distances


def _precedences(program: Program, values: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Each `x + lag <= y` that an enforced row states, with all else at its value."""
    xs, ys, numbers, signs = program.precedences()
    rows = program.rows.take(numbers)
    totals = rows.variables.sums(rows.coefficients.values * values[rows.variables.values])
    lags = values[ys] - np.where(signs > 0, totals - rows.low, rows.high - totals) - values[xs]
    is_enforced = ~rows.when.any(~hold(rows.when.values, values))
    return zip(*(column[is_enforced].tolist() for column in (xs, ys, lags)))
