"""Bounds propagation that remembers why each bound moved, and so can tell how it came to a contradiction.

Lower bounds go first, on their own. A schedule is then refuted as people do it: the earliest end is past the deadline.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from arcsieve.bridge.verbs.explain import limits
from arcsieve.bridge.verbs.explain.arguments import Argument
from arcsieve.bridge.verbs.explain.rows import Row, negated
from arcsieve.bridge.verbs.explain.subject import Edge, Side, Subject

DECLARED = -1


class Deduction(NamedTuple):
    edge: Edge
    value: int
    row: Row
    previous: int
    """The deduction that it improves on, or DECLARED."""


def least_edge(x: int, coefficient: int) -> Edge:
    """The bound that gives a term its least value."""
    return Edge(x, Side.LOWER if coefficient > 0 else Side.UPPER)


def true_edge(literal: int) -> Edge:
    """The bound that makes a literal true."""
    return Edge(literal, Side.LOWER) if literal >= 0 else Edge(~literal, Side.UPPER)


def _edges_read_by(row: Row) -> list[Edge]:
    return [*map(least_edge, row.terms, row.terms.values()), *map(true_edge, row.when)]


class Propagation:
    def __init__(self, subject: Subject, rows: Sequence[Row]) -> None:
        self.subject = subject
        self.rows = rows
        self.low: list[int] = subject.network.bounds.low.tolist()
        self.high: list[int] = subject.network.bounds.high.tolist()
        self.trail: list[Deduction] = []
        self._latest: dict[Edge, int] = {}
        self._readers: dict[int, list[int]] = defaultdict(list)
        """The rows that read the lower bound of x, and under ~x those that read its upper bound."""
        for index, row in enumerate(rows):
            for x, coefficient in row.terms.items():
                self._readers[x if coefficient > 0 else ~x].append(index)
            for literal in row.when:
                self._readers[literal].append(index)

    def refutation(self, poll: Callable[[], None]) -> Argument | None:
        for lowers_highs in (False, True):
            if (row := self._failing_row(lowers_highs, poll)) is not None:
                return self._argument_from(row)
        return None

    def least(self, terms: dict[int, int]) -> int:
        low, high = self.low, self.high
        return sum([c * (low[x] if c > 0 else high[x]) for x, c in terms.items()])

    def is_true(self, literal: int) -> bool:
        return self.low[literal] == 1 if literal >= 0 else self.high[~literal] == 0

    def _failing_row(self, lowers_highs: bool, poll: Callable[[], None]) -> Row | None:
        queue = deque(range(len(self.rows)))
        is_queued = [True] * len(self.rows)
        size = sum(len(row.terms) + 1 for row in self.rows)
        work = max(limits.LEAST_PROPAGATION_WORK, limits.PROPAGATION_PASSES * size)
        most_deductions = len(self.trail) + size + limits.LEAST_PROPAGATION_WORK // 10
        while queue and work > 0 and len(self.trail) < most_deductions:
            poll()
            index = queue.popleft()
            is_queued[index] = False
            row = self.rows[index]
            work -= len(row.terms) + 1
            slack = row.limit - self.least(row.terms)
            unproved = [literal for literal in row.when if not self.is_true(literal)]
            if slack < 0 and not unproved:
                return row
            for edge, value in self._consequences(row, slack, unproved):
                x = edge.variable
                if edge.side is Side.UPPER and not (lowers_highs or self.subject.domains[x].is_boolean):
                    continue
                self._deduce(edge, value, row)
                for reader in self._readers[x if edge.side is Side.LOWER else ~x]:
                    if not is_queued[reader]:
                        is_queued[reader] = True
                        queue.append(reader)
        return None

    def _consequences(self, row: Row, slack: int, unproved: list[int]) -> Iterator[tuple[Edge, int]]:
        if unproved:
            if slack < 0 and len(unproved) == 1 and not self.is_true(opposite := ~unproved[0]):
                yield true_edge(opposite), int(opposite >= 0)
            return
        for x, coefficient in row.terms.items():
            room = slack // abs(coefficient)
            if room >= self.high[x] - self.low[x]:
                continue
            if coefficient > 0:
                yield Edge(x, Side.UPPER), self.low[x] + room
            else:
                yield Edge(x, Side.LOWER), self.high[x] - room

    def _deduce(self, edge: Edge, value: int, row: Row) -> None:
        (self.low if edge.side is Side.LOWER else self.high)[edge.variable] = value
        self.trail.append(Deduction(edge, value, row, self._latest.get(edge, DECLARED)))
        self._latest[edge] = len(self.trail) - 1

    def _deduction_of(self, edge: Edge, before: int) -> int:
        index = self._latest.get(edge, DECLARED)
        while index >= before:
            index = self.trail[index].previous
        return index

    def _argument_from(self, row: Row) -> Argument:
        subject = self.subject
        least = self.least(row.terms)
        edges = _edges_read_by(row)
        citation = subject.citation(row.number)
        declared = [e for e in edges[: len(row.terms)] if e not in self._latest and subject.is_declared(e.variable)]
        ceilings = [edge for edge in declared if edge.side is Side.UPPER]
        if len(ceilings) == 1:
            x = ceilings[0].variable
            available = self.high[x]
            needed = available - (least - row.limit) // row.terms[x]
            conclusion = f"{subject.names[x]} >= {needed} by {citation}, but its upper bound is {available}"
        elif row.is_demand:
            needed, available = -row.limit, -least
            total = self._sum_text(negated(row.terms))
            conclusion = f"{total} is at most {available}, but {citation} needs at least {needed}"
        else:
            needed, available = least, row.limit
            conclusion = f"{self._sum_text(row.terms)} is at least {needed}, but {citation} allows at most {available}"
        if not row.terms:
            conclusion = f"{citation} must hold, but no values can satisfy it"
        return self.argument(row.number, edges, conclusion, needed, available)

    def _sum_text(self, terms: dict[int, int]) -> str:
        wording = replace(self.subject.wording, most_items=limits.SHOWN_TERMS)
        return wording.sum([(self.subject.network.variable(x), c) for x, c in terms.items()])

    def argument(self, number: int, edges: Iterable[Edge], conclusion: str, needed: int, available: int) -> Argument:
        """For a constraint that fails within these bounds, as they are now."""
        constraints = {number}
        declared: dict[Edge, None] = {}
        end = len(self.trail)
        parents: dict[int, list[int]] = {}
        pending = [(end, list(edges))]
        while pending:
            index, read = pending.pop()
            parents[index] = []
            for edge in read:
                parent = self._deduction_of(edge, index)
                if parent == DECLARED:
                    declared[edge] = None
                    continue
                parents[index].append(parent)
                if parent not in parents:
                    parents[parent] = []
                    constraints.add(self.trail[parent].row.number)
                    pending.append((parent, self._reasons(self.trail[parent])))
        steps = [self._step_text(index) for index in _longest_strand(parents, end)]
        blamed = [edge for edge in declared if self.subject.is_declared(edge.variable)]
        return Argument(sorted(constraints), blamed, needed, available, steps=[*steps, conclusion])

    def _reasons(self, deduction: Deduction) -> list[Edge]:
        """All that its row read, but for the other bound of the variable that it moved."""
        x, side = deduction.edge
        other = Edge(x, Side.UPPER if side is Side.LOWER else Side.LOWER)
        row = deduction.row
        is_in_both = x in row.terms and (x in row.when or ~x in row.when)
        return [edge for edge in _edges_read_by(row) if edge != other or is_in_both]

    def _step_text(self, index: int) -> str:
        subject, deduction = self.subject, self.trail[index]
        x, side = deduction.edge
        relation = ">=" if side is Side.LOWER else "<="
        if subject.domains[x].is_boolean:
            relation = "=="
        text = f"{subject.names[x]} {relation} {deduction.value} by {subject.citation(deduction.row.number)}"
        declared = [edge for edge in self._reasons(deduction) if self._deduction_of(edge, index) == DECLARED]
        grounds = [subject.edge_text(edge) for edge in declared if subject.is_declared(edge.variable)]
        return f"{text}, as {' and '.join(grounds)}" if 0 < len(grounds) <= limits.SHOWN_TERMS else text


def _longest_strand(parents: dict[int, list[int]], end: int) -> list[int]:
    """The deductions on a longest path to `end`. Of equals, the earliest: its constraint is its group's example."""
    depth: dict[int, int] = {}
    for index in sorted(parents):
        depth[index] = 1 + max((depth[parent] for parent in parents[index]), default=0)
    strand = [end]
    while parents[strand[-1]]:
        strand.append(max(sorted(parents[strand[-1]]), key=depth.__getitem__))
    return strand[:0:-1]
