"""Implied rows that count: the tasks within a window fit its energy, and boxes fit the area around them.

Neither clause learning nor a linearisation by pairs can count, so without these they try every order.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from arcsieve.bridge.backends import limits
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Task
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Sum, Term, Variable, apply, total


class _Piece(NamedTuple):
    """While it is present, a task uses at least `energy` between the two times."""

    opens: int
    closes: int
    energy: int
    present: Term


def energy_rows(constraints: Iterable[Term], domains: Sequence[Domain]) -> Iterator[Term]:
    """Conditions that hold in every solution within `domains`."""
    for constraint in constraints:
        if not isinstance(constraint, NoOverlap | Cumulative):
            continue
        try:
            yield from _rows_of(constraint, _Spans(domains))
        except _NotLinear:
            continue


class _NotLinear(Exception):
    pass


class _Spans:
    def __init__(self, domains: Sequence[Domain]) -> None:
        self.domains = domains

    def least(self, term: Term) -> int:
        return self._end(term, upper=False)

    def most(self, term: Term) -> int:
        return self._end(term, upper=True)

    def _end(self, term: Term, upper: bool) -> int:
        if isinstance(term, int):
            return term
        if isinstance(term, Variable):
            domain = self.domains[term.index]
            return domain.max if upper else domain.min
        if isinstance(term, Sum):
            parts = zip(term.terms, term.coefficients)
            return term.offset + sum(c * self._end(part, upper == (c > 0)) for part, c in parts)
        raise _NotLinear


def _rows_of(constraint: NoOverlap | Cumulative, spans: _Spans) -> Iterator[Term]:
    if isinstance(constraint, Cumulative):
        heights = [spans.least(height) for height in constraint.heights]
        if min(heights, default=0) >= 0:
            yield from _window_rows(_pieces(constraint.tasks, heights, spans), constraint.capacity, spans)
    elif all(len(box) == 1 for box in constraint.boxes):
        tasks = [task for (task,) in constraint.boxes]
        yield from _window_rows(_pieces(tasks, [1] * len(tasks), spans), 1, spans)
    elif all(len(box) == 2 for box in constraint.boxes):
        yield from _area_rows(constraint, spans)


def _pieces(tasks: Sequence[Task], heights: Sequence[int], spans: _Spans) -> list[_Piece]:
    """Only the shortest length of each task is counted, from its start."""
    pieces = []
    for task, height in zip(tasks, heights):
        length = spans.least(task.length)
        if length > 0 and height > 0:
            pieces.append(
                _Piece(spans.least(task.start), spans.most(task.start) + length, length * height, task.present)
            )
    return pieces


def _area_rows(constraint: NoOverlap, spans: _Spans) -> Iterator[Term]:
    """The boxes are tasks along the first side, on a resource as tall as the room that they have along the second."""
    boxes = [box for box in constraint.boxes if all(spans.least(side.length) > 0 for side in box)]
    if not boxes:
        return
    heights = [spans.least(up.length) for _, up in boxes]
    top = max(spans.most(up.start) + height for (_, up), height in zip(boxes, heights))
    bottom = min(spans.least(up.start) for _, up in boxes)
    tasks = [across._replace(present=apply("and", across.present, up.present)) for across, up in boxes]
    yield from _window_rows(_pieces(tasks, heights, spans), top - bottom, spans)


def _window_rows(pieces: list[_Piece], capacity: Term, spans: _Spans) -> Iterator[Term]:
    """A row for each of the windows in which the pieces would not fit if all were present."""
    pieces = sorted(pieces, key=lambda piece: piece.closes)
    least_capacity, crowded = spans.least(capacity), {}
    for opens in sorted({piece.opens for piece in pieces})[: limits.MOST_WINDOW_STARTS]:
        energy = 0
        for piece in pieces:
            if piece.opens >= opens:
                energy += piece.energy
                if energy > least_capacity * (piece.closes - opens):
                    crowded[opens, piece.closes] = energy / (piece.closes - opens)
    for opens, closes in sorted(crowded, key=crowded.__getitem__, reverse=True)[: limits.MOST_ENERGY_ROWS]:
        inside = [piece for piece in pieces if opens <= piece.opens and piece.closes <= closes]
        used = total(apply("and", piece.present) * piece.energy for piece in inside)
        yield used <= total([capacity]) * (closes - opens)
