"""The one type for a linear sum over numbered variables."""

from collections.abc import Iterable
from typing import NamedTuple


class LinearForm(NamedTuple):
    """`sum(coefficient * x for x, coefficient in terms.items()) + offset`. No coefficient is 0."""

    terms: dict[int, int]
    offset: int = 0


def combine(forms: Iterable[LinearForm], factors: Iterable[int], offset: int = 0) -> LinearForm:
    terms: dict[int, int] = {}
    for form, factor in zip(forms, factors):
        offset += factor * form.offset
        for variable, coefficient in form.terms.items():
            terms[variable] = terms.get(variable, 0) + factor * coefficient
    return LinearForm({variable: c for variable, c in terms.items() if c}, offset)
