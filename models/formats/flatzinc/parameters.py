"""The types of a predicate's parameters. Each checks an argument, and gives it in the terms of the network."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Term
from arcsieve.models.formats.flatzinc.program import BoolVar, Value, Var
from arcsieve.models.formats.flatzinc.statements import Statement

Parameter: TypeAlias = Callable[[Value], Any]


class Predicate(NamedTuple):
    parameters: Sequence[Parameter]
    meaning: Callable[..., Statement]
    takes_domains: bool = False
    """Whether `meaning` gets the declared domains before the arguments."""


class WrongArgumentError(Exception):
    """Its text says what the argument must be."""


def integer(value: Value) -> Term:
    if isinstance(value, Var):
        return value.term
    if isinstance(value, int):
        return int(value)
    raise WrongArgumentError("an integer")


def boolean(value: Value) -> Term:
    if type(value) is BoolVar:
        return value.term
    if type(value) is bool:
        return int(value)
    raise WrongArgumentError("a Boolean")


def constant(value: Value) -> int:
    if isinstance(value, int):
        return int(value)
    raise WrongArgumentError("a constant integer")


def constant_set(value: Value) -> Domain:
    if isinstance(value, Domain):
        return value
    raise WrongArgumentError("a constant set of integers")


def _array_of(cell: Parameter, description: str) -> Parameter:
    def array(value: Value) -> tuple[Any, ...]:
        try:
            if isinstance(value, list):
                return tuple(map(cell, value))
        except WrongArgumentError:
            pass
        raise WrongArgumentError(f"an array of {description}")

    return array


integers = _array_of(integer, "integers")
booleans = _array_of(boolean, "Booleans")
constants = _array_of(constant, "constant integers")
