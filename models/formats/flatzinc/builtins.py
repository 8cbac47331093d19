"""The meaning of FlatZinc's integer and Boolean builtins, with the comparisons that only MiniZinc 1 wrote."""

from collections.abc import Sequence
from functools import partial

from arcsieve.models.constraints.empty_extremum import EmptyExtremum
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import Operation, Term, apply
from arcsieve.models.formats.flatzinc.parameters import (
    Predicate,
    boolean,
    booleans,
    constant,
    constant_set,
    constants,
    integer,
    integers,
)
from arcsieve.models.formats.flatzinc.statements import EVERYTHING, LARGEST, LEAST, Clause, Conjunction, Row

ZERO = Domain.between(0, 0)
_DIFFERENCES = {
    "eq": ZERO,
    "ne": EVERYTHING - ZERO,
    "le": Domain.between(LEAST, 0),
    "lt": Domain.between(LEAST, -1),
    "ge": Domain.between(0, LARGEST),
    "gt": Domain.between(1, LARGEST),
}
"""For each comparison, what it allows of the left side less the right."""


def _comparison(allowed: Domain, left: Term, right: Term) -> Row:
    return Row((left, right), (1, -1), allowed)


def _linear(allowed: Domain, coefficients: Sequence[int], terms: Sequence[Term], right: Term) -> Row:
    if len(coefficients) != len(terms):
        raise ModelError(f"it has {len(terms)} variables but {len(coefficients)} coefficients")
    if isinstance(right, int):
        return Row(terms, coefficients, allowed, -right)
    return Row((*terms, right), (*coefficients, -1), allowed)


def _function(operator: str, *arguments: Term) -> Term:
    """The last argument is the result."""
    *operands, result = arguments
    return Operation("eq", (result, Operation(operator, tuple(operands))))


def _extremum(operator: str, result: Term, terms: Sequence[Term]) -> Term:
    return _function(operator, *terms, result) if terms else EmptyExtremum(result, operator == "max")


def _element(index: Term, items: Sequence[Term], result: Term) -> Term:
    return _function("element", index - 1, *items, result)


def _power(base: Term, exponent: Term, result: Term) -> Term:
    if isinstance(exponent, int) and exponent >= 0:
        return _function("pow", base, exponent, result)
    reciprocal = apply("div", 1, apply("pow", base, -exponent))
    return _function("if", apply("ge", exponent, 0), apply("pow", base, exponent), reciprocal, result)


_TWO_INTEGERS = (integer, integer)
_THREE_INTEGERS = (integer, integer, integer)
_TWO_BOOLEANS = (boolean, boolean)

BUILTINS = {
    **{f"int_{name}": Predicate(_TWO_INTEGERS, partial(_comparison, d)) for name, d in _DIFFERENCES.items()},
    **{
        f"{kind}_lin_{name}": Predicate((constants, terms, integer), partial(_linear, allowed))
        for kind, terms in (("int", integers), ("bool", booleans))
        for name, allowed in _DIFFERENCES.items()
    },
    "int_plus": Predicate(_THREE_INTEGERS, lambda *terms: Row(terms, (1, 1, -1), ZERO)),
    "int_minus": Predicate(_THREE_INTEGERS, lambda *terms: Row(terms, (1, -1, -1), ZERO)),
    "int_negate": Predicate(_TWO_INTEGERS, lambda *terms: Row(terms, (1, 1), ZERO)),
    "int_abs": Predicate(_TWO_INTEGERS, partial(_function, "abs")),
    "int_times": Predicate(_THREE_INTEGERS, partial(_function, "mul")),
    "int_div": Predicate(_THREE_INTEGERS, partial(_function, "div")),
    "int_mod": Predicate(_THREE_INTEGERS, partial(_function, "mod")),
    "int_min": Predicate(_THREE_INTEGERS, partial(_function, "min")),
    "int_max": Predicate(_THREE_INTEGERS, partial(_function, "max")),
    "int_pow": Predicate(_THREE_INTEGERS, _power),
    "int_pow_fixed": Predicate((integer, constant, integer), _power),
    "set_in": Predicate((integer, constant_set), lambda term, values: Row((term,), (1,), values)),
    "array_int_minimum": Predicate((integer, integers), partial(_extremum, "min")),
    "array_int_maximum": Predicate((integer, integers), partial(_extremum, "max")),
    "array_int_element": Predicate((integer, constants, integer), _element),
    "array_var_int_element": Predicate((integer, integers, integer), _element),
    "array_var_int_element_nonshifted": Predicate((integer, integers, integer), _element),
    "array_bool_element": Predicate((integer, booleans, boolean), _element),
    "array_var_bool_element": Predicate((integer, booleans, boolean), _element),
    "array_var_bool_element_nonshifted": Predicate((integer, booleans, boolean), _element),
    "bool2int": Predicate((boolean, integer), partial(_comparison, ZERO)),
    "bool_eq": Predicate(_TWO_BOOLEANS, partial(_comparison, ZERO)),
    **{
        f"bool_{name}": Predicate(_TWO_BOOLEANS, lambda *terms: Row(terms, (1, 1), ZERO, -1))
        for name in ("ne", "not", "xor")
    },
    "bool_le": Predicate(_TWO_BOOLEANS, lambda a, b: Clause((b,), (a,))),
    "bool_ge": Predicate(_TWO_BOOLEANS, lambda a, b: Clause((a,), (b,))),
    "bool_lt": Predicate(_TWO_BOOLEANS, lambda a, b: Conjunction((b,), (a,))),
    "bool_gt": Predicate(_TWO_BOOLEANS, lambda a, b: Conjunction((a,), (b,))),
    "bool_and": Predicate(_TWO_BOOLEANS, lambda *terms: Conjunction(terms)),
    "bool_or": Predicate(_TWO_BOOLEANS, lambda *terms: Clause(terms)),
    "bool_clause": Predicate((booleans, booleans), Clause),
    "array_bool_and": Predicate((booleans,), Conjunction),
    "array_bool_or": Predicate((booleans,), Clause),
    "array_bool_xor": Predicate((booleans,), partial(Operation, "xor")),
}
REIFIED_BY_DEFAULT = frozenset({"bool_and", "bool_or", "bool_xor", "array_bool_and", "array_bool_or"})
"""These take their truth as a last argument, though their names do not end in `_reif`."""
