"""Lowers tables, and grids of truth values, to memberships, relations and tuples."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from arcsieve.models.constraints.table import ANY, Table
from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Variable
from arcsieve.models.linear import LinearForm
from arcsieve.models.lowering import limits
from arcsieve.models.lowering.builder import Builder
from arcsieve.models.lowering.flat import SMALL, WILDCARD, Tuples, tuples_of


class Tables:
    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        # Both are keyed by the identity of a source array, which each entry keeps alive.
        self._as_tuples: dict[int, tuple[np.ndarray, Tuples]] = {}
        self._converted: dict[Hashable, tuple[np.ndarray, np.ndarray]] = {}
        self._subsets: dict[tuple[Domain, bytes], Domain] = {}

    def post_grid(self, scope: Sequence[int], grid: np.ndarray, most_rows: int) -> bool:
        """Require the cells where `grid` is true. Returns False, posting nothing, if that takes too many rows."""
        builder = self.builder
        if len(scope) == 0:
            builder.clause([builder.true] if grid else [])
        elif len(scope) == 1:
            if (key := (builder.domains[scope[0]], grid.tobytes())) not in self._subsets:
                self._subsets[key] = Domain.of(key[0].values[grid])
            builder.linear(LinearForm({scope[0]: 1}), self._subsets[key])
        elif len(scope) == 2:
            builder.relation(scope[0], scope[1], grid)
        else:
            if id(grid) not in self._as_tuples:
                self._as_tuples[id(grid)] = (grid, tuples_of(tuple(scope), grid))
            _, rows, allowed = self._as_tuples[id(grid)][1]
            if len(rows) > most_rows:
                return False
            self._post_tuples(scope, rows, allowed)
        return True

    def post_pair(self, table: Table) -> bool:
        """A quick way for the commonest table, on two small variables. Returns False for any other."""
        match table.terms:
            case (Variable(index=x), Variable(index=y)) if x != y:
                first, second = self.builder.domains[x], self.builder.domains[y]
            case _:
                return False
        if max(first.size, second.size) > SMALL:
            return False
        key = (id(table.rows), table.allowed, first, second)
        if key not in self._converted:
            if len(table.rows) > limits.FEW_PAIR_ROWS or ANY in (cells := table.rows.ravel().tolist()):
                grid = grid_of(
                    _positions(table.rows, (first, second), (0, 1), 2), (first.size, second.size), table.allowed
                )
            else:
                grid = np.full((first.size, second.size), not table.allowed)
                for a, b in zip(cells[::2], cells[1::2]):
                    if a in first.positions and b in second.positions:
                        grid[first.positions[a], second.positions[b]] = table.allowed
            self._converted[key] = (table.rows, grid)
        grid = self._converted[key][1]
        if first.size > 1 < second.size:
            self.builder.relation(x, y, grid)
        elif not grid.all():
            self.post_grid([x if first.size > 1 else y], grid.ravel(), 0)
        return True

    def post(self, variables: Sequence[int], rows: np.ndarray, allowed: bool, when: tuple[int, ...] = ()) -> None:
        """Require a table of values on variables that are small enough to enumerate, and may repeat."""
        if when:
            variables, rows = _enforced(variables, rows, allowed, when)
        domains = [self.builder.domains[variable] for variable in variables]
        scope = list(dict.fromkeys(v for v, domain in zip(variables, domains) if domain.size > 1))
        columns = tuple(scope.index(v) if domain.size > 1 else None for v, domain in zip(variables, domains))
        sizes = [self.builder.domains[variable].size for variable in scope]
        as_grid = len(scope) <= 1 or (len(scope) == 2 and math.prod(sizes) <= limits.MATRIX_CELLS)
        key = (id(rows), allowed, columns, *domains)
        if key not in self._converted:
            positions = _positions(rows, domains, columns, len(scope))
            self._converted[key] = (rows, grid_of(positions, sizes, allowed) if as_grid else positions)
        if as_grid:
            self.post_grid(scope, self._converted[key][1], 0)
        else:
            self._post_tuples(scope, self._converted[key][1], allowed)

    def _post_tuples(self, scope: Sequence[int], rows: np.ndarray, allowed: bool) -> None:
        if len(rows):
            self.builder.add(Tuples(tuple(scope), rows, allowed))
        elif allowed:
            self.builder.clause([])


def grid_of(rows: np.ndarray, sizes: Sequence[int], allowed: bool) -> np.ndarray:
    """The truth of every cell, from rows of positions."""
    grid = np.full(sizes, not allowed)
    starred = (rows == WILDCARD).any(axis=1)
    if not starred.all():
        grid[tuple(rows[~starred].T)] = allowed
    for row in rows[starred].tolist():
        grid[tuple(slice(None) if cell == WILDCARD else cell for cell in row)] = allowed
    return grid


def _enforced(
    variables: Sequence[int], rows: np.ndarray, allowed: bool, when: tuple[int, ...]
) -> tuple[list[int], np.ndarray]:
    """The table with one more column for each literal."""
    holding = np.array([literal >= 0 for literal in when], np.int64)
    rows = np.hstack([rows, np.broadcast_to(holding, (len(rows), len(when)))])
    if allowed:
        escapes = np.full((len(when), rows.shape[1]), ANY)
        np.fill_diagonal(escapes[:, len(variables) :], 1 - holding)
        rows = np.vstack([rows, escapes])
    return [*variables, *(max(literal, ~literal) for literal in when)], rows


def _positions(rows: np.ndarray, domains: Sequence[Domain], columns: Sequence[int | None], width: int) -> np.ndarray:
    """The rows that can match, as positions, with source column i folded into `columns[i]`, or dropped."""
    positions = np.full((len(rows), width), WILDCARD)
    can_match = np.ones(len(rows), bool)
    for cells, domain, column in zip(rows.T, domains, columns):
        found = np.searchsorted(domain.values, cells).clip(max=domain.size - 1)
        given = cells != ANY
        can_match &= ~given | (domain.values[found] == cells)
        if column is not None:
            earlier = positions[:, column]
            can_match &= ~given | (earlier == WILDCARD) | (earlier == found)
            positions[:, column] = np.where(given, found, earlier)
    return positions[can_match]
