"""Finds the renamings of variables that swap two values of a choice, and checks each against the whole model.

Colour refinement (Weisfeiler and Leman, 1968) on the graph of variables and constraints only proposes: it runs once
with the values marked in their order and once with the marks permuted, and pairs the variables of equal colour. It
never backtracks, so it can miss a symmetry. `is_symmetry` is the proof, and uses no colour. A round is linear in the
model. One swap and one rotation of the values generate all other swaps, so only those two are sought and checked.
"""

from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, stacked
from arcsieve.models.blocks.rows import variables_in
from arcsieve.models.domain import Domain
from arcsieve.models.linear import variable_of
from arcsieve.native.recognition.choices import choices
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.outlines import Outline, outline_of
from arcsieve.native.recognition.rows import Row, orientation
from arcsieve.native.structures.arrays import scrambled

Swap: TypeAlias = dict[int, int]
"""Where each variable that moves goes."""


def renamed(literal: int, swap: Swap) -> int:
    return swap.get(literal, literal) if literal >= 0 else ~swap.get(~literal, ~literal)


@lru_cache(maxsize=1024)
def _term_roles(coefficients: tuple[int, ...], allowed: Domain) -> list[int]:
    """A hash for each term of a row. Signs do not count in a row that looks the same when it is negated."""
    is_unsigned = not sum(coefficients) and orientation(coefficients, allowed) == 0
    return [hash((2 * abs(c) if is_unsigned else 2 * c, allowed)) for c in coefficients]


class ColouredGraph:
    """The graph of the form's variables and constraints, without the clauses that are `ignored`."""

    def __init__(self, form: Form, ignored: Collection[Row] = ()) -> None:
        self.form = form
        self._ignored = set(ignored)
        self._outlines = {other: Outline("holds", (outline_of(other.condition),)) for other in form.others}
        self._pinned = {x for other in form.others if other.is_assumed for x in other.scope}
        self._connect()
        labels = [hash((domain, str(form.cost.get(x)))) for x, domain in enumerate(form.domains)]
        for x in self._pinned:
            labels[x] = x
        self.colours = self._refined(scrambled(np.array(labels, np.int64)))

    def _connect(self) -> None:
        """Each edge joins a constraint to a variable, and has a hash of the variable's role there."""
        rows = [row for row in self.form.rows if row not in self._ignored] if self._ignored else self.form.rows
        when = Ragged.of([row.when for row in rows])
        terms = Ragged.of([row.variables for row in rows])
        term_roles = Ragged.of([_term_roles(row.coefficients, row.allowed) if row.variables else () for row in rows])
        self.form.deadline.poll()
        leaves = [found for outline in self._outlines.values() if (found := list(outline.roles()))]
        variables = when.with_values(variables_in(when.values)).beside(terms)
        roles = when.with_values(np.where(when.values >= 0, 1, 3)).beside(term_roles)
        self._edges = stacked([variables, Ragged.of([[x for x, _ in found] for found in leaves])])
        self._roles = scrambled(stacked([roles, Ragged.of([[role for _, role in found] for found in leaves])]).values)

    def _refined(self, colours: np.ndarray) -> np.ndarray:
        variables, starts, lengths = self._edges.values, self._edges.starts[:-1], self._edges.lengths
        classes = np.count_nonzero(np.diff(np.sort(colours)))
        while len(variables):
            self.form.deadline.poll()
            constraints = scrambled(np.add.reduceat(scrambled(colours[variables] + self._roles), starts))
            colours = scrambled(colours)
            np.add.at(colours, variables, np.repeat(constraints, lengths) * (self._roles | 1))
            before, classes = classes, np.count_nonzero(np.diff(np.sort(colours)))
            if classes <= before:
                break
        return colours

    def _marked(self, colours: np.ndarray, variables: Sequence[int]) -> np.ndarray:
        """The colours that refinement gives once each of `variables` has a colour of its own."""
        colours = colours.copy()
        colours[variables] += scrambled(np.arange(1, len(variables) + 1))
        return self._refined(colours)

    def swaps(self, values: Sequence[int]) -> list[Swap]:
        """For each later literal, a symmetry that swaps it with the first. Nothing unless all are interchangeable."""
        first, second, *rest = variables = [variable_of(literal) for literal in values]
        start = self._with_choices_apart(variables)
        if start is None:
            return []
        straight = self._marked(start, variables)
        swap = self._symmetry(straight, self._marked(start, [second, first, *rest]))
        rotation = swap and self._symmetry(straight, self._marked(start, [first, *rest, second]))
        if not swap or not rotation:
            return []
        swaps = [swap]
        for _ in rest:  # a symmetry that is renamed by a symmetry is one too
            swaps.append({rotation.get(x, x): rotation.get(y, y) for x, y in swaps[-1].items()})
        return swaps

    def _with_choices_apart(self, variables: list[int]) -> np.ndarray | None:
        """Colours that tell apart the choices which stay in place, or two identical items could be paired crosswise.

        None if refinement already shows that the variables are not interchangeable.
        """
        straight = self._marked(self.colours, variables)
        rotated = self._marked(self.colours, [*variables[1:], variables[0]])
        if straight.sum() != rotated.sum():
            return None
        members = Ragged.of(choice.row.variables for choice in choices(self.form))
        stays = np.add.reduceat((straight - rotated)[members.values], members.starts[:-1]) == 0
        marks = scrambled(scrambled(np.arange(1, len(members) + 1))) * stays
        colours = self.colours.copy()
        np.add.at(colours, members.values, marks[members.owners])
        return colours

    def _symmetry(self, colours: np.ndarray, image_colours: np.ndarray) -> Swap | None:
        """The renaming that pairs the variables of equal colour, if it is a symmetry."""
        order, images = np.argsort(colours, kind="stable"), np.argsort(image_colours, kind="stable")
        moves = order != images
        renaming = dict(zip(order[moves].tolist(), images[moves].tolist()))
        is_alike = np.array_equal(colours[order], image_colours[images])
        return renaming if is_alike and self.is_symmetry(renaming) else None

    def is_symmetry(self, swap: Swap) -> bool:
        """Whether `swap`, a permutation, keeps the domains, the objective, the assumptions and every constraint."""
        form = self.form
        if not self._pinned.isdisjoint(swap):
            return False
        if any(form.domains[x] != form.domains[y] or form.cost.get(x) != form.cost.get(y) for x, y in swap.items()):
            return False
        literals = swap | {~x: ~y for x, y in swap.items()}
        touched = form.incidence.on_any(swap)
        if not all(self._has_image(row, literals) for row in touched if isinstance(row, Row)):
            return False
        outlines = [self._outlines[other] for other in touched if not isinstance(other, Row)]
        return {outline.key(swap) for outline in outlines} == {outline.key({}) for outline in outlines}

    def _has_image(self, row: Row, literals: Swap) -> bool:
        self.form.tick()
        when = tuple(sorted(map(literals.get, row.when, row.when)))
        if not row.variables:
            return row in self._ignored or (Row(when) in self.form.rows and Row(when) not in self._ignored)
        variables, coefficients = zip(*sorted(zip(map(literals.get, row.variables, row.variables), row.coefficients)))
        if Row(when, variables, coefficients, row.allowed) in self.form.rows:
            return True
        return Row(when, variables, tuple(-c for c in coefficients), row.allowed.affine(-1, 0)) in self.form.rows
