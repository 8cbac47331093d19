"""Lists the solutions of a few constraints with NumPy, as a database would join them.

A variable that a constraint defines is computed, so its domain may be wide. Any other is tried value by value.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from arcsieve.models.constraints.table import ANY, Table
from arcsieve.models.domain import LIMIT
from arcsieve.models.expressions import Operation, Term
from arcsieve.models.linear import variable_of
from arcsieve.models.lowering.tabulation import contains, shape_of, values_at
from arcsieve.native.recognition.constraints import Constraint, Other
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.rows import Row
from arcsieve.native.recognition.thresholds import CLUSTER_VARIABLES, JOIN_ROWS


class TooLargeError(Exception):
    """Too many assignments, or numbers that may not fit 64 bits."""


class Join:
    """Assignments, as a column for each variable. `cells` tells which of the first assignments each one extends."""

    def __init__(self, form: Form, columns: dict[int, np.ndarray], count: int) -> None:
        self.form = form
        self.columns = columns
        self.cells = np.arange(count)

    def solve(self, auxiliaries: Sequence[int], constraints: Sequence[Constraint]) -> None:
        pending = list(constraints)
        while len(self.cells):
            self.form.tick()
            unknown = [[x for x in constraint.scope if x not in self.columns] for constraint in pending]
            for constraint, missing in zip(pending, unknown):
                if not missing and len(self.cells):
                    self._keep(self._truth(constraint))
            waiting = [(constraint, missing) for constraint, missing in zip(pending, unknown) if missing]
            if not waiting or not len(self.cells):
                break
            pending = [constraint for constraint, _ in waiting]
            if not any(len(missing) == 1 and self._define(missing[0], constraint) for constraint, missing in waiting):
                options = [(self.form.domains[x].size, len(missing), x) for _, missing in waiting for x in missing]
                self._branch(min(options)[2])
        for x in auxiliaries:
            self.columns.setdefault(x, self.cells)  # only if there is no solution, so it is empty

    def _keep(self, rows: np.ndarray) -> None:
        self.cells = self.cells[rows]
        self.columns = {x: column[rows] for x, column in self.columns.items()}

    def _branch(self, x: int) -> None:
        domain, count = self.form.domains[x], len(self.cells)
        if domain.size * count > JOIN_ROWS:
            raise TooLargeError
        self._keep(np.repeat(np.arange(count), domain.size))
        self.columns[x] = np.tile(domain.values, count)

    def _define(self, x: int, constraint: Constraint) -> bool:
        """Give `x` the only value that `constraint` could allow. The constraint is still checked afterwards."""
        column = self._from_row(x, constraint) if isinstance(constraint, Row) else self._from_function(x, constraint)
        if column is None:
            return False
        self.columns[x] = column
        self._keep(contains(self.form.domains[x], column))
        return True

    def _from_row(self, x: int, row: Row) -> np.ndarray | None:
        if not row.is_equation:
            return None
        rest = self._sum([(y, c) for y, c in row.terms if y != x], -row.allowed.min)
        return -rest // dict(row.terms)[x]

    def _from_function(self, x: int, other: Other) -> np.ndarray | None:
        condition = other.condition
        if not isinstance(condition, Operation) or condition.operator != "eq":
            return None
        for defined, function in (condition.arguments, condition.arguments[::-1]):
            side = self.form.speller.linear(defined)
            if side is None or side.terms not in ({x: 1}, {x: -1}):
                continue
            if x not in Other(function).scope and abs(side.offset) <= LIMIT:
                return (self._values(function)[0] - side.offset) * side.terms[x]
        return None

    def _sum(self, terms: list[tuple[int, int]], offset: int) -> np.ndarray:
        domains = self.form.domains
        if abs(offset) + sum(abs(c) * max(-domains[x].min, domains[x].max) for x, c in terms) > LIMIT:
            raise TooLargeError
        return sum((c * self.columns[x] for x, c in terms), np.full(len(self.cells), offset))

    def _values(self, term: Term) -> tuple[np.ndarray, Any]:
        shape = shape_of(term, self.form.domains, CLUSTER_VARIABLES)
        result = None if shape is None else values_at(shape, [self.columns[x] for x in shape.scope])
        if result is None:
            raise TooLargeError
        return np.broadcast_to(result[0], self.cells.shape).astype(np.int64), result[1]

    def _truth(self, constraint: Constraint) -> np.ndarray:
        if isinstance(constraint, Row):
            holds = np.zeros(len(self.cells), bool)
            if constraint.variables:
                holds = contains(constraint.allowed, self._sum(list(constraint.terms), 0))
            for literal in constraint.when:
                holds |= self.columns[variable_of(literal)] == (0 if literal >= 0 else 1)
            return holds
        if isinstance(constraint.condition, Table):
            return self._in_table(constraint.condition)
        values, defined = self._values(constraint.condition)
        return (values != 0) & defined

    def _in_table(self, table: Table) -> np.ndarray:
        results = [self._values(term) for term in table.terms]
        if (table.rows == ANY).any() or not all(np.all(defined) for _, defined in results):
            raise TooLargeError
        both = np.concatenate([table.rows, np.column_stack([values for values, _ in results])])
        kinds = np.zeros(len(both), np.int64)
        for column in both.T:
            kinds = np.unique(kinds * len(both) + np.unique(column, return_inverse=True)[1], return_inverse=True)[1]
        return np.isin(kinds[len(table.rows) :], kinds[: len(table.rows)]) == table.allowed
