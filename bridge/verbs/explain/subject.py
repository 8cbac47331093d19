"""The model as `explain` and `repair` see it: a list of conditions, and the bounds of the variables."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import Enum
from functools import cache, cached_property
from typing import NamedTuple, TypeAlias

from arcsieve.bridge.verbs.explain import limits
from arcsieve.models.domain import BOOLEAN
from arcsieve.models.expressions import Term, variables_of
from arcsieve.models.network import Network
from arcsieve.models.sources import THROUGH, Trace
from arcsieve.models.wording import Wording

_UNNAMED = re.compile(r"#[0-9]+_*")
_FILE_OF_CONSTRAINT = re.compile(r"^.*?: (?=constraint [0-9]|the objective)")


class Side(Enum):
    LOWER = "lower"
    UPPER = "upper"
    HOLES = "holes"


class Edge(NamedTuple):
    """One part of what a variable's domain says."""

    variable: int
    side: Side


Part: TypeAlias = int | Edge
"""What can be blamed or changed: a constraint, by its number, or a bound."""


def least_edge(x: int, coefficient: int) -> Edge:
    """The bound that gives a term its least value."""
    return Edge(x, Side.LOWER if coefficient > 0 else Side.UPPER)


def true_edge(literal: int) -> Edge:
    """The bound that makes a literal true."""
    return Edge(literal, Side.LOWER) if literal >= 0 else Edge(~literal, Side.UPPER)


class Subject:
    def __init__(self, original: Network, premises: Sequence[Term] = ()) -> None:
        """Assumptions and a bound on the objective become constraints. The `premises` follow, and always hold."""
        self.original = original
        self.network = original.with_assumptions_posted().without_objective()
        self.count = len(self.network.constraints)
        for premise in premises:
            self.network.post(premise, "the question")
        self.premises = list(range(self.count, len(self.network.constraints)))
        self.domains = self.network.domains
        self.names = self.network.names
        self.scope = cache(self._scope)

    @cached_property
    def conditions(self) -> list[Term]:
        return list(self.network.constraints)

    @cached_property
    def constants(self) -> dict[int, int]:
        """CP-SAT makes a fixed variable without a name for a constant. Its bounds are nobody's data."""
        fixed = (x for x, domain in enumerate(self.domains) if domain.size == 1)
        return {x: self.domains[x].min for x in fixed if _UNNAMED.fullmatch(self.names[x])}

    @cached_property
    def wording(self) -> Wording:
        return Wording(self.network, constants=self.constants)

    @property
    def question(self) -> str:
        return " and ".join(map(replace(self.wording, most_items=limits.SHOWN_TERMS).constraint, self.premises))

    def _scope(self, number: int) -> list[int]:
        return [variable.index for variable in variables_of(self.conditions[number])]

    def variables(self, numbers: Iterable[int]) -> list[int]:
        return sorted({x for number in numbers for x in self.scope(number)})

    def is_declared(self, x: int) -> bool:
        """Whether somebody chose its bounds."""
        return self.domains[x] != BOOLEAN and x not in self.constants

    def is_natural(self, part: Part) -> bool:
        """Whether it is a lower bound of 0, which is seldom a mistake."""
        return isinstance(part, Edge) and part.side is Side.LOWER and self.domains[part.variable].min == 0

    def trace(self, part: Part) -> Trace | None:
        """The calls of the user's program that made a constraint or a variable."""
        if isinstance(part, Edge):
            return self.original.sources.trace_of_variable(part.variable)
        return self.original.sources.trace_of_constraint(part) if part < len(self.original.constraints) else None

    def source(self, part: Part) -> str | None:
        return self.original.sources.citation(self.trace(part))

    def place(self, number: int) -> str:
        """Its origin, without the file that all the constraints of a CP-SAT model share."""
        return _FILE_OF_CONSTRAINT.sub("", self.network.origins[number])

    def citation(self, number: int) -> str:
        return (self.source(number) or "").partition(THROUGH)[0] or self.place(number)

    def edge_text(self, edge: Edge) -> str:
        name, domain = self.names[edge.variable], self.domains[edge.variable]
        if edge.side is Side.HOLES:
            return f"{name} in {{{domain}}}"
        if domain.size == 1:
            return f"{name} == {domain.min}"
        return f"{name} <= {domain.max}" if edge.side is Side.UPPER else f"{name} >= {domain.min}"
