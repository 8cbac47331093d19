"""Constraints that are stated on the flags of values: tables, element and all-different.

An automaton is lowered to a table for each step. Those tables share the flags of the states, and so form a flow.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from arcsieve.bridge.backends.mip.integers import Integers
from arcsieve.bridge.backends.mip.program import ONE, negated, total
from arcsieve.models.linear import LinearForm, combine
from arcsieve.models.lowering import flat


class Assignments:
    def __init__(self, integers: Integers) -> None:
        self.integers, self.program = integers, integers.program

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
        options = [(integers.equals(position, index), items[index]) for index in integers.domains[position]]
        flags, domains = [flag for flag, _ in options], [integers.domains[item] for _, item in options]
        result, least = integers.form(target), min(domain.min for domain in domains)
        floor = combine(flags, [domain.min - least for domain in domains], least)
        if all(domain.size == 1 for domain in domains):
            program.equate(result, floor)
            return
        program.at_most(floor, result)
        program.at_most(result, combine(flags, [domain.max - least for domain in domains], least))
        for flag, item in options:
            program.equate(result, integers.form(item), unless=negated(flag))

    def all_different(self, variables: Iterable[int]) -> None:
        takers = defaultdict(list)
        for x in variables:
            for value in self.integers.domains[x]:
                takers[value].append(self.integers.equals(x, value))
        for flags in takers.values():
            self.program.at_most(total(flags), ONE)

    def _flags(self, x: int) -> list[LinearForm]:
        return [self.integers.equals(x, value) for value in self.integers.domains[x]]
