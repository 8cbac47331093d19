"""Implied rows that count: the tasks within a window fit its energy, and boxes fit the area around them.

Neither clause learning nor a linearisation by pairs can count, so without these they try every order.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from arcsieve.bridge.backends import limits
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Task
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Term, apply, total
from arcsieve.models.lowering.conditions import Lowering
from arcsieve.models.lowering.flat import Target

Span: TypeAlias = Callable[[Term], Domain]
"""Gives a superset of the values of a term."""


class _Piece(NamedTuple):
    """While it is present, a task uses at least `energy` between the two times."""

    opens: int
    closes: int
    energy: int
    present: Term


def energy_rows(constraints: Iterable[Term], domains: Sequence[Domain]) -> Iterator[Term]:
    """Conditions that hold in every solution within `domains`."""
    span = Lowering(domains, Target(lambda *_: True)).domain_of
    for constraint in constraints:
        if isinstance(constraint, NoOverlap | Cumulative):
            yield from _rows_of(constraint, span)


def _rows_of(constraint: NoOverlap | Cumulative, span: Span) -> Iterator[Term]:
    if isinstance(constraint, Cumulative):
        heights = [span(height).min for height in constraint.heights]
        if min(heights, default=0) >= 0:
            yield from _window_rows(_pieces(constraint.tasks, heights, span), constraint.capacity, span)
    elif all(len(box) == 1 for box in constraint.boxes):
        tasks = [task for (task,) in constraint.boxes]
        yield from _window_rows(_pieces(tasks, [1] * len(tasks), span), 1, span)
    elif all(len(box) == 2 for box in constraint.boxes):
        yield from _area_rows(constraint, span)


def _pieces(tasks: Sequence[Task], heights: Sequence[int], span: Span) -> list[_Piece]:
    """Only the shortest length of each task is counted, from its start."""
    pieces = []
    for task, height in zip(tasks, heights):
        length = span(task.length).min
        if length > 0 and height > 0:
            pieces.append(_Piece(span(task.start).min, span(task.start).max + length, length * height, task.present))
    return pieces


def _area_rows(constraint: NoOverlap, span: Span) -> Iterator[Term]:
    """The boxes are tasks along the first side, on a resource as tall as the room that they have along the second."""
    boxes = [box for box in constraint.boxes if all(span(side.length).min > 0 for side in box)]
    if not boxes:
        return
    heights = [span(up.length).min for _, up in boxes]
    top = max(span(up.start).max + height for (_, up), height in zip(boxes, heights))
    bottom = min(span(up.start).min for _, up in boxes)
    tasks = [across._replace(present=apply("and", across.present, up.present)) for across, up in boxes]
    yield from _window_rows(_pieces(tasks, heights, span), top - bottom, span)


def _window_rows(pieces: list[_Piece], capacity: Term, span: Span) -> Iterator[Term]:
    """A row for each of the windows in which the pieces would not fit if all were present."""
    pieces = sorted(pieces, key=lambda piece: piece.closes)
    least_capacity, crowded = span(capacity).min, {}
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
