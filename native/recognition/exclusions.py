"""Adds a no-overlap on tasks of which no two can run at once, each pair for a reason of its own.

Two tasks exclude each other if together they overload some resource, or if one must precede the other. CP-SAT looks for
such sets within one resource only (see Baptiste and Le Pape, 2000). It is implied, so every solution is kept.
"""

from collections import defaultdict
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import combinations
from typing import NamedTuple

from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Task
from arcsieve.models.domain import Domain
from arcsieve.models.evaluator import holds
from arcsieve.models.expressions import Term, variables_of
from arcsieve.models.graphs import CliqueFinder
from arcsieve.models.linear import reach
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.rows import Row
from arcsieve.native.recognition.structures import Structure
from arcsieve.native.recognition.thresholds import CLIQUE_STEPS, EXCLUSIVE_SETS, MOST_TASKS


class Job(NamedTuple):
    """A task that is always there, has a fixed positive length, and starts at `variable + shift`."""

    variable: int
    shift: int
    length: int


class Demands(NamedTuple):
    """What a cumulative or a no-overlap asks of its jobs."""

    least_heights: dict[Job, int]
    capacity: int

    @property
    def busy_time(self) -> float:
        return sum(job.length * height for job, height in self.least_heights.items()) / max(1, self.capacity)


@dataclass(frozen=True, eq=False)
class ExclusiveJobs(Structure):
    cliques: list[list[Job]]
    """No two jobs of one clique can overlap. The clique that takes longest comes first."""

    @property
    def finding(self) -> str:
        return f"{len(self.cliques[0])} tasks that exclude each other across resources: given a no-overlap"

    def rewrite(self, form: Form) -> None:
        for clique in self.cliques:
            form.post(NoOverlap(tuple((Task(form.variables[x] + shift, length),) for x, shift, length in clique)))


def find_exclusive_jobs(form: Form) -> ExclusiveJobs | None:
    others = [other for other in form.others if not other.is_assumed]
    if not any(isinstance(other.condition, Cumulative) for other in others):
        return None
    resources = {other: demands for other in others if (demands := _demands(form, other.condition))}
    jobs = list(dict.fromkeys(job for demands in resources.values() for job in demands.least_heights))
    if not 0 < len(jobs) <= MOST_TASKS:
        return None
    starts = {job.variable for job in jobs}
    differences = [row for row in form.rows if not row.when and row.coefficients in ((1, -1), (-1, 1))]
    lags = [row for row in differences if starts.issuperset(row.variables)]
    followers, longest_chain = _precedences(form, jobs, lags)
    pairs = [(job, follower) for job in jobs for follower in followers[job]]
    for heights, capacity in resources.values():
        form.deadline.poll()
        pairs += [(one, other) for one, other in combinations(heights, 2) if heights[one] + heights[other] > capacity]
    number_of = {job: number for number, job in enumerate(jobs)}
    rivals: dict[int, set[int]] = {number: set() for number in range(len(jobs))}
    for one, other in pairs:
        rivals[number_of[one]].add(number_of[other])
        rivals[number_of[other]].add(number_of[one])
    finder = CliqueFinder(rivals, CLIQUE_STEPS, {number_of[job]: job.length for job in jobs})
    cliques = [[jobs[number] for number in clique] for clique in finder.heaviest()[:EXCLUSIVE_SETS]]
    if sum(job.length for job in cliques[0]) <= max(longest_chain, *(each.busy_time for each in resources.values())):
        return None  # the solver has a better bound already
    variables = (job.variable for clique in cliques for job in clique)
    return ExclusiveJobs(form.provenance([*resources, *lags], variables), cliques)


def _demands(form: Form, condition: Term) -> Demands | None:
    if isinstance(condition, NoOverlap) and all(len(box) == 1 for box in condition.boxes):
        return Demands({job: 1 for (task,) in condition.boxes if (job := _job(form, task))}, 1)
    if not isinstance(condition, Cumulative) or (capacity := _values(form, condition.capacity)) is None:
        return None
    least_heights = {}
    for task, height in zip(condition.tasks, condition.heights):
        if (heights := _values(form, height)) is None or heights.min < 0:
            return None
        if job := _job(form, task):
            least_heights[job] = heights.min
    return Demands(least_heights, capacity.max)


def _values(form: Form, term: Term) -> Domain | None:
    side = form.speller.linear(term)
    return None if side is None else reach(side.terms.items(), form.domains, side.offset)


def _job(form: Form, task: Task) -> Job | None:
    start, lengths = form.speller.linear(task.start), _values(form, task.length)
    if start is None or list(start.terms.values()) != [1] or lengths is None or not 0 < lengths.min == lengths.max:
        return None
    if variables_of(task.present) or not holds(task.present, ()):
        return None
    return Job(next(iter(start.terms)), start.offset, lengths.min)


def _precedences(form: Form, jobs: list[Job], lags: list[Row]) -> tuple[dict[Job, set[Job]], int]:
    """The jobs that start after each one ends, and the length of the longest chain."""
    jobs_at = defaultdict(list)
    for job in jobs:
        jobs_at[job.variable].append(job)
    direct: dict[Job, set[Job]] = {job: set() for job in jobs}
    for row in lags:
        x, y = row.variables[:: row.coefficients[0]]
        for earlier, later, lag in ((x, y, -row.allowed.max), (y, x, row.allowed.min)):
            for job in jobs_at[earlier]:
                direct[job] |= {then for then in jobs_at[later] if lag + then.shift >= job.shift + job.length}
    followers: dict[Job, set[Job]] = {job: set() for job in jobs}
    try:
        order = list(TopologicalSorter(direct).static_order())
    except CycleError:
        return followers, 0  # there is no schedule, as the solver will see at once
    chain: dict[Job, int] = {}
    for job in order:
        form.tick()
        followers[job] = direct[job].union(*(followers[then] for then in direct[job]))
        chain[job] = job.length + max((chain[then] for then in direct[job]), default=0)
    return followers, max(chain.values())
