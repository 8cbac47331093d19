"""What a normal form holds besides rows."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from arcsieve.models.constraints.all_different import AllDifferent
from arcsieve.models.expressions import Term, Variable, variables_of
from arcsieve.native.recognition.rows import Row


class Other:
    """A condition that is not linear, or an assumption. No recogniser reads an assumption or moves its variables."""

    __slots__ = ("condition", "is_assumed", "scope")

    def __init__(self, condition: Term, is_assumed: bool = False) -> None:
        self.condition = condition
        self.is_assumed = is_assumed
        self.scope = tuple(variable.index for variable in variables_of(condition))


Constraint: TypeAlias = Row | Other


def differing(constraint: Constraint) -> tuple[int, ...]:
    """The variables of a plain all-different. Nothing for any other constraint."""
    if isinstance(constraint, Row) or constraint.is_assumed:
        return ()
    condition = constraint.condition
    if not isinstance(condition, AllDifferent) or condition.exempt or len(constraint.scope) < len(condition.terms):
        return ()
    return constraint.scope if all(isinstance(term, Variable) for term in condition.terms) else ()


class Aside(NamedTuple):
    """`complete` gives values to `variables`, which are not in the core, so that `constraints` hold."""

    variables: Sequence[int]
    constraints: Sequence[Constraint]
    complete: Callable[[list[int]], None]


def definition(x: int, equation: Row) -> Aside:
    """`x` follows from an equation in which its coefficient is 1 or -1."""
    sign = equation.coefficients[equation.variables.index(x)]

    def complete(values: list[int]) -> None:
        values[x] = sign * (equation.allowed.min - sum(c * values[y] for y, c in equation.terms if y != x))

    return Aside([x], [equation], complete)
