"""Constraints that are stated on the flags of values: tables, element, all-different and a time-indexed cumulative.

An automaton is lowered to a table for each step. Their rows then meet in the flags of the states, and form a flow.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from arcsieve.bridge.backends.mip import limits
from arcsieve.bridge.backends.mip.integers import Integers
from arcsieve.bridge.backends.mip.program import ONE, ZERO, negated, total
from arcsieve.models.constraints.scheduling import Cumulative
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Term
from arcsieve.models.linear import LinearForm, combine
from arcsieve.models.lowering import flat


class Assignments:
    def __init__(self, integers: Integers, domains: Sequence[Domain]) -> None:
        self.integers, self.program = integers, integers.program
        self.domains = domains
        """Those of the lowered form, in which tables hold positions."""

    def relation(self, first: int, second: int, matrix: np.ndarray) -> None:
        """Each value needs one of its supports."""
        self.program.reserve(2 * int(min(matrix.sum(), (~matrix).sum())))
        for x, y, grid in ((first, second, matrix), (second, first, matrix.T)):
            theirs = self._flags(y)
            for flag, supports in zip(self._flags(x), grid):
                if supports.all():
                    continue
                if 2 * np.count_nonzero(supports) <= len(supports):
                    self.program.at_most(flag, total(theirs[i] for i in np.flatnonzero(supports)))
                else:
                    self.program.at_most(total([flag, *(theirs[i] for i in np.flatnonzero(~supports))]), ONE)

    def tuples(self, table: flat.Tuples) -> None:
        program, columns = self.program, [self._flags(x) for x in table.variables]
        program.reserve(table.rows.size)
        if not table.allowed:
            for row in table.rows.tolist():
                program.at_most(ONE, total(negated(flags[i]) for flags, i in zip(columns, row) if i != flat.WILDCARD))
            return
        chosen = program.one_of(len(table.rows))
        for flags, cells in zip(columns, table.rows.T.tolist()):
            rows_with = defaultdict(list)
            for row_flag, cell in zip(chosen, cells):
                rows_with[cell].append(row_flag)
            has_wildcard = flat.WILDCARD in rows_with
            for position, flag in enumerate(flags):
                if has_wildcard:
                    program.at_most(total(rows_with[position]), flag)
                else:
                    program.equate(total(rows_with[position]), flag)

    def element(self, target: int, position: int, items: Sequence[int]) -> None:
        program, integers = self.program, self.integers
        options = [(integers.equals(position, index), items[index]) for index in integers.domain(position)]
        flags, domains = [flag for flag, _ in options], [integers.domain(item) for _, item in options]
        result, least = integers.form(target), min(domain.min for domain in domains)
        floor = combine(flags, [domain.min - least for domain in domains], least)
        if all(domain.size == 1 for domain in domains):
            program.equate(result, floor)
            for value in integers.domain(target) if integers.is_listed(target) else ():
                givers = (flag for flag, domain in zip(flags, domains) if domain.min == value)
                program.equate(integers.equals(target, value), total(givers))
            return
        program.at_most(floor, result)
        program.at_most(result, combine(flags, [domain.max - least for domain in domains], least))
        is_small = sum(domain.size for domain in domains) <= limits.MOST_ELEMENT_ROWS
        for flag, item in options:
            program.equate(result, integers.form(item), unless=negated(flag))
            if is_small and integers.is_listed(target) and integers.is_listed(item):
                for value in integers.domain(item):
                    program.at_most(integers.equals(item, value), integers.equals(target, value), negated(flag))

    def all_different(self, operands: Iterable[tuple[int | None, int, int]], exempt: Sequence[int] = ()) -> None:
        """Each operand is a variable, a coefficient and an offset."""
        takers = defaultdict(list)
        for x, coefficient, offset in operands:
            if x is None:
                takers[offset].append(ONE)
                continue
            for value in self.integers.domain(x):
                takers[coefficient * value + offset].append(self.integers.equals(x, value))
        for value, flags in takers.items():
            if value not in exempt:
                self.program.at_most(total(flags), ONE)

    def cumulative(self, resource: Cumulative) -> None:
        """For tasks that are present, of fixed lengths and of fixed heights that are not negative."""
        loads: dict[int, list[LinearForm]] = defaultdict(list)
        placements = [self._placements(task.start) for task in resource.tasks]
        starts = sorted({time for options in placements for time, _ in options})
        for options, task, height in zip(placements, resource.tasks, resource.heights):
            assert isinstance(task.length, int) and isinstance(height, int)
            for start, flag in options:
                first, end = np.searchsorted(starts, [start, start + task.length])
                for time in starts[first:end]:
                    loads[time].append(combine([flag], [height]))
        capacity = self.integers.operand(resource.capacity)
        self.program.at_most(ZERO, capacity)
        for load in loads.values():
            self.program.at_most(total(load), capacity)

    def _placements(self, start: Term) -> list[tuple[int, LinearForm]]:
        x, coefficient, offset = flat.affine_parts(start)
        if x is None:
            return [(offset, ONE)]
        return [(coefficient * value + offset, self.integers.equals(x, value)) for value in self.integers.domain(x)]

    def _flags(self, x: int) -> list[LinearForm]:
        return [self.integers.equals(x, value) for value in self.domains[x]]
