"""A search for the makespan of a project with shared resources, over the order in which its tasks are placed.

Each task in turn goes to its earliest time with room for it: the serial schedule generation scheme. The schedule is
then *justified*: packed to the right by falling ends, and to the left again. Neither pass can lengthen it.
"""

import math

from arcsieve.native.kernels.jit import helper, inlined, kernel
from arcsieve.native.kernels.records import Ints, Record
from arcsieve.native.local.state import OFF, ON, State, below, uniform

MOST_SHIFTS = 8
"""A step shifts up to so many tasks in the order."""
TEMPERATURE = 0.035
"""As a share of a task's mean length."""


class Project(Record):
    tasks: int
    link_start: Ints
    links: Ints
    """As in `Shop`."""
    margins: Ints
    """For each task, the least time before it and after it."""
    length: Ints
    mean_length: int
    demand_start: Ints
    demands: Ints
    """For each task, pairs of a resource and what the task takes of it."""
    resources: int
    capacity: Ints
    used: Ints
    """By time and resource. It is 0 between two passes."""

    order: Ints
    start: Ints
    current_order: Ints
    current: int
    best_start: Ints
    best: int
    """The last two are makespans."""


@inlined
def _earliest_fit(state: State, project: Project, task: int, start: int) -> int:
    """Its span is tried from the end, so that a clash skips the most."""
    time = start + project.length[task] - 1
    checked = start
    while time >= checked:
        state.work += 2
        fits = True
        for demand in range(project.demand_start[task], project.demand_start[task + 1]):
            resource, height = project.demands[2 * demand], project.demands[2 * demand + 1]
            fits &= project.used[time * project.resources + resource] + height <= project.capacity[resource]
        if fits:
            time -= 1
        else:
            checked, start = start + project.length[task], time + 1
            time = start + project.length[task] - 1
    return start


@helper
def _place_all(state: State, project: Project, side: int) -> int:
    """Gives the makespan. With a `side` of 1, time runs backwards from the end."""
    makespan = 0
    for place in range(project.tasks):
        task = project.order[place]
        start = project.margins[2 * task + side]
        for link in range(project.link_start[2 * task + side], project.link_start[2 * task + side + 1]):
            other = project.links[2 * link]
            start = max(start, project.start[other] + project.length[other] + project.links[2 * link + 1])
        project.start[task] = start = _earliest_fit(state, project, task, start)
        for demand in range(project.demand_start[task], project.demand_start[task + 1]):
            for time in range(start, start + project.length[task]):
                project.used[time * project.resources + project.demands[2 * demand]] += project.demands[2 * demand + 1]
        makespan = max(makespan, start + project.length[task] + project.margins[2 * task + 1 - side])
    for cell in range(makespan * project.resources):
        project.used[cell] = 0
    state.work += 10 * project.tasks + makespan * project.resources
    return int(makespan)


@helper
def _turn_round(project: Project) -> None:
    """The order becomes that of falling ends. Ties are reversed, so that precedences hold the other way."""
    order = project.order
    for place in range(project.tasks // 2):
        order[place], order[project.tasks - 1 - place] = order[project.tasks - 1 - place], order[place]
    for place in range(1, project.tasks):
        task = order[place]
        end = project.start[task] + project.length[task]
        while place > 0 and project.start[order[place - 1]] + project.length[order[place - 1]] < end:
            order[place] = order[place - 1]
            place -= 1
        order[place] = task


@inlined
def _shift(state: State, project: Project) -> None:
    """A task goes some way forwards or backwards, as far as its precedences allow."""
    place, side = below(state, project.tasks), below(state, 2)
    task, step = project.order[place], 2 * side - 1
    for _ in range(int(project.tasks ** uniform(state))):
        is_blocked = not 0 <= place + step < project.tasks
        for link in range(project.link_start[2 * task + side], project.link_start[2 * task + side + 1]):
            is_blocked = is_blocked or project.links[2 * link] == project.order[place + step]
        if is_blocked:
            break
        project.order[place] = project.order[place + step]
        place += step
    project.order[place] = task


@kernel
def advance_project(state: State, project: Project, work: int) -> None:
    """For that much work. The general search's state lends its random numbers, and counts the work."""
    end = state.work + work
    while state.work < end:
        for place in range(project.tasks):
            project.order[place] = project.current_order[place]
        for _ in range(below(state, MOST_SHIFTS + 1)):
            _shift(state, project)
        _place_all(state, project, OFF)
        _turn_round(project)
        _place_all(state, project, ON)
        _turn_round(project)
        makespan = _place_all(state, project, OFF)
        if makespan - project.current <= -TEMPERATURE * project.mean_length * math.log(uniform(state)):
            project.current = makespan
            for place in range(project.tasks):
                project.current_order[place] = project.order[place]
        if makespan < project.best:
            project.best = makespan
            for task in range(project.tasks):
                project.best_start[task] = project.start[task]
