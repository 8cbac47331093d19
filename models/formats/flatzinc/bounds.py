"""Bounds for the variables that are declared `var int`: those that the constraints imply, or else stated ones."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Operation, Term, Variable
from arcsieve.models.formats.flatzinc.program import UNBOUNDED
from arcsieve.models.formats.flatzinc.statements import LARGEST, LEAST, Row, Statement

ASSUMED = 2**31 - 1
"""As in most FlatZinc solvers. The product of two such numbers still fits in our range."""
USEFUL = 2**53
"""An implied bound beyond this would make most sums of the variable overflow, so it counts as none."""


class Span(NamedTuple):
    """Each end is an integer, or infinite."""

    low: float
    high: float

    @property
    def magnitude(self) -> float:
        return max(-self.low, self.high)


ANYTHING = Span(-math.inf, math.inf)


class Bounding:
    def __init__(self, domains: Sequence[Domain]) -> None:
        self._domains = domains
        self._spans = {x: ANYTHING for x, domain in enumerate(domains) if domain is UNBOUNDED}
        self._relevant: list[Statement] = []

    @property
    def is_needed(self) -> bool:
        return bool(self._spans)

    def learn(self, statement: Statement) -> None:
        """It holds in every solution."""
        if any(isinstance(term, Variable) and term.index in self._spans for term in _bounded_by(statement)):
            self._relevant.append(statement)

    def finished(self) -> tuple[dict[int, Domain], list[int]]:
        """The domains, and the variables for which a bound had to be assumed."""
        while self._closes_an_end():
            self._relevant.reverse()  # so that a chain of definitions takes one round, whichever way it is written
        domains = {x: _domain_within(span) for x, span in self._spans.items()}
        return domains, [x for x, span in self._spans.items() if span.magnitude == math.inf]

    def _closes_an_end(self) -> bool:
        """One round. Any other change does not earn another, since bounds can creep for ever."""
        has_closed = False
        for statement in self._relevant:
            for term, implied in self._implied_by(statement):
                if isinstance(term, Variable) and term.index in self._spans:
                    old = self._spans[term.index]
                    new = self._spans[term.index] = _narrowed(old, implied)
                    has_closed |= sum(map(math.isinf, new)) < sum(map(math.isinf, old))
        return has_closed

    def _span(self, term: Term) -> Span:
        if isinstance(term, int):
            return Span(term, term)
        if not isinstance(term, Variable):
            return ANYTHING
        return self._spans.get(term.index) or Span(self._domains[term.index].min, self._domains[term.index].max)

    def _implied_by(self, statement: Statement) -> Iterable[tuple[Term, Span]]:
        match statement:
            case Row():
                return self._implied_by_row(statement)
            case Operation(operator="eq", arguments=(result, Operation() as function)):
                return [(result, _image(function.operator, list(map(self._span, function.arguments))))]
        return []

    def _implied_by_row(self, row: Row) -> Iterator[tuple[Term, Span]]:
        if not row.allowed:
            return
        least = -math.inf if row.allowed.min == LEAST else row.allowed.min - row.offset
        most = math.inf if row.allowed.max == LARGEST else row.allowed.max - row.offset
        parts = [_product(self._span(term), Span(c, c)) for term, c in zip(row.terms, row.coefficients)]
        for place, (term, coefficient) in enumerate(zip(row.terms, row.coefficients)):
            if coefficient and isinstance(term, Variable) and term.index in self._spans:
                others = parts[:place] + parts[place + 1 :]
                room = Span(least - sum(part.high for part in others), most - sum(part.low for part in others))
                yield term, _quotient(room, coefficient)


def _bounded_by(statement: Statement) -> Sequence[Term]:
    match statement:
        case Row():
            return statement.terms
        case Operation(operator="eq", arguments=(result, _)):
            return [result]
    return []


def _narrowed(span: Span, implied: Span) -> Span:
    low = implied.low if abs(implied.low) <= USEFUL else -math.inf
    high = implied.high if abs(implied.high) <= USEFUL else math.inf
    return Span(max(span.low, low), min(span.high, high))


def _domain_within(span: Span) -> Domain:
    """Ends that cross mean that there is no solution, which the constraints will show on any domain."""
    low = min(0, span.high) - ASSUMED if math.isinf(span.low) else span.low
    high = max(0, span.low) + ASSUMED if math.isinf(span.high) else span.high
    return Domain.between(int(low), int(max(low, high)))


def _product(left: Span, right: Span) -> Span:
    corners = [a * b if a and b else 0 for a in left for b in right]
    return Span(min(corners), max(corners))


def _quotient(span: Span, divisor: int) -> Span:
    """The integers whose multiples by the divisor are in the span."""
    low, high = span if divisor > 0 else (-span.high, -span.low)
    size = abs(divisor)
    return Span(low if math.isinf(low) else -(-low // size), high if math.isinf(high) else high // size)


def _image(operator: str, operands: list[Span]) -> Span:
    lows = [operand.low for operand in operands]
    highs = [operand.high for operand in operands]
    match operator:
        case "mul":
            return _product(*operands)
        case "abs":
            return Span(0, operands[0].magnitude)
        case "div":
            return Span(-operands[0].magnitude, operands[0].magnitude)
        case "mod":
            return Span(min(0, max(lows[0], -operands[1].magnitude)), max(0, min(highs[0], operands[1].magnitude)))
        case "min":
            return Span(min(lows), min(highs))
        case "max":
            return Span(max(lows), max(highs))
        case "element" if len(operands) > 1:
            return Span(min(lows[1:]), max(highs[1:]))
        case "nvalues":
            return Span(0, len(operands))
        case "pow" if highs[1] <= USEFUL.bit_length() and operands[0].magnitude <= USEFUL:
            most = max(1, operands[0].magnitude) ** max(0, highs[1])
            return Span(-most, most)
    return ANYTHING
