"""Bound propagation on linear rows and arithmetic functions, in unbounded integers.

It keeps every solution, and may stop before its fixed point. It shares nothing with the native engine, so the engines
that rely on it stay independent of that one.
"""

import copy
import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from arcsieve.models.domain import LIMIT, Domain
from arcsieve.models.linear import INFINITY, variable_of
from arcsieve.models.lowering.flat import Linear

VISITS_PER_RULE = 40
"""A cycle such as x < y < x narrows one unit a turn, so propagation gives up after this much work."""
_NOT_ZERO = Domain.between(1, 1)


class Contradiction(Exception):
    """Some variable has no value left."""


class Function(NamedTuple):
    """`target == operator(*operands)`, with an operator of `Operation`."""

    operator: str
    target: int
    operands: tuple[int, ...]


Rule: TypeAlias = Linear | Function
"""Of a row's allowed values, only the least and the greatest are used."""


def nogood(*literals: int) -> Linear:
    """The rule that these literals do not all hold."""
    return Linear((), (), _NOT_ZERO, literals)


class BoundPropagator:
    def __init__(self, domains: Iterable[Domain], rules: Iterable[Rule]) -> None:
        self.domains = list(domains)
        self.low = [domain.min for domain in self.domains]
        self.high = [domain.max for domain in self.domains]
        self.rules: list[Rule] = []
        self._watchers: list[list[int]] = [[] for _ in self.domains]
        self._queue: deque[int] = deque()
        self._queued: set[int] = set()
        for rule in rules:
            self.add(rule)

    def add(self, rule: Rule) -> None:
        """Do not call this on a branch, which shares its list of rules with the propagator that it came from."""
        number = len(self.rules)
        self.rules.append(rule)
        for x in _scope(rule):
            self._watchers[x].append(number)
        self._wake([number])

    def branch(self) -> "BoundPropagator":
        """A copy whose bounds narrow without changing this one's."""
        twin = copy.copy(self)
        twin.low, twin.high = list(self.low), list(self.high)
        twin._queue, twin._queued = deque(), set()
        return twin

    def domain(self, x: int) -> Domain:
        return self.domains[x] & Domain.between(self.low[x], self.high[x])

    def holds(self, literal: int) -> bool:
        return self.low[literal] == 1 if literal >= 0 else self.high[~literal] == 0

    def assume(self, literal: int) -> None:
        value = 1 if literal >= 0 else 0
        self.narrow(variable_of(literal), value, value)

    def narrow(self, x: int, low: int, high: int) -> None:
        """Both bounds are always values of the domain. One beyond `LIMIT` stems from an open end, and is ignored."""
        low = max(low, self.low[x]) if abs(low) <= LIMIT else self.low[x]
        high = min(high, self.high[x]) if abs(high) <= LIMIT else self.high[x]
        if low == self.low[x] and high == self.high[x]:
            return
        if low > high:
            raise Contradiction
        if len(self.domains[x].intervals) > 1:
            left = self.domains[x] & Domain.between(low, high)
            if not left:
                raise Contradiction
            low, high = left.min, left.max
        self.low[x], self.high[x] = low, high
        self._wake(self._watchers[x])

    def propagate(self) -> None:
        for _ in range(VISITS_PER_RULE * len(self.rules)):
            if not self._queue:
                return
            number = self._queue.popleft()
            self._queued.remove(number)
            if isinstance(rule := self.rules[number], Linear):
                self.enforce(rule)
            else:
                self.narrow(rule.target, *self._image(rule))
                self._narrow_operands(rule)

    def span(self, variables: Iterable[int], coefficients: Iterable[int]) -> tuple[int, int]:
        """The least and the most that a weighted sum can be."""
        least = most = 0
        for x, coefficient in zip(variables, coefficients):
            if coefficient > 0:
                least += coefficient * self.low[x]
                most += coefficient * self.high[x]
            else:
                least += coefficient * self.high[x]
                most += coefficient * self.low[x]
        return least, most

    def implied_by(self, row: Linear) -> list[tuple[int, int, int]]:
        """A variable, its lower bound and its upper bound for each term of a row that is known to apply."""
        least, most = self.span(row.variables, row.coefficients)
        room_above, room_below = row.allowed.max - least, most - row.allowed.min
        implied = []
        for x, coefficient in zip(row.variables, row.coefficients):
            rise, fall = (room_above, room_below) if coefficient > 0 else (room_below, room_above)
            implied.append((x, self.high[x] - fall // abs(coefficient), self.low[x] + rise // abs(coefficient)))
        return implied

    def enforce(self, row: Linear) -> None:
        undecided = []
        for literal in row.when:
            if self.holds(~literal):
                return
            if not self.holds(literal):
                undecided.append(literal)
        if len(undecided) > 1:
            return
        least, most = self.span(row.variables, row.coefficients)
        if least > row.allowed.max or most < row.allowed.min:
            if not undecided:
                raise Contradiction
            self.assume(~undecided[0])
        elif not undecided and (least < row.allowed.min or most > row.allowed.max):
            for x, low, high in self.implied_by(row):
                self.narrow(x, low, high)

    def _wake(self, numbers: list[int]) -> None:
        for number in numbers:
            if number not in self._queued:
                self._queued.add(number)
                self._queue.append(number)

    def _magnitude(self, x: int) -> int:
        return max(-self.low[x], self.high[x])

    def _image(self, function: Function) -> tuple[int, int]:
        """Bounds on the function's value."""
        operands = function.operands
        lows, highs = [self.low[x] for x in operands], [self.high[x] for x in operands]
        match function.operator, operands:
            case "min", _:
                return min(lows), min(highs)
            case "max", _:
                return max(lows), max(highs)
            case "element", (_, _, *_):
                reachable = slice(1 + max(0, lows[0]), 2 + max(0, highs[0]))
                return min(lows[reachable], default=0), max(highs[reachable], default=0)
            case "mul", (x, y):
                corners = [a * b for a in (lows[0], highs[0]) for b in (lows[1], highs[1])]
                return max(0, min(corners)) if x == y else min(corners), max(corners)
            case "abs", (x,):
                return 0, self._magnitude(x)
            case "div", (x, _):
                return 0 if min(lows) >= 0 else -self._magnitude(x), self._magnitude(x)
            case "mod", (_, y):
                return min(0, max(lows[0], -self._magnitude(y))), max(0, min(highs[0], self._magnitude(y)))
            case "pow", (x, _) if highs[1] <= LIMIT.bit_length():
                most = max(1, self._magnitude(x)) ** max(0, highs[1])
                return -most, most
            case "nvalues", _:
                return 0, len(operands)
        return -INFINITY, INFINITY

    def _narrow_operands(self, function: Function) -> None:
        operator, target, operands = function
        most = self._magnitude(target)
        match operator, operands:
            case "min", _:
                for x in operands:
                    self.narrow(x, self.low[target], INFINITY)
            case "max", _:
                for x in operands:
                    self.narrow(x, -INFINITY, self.high[target])
            case "abs", (x,):
                self.narrow(x, -most, most)
            case "mul", (x, y) if x == y:
                self.narrow(x, -math.isqrt(most), math.isqrt(most))
            case "mul", (x, y):
                for factor, other in ((x, y), (y, x)):
                    # Where the product cannot be 0, neither can the other factor.
                    least = max(self.low[other], -self.high[other], int(not self.low[target] <= 0 <= self.high[target]))
                    if least > 0:
                        self.narrow(factor, -(most // least), most // least)


def _scope(rule: Rule) -> set[int]:
    if isinstance(rule, Linear):
        return {*rule.variables, *map(variable_of, rule.when)}
    return {rule.target, *rule.operands}
