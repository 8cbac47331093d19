"""The meaning of a model, in plain Python over unbounded integers. Every solution passes here before a user sees it.

It shares no code with propagators, encoders or decompositions, so that it can catch their faults. Most rows of a block
are cleared on arrays first: see `blocks/checking.py`.
"""

import heapq
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from arcsieve.models.blocks.checking import doubtful_rows, doubtful_variables
from arcsieve.models.blocks.variables import ColumnSum
from arcsieve.models.constraints.base import Global
from arcsieve.models.constraints.circuit import Circuit
from arcsieve.models.costs import CostTable
from arcsieve.models.errors import ModelError
from arcsieve.models.expressions import Expression, Member, Operation, Sum, Term, Variable, variables_of
from arcsieve.models.network import Network
from arcsieve.models.objective import SHOWN_DIGITS
from arcsieve.models.wording import Wording

SHOWN_VALUES = 12
SHOWN_CHARACTERS = 200
MANY_VARIABLES = 100
"""From here on, arrays pay for checking the domains alone."""
FEW_CONSTRAINTS = 20
"""Up to here, on few variables, trees are quicker than the fixed cost of NumPy's calls."""


class UndefinedError(ArithmeticError):
    """A division by zero, a negative exponent or an index out of range."""


@dataclass(frozen=True)
class Violation:
    """One reason why an assignment is not a solution."""

    origin: str
    constraint: str
    values: dict[str, int]
    reason: str = ""
    """What goes wrong inside a global constraint: the two tasks that overlap, say."""
    source: str | None = None
    """The line of the user's program that made the constraint or the variable, if that was recorded."""

    def __str__(self) -> str:
        shown = [f"{name} = {value}" for name, value in self.values.items()]
        shown[SHOWN_VALUES:] = ["..."] if len(shown) > SHOWN_VALUES else []
        text = self.constraint[:SHOWN_CHARACTERS] + ("..." if len(self.constraint) > SHOWN_CHARACTERS else "")
        place = f"{self.origin} at {self.source}" if self.source else self.origin
        if self.reason:
            return f"{place}: {text} fails: {self.reason}"
        return f"{place}: {text} fails" + (f" with {', '.join(shown)}" if shown else "")


def _divide(dividend: int, divisor: int) -> int:
    if divisor == 0:
        raise UndefinedError
    quotient = abs(dividend) // abs(divisor)
    return quotient if (dividend < 0) == (divisor < 0) else -quotient


def _power(base: int, exponent: int) -> int:
    if exponent < 0:
        raise UndefinedError
    return base**exponent


def _element(index: int, *items: int) -> int:
    if not 0 <= index < len(items):
        raise UndefinedError
    return items[index]


_FUNCTIONS: dict[str, Callable[..., int]] = {
    "eq": operator.eq,
    "ne": operator.ne,
    "lt": operator.lt,
    "le": operator.le,
    "gt": operator.gt,
    "ge": operator.ge,
    "abs": abs,
    "div": _divide,
    "mod": lambda dividend, divisor: dividend - divisor * _divide(dividend, divisor),
    "pow": _power,
    "mul": lambda *factors: math.prod(factors),
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "nvalues": lambda *values: len(set(values)),
    "element": _element,
}


def value_of(term: Term, values: Sequence[int]) -> int:
    """The value of `term` when variable i takes `values[i]`."""
    if isinstance(term, Variable):
        return values[term.index]
    if isinstance(term, int):
        return term
    if isinstance(term, ColumnSum):
        return sum(map(operator.mul, term.coefficients, map(values.__getitem__, term.numbers)))
    if isinstance(term, Sum):
        return term.offset + sum(c * value_of(part, values) for part, c in zip(term.terms, term.coefficients))
    try:
        return int(_apply(term, values))
    except UndefinedError:
        if term.is_condition:
            return 0
        raise


def holds(condition: Term, values: Sequence[int]) -> bool:
    try:
        return value_of(condition, values) != 0
    except UndefinedError:
        return False


def _apply(term: Expression, values: Sequence[int]) -> int:
    if isinstance(term, Member):
        return value_of(term.term, values) in term.domain
    if isinstance(term, Circuit) and term.literals is not None:  # a tour has few of its many arcs, so sift them in C
        variables, negated = term.literals
        is_chosen = map(operator.ne, map(bool, map(values.__getitem__, variables)), negated)
        return not term.failure_of(compress(term.arcs, is_chosen))
    if isinstance(term, Global):
        for operand in term.partial_operands:  # an undefined one counts even where the constraint would not read it
            value_of(operand, values)
        return term.holds(lambda operand: value_of(operand, values))
    if isinstance(term, CostTable):
        matches = (term.rows == [value_of(operand, values) for operand in term.terms]).all(axis=1)
        return term.costs[matches][0] if matches.any() else term.default
    assert isinstance(term, Operation)
    match term.operator:
        case "not":
            return not holds(term.arguments[0], values)
        case "and":
            return all(holds(argument, values) for argument in term.arguments)
        case "or":
            return any(holds(argument, values) for argument in term.arguments)
        case "xor":
            return sum(holds(argument, values) for argument in term.arguments) % 2
        case "if":
            return value_of(term.arguments[1 if holds(term.arguments[0], values) else 2], values)
    return _FUNCTIONS[term.operator](*[value_of(argument, values) for argument in term.arguments])


def reason_for(condition: Term, values: Sequence[int]) -> str:
    """Why a false condition is false, if a global constraint in it is to blame."""
    if isinstance(condition, Global):
        try:
            return condition.failure(lambda operand: value_of(operand, values))
        except UndefinedError:
            return ""
    if isinstance(condition, Operation) and condition.operator in ("and", "or"):
        reasons = (reason_for(part, values) for part in condition.arguments if not holds(part, values))
        return next(filter(None, reasons), "")
    return ""


def cost_of(network: Network, values: Sequence[int]) -> int | None:
    return None if network.objective is None else value_of(network.objective.cost, values)


def objective_of(network: Network, values: Sequence[int]) -> int | float | None:
    """The objective as the user wrote it. It differs from `shown(cost)` only where floats were rounded."""
    objective = network.objective
    if objective is None or objective.unrounded is None:
        return network.objective_value(cost_of(network, values))
    return objective.unrounded.shown(value_of(objective.unrounded.cost, values))


def is_rounding_harmless(network: Network, values: Sequence[int]) -> bool:
    """Whether a solution of least cost is optimal for the user's own fractions too, to the digits that we print."""
    objective = network.objective
    if objective is None or objective.unrounded is None:
        return True
    bound, reached = objective.shown(value_of(objective.cost, values)), objective_of(network, values) or 0
    return math.isclose(bound, reached, rel_tol=10.0**-SHOWN_DIGITS / 2)


def _first_pass(network: Network, values: Sequence[int]) -> tuple[list[int], Iterable[tuple[int, Term]]]:
    """The variables outside their domains, and the constraints that arrays cannot clear, with their numbers."""
    if len(values) != len(network.domains):
        raise ValueError(f"{len(values)} values for {len(network.domains)} variables")
    is_tiny = len(values) < MANY_VARIABLES and len(network.constraints) - len(network.trees) <= FEW_CONSTRAINTS
    array = None if is_tiny else _as_array(values)
    if array is None:
        outside = [x for x, domain in enumerate(network.domains) if values[x] not in domain]
        trees = network.derived(_first_pass, lambda: list(network.constraints)) if is_tiny else network.constraints
        return outside, enumerate(trees)
    rows = network.numbered(np.sort(doubtful_rows(network.blocks, array)))
    doubtful = heapq.merge(rows, network.trees.items(), key=operator.itemgetter(0))
    return doubtful_variables(network.domains, network.bounds, array), doubtful


def _as_array(values: Sequence[int]) -> np.ndarray | None:
    try:
        return np.fromiter(values, np.int64, len(values))
    except OverflowError:
        return None


def violations(network: Network, values: Sequence[int]) -> Iterator[Violation]:
    """Everything that keeps `values`, one for each variable, from being a solution."""

    def violation(origin: str, text: str, term: Term, source: str | None = None) -> Violation:
        involved = {variable.name: values[variable.index] for variable in variables_of(term)}
        return Violation(origin, text, involved, reason_for(term, values), source)

    outside, doubtful = _first_pass(network, values)
    for x in outside:
        variable = network.variable(x)
        text = repr(Member(variable, network.domains[x]))
        yield violation(f"the domain of {variable.name}", text, variable, network.sources.of_variable(x))
    for number, condition in doubtful:
        try:
            if not holds(condition, values):
                text = Wording(network).constraint(number, condition)
                yield violation(network.origins[number], text, condition, network.sources.of_constraint(number))
        except RecursionError:
            raise ModelError(f"{network.origins[number]}: the expression is nested too deeply") from None
    for condition in network.assumptions:
        if not holds(condition, values):
            yield violation("an assumption", repr(condition), condition)
    if (objective := network.objective) is not None:
        try:
            cost = value_of(objective.cost, values)
        except UndefinedError:
            yield violation("the objective", repr(objective.cost), objective.cost)
            return
        if objective.cutoff is not None and cost >= objective.cutoff:
            relation = "<" if objective.scale > 0 else ">"
            claim = f"the total {objective.shown(cost)} {relation} {objective.shown(objective.cutoff)}"
            yield Violation("the bound on the objective", claim, {})
