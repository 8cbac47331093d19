"""Tasks that share a machine, a space, a resource or a reservoir."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from arcsieve.models.constraints.base import Auxiliaries, Global, Valuation
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Expression, Member, Term, all_of, any_of, apply, implication, total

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


@dataclass(frozen=True, eq=False, repr=False)
class NoOverlap(Global):
    """Of two present boxes, one ends before the other starts in some dimension. A box is one task a dimension."""

    boxes: tuple[tuple[Task, ...], ...]

    @property
    def part_count(self) -> int:
        return len(self.boxes) * sum(map(len, self.boxes)) // 2

    def holds(self, value: Valuation) -> bool:
        present = [box for box in self.boxes if all(value(side.present) for side in box)]
        spans = [[(value(side.start), value(side.start) + value(side.length)) for side in box] for box in present]
        return all(
            any(end <= other_start or other_end <= start for (start, end), (other_start, other_end) in zip(*pair))
            for pair in combinations(spans, 2)
        )

    def decompose(self, extra: Auxiliaries) -> Iterator[Term]:
        for first, second in combinations(self.boxes, 2):
            absent = [apply("not", side.present) for side in first + second]
            apart = [order for a, b in zip(first, second) for order in (a.end <= b.start, b.end <= a.start)]
            yield any_of(absent + apart)


@dataclass(frozen=True, eq=False, repr=False)
class Cumulative(Global):
    """At every instant, the heights of the present tasks that cover it sum to at most the capacity."""

    tasks: tuple[Task, ...]
    heights: tuple[Term, ...]
    capacity: Term

    @property
    def part_count(self) -> int:
        return len(self.tasks) ** 2

    def holds(self, value: Valuation) -> bool:
        spans = [
            (value(task.start), value(task.start) + value(task.length), value(height))
            for task, height in zip(self.tasks, self.heights)
            if value(task.present)
        ]
        changes = [time for start, end, _ in spans for time in (start, end)]
        loads = [sum(height for start, end, height in spans if start <= time < end) for time in changes]
        return max([0, *loads]) <= value(self.capacity)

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


class Event(NamedTuple):
    time: Term
    change: Term
    active: Term = 1


@dataclass(frozen=True, eq=False, repr=False)
class Reservoir(Global):
    """From 0, the level stays within `lowest..highest` as the active events change it. Simultaneous ones add up."""

    events: tuple[Event, ...]
    lowest: int
    highest: int

    @property
    def part_count(self) -> int:
        return len(self.events) ** 2

    def holds(self, value: Valuation) -> bool:
        changes = [(value(event.time), value(event.change)) for event in self.events if value(event.active)]
        levels = (sum(change for time, change in changes if time <= now) for now, _ in changes)
        return all(self.lowest <= level <= self.highest for level in levels)

    def decompose(self, extra: Auxiliaries) -> Iterator[Term]:
        for now in self.events:
            level = total((apply("le", event.time, now.time) & event.active) * event.change for event in self.events)
            yield implication(now.active, Member(level, Domain.between(self.lowest, self.highest)))
