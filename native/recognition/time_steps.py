"""Replaces a resource row for each time step (Pritsker, Watters and Wolfe, 1969) by one cumulative constraint.

Each task is a choice of "starts at t" Booleans, and the rows suggest its duration and demand. The proof goes through
the horizon: at every step, what the cumulative says has to be a row of the model, or to hold anyway. Then the rows go,
and a start variable takes the place of the Booleans wherever they only spelled it. Every schedule is kept.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

from arcsieve.models.constraints.scheduling import Cumulative, Task
from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.linear import LinearForm, variable_of
from arcsieve.native.recognition.choices import Choice, disjoint, exact_choices
from arcsieve.native.recognition.constraints import Constraint
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.rows import Row, Values, at_most, between, exactly
from arcsieve.native.recognition.structures import Structure
from arcsieve.native.recognition.thresholds import FEWEST_STEPS, TIME_STEPS


@dataclass(frozen=True, eq=False)
class Timeline:
    """The possible starts of one task."""

    choice: Choice
    times: list[int]
    """Increasing. They are a guess, up to a shift, and no proof depends on its being right."""
    booleans: list[int]
    """For each time, the variable that says that the task starts then."""

    def time_in(self, values: Values) -> int:
        return next((time for time, x in zip(self.times, self.booleans) if values[x]), self.times[0])

    def follow(self, start: int, values: list[int]) -> None:
        """Give the Booleans the values that spell the variable `start`."""
        for time, x in zip(self.times, self.booleans):
            values[x] = int(values[start] == time)


class Use(NamedTuple):
    """A row gives `height` to the starts of a timeline in `window`, by position."""

    window: range
    height: int


class Span(NamedTuple):
    """A task that starts at `time` on its timeline runs from step `time + first` to step `time + last`."""

    first: int
    last: int

    def window(self, timeline: Timeline, step: int) -> range:
        """The positions of the starts with which the task runs at `step`."""
        return range(bisect_left(timeline.times, step - self.last), bisect_right(timeline.times, step - self.first))


@dataclass
class Resource:
    capacity: int
    heights: dict[Timeline, int] = field(default_factory=dict)
    rows: dict[int, Row] = field(default_factory=dict)
    """By step."""


@dataclass(frozen=True, eq=False)
class TimeIndexedTasks(Structure):
    spans: dict[Timeline, Span]
    resources: list[Resource]
    rows: list[Row]
    """They hold exactly if no resource is ever overloaded."""

    @property
    def finding(self) -> str:
        count = len(self.resources)
        made = "a cumulative constraint" if count == 1 else f"{count} cumulative constraints"
        return f"{len(self.rows)} resource rows on {len(self.spans)} tasks, one for each time step: made {made}"

    def rewrite(self, form: Form) -> None:
        starts = {timeline: form.new_variable(Domain.of(timeline.times)) for timeline in self.spans}
        form.remove(self.rows)
        for resource in self.resources:
            heights = {task: height for task, height in resource.heights.items() if height}
            spans = ((form.variables[starts[task]], *self.spans[task]) for task in heights)
            tasks = tuple(Task(start + first, last - first + 1) for start, first, last in spans)
            form.post(Cumulative(tasks, tuple(heights.values()), resource.capacity))
        _replace_booleans(form, starts)


def find_time_indexed_tasks(form: Form) -> TimeIndexedTasks | None:
    uses = _resource_rows(form)
    if len(uses) < FEWEST_STEPS or all(len(use.window) == 1 for row in uses.values() for use in row.values()):
        return None  # tasks of one step each are an assignment, which is best left as it is
    steps, spans = _clock(uses)
    absorbed: dict[Row, None] = {}
    proved = []
    for resource in _resources(steps, spans, uses):
        is_new = sum(1 for row in resource.rows.values() if row not in absorbed) >= FEWEST_STEPS
        if is_new and (rows := _rows_of_cumulative(form, resource, spans)) is not None:
            absorbed.update(dict.fromkeys(rows))
            proved.append(resource)
    spans = {task: spans[task] for resource in proved for task, height in resource.heights.items() if height}
    provenance = form.provenance([*absorbed, *(t.choice.row for t in spans)], (x for t in spans for x in t.booleans))
    return TimeIndexedTasks(provenance, spans, proved, list(absorbed)) if proved else None


def _resource_rows(form: Form) -> dict[Row, dict[Timeline, Use]]:
    """The upper limits that give each of some tasks one height on one window of its starts."""
    tasks = disjoint([choice for choice in exact_choices(form) if min(choice.literals) >= 0])
    task_of = {x: number for number, choice in enumerate(tasks) for x in choice.literals}
    limits = [row for row in form.rows if not row.when and _is_limit(row) and task_of.keys() >= set(row.variables)]
    if all(len({task_of[x] for x in row.variables}) in (1, len(row.variables)) for row in limits):
        return {}

    @cache
    def places(task: int) -> tuple[Timeline, dict[int, int]]:
        timeline = _timeline(form, tasks[task])
        return timeline, {x: position for position, x in enumerate(timeline.booleans)}

    found = {}
    for row in limits:
        form.tick()
        pieces = defaultdict(list)
        for x, height in row.terms:
            timeline, position_of = places(task_of[x])
            pieces[timeline].append((position_of[x], height))
        uses = {task: Use(range(min(some)[0], max(some)[0] + 1), some[0][1]) for task, some in pieces.items()}
        if all(sorted(pieces[task]) == [(at, use.height) for at in use.window] for task, use in uses.items()):
            found[row] = uses
    return found


def _is_limit(row: Row) -> bool:
    return row.allowed.min == 0 and len(row.allowed.intervals) == 1 and min(row.coefficients) > 0


def _timeline(form: Form, choice: Choice) -> Timeline:
    """The times are the weights in a sum such as `sum(t * starts[t])`, or else follow the order of the variables."""
    booleans = choice.literals
    rows = [row for x in booleans[:2] for row in form.incidence.on(x) if isinstance(row, Row)]  # one may have weight 0
    sums = [row for row in rows if len(set(row.coefficients)) >= len(booleans) - 1]
    times = list(range(len(booleans)))
    for weights in [*(dict(row.terms) for row in sums), form.cost]:
        form.tick()
        labels = [abs(weights.get(x, 0)) for x in booleans]
        if len(set(labels)) == len(labels):
            step = math.gcd(*(label - labels[0] for label in labels))
            if (max(labels) - min(labels)) // step < 2 * len(labels):
                times = [label // step for label in labels]
                break
    return Timeline(choice, sorted(times), [x for _, x in sorted(zip(times, booleans))])


def _clock(uses: dict[Row, dict[Timeline, Use]]) -> tuple[dict[Row, int], dict[Timeline, Span]]:
    """A guess at each row's step and each task's span. A window that ends inside its timeline ties the two together."""
    ties: dict[object, list[tuple[object, int]]] = defaultdict(list)
    widest: dict[Timeline, int] = defaultdict(int)
    rows = list(uses)
    for number, row in enumerate(rows):
        for timeline, (window, _) in uses[row].items():
            times, first, last = timeline.times, window[0], window[-1]
            widest[timeline] = max(widest[timeline], times[last] - times[first])
            for end, position, beyond in (("first", last, last + 1), ("last", first, first - 1)):
                if 0 <= beyond < len(times) and abs(times[beyond] - times[position]) == 1:
                    ties[number].append(((timeline, end), -times[position]))
                    ties[timeline, end].append((number, times[position]))
    clock: dict[object, int] = {max(ties, key=lambda key: len(ties[key])): 0} if ties else {}
    pending = list(clock)
    for known in pending:
        for other, shift in ties[known]:
            if other not in clock:
                clock[other] = clock[known] + shift
                pending.append(other)
    spans = {}
    for timeline, width in widest.items():
        if (timeline, "first") in clock or (timeline, "last") in clock:
            first = clock.get((timeline, "first"), clock.get((timeline, "last"), 0) - width)
            spans[timeline] = Span(first, max(first, clock.get((timeline, "last"), first + width)))
    return {row: clock[number] for number, row in enumerate(rows) if number in clock}, spans


def _resources(
    steps: dict[Row, int], spans: dict[Timeline, Span], uses: dict[Row, dict[Timeline, Use]]
) -> list[Resource]:
    """The rows whose windows fit the spans, grouped so that each group has one capacity, and one height for a task."""
    resources: list[Resource] = []
    for row in sorted(steps, key=lambda row: len(uses[row]), reverse=True):
        step = steps[row]
        if any(task not in spans or spans[task].window(task, step) != use.window for task, use in uses[row].items()):
            continue
        heights = {task: 0 for task, span in spans.items() if span.window(task, step)}
        heights |= {task: use.height for task, use in uses[row].items()}
        for resource in resources:
            is_free = resource.capacity == row.allowed.max and step not in resource.rows
            if is_free and all(resource.heights.get(task, height) == height for task, height in heights.items()):
                break
        else:
            resources.append(resource := Resource(row.allowed.max))
        resource.heights.update(heights)
        resource.rows[step] = row
    return sorted(resources, key=lambda resource: len(resource.rows), reverse=True)


def _rows_of_cumulative(form: Form, resource: Resource, spans: dict[Timeline, Span]) -> list[Row] | None:
    """The rows of the form that together say what the resource's cumulative does. None if one is missing."""
    heights = {task: height for task, height in resource.heights.items() if height}
    first = min(task.times[0] + spans[task].first for task in heights)
    last = max(task.times[-1] + spans[task].last for task in heights)
    if last - first > TIME_STEPS:
        return None
    rows = list(resource.rows.values())
    for step in range(first, last + 1):
        form.tick()
        windows = {task: window for task in heights if (window := spans[task].window(task, step))}
        if step in resource.rows or sum(heights[task] for task in windows) <= resource.capacity:
            continue
        # The normal form may have made clauses of this step's row, or divided it.
        load = LinearForm({task.booleans[at]: heights[task] for task, window in windows.items() for at in window})
        spelled = form.normal(load, at_most(resource.capacity))
        if not all(row in form.rows for row in spelled):
            return None
        rows += spelled
    return rows


def _replace_booleans(form: Form, starts: dict[Timeline, int]) -> None:
    """Sums go on the start variables where they can. A task's Booleans stay in the core only if one is still needed."""
    timeline_of = {x: timeline for timeline in starts for x in timeline.booleans}
    own = {timeline.choice.row for timeline in starts}
    cost = _on_starts(form.cost.items(), timeline_of, starts)
    form.cost = {}
    form.add_cost(cost)
    needed = {*form.cost, *(x for other in form.others for x in other.scope)}
    rows = [row for row in form.rows if row not in own and not timeline_of.keys().isdisjoint(row.scope)]
    sides = [_on_starts(row.terms, timeline_of, starts) for row in rows]
    for row, side in zip(rows, sides):
        needed.update(side.terms, map(variable_of, row.when))
    sources = [form.rows.pop(row) for row in rows]
    for timeline, start in starts.items():
        links: list[Constraint] = []
        for time, x in zip(timeline.times, timeline.booleans):
            other_times = between(-LIMIT, LIMIT) - exactly(time)
            links += [Row((x,), (start,), (1,), exactly(time)), Row((~x,), (start,), (1,), other_times)]
        form.derive_hints({start: timeline.time_in})
        if needed.isdisjoint(timeline.booleans):
            form.remove([timeline.choice.row])
            form.set_aside(timeline.booleans, links, partial(timeline.follow, start))
        else:
            form.add(links)
    for row, side, source in zip(rows, sides, sources):
        form.source = source
        form.require(side, row.allowed, row.when)


def _on_starts(
    terms: Iterable[tuple[int, int]], timeline_of: dict[int, Timeline], starts: dict[Timeline, int]
) -> LinearForm:
    """The same sum, with the start of each task whose weights grow in step with its times."""
    result, offset = dict(terms), 0
    for timeline in dict.fromkeys(timeline_of[x] for x in result if x in timeline_of):
        times, weights = timeline.times, [result.get(x, 0) for x in timeline.booleans]
        slope = (weights[1] - weights[0]) // (times[1] - times[0])
        if all(weight == weights[0] + slope * (time - times[0]) for weight, time in zip(weights, times)):
            result |= dict.fromkeys(timeline.booleans, 0) | {starts[timeline]: slope}
            offset += weights[0] - slope * times[0]
    return LinearForm({x: c for x, c in result.items() if c}, offset)
