"""Which variables the constraints of a form are on, as arrays."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, starts_of
from arcsieve.models.blocks.rows import variables_in
from arcsieve.native.recognition.constraints import Constraint, Other
from arcsieve.native.recognition.rows import Row


def grouped(keys: np.ndarray, values: np.ndarray, count: int) -> Ragged:
    """For each key below `count`, the distinct values that come with it, in order. No value is negative."""
    width = values.max(initial=0) + 1
    pairs = np.sort(keys * width + values)
    keys, values = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], width)
    return Ragged(starts_of(np.bincount(keys, minlength=count)), values)


class Incidence:
    def __init__(self, rows: Sequence[Row], others: Sequence[Other], variable_count: int) -> None:
        self.constraints: list[Constraint] = [*rows, *others]
        when = Ragged.of([*[row.when for row in rows], *[()] * len(others)])
        variables = Ragged.of([*[row.variables for row in rows], *[other.scope for other in others]])
        self.scopes = when.with_values(variables_in(when.values)).beside(variables)
        """A row for each of `constraints`."""
        self.degrees = np.bincount(self.scopes.values, minlength=variable_count)
        """How many constraints are on each variable."""

    @cached_property
    def _uses(self) -> Ragged:
        return grouped(self.scopes.values, self.scopes.owners, len(self.degrees))

    def on(self, x: int) -> list[Constraint]:
        return self.at(self._uses[x].tolist())

    def on_any(self, variables: Iterable[int]) -> list[Constraint]:
        """Each constraint comes once."""
        is_wanted = np.zeros(len(self.degrees), bool)
        is_wanted[list(variables)] = True
        return self.at(np.flatnonzero(self.scopes.any(is_wanted[self.scopes.values])).tolist())

    def at(self, positions: Iterable[int]) -> list[Constraint]:
        return [self.constraints[position] for position in positions]
