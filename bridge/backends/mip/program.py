"""An integer linear program in exact integers. Each column runs from 0, and each row is as small as it can be made."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from arcsieve.bridge.backends import limits
from arcsieve.models.errors import UnsupportedError
from arcsieve.models.linear import LinearForm, combine, minus

ZERO, ONE = LinearForm({}), LinearForm({}, 1)


class Comparison(NamedTuple):
    """A row of the program: `form <= 0`, or `form == 0`."""

    form: LinearForm
    is_equation: bool = False

    def holds_at(self, point: list[int]) -> bool:
        return self.form.at(point) == 0 if self.is_equation else self.form.at(point) <= 0


IMPOSSIBLE = Comparison(ONE)


def total(forms: Iterable[LinearForm]) -> LinearForm:
    forms = list(forms)
    return combine(forms, [1] * len(forms))


def negated(flag: LinearForm) -> LinearForm:
    return minus(ONE, flag)


class Program:
    def __init__(self) -> None:
        self.highs = [1]
        """The upper bound of each column. Column 0 is unused, and only there because a solver needs at least one."""
        self.shifts = [0]
        """For each column, the value of its integer when the column is 0."""
        self.rows: list[Comparison] = []
        self._cells = 0

    def integer(self, low: int, high: int) -> LinearForm:
        if low == high:
            return LinearForm({}, low)
        self.highs.append(high - low)
        self.shifts.append(low)
        return LinearForm({len(self.highs) - 1: 1}, low)

    def flag(self) -> LinearForm:
        return self.integer(0, 1)

    def one_of(self, count: int) -> list[LinearForm]:
        """Flags of which exactly one holds."""
        if count == 1:
            return [ONE]
        if count == 2:
            second = self.flag()
            return [negated(second), second]
        self.reserve(count)
        flags = [self.flag() for _ in range(count)]
        self.equate(total(flags), ONE)
        return flags

    def span(self, form: LinearForm) -> tuple[int, int]:
        least = most = form.offset
        for column, coefficient in form.terms.items():
            if coefficient > 0:
                most += coefficient * self.highs[column]
            else:
                least += coefficient * self.highs[column]
        return least, most

    def at_most(self, form: LinearForm, bound: LinearForm, unless: LinearForm = ZERO) -> None:
        """`form <= bound` wherever `unless`, a count of flags, is 0. The big-M is the least that the bounds allow."""
        excess = minus(form, bound)
        big_m = self.span(excess)[1]
        if big_m > 0:
            self._add(self.inequality(excess if unless == ZERO else combine((excess, unless), (1, -big_m))))

    def equate(self, first: LinearForm, second: LinearForm, unless: LinearForm = ZERO) -> None:
        if unless == ZERO:
            self._add(equation(minus(first, second)))
        else:
            self.at_most(first, second, unless)
            self.at_most(second, first, unless)

    def inequality(self, excess: LinearForm) -> Comparison | None:
        """The row for `excess <= 0`, with the same integer points and no needlessly large coefficient.

        None if it always holds. A user's big-M of a billion shrinks here to what the bounds call for.
        """
        least, most = self.span(excess)
        if most <= 0:
            return None
        if least > 0:
            return IMPOSSIBLE
        terms, limit = dict(excess.terms), -excess.offset
        # One step of a column never needs to weigh more than what breaks the row by itself...
        for column, coefficient in terms.items():
            if (surplus := abs(coefficient) - (1 - least)) > 0:
                terms[column] -= surplus if coefficient > 0 else -surplus
                limit += 0 if coefficient > 0 else surplus * self.highs[column]
        # ... nor more than what satisfies it by itself.
        most = self.span(LinearForm(terms, -limit))[1]
        for column, coefficient in terms.items():
            if (surplus := abs(coefficient) - most) > 0:
                terms[column] -= surplus if coefficient > 0 else -surplus
                limit -= surplus * self.highs[column] if coefficient > 0 else 0
        divisor = math.gcd(*terms.values())
        if divisor > 1:
            terms = {column: coefficient // divisor for column, coefficient in terms.items()}
        return Comparison(LinearForm(terms, -(limit // divisor)))

    def reserve(self, cells: int) -> None:
        """Raises if this many more coefficients would make the program too large. Call it before building them."""
        if self._cells + cells > limits.MOST_CELLS:
            raise UnsupportedError(f"the linear program would have more than {limits.MOST_CELLS:,} coefficients")

    def _add(self, row: Comparison | None) -> None:
        if row is not None:
            self.reserve(len(row.form.terms))
            self._cells += len(row.form.terms)
            self.rows.append(row)


def equation(form: LinearForm) -> Comparison | None:
    """The row for `form == 0`. None if it always holds."""
    if not form.terms:
        return IMPOSSIBLE if form.offset else None
    divisor = math.gcd(*form.terms.values())
    if form.offset % divisor:
        return IMPOSSIBLE
    terms = {column: coefficient // divisor for column, coefficient in form.terms.items()}
    return Comparison(LinearForm(terms, form.offset // divisor), is_equation=True)
