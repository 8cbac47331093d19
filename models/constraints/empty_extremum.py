"""The maximum or the minimum of an empty list, which has no value."""

from collections.abc import Iterator
from dataclasses import dataclass

from arcsieve.models.constraints.base import Auxiliaries, Global, Valuation
from arcsieve.models.expressions import Term


@dataclass(frozen=True, eq=False, repr=False)
class EmptyExtremum(Global):
    """`target` equals it. That is always false; unlike the constant 0, it tells the user which constraint is meant."""

    target: Term
    is_maximum: bool

    def failure(self, value: Valuation) -> str:
        return "its list is empty"

    def decompose(self, extra: Auxiliaries) -> Iterator[Term]:
        yield 0

    def __repr__(self) -> str:
        return f"{self.target} == the {'maximum' if self.is_maximum else 'minimum'} of nothing"
