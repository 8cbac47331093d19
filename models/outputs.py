"""What a FlatZinc file asks to be shown of a solution."""

from typing import NamedTuple

from arcsieve.models.expressions import Term


class Output(NamedTuple):
    name: str
    terms: tuple[Term, ...]
    """Variables and constants, row after row."""
    index_sets: tuple[range, ...]
    """One for each dimension of an array, and so none for a single variable."""
    is_boolean: bool
