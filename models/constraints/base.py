"""What every global constraint provides."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Protocol, Self, TypeAlias

from arcsieve.models.domain import Domain
from arcsieve.models.expressions import Expression, Term, Variable, all_of, may_be_undefined

Valuation: TypeAlias = Callable[[Term], int]

SHOWN_ITEMS = 20
"""Of a longer list, a message gives the first few and the number of the rest."""


class Auxiliaries(Protocol):
    """What the lowering offers a decomposition."""

    def new_variable(self, domain: Domain) -> Variable:
        """A free variable: the decomposition holds if it does for some value."""

    def define(self, condition: Term) -> Term:
        """A 0/1 term equal to `condition`."""

    def domain_of(self, term: Term) -> Domain:
        """A superset of the values of `term`."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Global(Expression):
    """A condition with a name of its own. Its operands are the expressions in its fields, at any depth of tuples."""

    def failure(self, value: Valuation) -> str:
        """Why it does not hold, in the user's words. Empty if it does, unless the kind has a `holds` of its own."""
        raise NotImplementedError

    def holds(self, value: Valuation) -> bool:
        """The plain meaning, which only the evaluator uses."""
        return not self.failure(value)

    def decompose(self, extra: Auxiliaries) -> Iterable[Term]:
        """Simpler conditions that can all hold exactly when this does."""
        raise NotImplementedError

    def negation(self, extra: Auxiliaries) -> Term:
        """The opposite condition. A kind whose decomposition has free variables must override this."""
        return ~all_of(self.decompose(extra))

    @property
    def part_count(self) -> int:
        """Roughly how many conditions the decomposition has."""
        return len(self.operands)

    @property
    def is_condition(self) -> bool:
        return True

    @property
    def operands(self) -> tuple[Term, ...]:
        return tuple(_expressions_in(tuple(self._fields().values())))

    @cached_property
    def partial_operands(self) -> tuple[Term, ...]:
        """Those that may have no value."""
        return tuple(filter(may_be_undefined, self.operands))

    def map(self, change: Callable[[Expression], Term]) -> Self:
        return type(self)(**{name: _mapped(content, change) for name, content in self._fields().items()})

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}


def listed(items: Sequence[object], separator: str = ", ") -> str:
    text = separator.join(map(str, items[:SHOWN_ITEMS]))
    if len(items) > SHOWN_ITEMS:
        return f"{text} and {len(items) - SHOWN_ITEMS} more"
    return text


def _expressions_in(content: Any) -> Iterator[Expression]:
    if isinstance(content, Expression):
        yield content
    elif isinstance(content, tuple):
        for item in content:
            yield from _expressions_in(item)


def _mapped(content: Any, change: Callable[[Expression], Term]) -> Any:
    if isinstance(content, Expression):
        return change(content)
    if isinstance(content, tuple):
        items = [_mapped(item, change) for item in content]
        return tuple(items) if type(content) is tuple else type(content)(*items)
    return content
