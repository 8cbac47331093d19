"""Tasks that share a machine, a space, a resource or a reservoir."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from arcsieve.models.constraints.base import Auxiliaries, Global, Valuation, listed
from arcsieve.models.constraints.overlap import Span, overlapping_pair
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Expression, Member, Operation, Term, all_of, any_of, apply, implication, total

# A cumulative is decomposed instant by instant while the horizon is at most this many times the number of tasks.
INSTANTS_PER_TASK = 12


class Task(NamedTuple):
    start: Term
    length: Term
    present: Term = 1

    @property
    def end(self) -> Expression:
        return total((self.start, self.length))

    def covers(self, time: Term) -> Expression:
        return all_of([self.present, apply("le", self.start, time), self.end > time])

    def span(self, value: Valuation) -> Span:
        start = value(self.start)
        return start, start + value(self.length)

    def __str__(self) -> str:
        return f"from {self.start} for {self.length}{_proviso(self.present)}"


@dataclass(frozen=True, eq=False, repr=False)
class NoOverlap(Global):
    """Of two present boxes, one ends before the other starts in some dimension. A box is one task a dimension."""

    boxes: tuple[tuple[Task, ...], ...]

    @property
    def part_count(self) -> int:
        return len(self.boxes) * sum(map(len, self.boxes)) // 2

    def failure(self, value: Valuation) -> str:
        present = [box for box in self.boxes if all(value(side.present) for side in box)]
        spans = [[side.span(value) for side in box] for box in present]
        pair = overlapping_pair(spans)
        if pair is None:
            return ""
        first, second = (_placed(present[position], spans[position]) for position in pair)
        if len(spans[0]) > 1:
            return f"the boxes at {first} and at {second} overlap"
        instant = max(spans[position][0][0] for position in pair)
        return f"the tasks at {first} and at {second} overlap at time {instant}"

    def decompose(self, extra: Auxiliaries) -> Iterator[Term]:
        for first, second in combinations(self.boxes, 2):
            absent = [apply("not", side.present) for side in first + second]
            apart = [order for a, b in zip(first, second) for order in (a.end <= b.start, b.end <= a.start)]
            yield any_of(absent + apart)

    def __repr__(self) -> str:
        boxes = [" by ".join(map(str, box)) for box in self.boxes]
        return f"no_overlap({listed(boxes, '; ')})"


@dataclass(frozen=True, eq=False, repr=False)
class Cumulative(Global):
    """At every instant, the heights of the present tasks that cover it sum to at most the capacity."""

    tasks: tuple[Task, ...]
    heights: tuple[Term, ...]
    capacity: Term

    @property
    def part_count(self) -> int:
        return len(self.tasks) ** 2

    def failure(self, value: Valuation) -> str:
        capacity = value(self.capacity)
        if capacity < 0:
            return f"the capacity is {capacity}, below zero"
        changes: list[tuple[int, int]] = []
        for task, height in zip(self.tasks, self.heights):
            if value(task.present):
                start, end = task.span(value)
                if start < end:
                    demand = value(height)
                    changes += [(start, demand), (end, -demand)]
        for time, load in _levels(changes):
            if load > capacity:
                running = listed([task.start for task in self.tasks if _is_running(task, time, value)])
                return f"at time {time} the tasks at {running} need {load}, over the capacity of {capacity}"
        return ""

    def decompose(self, extra: Auxiliaries) -> Iterator[Term]:
        yield apply("ge", self.capacity, 0)
        for time in self._critical_times(extra):
            loads = (task.covers(time) * height for task, height in zip(self.tasks, self.heights))
            yield total(loads) <= self.capacity

    def _critical_times(self, extra: Auxiliaries) -> list[Term]:
        """Times among which the load peaks."""
        starts = Domain(interval for task in self.tasks for interval in extra.domain_of(task.start).intervals)
        times: list[Term] = [task.start for task in self.tasks]
        if starts.size <= INSTANTS_PER_TASK * len(self.tasks):
            times = list(starts)
        # The load also rises where a task of negative height ends.
        return times + [task.end for task, height in zip(self.tasks, self.heights) if extra.domain_of(height).min < 0]

    def __repr__(self) -> str:
        demands = [f"{height} {task}" for task, height in zip(self.tasks, self.heights)]
        return f"cumulative({listed(demands, '; ')}) <= {self.capacity}"


class Event(NamedTuple):
    time: Term
    change: Term
    active: Term = 1

    def __str__(self) -> str:
        return f"{self.change} at {self.time}{_proviso(self.active)}"


@dataclass(frozen=True, eq=False, repr=False)
class Reservoir(Global):
    """From 0, the level stays within `lowest..highest` as the active events change it. Simultaneous ones add up."""

    events: tuple[Event, ...]
    lowest: int
    highest: int

    @property
    def part_count(self) -> int:
        return len(self.events) ** 2

    def failure(self, value: Valuation) -> str:
        changes = ((value(event.time), value(event.change)) for event in self.events if value(event.active))
        for time, level in _levels(changes):
            if level < self.lowest:
                return f"at time {time} the level is {level}, below the minimum of {self.lowest}"
            if level > self.highest:
                return f"at time {time} the level is {level}, above the maximum of {self.highest}"
        return ""

    def decompose(self, extra: Auxiliaries) -> Iterator[Term]:
        for now in self.events:
            level = total((apply("le", event.time, now.time) & event.active) * event.change for event in self.events)
            yield implication(now.active, Member(level, Domain.between(self.lowest, self.highest)))

    def __repr__(self) -> str:
        return f"reservoir({listed(self.events, '; ')}) within {self.lowest}..{self.highest}"


def _levels(changes: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """Each instant of these (time, change) pairs, in order, with the sum of the changes up to and including it."""
    net: dict[int, int] = defaultdict(int)
    for time, change in changes:
        net[time] += change
    level = 0
    for time in sorted(net):
        level += net[time]
        yield time, level


def _is_running(task: Task, time: int, value: Valuation) -> bool:
    start, end = task.span(value)
    return bool(value(task.present)) and start <= time < end


def _placed(box: Sequence[Task], spans: Sequence[Span]) -> str:
    return " by ".join(f"{side.start} ({start} to {end})" for side, (start, end) in zip(box, spans))


def _proviso(presence: Term) -> str:
    """Nothing for a task or an event that is always there."""
    conditions = presence.arguments if isinstance(presence, Operation) and presence.operator == "and" else (presence,)
    open_conditions = [condition for condition in conditions if not (isinstance(condition, int) and condition)]
    return f" if {listed(open_conditions, ' and ')}" if open_conditions else ""
