"""The one type for a linear sum over numbered variables."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

Number = TypeVar("Number", int, float)


class LinearForm(NamedTuple):
    """`sum(coefficient * x for x, coefficient in terms.items()) + offset`. No coefficient is 0."""

    terms: dict[int, int]
    offset: int = 0

    def at(self, values: Sequence[Number]) -> Number:
        return self.offset + sum(coefficient * values[x] for x, coefficient in self.terms.items())


def combine(forms: Iterable[LinearForm], factors: Iterable[int], offset: int = 0) -> LinearForm:
    terms: dict[int, int] = {}
    for form, factor in zip(forms, factors):
        offset += factor * form.offset
        for variable, coefficient in form.terms.items():
            terms[variable] = terms.get(variable, 0) + factor * coefficient
    return LinearForm({variable: c for variable, c in terms.items() if c}, offset)
