"""Finds a tour that is written with a successor for each stop, and a walk along the successors that repeats no stop.

If a walk of n stops repeats none and then returns to its start, the successors form one circuit. It has to return if
no two stops have the same successor. The walk is set aside when nothing else needs it. Every tour is kept.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from arcsieve.models.domain import BOOLEAN
from arcsieve.models.expressions import Operation, Term, Variable
from arcsieve.models.linear import NONZERO, LinearForm
from arcsieve.native.recognition.circuits import Ends, all_different_on, post_circuit
from arcsieve.native.recognition.constraints import Constraint, Other
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.rows import between, exactly
from arcsieve.native.recognition.structures import Structure
from arcsieve.native.recognition.thresholds import FEWEST_STOPS

Step = tuple[Term, Other]
"""Where a step of the walk arrives, and the constraint that says so."""


@dataclass(frozen=True, eq=False)
class SuccessorTour(Structure):
    successors: tuple[int, ...]
    """A variable for each stop."""
    walk: list[int]
    """A variable for each later stop in the order of the tour. The first is the successor of the start."""
    walking: list[Constraint]
    """The constraints that make the walk."""
    is_walk_spare: bool
    """Whether nothing else is on the walk."""

    @property
    def finding(self) -> str:
        return f"a tour of {len(self.successors)} stops, written with successors: made a circuit"

    def rewrite(self, form: Form) -> None:
        successors = self.successors
        pairs = [Ends(tail, head) for tail, x in enumerate(successors) for head in form.domains[x] if head != tail]
        if len({head for _, head in pairs}) < len(successors):
            form.forbid([])
        arcs = {form.new_variable(BOOLEAN): ends for ends in pairs}
        if self.is_walk_spare:
            form.set_aside(self.walk[1:], self.walking, self._complete)
        post_circuit(form, arcs)
        form.derive_hints({arc: partial(_has_value, successors[tail], head) for arc, (tail, head) in arcs.items()})
        for arc, (tail, head) in arcs.items():
            form.require(LinearForm({successors[tail]: 1}), exactly(head), [arc])
            form.require(LinearForm({successors[tail]: 1}, -head), NONZERO, [~arc])

    def _complete(self, values: list[int]) -> None:
        for here, there in pairwise(self.walk):
            values[there] = values[self.successors[values[here] % len(self.successors)]]


def find_successor_tour(form: Form) -> SuccessorTour | None:
    walks: dict[tuple[int, ...], dict[int, Step]] = defaultdict(dict)
    for other in form.others:
        match other.condition:
            case Operation(
                operator="eq",
                arguments=(
                    Variable() | int() as there,
                    Operation(operator="element", arguments=(Variable() as here, *items)),
                ),
            ) if not other.is_assumed and all(isinstance(item, Variable) for item in items):
                successors = tuple(item.index for item in items if isinstance(item, Variable))
                walks[successors][here.index] = (there, other)
    for successors, steps in walks.items():
        if len(set(successors)) == len(successors) > FEWEST_STOPS and (tour := _tour(form, successors, steps)):
            return tour
    return None


def _tour(form: Form, successors: tuple[int, ...], steps: dict[int, Step]) -> SuccessorTour | None:
    """The walk starts at a known stop, so its first variable is that stop's successor."""
    stops = between(0, len(successors) - 1)
    starts = [stop for stop, x in enumerate(successors) if x in steps]
    if len(starts) != 1 or any(form.domains[x] - stops for x in successors):
        return None
    [start] = starts
    walk, constraints = [successors[start]], list[Constraint]()
    while len(walk) < len(successors) - 1:
        there, constraint = steps.get(walk[-1], (None, None))
        if not isinstance(there, Variable) or constraint is None or there.index in walk:
            return None
        walk.append(there.index)
        constraints.append(constraint)
    unrepeated, distinct = all_different_on(form, walk), all_different_on(form, successors)
    last, closing = steps.get(walk[-1], (None, None))
    returns = closing is not None and isinstance(last, int) and last == start
    if unrepeated is None or any(start in form.domains[x] for x in walk) or not (returns or distinct):
        return None
    constraints += [unrepeated, *([closing] if closing and returns else [])]
    has_room = not any(stops - exactly(start) - form.domains[x] for x in walk[1:])
    is_unused = not any(x in form.cost or x in successors for x in walk[1:])
    is_spare = has_room and is_unused and set(constraints).issuperset(form.incidence.on_any(walk[1:]))
    provenance = form.provenance([*constraints, *([distinct] if distinct else [])], [*successors, *walk])
    return SuccessorTour(provenance, successors, walk, constraints, is_spare)


def _has_value(x: int, value: int, hints: Mapping[int, int]) -> bool:
    return hints[x] == value
