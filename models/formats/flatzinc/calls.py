"""Finds the predicate that a constraint calls, in its plain, reified (`_reif`) or half-reified (`_imp`) form."""

from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache

from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError, UnsupportedError, at_place
from arcsieve.models.expressions import Variable
from arcsieve.models.formats.flatzinc.builtins import BUILTINS, REIFIED_BY_DEFAULT
from arcsieve.models.formats.flatzinc.globals import GLOBALS
from arcsieve.models.formats.flatzinc.parameters import Predicate, WrongArgumentError, boolean
from arcsieve.models.formats.flatzinc.program import Constraint
from arcsieve.models.formats.flatzinc.statements import Statement, negation


class Form(Enum):
    PLAIN = auto()
    REIFIED = auto()
    HALF_REIFIED = auto()


_SUFFIXES = {"_reif": Form.REIFIED, "_imp": Form.HALF_REIFIED}


def statements_of(constraint: Constraint, domains: Sequence[Domain]) -> list[tuple[Statement, tuple[int, ...]]]:
    """Each with the literals under which it must hold."""
    predicate, form = _predicate_of(constraint.predicate, len(constraint.arguments))
    arguments = []
    try:
        for parameter, value in zip(predicate.parameters, constraint.arguments):
            arguments.append(parameter(value))
    except WrongArgumentError as wanted:
        raise ModelError(f"argument {len(arguments) + 1} of {constraint.predicate} must be {wanted}") from None
    truth = 1 if form is Form.PLAIN else arguments.pop()
    try:
        statement = predicate.meaning(domains, *arguments) if predicate.takes_domains else predicate.meaning(*arguments)
    except ModelError as error:
        raise at_place(constraint.predicate, error) from None
    if isinstance(truth, Variable):
        if form is Form.REIFIED:
            return [(statement, (truth.index,)), (negation(statement), (~truth.index,))]
        return [(statement, (truth.index,))]
    if truth:
        return [(statement, ())]
    return [(negation(statement), ())] if form is Form.REIFIED else []


@lru_cache(maxsize=1024)
def _predicate_of(name: str, arity: int) -> tuple[Predicate, Form]:
    """The truth of a reified form is its last parameter."""
    suffix = next((suffix for suffix in _SUFFIXES if name.endswith(suffix)), "")
    stem = name.removesuffix(suffix)
    predicate = BUILTINS.get(stem) or GLOBALS.get(stem.removeprefix("fzn_").removeprefix("arcsieve_"))
    if predicate is None:
        way_out = "compile the model with `minizinc --solver arcsieve`"
        raise UnsupportedError(f"the predicate {name} is not supported; if it is another solver's, {way_out}")
    form = _SUFFIXES.get(suffix, Form.PLAIN)
    if form is Form.PLAIN and stem in REIFIED_BY_DEFAULT and arity != len(predicate.parameters):
        form = Form.REIFIED
    if form is not Form.PLAIN:
        predicate = predicate._replace(parameters=(*predicate.parameters, boolean))
    if arity != len(predicate.parameters):
        raise ModelError(f"{name} takes {len(predicate.parameters)} arguments, not {arity}")
    return predicate, form
