"""Reads a condition as linear statements wherever it is one: connectives, comparisons, gates and small tables."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

from arcsieve.models.constraints.all_different import AllDifferent
from arcsieve.models.constraints.table import Table
from arcsieve.models.domain import BOOLEAN, Domain
from arcsieve.models.evaluator import holds
from arcsieve.models.expressions import Member, Operation, Term, arguments_of, variables_of
from arcsieve.models.linear import (
    INFINITY,
    NONZERO,
    LinearForm,
    combine,
    comparison_of,
    count_of,
    linear_form,
    literal_of,
    minus,
)
from arcsieve.native.recognition.rows import NEVER, between, exactly
from arcsieve.native.recognition.thresholds import TABLE_BOOLEANS

_ONE = LinearForm({}, 1)
_EVERYTHING = between(-INFINITY, INFINITY)


class Statement(NamedTuple):
    """If the literals of `when` hold, `sum` lies in `allowed`."""

    when: tuple[int, ...]
    sum: LinearForm = LinearForm({})
    allowed: Domain = NEVER


class Unread(NamedTuple):
    """If the literals of `when` hold, so does `condition`, which is not linear."""

    when: tuple[int, ...]
    condition: Term


class Speller:
    def __init__(self, domains: Sequence[Domain]) -> None:
        self.domains = domains
        self.linear = partial(linear_form, domains=domains)
        self.literal = partial(literal_of, domains=domains)

    def statements(self, condition: Term, when: tuple[int, ...] = ()) -> Iterator[Statement | Unread]:
        """Statements that together say that `condition` holds if the literals of `when` do."""
        match condition:
            case Operation(operator="or"):
                yield from self._disjunction(condition, when)
            case Operation(operator="and", arguments=arguments):
                for argument in arguments:
                    yield from self.statements(argument, when)
            case _ if (test := self._test(condition)) is not None:
                yield Statement(when, *test)
            case Operation(operator="eq", arguments=(left, right)):
                read = self._definition(left, right, when) or self._definition(right, left, when)
                if read is None:
                    yield Unread(when, condition)
                else:
                    yield from read
            case Table(terms=terms) if len(terms) <= TABLE_BOOLEANS and self._is_on_booleans(condition):
                yield from self._forbidden(condition, when)
            case AllDifferent(terms=terms, exempt=()):
                yield from self._all_different(terms, when)
            case _:
                yield Unread(when, condition)

    def _test(self, condition: Term) -> tuple[LinearForm, Domain] | None:
        """The sum and the values for which `condition` holds."""
        if negated := arguments_of(condition, "not"):
            test = self._test(negated[0])
            return None if test is None else (test[0], _EVERYTHING - test[1])
        side = self.linear(condition)
        return comparison_of(condition, self.domains) if side is None else (side, NONZERO)

    def _disjunction(self, condition: Operation, when: tuple[int, ...]) -> Iterator[Statement | Unread]:
        premises, rest = list(when), []
        for argument in condition.arguments:
            if (literal := self.literal(argument)) is not None:
                premises.append(~literal)
            elif (side := self.linear(argument)) is None or side.terms:
                rest.append(argument)
            elif side.offset:
                return
        if not rest:
            yield Statement(tuple(premises))
        elif len(rest) == 1:
            yield from self.statements(rest[0], tuple(premises))
        else:
            yield Unread(when, condition)

    def _definition(self, defined: Term, function: Term, when: tuple[int, ...]) -> list[Statement] | None:
        """For a sum that equals a linear test, a gate, a product with a constant or a Boolean, or a known item."""
        target = self.linear(defined)
        if target is None or not isinstance(function, Operation | Member):
            return None
        if function.is_condition:
            flag, test = self.literal(defined), self._test(function)
            if flag is None or test is None:
                return None
            side, allowed = test
            return [Statement((*when, flag), side, allowed), Statement((*when, ~flag), side, _EVERYTHING - allowed)]
        assert isinstance(function, Operation)
        name, arguments = function.operator, function.arguments
        if name == "element":
            return self._known_item(target, arguments, when)
        if name not in ("mul", "min", "max") or not arguments:
            return None
        literals = [literal for literal in map(self.literal, arguments) if literal is not None]
        flag = self.literal(defined)
        if flag is not None and len(literals) == len(arguments):
            if name == "max":
                return _conjunction(~flag, [~literal for literal in literals], when)
            return _conjunction(flag, literals, when)
        if name == "mul":
            return self._product(target, arguments, literals, when)
        idle = 1 if name == "min" else 0
        if len(literals) + sum(1 for argument in arguments if self.linear(argument) == ({}, idle)) < len(arguments):
            return None
        if name == "min":
            return _switched(target, literals, _ONE, when)
        return _switched(minus(_ONE, target), [~literal for literal in literals], _ONE, when)

    def _known_item(self, target: LinearForm, lookup: Sequence[Term], when: tuple[int, ...]) -> list[Statement] | None:
        index = self.linear(lookup[0])
        if index is None or index.terms or not 0 <= index.offset < len(lookup) - 1:
            return None
        item = self.linear(lookup[1 + index.offset])
        return None if item is None else [Statement(when, minus(target, item), exactly(0))]

    def _product(
        self, target: LinearForm, factors: Sequence[Term], literals: list[int], when: tuple[int, ...]
    ) -> list[Statement] | None:
        sums = [self.linear(factor) for factor in factors if self.literal(factor) is None]
        varying = [side for side in sums if side is not None and side.terms]
        if None in sums or len(varying) > 1:
            return None
        constant = math.prod(side.offset for side in sums if side is not None and not side.terms)
        value = combine(varying, [constant]) if varying else LinearForm({}, constant)
        if len(literals) == 1 and not varying:
            return _switched(target, [], combine([count_of(literals)], [constant]), when)
        return _switched(target, literals, value, when)

    def _all_different(self, terms: Sequence[Term], when: tuple[int, ...]) -> Iterator[Statement | Unread]:
        """A constant among the terms only takes a value from the others."""
        constants = [term for term in terms if isinstance(term, int)]
        varying = tuple(term for term in terms if not isinstance(term, int))
        if len(set(constants)) < len(constants):
            yield Statement(when)
        for term in varying if constants else ():
            yield from self.statements(Member(term, _EVERYTHING - Domain.of(constants)), when)
        yield Unread(when, AllDifferent(varying))

    def _is_on_booleans(self, table: Table) -> bool:
        scope = variables_of(table)
        return len(scope) <= TABLE_BOOLEANS and all(self.domains[x.index] == BOOLEAN for x in scope)

    def _forbidden(self, table: Table, when: tuple[int, ...]) -> Iterator[Statement]:
        scope = [variable.index for variable in variables_of(table)]
        for values in product((0, 1), repeat=len(scope)):
            if not holds(table, dict(zip(scope, values))):  # type: ignore[arg-type]
                yield Statement((*when, *(x if value else ~x for x, value in zip(scope, values))))


def _conjunction(flag: int, literals: list[int], when: tuple[int, ...]) -> list[Statement]:
    return [Statement((*when, *literals, ~flag)), *[Statement((*when, flag, ~literal)) for literal in literals]]


def _switched(target: LinearForm, literals: list[int], value: LinearForm, when: tuple[int, ...]) -> list[Statement]:
    """`target` is `value` if all `literals` hold, and otherwise 0."""
    off = [Statement((*when, ~literal), target, exactly(0)) for literal in literals]
    return [Statement((*when, *literals), minus(target, value), exactly(0)), *off]
