"""The normal form: a model in which spelling does not matter, and which structures rewrite.

Fixed variables and aliases (`x == a * y + b`) are replaced everywhere. What is taken out of the model is *set
aside* with a function that completes a solution of the rest, the *core*. Two things hold after each rewriting: a
solution of the core completes to one of the user's model at the same cost, and the best cost is the same.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from arcsieve.models.blocks.ragged import Ragged
from arcsieve.models.domain import BOOLEAN, Domain
from arcsieve.models.evaluator import holds
from arcsieve.models.expressions import Operation, Term, Variable
from arcsieve.models.linear import LinearForm, count_of, variable_of
from arcsieve.models.network import Network
from arcsieve.models.runtime.timing import Deadline
from arcsieve.native.recognition.constraints import Aside, Constraint, Other, definition
from arcsieve.native.recognition.images import Images
from arcsieve.native.recognition.incidence import Incidence
from arcsieve.native.recognition.rows import NEVER, Row, exactly, normal_rows
from arcsieve.native.recognition.spellings import Speller, Statement
from arcsieve.native.recognition.thresholds import POLL_EVERY

Derived = TypeVar("Derived")


class RefutedError(Exception):
    """The model has no solution."""


class Provenance(NamedTuple):
    """What a structure was read from, by the numbers in the user's network."""

    constraints: tuple[int, ...]
    variables: tuple[int, ...]


class Form:
    def __init__(self, network: Network, deadline: Deadline) -> None:
        """An empty form on the variables of `network`."""
        self.deadline = deadline
        self.variables = list(network.variables)
        self.domains = list(network.domains)
        self.rows: dict[Row, tuple[int, ...]] = {}
        self.others: dict[Other, tuple[int, ...]] = {}
        """Each constraint, with the numbers of the user's constraints that it comes from."""
        self.source: tuple[int, ...] = ()
        """The numbers that a constraint gets if it is added now."""
        self.cost: dict[int, int] = {}
        self.offset = 0
        self.carriers: list[Callable[[dict[int, int]], None]] = []
        """Each adapts a hint, in place, to one change that was made to the form."""
        self.aside: list[Aside] = []
        self.speller = Speller(self.domains)
        self.booleans: set[int] = set()
        self._own = len(self.domains)
        self._images = Images(self.variables)
        for x in range(len(self.domains)):
            self._note_domain(x)
        self._changed: set[int] = set()
        self._derived: dict[object, Any] = {}
        self._work = 0

    @property
    def constraints(self) -> list[Constraint]:
        return [*self.rows, *self.others]

    @property
    def incidence(self) -> Incidence:
        return self.derived(_incidence)

    @property
    def core(self) -> list[int]:
        """The variables that are neither fixed nor set aside."""
        gone = {x for aside in self.aside for x in aside.variables}
        return [x for x, domain in enumerate(self.domains) if domain.size > 1 and x not in gone]

    def derived(self, survey: Callable[["Form"], Derived]) -> Derived:
        """What `survey` gives for the form as it stands. It is kept until the next call of `settle`."""
        if survey not in self._derived:
            self._derived[survey] = survey(self)
        result: Derived = self._derived[survey]
        return result

    def provenance(self, constraints: Iterable[Constraint], variables: Iterable[int]) -> Provenance:
        sources = (self.rows[c] if isinstance(c, Row) else self.others[c] for c in constraints)
        distinct = {id(source): source for source in sources}  # the rows of one rewriting share one long tuple
        numbers = {number for source in distinct.values() for number in source}
        return Provenance(tuple(sorted(numbers)), tuple(sorted({x for x in variables if x < self._own})))

    def tick(self) -> None:
        """For a loop of small steps: polls the deadline now and then."""
        self._work += 1
        if self._work % POLL_EVERY == 0:
            self.deadline.poll()

    def new_variable(self, domain: Domain) -> int:
        x = len(self.variables)
        self.variables.append(Variable(x, f"aux{x}"))
        self.domains.append(domain)
        self._note_domain(x)
        return x

    def is_boolean(self, x: int) -> bool:
        return x in self.booleans

    def term_of(self, literal: int) -> Term:
        return self.variables[literal] if literal >= 0 else ~self.variables[~literal]

    def load(self, rows: Iterable[Row], numbers: Iterable[int]) -> None:
        """Add rows that are normal for the form as it stands, each from the user's constraint of that number."""
        known, simplifying = self.rows, []
        for row, number in zip(rows, numbers):
            self.tick()
            when, variables, _, allowed = row
            if variables:
                fixes_or_aliases = not when and (len(variables) == 1 or (len(variables) == 2 and allowed.size == 1))
            else:
                fixes_or_aliases = len(when) < 2 or (len(when) == 2 and ((~when[1], ~when[0]), (), (), NEVER) in known)
            if fixes_or_aliases:
                simplifying.append((row, (number,)))
            else:
                known[row] = (number,)
        self._add_again(simplifying)

    def load_nogoods(self, nogoods: Ragged, numbers: np.ndarray) -> None:
        """`forbid` each row of literals, for the user's constraint of that number."""
        when, is_possible = self._images.of_conjunctions(nogoods)
        self.load(map(Row, map(tuple, when.take(np.flatnonzero(is_possible)))), numbers[is_possible].tolist())

    def post(self, condition: Term) -> None:
        """Require any condition."""
        for statement in self.speller.statements(condition):
            if isinstance(statement, Statement):
                if statement.allowed is NEVER:
                    self.forbid(statement.when)
                else:
                    self.require(statement.sum, statement.allowed, statement.when)
                continue
            excuses = [self.term_of(~literal) for literal in statement.when]
            other = Other(Operation("or", (*excuses, statement.condition)) if excuses else statement.condition)
            if self._images.replace_any(other.scope):
                self.post(self._images.of_term(other.condition))
            elif other.scope:
                self.tick()
                self.others[other] = self.source
            elif not holds(other.condition, ()):
                raise RefutedError

    def assume(self, condition: Term) -> None:
        assumption = Other(self._images.of_term(condition), is_assumed=True)
        self.others[assumption] = ()

    def forbid(self, literals: Iterable[int]) -> None:
        """Require that not all of `literals` hold."""
        self.tick()
        if (when := self._images.of_conjunction(literals)) is not None:
            self._add_clause(Row(tuple(sorted(when))))

    def require(self, side: LinearForm, allowed: Domain, when: Iterable[int] = ()) -> None:
        """Require that `side` lies in `allowed` if the literals of `when` hold."""
        self.tick()
        rows = self.normal(side, allowed, when)
        if len(rows) == 1:
            self._add(rows[0])
        else:
            self.add(rows)  # one of them may replace a variable of the next

    def normal(self, side: LinearForm, allowed: Domain, when: Iterable[int] = ()) -> list[Row]:
        """The rows that `require` would add."""
        premises = self._images.of_conjunction(when)
        if premises is None:
            return []
        terms, offset = self._images.of_sum(side)
        for literal in premises if terms else ():
            coefficient = terms.pop(variable_of(literal), 0)
            if literal >= 0:
                offset += coefficient
        return normal_rows(premises, terms, allowed.affine(1, -offset) if offset else allowed, self.domains)

    def add_cost(self, side: LinearForm) -> None:
        terms, offset = self._images.of_sum(side)
        self.offset += offset
        for x, coefficient in terms.items():
            self.cost[x] = self.cost.get(x, 0) + coefficient
            if not self.cost[x]:
                del self.cost[x]

    def add(self, constraints: Iterable[Constraint]) -> None:
        """The constraints are normalised again, as the form may have changed since they were made."""
        for constraint in constraints:
            if isinstance(constraint, Row) and not constraint.variables:
                self.forbid(constraint.when)
            elif isinstance(constraint, Row):
                self.require(LinearForm(dict(constraint.terms)), constraint.allowed, constraint.when)
            elif constraint.is_assumed:
                self.assume(constraint.condition)
            else:
                self.post(constraint.condition)

    def remove(self, constraints: Iterable[Constraint]) -> None:
        for constraint in constraints:
            if isinstance(constraint, Row):
                self.rows.pop(constraint, None)
            else:
                self.others.pop(constraint, None)

    def supersede(self, constraints: Sequence[Constraint]) -> None:
        """Remove constraints that the caller is about to state in another way, which inherits their source."""
        self.source = self.provenance(constraints, ()).constraints
        self.remove(constraints)

    def set_aside(
        self, variables: Sequence[int], constraints: Sequence[Constraint], complete: Callable[[list[int]], None]
    ) -> None:
        """Take `variables` out of the core. The caller sees to it that nothing but `constraints` is on them."""
        self.remove(constraints)
        self.aside.append(Aside(variables, constraints, complete))

    def keep_aside(self, constraints: Sequence[Constraint]) -> None:
        """Record constraints that hold in every completed solution, but do not follow from the others."""
        self.aside.append(Aside((), constraints, lambda values: None))

    def completed(self, core: dict[int, int]) -> list[int]:
        """A value for every variable, from those of the core."""
        values = [core.get(x, domain.min) for x, domain in enumerate(self.domains)]
        for aside in reversed(self.aside):
            aside.complete(values)
        return values

    def carried(self, hints: Mapping[int, int]) -> dict[int, int]:
        """A hint on the user's variables, as one on the core. A hint that was a solution remains one."""
        values = dict(hints)
        for carry in self.carriers if hints else ():
            carry(values)
        return {x: values[x] for x in self.core if x in values and values[x] in self.domains[x]}

    def derive_hints(self, sources: Mapping[int, Callable[[Mapping[int, int]], int]]) -> None:
        """New variables take their hints from these functions of the old ones, where those have hints."""

        def carry(hints: dict[int, int]) -> None:
            for x, source in sources.items():
                with suppress(KeyError):
                    hints[x] = int(source(hints))

        self.carriers.append(carry)

    def settle(self) -> None:
        """Normalise again whatever is on a variable that has changed, until none has."""
        self._derived.clear()
        while self._changed:
            self.deadline.poll()
            changed, self._changed = self._changed, set()
            literals = changed | {~x for x in changed}
            stale: list[tuple[Constraint, tuple[int, ...]]] = [
                (row, source)
                for row, source in self.rows.items()
                if not (literals.isdisjoint(row.when) and changed.isdisjoint(row.variables))
            ]
            stale += [(other, source) for other, source in self.others.items() if not changed.isdisjoint(other.scope)]
            self.remove(constraint for constraint, _ in stale)
            self._add_again(stale)
            self.add_cost(LinearForm({x: self.cost.pop(x) for x in changed if x in self.cost}))

    def _add_again(self, constraints: Iterable[tuple[Constraint, tuple[int, ...]]]) -> None:
        for constraint, source in constraints:
            self.source = source
            self.add([constraint])

    def _add(self, row: Row) -> None:
        when, variables = row.when, row.variables
        if not variables:
            self._add_clause(row)
        elif not when and len(variables) == 1:
            self._narrow(variables[0], row.allowed)
        elif len(variables) != 2 or not row.is_equation or not self._alias(row):
            self.rows[row] = self.source

    def _add_clause(self, row: Row) -> None:
        when = row.when
        if not when:
            raise RefutedError
        if len(when) == 1:
            self._narrow(variable_of(when[0]), exactly(0 if when[0] >= 0 else 1))
        elif len(when) == 2 and Row((~when[1], ~when[0])) in self.rows:
            terms, offset = self._images.of_sum(count_of(when))
            self._alias(Row((), tuple(terms), tuple(terms.values()), exactly(1 - offset)))
        else:
            self.rows[row] = self.source

    def _narrow(self, x: int, allowed: Domain) -> None:
        values = self.domains[x] & allowed
        if not values:
            raise RefutedError
        if values != self.domains[x]:
            self.domains[x] = values
            self._changed.add(x)
            self._note_domain(x)

    def _note_domain(self, x: int) -> None:
        domain = self.domains[x]
        if domain.size == 1:
            self.booleans.discard(x)
            self._images.fix(x, domain.min)
        elif domain.intervals == BOOLEAN.intervals:
            self.booleans.add(x)

    def _alias(self, row: Row) -> bool:
        """Replace one variable of an equation on two. Only a Boolean replaces a Boolean, which may be a literal."""
        first, second = row.terms
        for (x, sign), (y, coefficient) in ((second, first), (first, second)):
            if abs(sign) != 1 or (self.is_boolean(x) and not (self.is_boolean(y) and abs(coefficient) == 1)):
                continue
            factor, offset = -coefficient * sign, row.allowed.min * sign
            self._narrow(y, self.domains[x].affine(1, -offset).divided(factor))
            self._images.alias(x, y, factor, offset)
            self._changed.add(x)
            self.carriers.append(partial(_carry_alias, x, y, factor, offset))
            self.aside.append(definition(x, row))
            return True
        return False


def _carry_alias(x: int, y: int, factor: int, offset: int, hints: dict[int, int]) -> None:
    if x in hints:
        hints.setdefault(y, (hints[x] - offset) // factor)


def _incidence(form: Form) -> Incidence:
    return Incidence(list(form.rows), list(form.others), len(form.domains))
