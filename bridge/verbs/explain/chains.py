"""Arguments by bound propagation: a chain of deductions that ends in a broken row, or in an overloaded resource.

Lower bounds go first, on their own and past any upper bound. A schedule is then refuted as people do it, and by its
whole shortfall: the end of the longest path is past the deadline.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.explanation import Argument
from arcsieve.bridge.verbs.explain.rows import Row, form_of, presence_of
from arcsieve.bridge.verbs.explain.subject import Edge, Side, Subject, least_edge, true_edge
from arcsieve.models.bounds import BoundPropagator, Contradiction
from arcsieve.models.constraints.scheduling import Cumulative, NoOverlap, Task
from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.expressions import Term
from arcsieve.models.linear import INFINITY, LinearForm, combine, literal_of
from arcsieve.models.lowering.flat import Linear
from arcsieve.models.runtime.timing import Deadline


@dataclass(eq=False)
class Deduction:
    edge: Edge
    value: int
    row: Row
    read: list["Deduction | Edge"]
    """The bounds that its row read. A plain edge is as it was declared."""
    depth: int


def _deepest(read: Iterable[Deduction | Edge]) -> Deduction | None:
    return max((reason for reason in read if isinstance(reason, Deduction)), key=lambda d: d.depth, default=None)


class Tracer(BoundPropagator):
    """It remembers why each bound moved."""

    def __init__(self, subject: Subject, rows: Sequence[Row], deadline: Deadline) -> None:
        hulls = (Domain.between(d.min, d.max) if len(d.intervals) > 1 else d for d in subject.domains)
        super().__init__(hulls, ())
        for _, (terms, offset), when in rows:
            self.add(Linear(tuple(terms), tuple(terms.values()), Domain.between(-INFINITY, -offset), when))
        self.subject = subject
        self._deadline = deadline
        self._row_of = dict(zip(map(id, self.rules), rows))
        self._latest: dict[Edge, Deduction] = {}
        self._is_creeping = False

    def chains(self) -> Iterator[Argument]:
        """One for each row that the bounds break, the worst first."""
        floors, ceilings = list(self.low), list(self.high)
        self.high = [high if d.is_boolean or d.size == 1 else LIMIT for d, high in zip(self.domains, ceilings)]
        self._settle(lowers_ceilings=False)
        self.high = list(map(min, self.high, ceilings))
        if self._is_creeping or self._queue:  # a count refutes a cycle at once, and these bounds mean nothing
            self.low, self.high, self._latest = floors, ceilings, {}
            return iter(())
        if not self._broken_rows():
            self._settle(lowers_ceilings=True)
        return map(self._argument_against, self._broken_rows())

    def _settle(self, lowers_ceilings: bool) -> None:
        self._lowers_ceilings = lowers_ceilings
        self._wake(list(range(len(self.rules))))
        self.propagate()

    def _broken_rows(self) -> list[Row]:
        rows = [row for row in self._row_of.values() if all(map(self.holds, row.when)) and self.least(row.excess) > 0]
        return sorted(rows, key=lambda r: -self.least(r.excess) // max(map(abs, r.excess.terms.values()), default=1))

    def enforce(self, row: Linear) -> None:
        self._deadline.poll()
        self._row = self._row_of[id(row)]
        self._read: list[Deduction | Edge] = []
        with suppress(Contradiction):  # a broken row is looked at when the bounds have settled
            super().enforce(row)

    def narrow(self, x: int, low: int, high: int) -> None:
        """A row has one side, so it moves one bound of a variable at most, and never one that it reads."""
        if low > self.low[x]:
            edge, value = Edge(x, Side.LOWER), low
        elif high < self.high[x] and (self._lowers_ceilings or self.domains[x].is_boolean):
            edge, value = Edge(x, Side.UPPER), high
        else:
            return
        if not self._read:  # all the deductions of one visit share these
            self._read = [self._latest.get(edge, edge) for edge in self._row.edges]
        depth = parent.depth + 1 if (parent := _deepest(self._read)) else 1
        if depth > 2 * len(self.low):  # only a cycle moves more bounds in a row than there are
            self._is_creeping = True
        else:
            super().narrow(x, low, high)
            self._latest[edge] = Deduction(edge, value, self._row, self._read, depth)

    def least(self, form: LinearForm) -> int:
        return form.offset + self.span(form.terms, form.terms.values())[0]

    def _argument_against(self, row: Row) -> Argument:
        subject, (terms, offset) = self.subject, row.excess
        citation, shortfall, edges = subject.citation(row.number), self.least(row.excess), row.edges
        ceilings = [x for x, side in self._declared(self._latest.get(e, e) for e in edges) if side is Side.UPPER]
        shown = combine([row.excess], [-1]).terms if row.is_demand else terms
        wording = replace(subject.wording, most_items=limits.SHOWN_TERMS)
        total = wording.sum([(subject.network.variable(x), coefficient) for x, coefficient in shown.items()])
        if len(ceilings) == 1 and terms.get(x := ceilings[0], 0) < 0:
            needed, available = self.high[x] - shortfall // terms[x], self.high[x]
            conclusion = f"{subject.names[x]} >= {needed} by {citation}, but its upper bound is {available}"
        elif row.is_demand:
            needed, available = offset, offset - shortfall
            conclusion = f"{total} is at most {available}, but {citation} needs at least {needed}"
        else:
            needed, available = shortfall - offset, -offset
            conclusion = f"{total} is at least {needed}, but {citation} allows at most {available}"
        if not terms:
            conclusion = f"{citation} must hold, but no values can satisfy it"
        return self.argument(row, edges, conclusion, needed, available)

    def argument(self, last: Row, edges: Iterable[Edge], conclusion: str, needed: int, available: int) -> Argument:
        """For a row that fails within these bounds, as they are now."""
        read = [self._latest.get(edge, edge) for edge in edges]
        used, pending = dict.fromkeys(read), list(read)
        while pending:
            if isinstance(step := pending.pop(), Deduction):
                pending += [reason for reason in _reasons_for(step) if reason not in used]
                used |= dict.fromkeys(_reasons_for(step))
        steps = [conclusion]
        while link := _deepest(read):
            read = _reasons_for(link)
            steps.append(self._text_of(link))
        rows = [last, *(reason.row for reason in used if isinstance(reason, Deduction))]
        return Argument(
            list({id(row): row for row in rows}.values()), self._declared(used), needed, available, steps=steps[::-1]
        )

    def _declared(self, reasons: Iterable[Deduction | Edge]) -> list[Edge]:
        return [edge for edge in reasons if isinstance(edge, Edge) and self.subject.is_declared(edge.variable)]

    def _text_of(self, step: Deduction) -> str:
        subject, (x, side) = self.subject, step.edge
        relation = "==" if subject.domains[x].is_boolean else ">=" if side is Side.LOWER else "<="
        text = f"{subject.names[x]} {relation} {step.value} by {subject.citation(step.row.number)}"
        bounds = list(map(subject.edge_text, self._declared(_reasons_for(step))))
        return f"{text}, as {' and '.join(bounds)}" if 0 < len(bounds) <= limits.SHOWN_TERMS else text


def _reasons_for(step: Deduction) -> list[Deduction | Edge]:
    """All that its row read, but for the other bound of the variable that it moved."""
    return [r for r in step.read if (r.edge if isinstance(r, Deduction) else r).variable != step.edge.variable]


class _Work(NamedTuple):
    """The part of a task that its least length covers."""

    release: int
    due: int
    amount: int
    reasons: list[Edge]


def overload(tracer: Tracer, number: int) -> Argument | None:
    """The tasks that must run within a window need more than it holds, by the bounds that the tracer has reached."""
    resource = tracer.subject.conditions[number]
    if isinstance(resource, NoOverlap) and all(len(box) == 1 for box in resource.boxes):
        resource = Cumulative(tuple(task for (task,) in resource.boxes), (1,) * len(resource.boxes), 1)
    if not isinstance(resource, Cumulative) or len(resource.tasks) > limits.MOST_OVERLOAD_TASKS:
        return None
    least, reasons = _least_values(tracer, [-resource.capacity, *resource.heights])
    if not least or min(least[1:], default=0) < 0:
        return None
    supply = max(0, -least[0])
    works = [work for task, height in zip(resource.tasks, least[1:]) if (work := _work(tracer, task, height))]
    if not (inside := _worst_window(works, supply)):
        return None
    start, end = min(work.release for work in inside), inside[-1].due
    needed, available = sum(work.amount for work in inside), supply * (end - start)
    conclusion = f"{len(inside)} tasks of {tracer.subject.citation(number)} must run between {start} and {end}, "
    conclusion += f"and need {needed} in all, but there is room for {available}"
    conclusion += f" at a capacity of {supply}" if supply != 1 else ""
    reasons += [edge for work in inside for edge in work.reasons]
    return tracer.argument(Row(number, LinearForm({})), reasons, conclusion, needed, available)


def _least_values(tracer: Tracer, terms: Sequence[Term]) -> tuple[list[int], list[Edge]]:
    """With the bounds that give them. Both are empty unless every term is linear."""
    forms = [form for term in terms if (form := form_of(tracer.subject, term)) is not None]
    if len(forms) < len(terms):
        return [], []
    return list(map(tracer.least, forms)), [least_edge(*term) for form in forms for term in form.terms.items()]


def _work(tracer: Tracer, task: Task, height: int) -> _Work | None:
    least, reasons = _least_values(tracer, [task.start, -task.start, task.length])
    for condition in presence_of(tracer.subject, task):
        if (literal := literal_of(condition, tracer.subject.domains)) is None or not tracer.holds(literal):
            return None
        reasons.append(true_edge(literal))
    if not least or least[2] * height <= 0:
        return None
    earliest, latest, length = least[0], -least[1], least[2]
    return _Work(earliest, latest + length, length * height, reasons)


def _worst_window(works: list[_Work], supply: int) -> list[_Work]:
    """The works, by their due dates, of the window that is overloaded the most. Empty if none is."""
    works = sorted(works, key=lambda work: work.due)
    worst_excess = 0
    worst: list[_Work] = []
    for start in sorted({work.release for work in works}):
        later = [work for work in works if work.release >= start]
        for count, load in enumerate(accumulate(work.amount for work in later), 1):
            if (excess := load - supply * (later[count - 1].due - start)) > worst_excess:
                worst_excess, worst = excess, later[:count]
    return worst
