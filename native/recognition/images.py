"""What stands in for each variable that is fixed, or is an alias of another: a constant, or `a * y + b`."""

from collections.abc import Iterable, Sequence
from operator import invert

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.blocks.rows import variables_in
from arcsieve.models.expressions import Sum, Term, Variable, substitute
from arcsieve.models.linear import LinearForm, count_of
from arcsieve.native.recognition.incidence import grouped


class Images:
    def __init__(self, variables: Sequence[Variable]) -> None:
        self._variables = variables
        self._images: dict[int, LinearForm] = {}
        self._true: set[int] = set()
        self._false: set[int] = set()
        self._aliased: set[int] = set()
        """The literals that are fixed to true, fixed to false, and replaced by another."""

    def fix(self, x: int, value: int) -> None:
        self._images[x] = LinearForm({}, value)
        holding = x if value else ~x
        self._true.add(holding)
        self._false.add(~holding)

    def alias(self, x: int, y: int, factor: int, offset: int) -> None:
        self._images[x] = LinearForm({y: factor}, offset)
        self._aliased |= {x, ~x}

    def replace_any(self, variables: Iterable[int]) -> bool:
        return not self._images.keys().isdisjoint(variables)

    def of_sum(self, side: LinearForm) -> LinearForm:
        """The same sum, on variables that are not replaced. The caller may change its `terms`."""
        terms: dict[int, int] = {}
        offset, images = side.offset, self._images
        for x, coefficient in side.terms.items():
            while x in images:
                image = images[x]
                offset += coefficient * image.offset
                if not image.terms:
                    break
                [(x, factor)] = image.terms.items()
                coefficient *= factor
            else:
                terms[x] = terms.get(x, 0) + coefficient
        if 0 in terms.values():
            terms = {x: coefficient for x, coefficient in terms.items() if coefficient}
        return LinearForm(terms, offset)

    def of_conjunction(self, literals: Iterable[int]) -> set[int] | None:
        """The literals that are still open. None if they cannot all hold."""
        when = set(literals)
        if not when.isdisjoint(self._false):
            return None
        when -= self._true
        for literal in when & self._aliased:
            when.remove(literal)
            terms, value = self.of_sum(count_of([literal]))
            if not terms and not value:
                return None
            when.update(x if sign > 0 else ~x for x, sign in terms.items())
        return when if when.isdisjoint(map(invert, when)) else None

    def of_conjunctions(self, rows: Ragged) -> tuple[Ragged, np.ndarray]:
        """`of_conjunction` for many rows: the open literals of each in order, and whether they can all hold."""
        count = len(self._variables)
        images = np.concatenate([np.arange(count), np.arange(-count, 0)])  # a negative literal counts from the end
        is_true, is_false = np.zeros((2, 2 * count), bool)
        is_true[list(self._true)] = is_false[list(self._false)] = True
        for literal in self._aliased.intersection(rows.values.tolist()):
            if image := self.of_conjunction([literal]):
                [images[literal]] = image
            else:
                (is_false if image is None else is_true)[literal] = True
        left = rows.where(~is_true[rows.values])
        shifted = grouped(left.owners, images[left.values] + count, len(rows))
        when = shifted.with_values(shifted.values - count)
        is_consistent = grouped(when.owners, variables_in(when.values), len(rows)).lengths == when.lengths
        return when, is_consistent & ~rows.any(is_false[rows.values])

    def of_term(self, term: Term) -> Term:
        return substitute(term, self._of_variable)

    def _of_variable(self, variable: Variable) -> Term:
        if variable.index not in self._images:
            return variable
        terms, offset = self.of_sum(LinearForm({variable.index: 1}))
        if not terms:
            return offset
        [(y, factor)] = terms.items()
        if (factor, offset) == (1, 0):
            return self._variables[y]
        return Sum((self._variables[y],), (factor,), offset)
