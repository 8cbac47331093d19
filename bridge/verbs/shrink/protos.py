"""A CP-SAT model as a specimen. It is cut as a message, so CP-SAT still sees what the user wrote."""

import copy
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any

from arcsieve.models.domain import Domain
from arcsieve.models.formats.cpsat import protos
from arcsieve.models.formats.cpsat.reader import read_file
from arcsieve.models.formats.source import Source
from arcsieve.models.network import Network

_EXTRAS = ("objective", "floating_point_objective", "solution_hint", "search_strategy", "assumptions", "symmetry")
_REFERENCES = {"vars", "literals", "enforcement_literal", "f_direct", "f_inverse", "active_literals", "assumptions"}


class ProtoSpecimen:
    def __init__(self, message: Any) -> None:
        self.message = message

    @cached_property
    def network(self) -> Network:
        return read_file(Source("the model", self.message.SerializeToString()))

    def parts(self, kind: str) -> list[tuple[int, int]]:
        message = self.message
        if kind == "extras":
            return [(_EXTRAS.index(field.name), 0) for field, _ in message.ListFields() if field.name in _EXTRAS]
        if kind == "tuples":
            tables = ((number, c.table) for number, c in enumerate(message.constraints) if c.table.values)
            return [(number, row) for number, table in tables for row in range(len(table.values) // _arity(table))]
        return [(i, 0) for i in range(len(message.constraints if kind == "constraints" else message.objective.vars))]

    def without(self, kind: str, parts: Collection[tuple[int, int]]) -> "ProtoSpecimen":
        message, numbers = copy.deepcopy(self.message), {number for number, _ in parts}
        if kind == "extras":
            for number in numbers:
                message.ClearField(_EXTRAS[number])
        elif kind == "terms":
            for column in (message.objective.vars, message.objective.coeffs):
                _keep(column, [i for i in range(len(column)) if i not in numbers])
        elif kind == "tuples":
            for number in numbers:
                table = message.constraints[number].table
                _keep(table.values, [i for i in range(len(table.values)) if (number, i // _arity(table)) not in parts])
        else:
            _keep_constraints(message, [i for i in range(len(message.constraints)) if i not in numbers])
        return ProtoSpecimen(message)

    def with_domains(self, domains: Sequence[Domain]) -> "ProtoSpecimen":
        protos.set_domains(message := copy.deepcopy(self.message), enumerate(domains))
        return ProtoSpecimen(message)

    def used_variables(self) -> list[int]:
        used: dict[int, int] = {}
        _renumber(copy.deepcopy(self.message), lambda x: used.setdefault(x, x))
        return sorted(used)

    def with_variables(self, kept: Sequence[int]) -> "ProtoSpecimen":
        message = copy.deepcopy(self.message)
        _renumber(message, {x: place for place, x in enumerate(kept)}.__getitem__)
        _keep(message.variables, kept)
        message.ClearField("symmetry")
        return ProtoSpecimen(message)

    def anonymous(self) -> "ProtoSpecimen":
        message = copy.deepcopy(self.message)
        for named in (message, *message.variables, *message.constraints):
            named.ClearField("name")
        return ProtoSpecimen(message)


def _arity(table: Any) -> int:
    return len(table.exprs) or len(table.vars)


def _keep(repeated: Any, places: Sequence[int]) -> None:
    kept = [copy.deepcopy(repeated[place]) for place in places]
    del repeated[:]
    repeated.extend(kept)


def _keep_constraints(message: Any, kept: list[int]) -> None:
    """An interval that goes also leaves the constraints that schedule it."""
    _keep(message.constraints, kept)
    number = {old: new for new, old in enumerate(kept)}
    for constraint in message.constraints:
        if (kind := constraint.WhichOneof("constraint")) in protos.INTERVAL_LISTS:
            lists = [getattr(getattr(constraint, kind), name) for name in protos.INTERVAL_LISTS[kind]]
            places = [place for place, box in enumerate(zip(*lists)) if all(i in number for i in box)]
            for column in [*lists, constraint.cumulative.demands] if kind == "cumulative" else lists:
                _keep(column, places)
            for column in lists:
                column[:] = [number[interval] for interval in column]


def _renumber(message: Any, new: Callable[[int], int]) -> None:
    """Every reference to a variable, at any depth."""

    def moved(reference: int) -> int:
        return new(reference) if reference >= 0 else ~new(~reference)

    if message.DESCRIPTOR.name == "ElementConstraintProto" and message.vars:
        message.index, message.target = moved(message.index), moved(message.target)
    for field, content in message.ListFields():
        if field.message_type is not None:
            for inner in [content] if hasattr(content, "ListFields") else content:
                _renumber(inner, new)
        elif field.name in _REFERENCES or field.full_name.endswith("DecisionStrategyProto.variables"):
            content[:] = list(map(moved, content))
