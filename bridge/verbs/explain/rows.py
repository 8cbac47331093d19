"""The linear inequalities that a user's constraints state, or plainly imply, on the user's own variables.

The lowering would add auxiliary variables, and simplify rows by the very bounds that may be to blame. These rows do
neither, so whatever is derived from them can be told in the model's own words.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from arcsieve.bridge.verbs.explain.subject import Edge, Subject, least_edge, true_edge
from arcsieve.models.constraints.circuit import Circuit
from arcsieve.models.constraints.scheduling import Cumulative, Task
from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.expressions import Operation, Term, apply, arguments_of, total
from arcsieve.models.linear import (
    INFINITY,
    NONZERO,
    LinearForm,
    combine,
    comparison_of,
    linear_form,
    literal_of,
    variable_of,
)


class Row(NamedTuple):
    """By constraint `number`, `excess` is at most 0 if every literal of `when` holds."""

    number: int
    excess: LinearForm
    when: tuple[int, ...] = ()

    @property
    def edges(self) -> list[Edge]:
        """The bounds that can break it."""
        return [*map(least_edge, self.excess.terms, self.excess.terms.values()), *map(true_edge, self.when)]

    @property
    def is_demand(self) -> bool:
        """Whether a person would write it with >=."""
        balance = sum(1 if coefficient < 0 else -1 for coefficient in self.excess.terms.values())
        return balance > 0 or (balance == 0 and self.excess.offset > 0)


def form_of(subject: Subject, term: Term) -> LinearForm | None:
    """None if the term is not linear."""
    form = linear_form(term, subject.domains)
    return form and _with_constants(subject, form)


def _with_constants(subject: Subject, form: LinearForm) -> LinearForm:
    offset = form.offset + sum(c * subject.constants.get(x, 0) for x, c in form.terms.items())
    return LinearForm({x: c for x, c in form.terms.items() if x not in subject.constants}, offset)


def range_of(subject: Subject, condition: Term) -> tuple[dict[int, int], Domain] | None:
    """The terms of a linear condition, and the values between its two ends. An open end is near `INFINITY`."""
    comparison = comparison_of(condition, subject.domains)
    if comparison is None or not (allowed := comparison[1]) or allowed is NONZERO:
        return None
    terms, offset = _with_constants(subject, comparison[0])
    low = -INFINITY if allowed.min < -LIMIT else allowed.min
    high = INFINITY if allowed.max > LIMIT else allowed.max
    return terms, Domain.between(low - offset, high - offset)


def sides_of(terms: dict[int, int], allowed: Domain) -> Iterator[tuple[int, LinearForm]]:
    """For each end that is not open, the direction in which it eases, and by how much the sum passes it."""
    if allowed.max < INFINITY // 2:
        yield 1, LinearForm(terms, -allowed.max)
    if allowed.min > -INFINITY // 2:
        yield -1, combine([LinearForm(terms)], [-1], allowed.min)


def enforcement_of(subject: Subject, condition: Term) -> tuple[tuple[int, ...], Term]:
    """The literals under which a condition applies, without those that are constants and hold, and what then holds."""
    arguments = arguments_of(condition, "or") or ()
    literals = [literal_of(argument, subject.domains) for argument in arguments]
    if literals.count(None) != 1:
        return (), condition
    when = [~literal for literal in literals if literal is not None]
    when = [literal for literal in when if subject.constants.get(variable_of(literal)) != int(literal >= 0)]
    return tuple(when), arguments[literals.index(None)]


def presence_of(subject: Subject, task: Task) -> list[Term]:
    """The conditions under which a task is there, without those that are constants and hold."""
    present = task.present
    parts = present.arguments if isinstance(present, Operation) and present.operator == "and" else (present,)
    return [part for part in parts if form_of(subject, part) != LinearForm({}, 1)]


def rows_of(subject: Subject, number: int, condition: Term, when: tuple[int, ...] = ()) -> Iterator[Row]:
    if (found := range_of(subject, condition)) is not None:
        yield from (Row(number, excess, when) for _, excess in sides_of(*found))
        return
    more, body = enforcement_of(subject, condition)
    for consequence in _consequences(subject, condition) if body is condition else [body]:
        yield from rows_of(subject, number, consequence, when + more)


def _consequences(subject: Subject, condition: Term) -> Iterable[Term]:
    """Simpler conditions that follow from one that is not linear."""
    if isinstance(condition, int) or literal_of(condition, subject.domains) is not None:
        return [apply("ge", int(condition != 0) if isinstance(condition, int) else condition, 1)]
    match condition:
        case Operation(operator="and"):
            return condition.arguments
        case Operation(operator="or") if all(
            literal_of(each, subject.domains) is not None for each in condition.arguments
        ):
            return [total(condition.arguments) >= 1]
        case Operation(operator="eq" | "le" | "lt" | "ge" | "gt"):
            return _bounds_on_extrema(condition)
        case Circuit() if all(literal_of(arc.chosen, subject.domains) is not None for arc in condition.arcs):
            return [total(star) == 1 for star in condition.stars()]
        case Cumulative(tasks, heights, capacity) if all(isinstance(h, int) and h >= 0 for h in heights):
            lasting = (isinstance(t.length, int) and t.length > 0 and not presence_of(subject, t) for t in tasks)
            return [apply("le", height, capacity) for height, lasts in zip(heights, lasting) if lasts]
    return []


def _bounds_on_extrema(comparison: Operation) -> Iterator[Term]:
    """What is at least a maximum is at least each of its operands, and likewise for a minimum."""
    left, right = comparison.arguments
    orders = {"eq": [(left, right), (right, left)], "le": [(left, right)], "lt": [(left, right)]}
    below = "lt" if comparison.operator in ("lt", "gt") else "le"
    for small, large in orders.get(comparison.operator, [(right, left)]):
        if isinstance(small, Operation) and small.operator == "max":
            yield from (apply(below, operand, large) for operand in small.arguments)
        elif isinstance(large, Operation) and large.operator == "min":
            yield from (apply(below, small, operand) for operand in large.arguments)
